"""Smooth curves in time, from evenly spaced rows of three numbers."""

import numpy as np

from lblnav.records import Floats

STEP_S = 1.0
DEGREE = 5  # so that the acceleration has two more derivatives


class Spline:
    """The B-spline whose control points are the rows, one for each step from `start_s` on.

    It is a running mean of the rows with a sigma of 0.71 steps, so it never overshoots them, and
    keeps a straight line at a steady speed as it is. It holds still beyond the rows.
    """

    def __init__(self, start_s: float, rows: Floats, step_s: float = STEP_S) -> None:
        from scipy.interpolate import BSpline

        knots_s = start_s + (np.arange(len(rows) + DEGREE + 1) - (DEGREE + 1) / 2) * step_s
        self._spline = BSpline(knots_s, rows, DEGREE)
        self._first_s, self._last_s = float(knots_s[DEGREE]), float(knots_s[len(rows) - 1])
        self.top_rate = float(np.abs(np.diff(rows, axis=0)).sum(axis=1).max() / step_s)

    def __call__(self, time_s: Floats, derivative: int = 0) -> Floats:
        """A row for each time."""
        return np.asarray(self._spline(time_s.clip(self._first_s, self._last_s), derivative))


class Sum:
    """Two splines added up, which may differ in their steps."""

    def __init__(self, first: Spline, second: Spline) -> None:
        self._first, self._second = first, second
        self.top_rate = first.top_rate + second.top_rate

    def __call__(self, time_s: Floats, derivative: int = 0) -> Floats:
        return self._first(time_s, derivative) + self._second(time_s, derivative)


def blurred(rows: Floats, sigma_s: float) -> Floats:
    """A running mean of the rows, with the weights of a bell curve."""
    from scipy.ndimage import gaussian_filter1d

    return np.asarray(gaussian_filter1d(rows, sigma_s / STEP_S, axis=0, mode="nearest"))
