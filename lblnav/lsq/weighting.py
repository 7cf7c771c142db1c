"""Weights. With W = Sᵀ S, a weighted problem in (H, y) is an ordinary one in (S H, S y)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lblnav.errors import InputError
from lblnav.lsq.arguments import Array, square_root


@dataclass(frozen=True)
class Weighting:
    S: Array  # (m, m), or only the diagonal (m,) for independent measurements
    stated: bool  # whether the caller said how large the noise is

    @classmethod
    def of(
        cls, m: int, weights: ArrayLike | None, noise_covariance: ArrayLike | None
    ) -> "Weighting":
        """From W or from R = W⁻¹, each a number, a diagonal (m,) or a matrix (m, m)."""
        if weights is not None and noise_covariance is not None:
            raise InputError("give weights or noise_covariance, not both: one inverts the other")
        if weights is not None:
            return cls(square_root("weights", weights, m, allow_zero=True).T, stated=True)
        if noise_covariance is not None:
            L = square_root("noise_covariance", noise_covariance, m)
            return cls(1 / L if L.ndim == 1 else np.linalg.inv(L), stated=True)
        return cls(np.ones(m), stated=False)

    def whiten(self, A: Array) -> Array:
        """S A, for A of shape (m,) or (m, n)."""
        return times(self.S, A)

    def scale(self, P: Array, cost: float, freedom: int) -> Array:
        """The covariance from P = (Hᵀ W H)⁻¹: the residuals tell the noise if the caller didn't."""
        if self.stated:
            return P
        if freedom <= 0:
            return np.diag(np.full(len(P), np.inf))
        return np.multiply(P, cost / freedom, out=P.copy(), where=np.isfinite(P))


def times(S: Array, A: Array) -> Array:
    """S A, where a vector S stands for a diagonal matrix."""
    return (S * A.T).T if S.ndim == 1 else S @ A
