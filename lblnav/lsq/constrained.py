"""Linear least squares with equality constraints, or with a bound on the solution's norm."""

import numpy as np
from numpy.typing import ArrayLike

from lblnav.errors import InputError
from lblnav.lsq.arguments import matrix, rows, scalar, vector
from lblnav.lsq.decomposition import Decomposition, column_norms
from lblnav.lsq.linear import LinearFit, linear_fit, warn_of_rank
from lblnav.lsq.weighting import Weighting

CONTRADICTION = 1e-9  # the relative miss of C x = d that rounding cannot explain


def solve_constrained(
    H: ArrayLike,
    y: ArrayLike,
    C: ArrayLike,
    d: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    noise_covariance: ArrayLike | None = None,
) -> LinearFit:
    """Like `solve`, among the x for which C x = d exactly, with C (p, n) and d (p,).

    Those x are x₀ + N z, where N spans the null space of C, which leaves a free fit for z.
    """
    H = matrix("H", H)
    m, n = H.shape
    y, C = vector("y", y, m), rows("C", C, n)
    d = vector("d", d, len(C))
    W = Weighting.of(m, weights, noise_covariance)

    # Give all columns of H, and all rows of C, one length: ranks must not depend on units.
    D = column_norms(W.whiten(H))
    lengths = column_norms((C / D).T)
    A, C, d = W.whiten(H) / D, C / D / lengths[:, None], d / lengths

    constraints = Decomposition.of(C, np.ones(n))
    x = constraints.solve(d)
    if np.linalg.norm(C @ x - d) > CONTRADICTION * np.linalg.norm(x):
        raise InputError("C and d contradict themselves: no x has C x = d")
    if Decomposition.of(np.vstack([A, C]), np.ones(n)).rank < n:
        raise InputError("H and C together are rank-deficient: add measurements or constraints")
    N = np.linalg.qr(constraints.V, mode="complete").Q[:, constraints.rank :]
    G = N @ np.linalg.pinv(A @ N)
    x = x + G @ (W.whiten(y) - A @ x)
    return linear_fit(H, y, W, x / D, G @ G.T / np.outer(D, D), N.shape[1])


def solve_bounded(
    H: ArrayLike,
    y: ArrayLike,
    max_norm: float,
    *,
    weights: ArrayLike | None = None,
    noise_covariance: ArrayLike | None = None,
) -> LinearFit:
    """Like `solve`, among the x with |x| ≤ `max_norm`: x = (Hᵀ W H + λ I)⁻¹ Hᵀ W y.

    Where the bound holds x back, the covariance is the scatter of x along the bound. It leaves
    out the bias.
    """
    H = matrix("H", H)
    m, n = H.shape
    y = vector("y", y, m)
    if scalar("max_norm", max_norm) <= 0:
        raise InputError(f"max_norm must be positive, not {max_norm}")
    W = Weighting.of(m, weights, noise_covariance)
    A, b = W.whiten(H), W.whiten(y)

    free = Decomposition.of(A)
    warn_of_rank("H", free)
    x = free.shortest(free.solve(b))
    if np.linalg.norm(x) <= max_norm:
        return linear_fit(H, y, W, x, free.covariance(), free.rank)

    svd = Decomposition.of(A, np.ones(n))
    damping = svd.damping_for(b, max_norm)
    x = svd.solve(b, damping)
    M = (svd.V / (svd.s**2 + damping)) @ svd.V.T
    G = (M - np.outer(M @ x, M @ x) / (x @ M @ x)) @ A.T  # ∂x/∂b, as λ moves to keep |x|
    return linear_fit(H, y, W, x, free.mark_undetermined(G @ G.T), free.rank - 1)
