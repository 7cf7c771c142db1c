"""Least squares, with no sea in it."""

from lblnav.lsq.nonlinear import Iterate, NonlinearFit, gauss_newton, levenberg_marquardt

__all__ = ["Iterate", "NonlinearFit", "gauss_newton", "levenberg_marquardt"]
