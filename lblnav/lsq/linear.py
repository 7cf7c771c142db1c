"""Linear least squares: the x that minimises (y − H x)ᵀ W (y − H x)."""

import warnings
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from lblnav.errors import InputError, InputWarning
from lblnav.lsq.arguments import Array, choice, matrix, square_root, vector
from lblnav.lsq.decomposition import EPSILON, Decomposition
from lblnav.lsq.weighting import Weighting, times

# The normal equations square the condition number. Beyond this, under four digits are left.
NORMAL_CONDITION_LIMIT = (1e-4 / EPSILON) ** 0.5


@dataclass(frozen=True)
class LinearFit:
    x: Array  # (n,)
    covariance: Array  # (n, n); an unknown that the data do not determine has infinite variance
    residuals: Array = field(repr=False)  # (m,) y − H x
    cost: float  # rᵀ W r
    rank: int  # of the weighted H
    condition_number: float  # of the weighted H


def solve(
    H: ArrayLike,
    y: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    noise_covariance: ArrayLike | None = None,
    method: str = "svd",
) -> LinearFit:
    """Fit H x to y, for H (m, n) and y (m,), by `method` "svd", "qr" or "normal".

    Give W as `weights` or R = W⁻¹ as `noise_covariance`: a number, (m,) or (m, m). With either,
    the covariance is (Hᵀ W H)⁻¹. With neither, it is scaled by the residuals' variance.
    If H is rank-deficient, every method warns and returns the shortest of the best x.
    """
    choice("method", method, ("svd", "qr", "normal"))
    H = matrix("H", H)
    y = vector("y", y, len(H))
    W = Weighting.of(len(H), weights, noise_covariance)
    A, b = W.whiten(H), W.whiten(y)
    svd = Decomposition.of(A)
    warn_of_rank("H", svd)
    if method == "svd" or svd.rank < H.shape[1]:
        x = svd.shortest(svd.solve(b))
    elif method == "qr":
        Q, R = np.linalg.qr(A)
        x = np.linalg.solve(R, Q.T @ b)
    elif svd.s[0] / svd.s[-1] < NORMAL_CONDITION_LIMIT:
        x = np.linalg.solve(A.T @ A, A.T @ b)
    else:
        raise InputError('H is too ill-conditioned for method="normal": use "qr" or "svd"')
    return linear_fit(H, y, W, x, svd.covariance(), svd.rank)


def sandwich_covariance(
    H: ArrayLike, *, noise_covariance: ArrayLike, weights: ArrayLike | None = None
) -> Array:
    """The true covariance (n, n) of a fit that used `weights` when the noise had another R.

    It is (Hᵀ W H)⁻¹ Hᵀ W R W H (Hᵀ W H)⁻¹, and least when W = R⁻¹.
    """
    H = matrix("H", H)
    L = square_root("noise_covariance", noise_covariance, len(H))
    G, svd = _gain(H, Weighting.of(len(H), weights, None))
    warn_of_rank("H", svd)
    root = times(L.T, G.T)
    return svd.mark_undetermined(root.T @ root)


def projection_matrix(
    H: ArrayLike, *, weights: ArrayLike | None = None, noise_covariance: ArrayLike | None = None
) -> Array:
    """H (Hᵀ W H)⁻¹ Hᵀ W (m, m), which turns y into the fitted values H x."""
    H = matrix("H", H)
    G, svd = _gain(H, Weighting.of(len(H), weights, noise_covariance))
    warn_of_rank("H", svd)
    return H @ G


def _gain(H: Array, W: Weighting) -> tuple[Array, Decomposition]:
    """G (n, m) such that x = G y."""
    svd = Decomposition.of(W.whiten(H))
    return times(W.S.T, svd.inverse().T).T, svd


def warn_of_rank(name: str, svd: Decomposition) -> None:
    if svd.rank < len(svd.D):
        warnings.warn(
            f"{name} has rank {svd.rank} but {len(svd.D)} columns, so the data do not determine "
            f"the unknowns {np.flatnonzero(svd.undetermined()).tolist()}: "
            "add measurements or a constraint, or drop an unknown",
            InputWarning,
            stacklevel=3,
        )


def condition_number(A: Array, rank: int) -> float:
    return float(np.linalg.cond(A)) if rank == A.shape[1] else np.inf


def linear_fit(H: Array, y: Array, W: Weighting, x: Array, P: Array, fitted: int) -> LinearFit:
    """The result for x, which has covariance P for whitened noise and `fitted` free directions."""
    A, r = W.whiten(H), y - H @ x
    cost, rank = float(np.sum(W.whiten(r) ** 2)), Decomposition.of(A).rank
    return LinearFit(x, W.scale(P, cost, len(y) - fitted), r, cost, rank, condition_number(A, rank))
