"""General least squares on plain arrays: linear, recursive and nonlinear.

m measurements y (m,) depend on n unknowns x (n,) as y = H x + noise, or y = model(x) + noise.
The noise has covariance R, and the weights are W = R⁻¹. Give either, as `noise_covariance` or
`weights`: a number, a diagonal (m,) or a matrix (m, m). A fit's covariance is then (Hᵀ W H)⁻¹.
With neither, the noise is estimated, and the covariance is (Hᵀ H)⁻¹ rᵀ r / (m − n).
"""

from lblnav.lsq.bases import fourier_basis, polynomial_basis
from lblnav.lsq.constrained import solve_bounded, solve_constrained
from lblnav.lsq.gridded import GriddedFit, solve_gridded
from lblnav.lsq.linear import LinearFit, projection_matrix, sandwich_covariance, solve
from lblnav.lsq.nonlinear import Iterate, NonlinearFit, gauss_newton, levenberg_marquardt
from lblnav.lsq.recursive import CovarianceForm, InformationForm

__all__ = [
    "CovarianceForm",
    "GriddedFit",
    "InformationForm",
    "Iterate",
    "LinearFit",
    "NonlinearFit",
    "fourier_basis",
    "gauss_newton",
    "levenberg_marquardt",
    "polynomial_basis",
    "projection_matrix",
    "sandwich_covariance",
    "solve",
    "solve_bounded",
    "solve_constrained",
    "solve_gridded",
]
