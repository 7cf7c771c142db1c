"""Recursive least squares: take in measurements y = H x + noise, one batch at a time."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from lblnav.errors import InputError
from lblnav.lsq.arguments import Array, count, numbers, rows, scalar, square_root, vector
from lblnav.lsq.decomposition import Decomposition
from lblnav.lsq.weighting import Weighting

# With the information matrix scaled to a unit diagonal, an eigenvalue this much under the
# largest may be rounding that has gathered over the updates.
NO_INFORMATION = 1e-13


class _Recursive(ABC):
    def __init__(self, n: int, forgetting: float) -> None:
        if not 0 < scalar("forgetting", forgetting) <= 1:
            raise InputError(f"forgetting must be above 0 and at most 1, not {forgetting}")
        self._n, self._forgetting = n, float(forgetting)

    def update(
        self,
        H: ArrayLike,
        y: ArrayLike,
        *,
        weights: ArrayLike | None = None,
        noise_covariance: ArrayLike | None = None,
    ) -> None:
        """Weigh the past by `forgetting`, then take in H (m, n) and y (m,), or (n,) and a number.

        One of `weights` and `noise_covariance` is needed: it weighs this batch against the past.
        """
        H = rows("H", H, self._n)
        y = vector("y", y, len(H))
        W = Weighting.of(len(H), weights, noise_covariance)
        if not W.stated:
            raise InputError("give weights or noise_covariance: they weigh y against the past")
        self._absorb(W.whiten(H), W.whiten(y))

    @abstractmethod
    def _absorb(self, H: Array, y: Array) -> None:
        """Take in measurements whose noises are independent, with variance 1."""


class InformationForm(_Recursive):
    """Sums Λ = P⁻¹ = Σ Hᵀ W H and η = Σ Hᵀ W y, and solves Λ x = η when asked.

    It starts from a prior x0 (n,) with `covariance` as a number, (n,) or (n, n).
    """

    def __init__(self, x0: ArrayLike, covariance: ArrayLike, *, forgetting: float = 1.0) -> None:
        x, P = _prior(x0, covariance)
        super().__init__(len(x), forgetting)
        self._information = np.linalg.inv(P)
        self._eta = self._information @ x

    @classmethod
    def diffuse(cls, n: int, *, forgetting: float = 1.0) -> Self:
        """Start from no knowledge of n unknowns: Λ = 0, exactly."""
        self = cls(_origin(n), 1.0, forgetting=forgetting)
        self._information = np.zeros((n, n))
        return self

    @classmethod
    def from_batch(
        cls,
        H: ArrayLike,
        y: ArrayLike,
        *,
        weights: ArrayLike | None = None,
        noise_covariance: ArrayLike | None = None,
        forgetting: float = 1.0,
    ) -> Self:
        """Start from a first batch alone."""
        self = cls.diffuse(np.atleast_2d(numbers("H", H)).shape[1], forgetting=forgetting)
        self.update(H, y, weights=weights, noise_covariance=noise_covariance)
        return self

    def _absorb(self, H: Array, y: Array) -> None:
        self._information = self._forgetting * self._information + H.T @ H
        self._eta = self._forgetting * self._eta + H.T @ y

    @property
    def rank(self) -> int:
        """How many directions the measurements determine. `x` and `covariance` need all n."""
        spread = np.sqrt(np.diag(self._information))
        spread = np.where(spread > 0, spread, 1.0)
        return Decomposition.of(self._information / spread[:, None], spread, NO_INFORMATION).rank

    @property
    def x(self) -> Array:
        return np.linalg.solve(self._invertible(), self._eta)

    @property
    def covariance(self) -> Array:
        P = np.linalg.inv(self._invertible())
        return (P + P.T) / 2

    def _invertible(self) -> Array:
        if self.rank < self._n:
            raise InputError(
                f"the rows of H so far have rank {self.rank}, for {self._n} unknowns: "
                "add measurements, or start from a prior"
            )
        return self._information


class CovarianceForm(_Recursive):
    """Carries x and P, and corrects them with the gain K.

    It starts from a prior x0 (n,) with `covariance` as a number, (n,) or (n, n).
    """

    def __init__(self, x0: ArrayLike, covariance: ArrayLike, *, forgetting: float = 1.0) -> None:
        self.x, self.covariance = _prior(x0, covariance)
        super().__init__(len(self.x), forgetting)

    @classmethod
    def diffuse(cls, n: int, *, variance: float = 1e6, forgetting: float = 1.0) -> Self:
        """Start from x = 0 with a `variance` that should dwarf x². This form cannot hold P = ∞."""
        if scalar("variance", variance) <= 0:
            raise InputError(f"variance must be positive, not {variance}")
        return cls(_origin(n), variance, forgetting=forgetting)

    @classmethod
    def from_batch(
        cls,
        H: ArrayLike,
        y: ArrayLike,
        *,
        weights: ArrayLike | None = None,
        noise_covariance: ArrayLike | None = None,
        forgetting: float = 1.0,
    ) -> Self:
        """Start from a first batch alone, which must determine x."""
        first = InformationForm.from_batch(H, y, weights=weights, noise_covariance=noise_covariance)
        return cls(first.x, first.covariance, forgetting=forgetting)

    def _absorb(self, H: Array, y: Array) -> None:
        with np.errstate(all="ignore"):
            x, P = self.x, self.covariance / self._forgetting
            for h, measured in zip(H, y, strict=True):  # row by row, so nothing is inverted
                K = P @ h / (h @ P @ h + 1)
                x = x + K * (measured - h @ x)
                A = np.eye(self._n) - np.outer(K, h)
                P = A @ P @ A.T + np.outer(K, K)  # Joseph's form stands rounding in K
            P = (P + P.T) / 2
        if not (np.isfinite(P).all() and (np.diag(P) > 0).all()):
            raise InputError(
                "the covariance has outgrown floating point where H does not measure x: "
                "bring forgetting nearer to 1, or use InformationForm"
            )
        self.x, self.covariance = x, P


def _prior(x0: ArrayLike, covariance: ArrayLike) -> tuple[Array, Array]:
    x = vector("x0", x0)
    L = square_root("covariance", covariance, len(x))
    return x, np.diag(L**2) if L.ndim == 1 else L @ L.T


def _origin(n: int) -> Array:
    if count("n", n) == 0:
        raise InputError("n must be 1 or more")
    return np.zeros(n)
