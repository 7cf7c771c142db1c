"""A nonlinear fit's cost at a point, and the linear problem that stands in for it there."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lblnav.errors import InputError, warn
from lblnav.lsq.arguments import Array, choice, numbers, shaped, vector
from lblnav.lsq.decomposition import EPSILON, Decomposition
from lblnav.lsq.losses import DEFAULT_SCALES, LOSSES, MEDIAN_DEVIATION
from lblnav.lsq.weighting import Weighting, times

Model = Callable[[Any], Any]

ACCURACY = 1e-9  # the relative error that each column aims for
FIRST_STEP = EPSILON ** (1 / 3)  # balances rounding and curvature if the model's scale is 1
LONGEST_STEP = 0.01  # longer steps would probe the model far from where it was asked about
STEP_FACTOR = 20
TRIES = 10


class Point(NamedTuple):
    """The objective, evaluated at one x."""

    x: Array  # (n,)
    f: Array  # (m,) model(x)
    r: Array  # (m,) y − f, whitened and scaled by √w
    w: Array  # (m,) the loss's weights
    cost: float


class Objective:
    """Minimise Σ ρ(S (y − model(x))) over x."""

    def __init__(
        self,
        model: Model,
        y: ArrayLike,
        x0: ArrayLike,
        jacobian: Model | None,
        weights: ArrayLike | None,
        noise_covariance: ArrayLike | None,
        loss: str,
        loss_scale: ArrayLike | None,
    ) -> None:
        if not callable(model):
            raise InputError("model must be a function of x")
        if not (jacobian is None or callable(jacobian)):
            raise InputError("jacobian must be a function of x, or None for a numerical one")
        self.model, self.jacobian = model, jacobian
        self.y = vector("y", y)
        self.weighting = Weighting(len(self.y), weights, noise_covariance)
        self.loss = choice("loss", loss, LOSSES)
        self.loss_scale = self._loss_scale(loss_scale)
        x = vector("x0", x0)
        with np.errstate(all="ignore"):
            vector("model(x0), which is compared with y,", model(x.copy()), len(self.y))
            self.start = self.at(x)

    def _loss_scale(self, given: ArrayLike | None) -> Array:
        if given is None:
            if self.loss != "squared" and not self.weighting.stated:
                cure = "give weights, noise_covariance or loss_scale"
                warn(f"the {self.loss} loss takes the noise in y to have σ = 1: {cure}", 4)
            return np.array(DEFAULT_SCALES[self.loss])
        if self.loss == "squared":
            raise InputError('loss_scale needs a robust loss: add loss="huber" or loss="cauchy"')
        c = numbers("loss_scale", given, finite=False)
        if not (c > 0).all():
            raise InputError("loss_scale must be positive")
        return c if c.ndim == 0 else shaped("loss_scale", c, len(self.y))

    def predict(self, x: Array) -> Array:
        """model(x), or NaN where it has no value."""
        try:
            f = self.model(x.copy()) if np.isfinite(x).all() else np.full_like(self.y, np.nan)
        except (ArithmeticError, ValueError):  # `math` raises where NumPy gives NaN or infinity
            f = np.full_like(self.y, np.nan)
        return shaped("model(x)", np.atleast_1d(numbers("model(x)", f, finite=False)), len(self.y))

    def at(self, x: Array) -> Point:
        f = self.predict(x)
        r = self.weighting.whiten(self.y - f)
        rho, w = LOSSES[self.loss](r, self.loss_scale)
        cost = float(np.sum(rho))
        return Point(x, f, np.sqrt(w) * r, w, cost if np.isfinite(cost) else np.inf)

    def linearise(self, point: Point) -> tuple[Point, Array]:
        """The point, and H (m, n) weighted like its `r`: zero where the model has no derivative.

        An objective that knows where H is zero may give H and `r` as fewer rows, if these have
        the same sums of squares and products.
        """
        m, n = len(self.y), len(point.x)
        if self.jacobian is None:
            H = numerical_jacobian(self.predict, point.x, point.f)
        else:
            H = numbers("jacobian(x)", self.jacobian(point.x.copy()), finite=False)
            if H.ndim < 2 and 1 in (m, n) and H.size == m * n:
                H = H.reshape(m, n)
            shaped("jacobian(x)", H, m, n)
        H = times(np.sqrt(point.w), self.weighting.whiten(H))
        return point, H if np.isfinite(np.linalg.norm(H)) else np.zeros((m, n))

    def decompose(self, H: Array) -> Decomposition:
        return Decomposition(H, accuracy=ACCURACY if self.jacobian is None else 0.0)

    def covariance(self, point: Point, svd: Decomposition) -> Array:
        m, squares = len(self.y), point.cost
        if self.loss != "squared":  # outliers would swamp a sum of squares, but not a median
            squares = m * float(np.median(np.abs(self.y - point.f)) / MEDIAN_DEVIATION) ** 2
        return self.weighting.scale(svd.covariance(), squares, m - svd.rank)


def numerical_jacobian(model: Callable[[Array], Array], x: Array, f: Array) -> Array:
    """∂model/∂x (m, n) at x (n,), where the model's value is f (m,), by central differences."""
    return np.column_stack([_derivative(model, x, f, j) for j in range(len(x))])


def _derivative(model: Callable[[Array], Array], x: Array, f: Array, j: int) -> Array:
    """One column. No fixed step suits both a northing of 5e6 and a drift of 1e-9, so search."""
    size = max(abs(x[j]), 1.0)
    h = FIRST_STEP * size
    best, least_error = np.full_like(f, np.nan), np.inf
    for _ in range(TRIES):
        step = np.zeros_like(x)
        step[j] = (x[j] + h) - x[j]  # a step that floating point can take exactly
        ahead, behind = model(x + step), model(x - step)
        change = np.linalg.norm(ahead - behind)
        if change == 0 and np.isinf(least_error):
            best = np.zeros_like(f)
        curvature = (np.linalg.norm(ahead - 2 * f + behind) / change) ** 2
        rounding = EPSILON * np.linalg.norm(f) / change
        if curvature + rounding < least_error:
            best, least_error = (ahead - behind) / (2 * step[j]), curvature + rounding
        too_short = change == 0 or rounding > curvature
        h = h * STEP_FACTOR if too_short else h / STEP_FACTOR
        if least_error < ACCURACY or h > LONGEST_STEP * size:
            break
    return best
