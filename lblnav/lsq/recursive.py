"""Recursive least squares: take in measurements y = H x + noise, one batch at a time."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from lblnav.errors import InputError
from lblnav.lsq.arguments import Array, count, numbers, positive, rows, scalar, square_root, vector
from lblnav.lsq.decomposition import Decomposition
from lblnav.lsq.weighting import Weighting

# With the information matrix scaled to a unit diagonal, an eigenvalue this much under the
# largest may be rounding that has gathered over the updates.
NO_INFORMATION = 1e-13


class _Recursive(ABC):
    def __init__(self, x0: ArrayLike, covariance: ArrayLike, *, forgetting: float = 1.0) -> None:
        if not 0 < scalar("forgetting", forgetting) <= 1:
            raise InputError(f"forgetting must be above 0 and at most 1, not {forgetting}")
        x = vector("x0", x0)
        L = square_root("covariance", covariance, len(x))
        self._n, self._forgetting = len(x), float(forgetting)
        self._start(x, np.diag(L**2) if L.ndim == 1 else L @ L.T)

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
        """Start from a first batch alone. For a `CovarianceForm`, it must determine x.

        Parameters
        ----------
        H : array_like, shape (m, n) or (n,)
        y : array_like, shape (m,) or a number
        weights, noise_covariance : array_like
            W, or R = W⁻¹, as a number, (m,) or (m, m). One is needed, to weigh y against the past.
        forgetting : float
            Each update first multiplies the weight of earlier data by this factor, in (0, 1].
        """
        n = np.atleast_2d(numbers("H", H)).shape[1]
        first = InformationForm.diffuse(n, forgetting=forgetting)
        first.update(H, y, weights=weights, noise_covariance=noise_covariance)
        if isinstance(first, cls):
            return first
        return cls(first.x, first.covariance, forgetting=forgetting)

    def update(
        self,
        H: ArrayLike,
        y: ArrayLike,
        *,
        weights: ArrayLike | None = None,
        noise_covariance: ArrayLike | None = None,
    ) -> None:
        """Weigh the past by `forgetting`, and then take in a batch of measurements y = H x + noise.

        Parameters
        ----------
        H : array_like, shape (m, n) or (n,)
        y : array_like, shape (m,) or a number
        weights, noise_covariance : array_like
            W, or R = W⁻¹, as a number, (m,) or (m, m). One is needed, to weigh y against the past.
        """
        H = rows("H", H, self._n)
        y = vector("y", y, len(H))
        W = Weighting(len(H), weights, noise_covariance)
        if not W.stated:
            raise InputError("give weights or noise_covariance: they weigh y against the past")
        self._absorb(W.whiten(H), W.whiten(y))

    @abstractmethod
    def _start(self, x: Array, P: Array) -> None:
        """Hold this prior, and nothing else."""

    @abstractmethod
    def _absorb(self, H: Array, y: Array) -> None:
        """Take in measurements whose noises are independent, with variance 1."""


class InformationForm(_Recursive):
    """Sums Λ = P⁻¹ = Σ Hᵀ W H and η = Σ Hᵀ W y, and solves Λ x = η when asked.

    Parameters
    ----------
    x0 : array_like, shape (n,)
        The prior estimate.
    covariance : array_like
        Of x0, as a number, a diagonal (n,) or a matrix (n, n).
    forgetting : float
        Each update first multiplies the weight of earlier data by this factor, in (0, 1].
    """

    def _start(self, x: Array, P: Array) -> None:
        self._information = np.linalg.inv(P)
        self._eta = self._information @ x

    @classmethod
    def diffuse(cls, n: int, *, forgetting: float = 1.0) -> Self:
        """Start from no knowledge: Λ = 0, exactly.

        Parameters
        ----------
        n : int
            The number of unknowns.
        forgetting : float
            Each update first multiplies the weight of earlier data by this factor, in (0, 1].
        """
        self = cls(_origin(n), 1.0, forgetting=forgetting)
        self._information = np.zeros((n, n))
        return self

    def _absorb(self, H: Array, y: Array) -> None:
        self._information = self._forgetting * self._information + H.T @ H
        self._eta = self._forgetting * self._eta + H.T @ y

    @property
    def rank(self) -> int:
        """How many directions the measurements determine. `x` and `covariance` need all n."""
        spread = np.sqrt(np.diag(self._information))
        spread = np.where(spread > 0, spread, 1.0)
        return Decomposition(self._information / spread[:, None], spread, NO_INFORMATION).rank

    @property
    def x(self) -> Array:
        """The estimate, (n,)."""
        return np.linalg.solve(self._invertible(), self._eta)

    @property
    def covariance(self) -> Array:
        """Of the estimate, (n, n)."""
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
    """Carries `x` (n,) and its `covariance` P (n, n), and corrects them with the gain K.

    P is updated in Joseph's form (Bar-Shalom, Li and Kirubarajan, Estimation with Applications to
    Tracking and Navigation).

    Parameters
    ----------
    x0 : array_like, shape (n,)
        The prior estimate.
    covariance : array_like
        Of x0, as a number, a diagonal (n,) or a matrix (n, n).
    forgetting : float
        Each update first multiplies the weight of earlier data by this factor, in (0, 1].
    """

    def _start(self, x: Array, P: Array) -> None:
        self.x, self.covariance = x, P

    @classmethod
    def diffuse(cls, n: int, *, variance: float = 1e6, forgetting: float = 1.0) -> Self:
        """Start from x = 0 with a wide prior, since this form cannot hold P = ∞.

        Parameters
        ----------
        n : int
            The number of unknowns.
        variance : float
            Of each unknown. It should be far larger than x².
        forgetting : float
            Each update first multiplies the weight of earlier data by this factor, in (0, 1].
        """
        return cls(_origin(n), positive("variance", variance), forgetting=forgetting)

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


def _origin(n: int) -> Array:
    if count("n", n) == 0:
        raise InputError("n must be 1 or more")
    return np.zeros(n)
