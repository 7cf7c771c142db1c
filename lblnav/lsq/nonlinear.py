"""Nonlinear least squares: fit model(x) to y by solving one linear problem after another."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from lblnav.errors import InputError
from lblnav.lsq.arguments import Array, count, scalar
from lblnav.lsq.decomposition import EPSILON, Decomposition, column_norms
from lblnav.lsq.objective import Model, Objective, Point

ROUNDING = 8 * EPSILON  # the relative error of a model that takes a few operations
# The cosine between residuals and Jacobian below which rounding can hide the way downhill.
LEVEL = 1e-6

# Shares of the promised fall in cost, below and above which the trust region shrinks and grows.
POOR, GOOD = 0.25, 0.75
SHRINKINGS = 60  # halvings after which a step is lost in rounding


@dataclass(frozen=True)
class Rules:
    """The stopping rules. A tolerance of 0 turns its rule off."""

    max_iterations: int
    cost_tolerance: float
    step_tolerance: float
    residual_tolerance: float

    def __post_init__(self) -> None:
        count("max_iterations", self.max_iterations)
        for name in ("cost_tolerance", "step_tolerance", "residual_tolerance"):
            if scalar(name, getattr(self, name)) < 0:
                raise InputError(f"{name} must be positive, or 0 to turn its rule off")

    def fits(self, objective: Objective, point: Point) -> bool:
        return bool(np.linalg.norm(objective.y - point.f) < self.residual_tolerance)

    def met(self, objective: Objective, old: Point, new: Point, H: Array, dx: Array) -> str | None:
        """The rule that the move from `old` to `new` meets, if any.

        dx is the undamped step from `old`: a step that damping kept short proves nothing.
        """
        if self.fits(objective, new):
            return "residual"
        promised = np.sum((H @ dx) ** 2)
        small = (np.abs(dx) <= self.step_tolerance * np.abs(new.x)).all()
        if self.step_tolerance and (small or np.sqrt(promised) <= _rounding(objective, old, H)):
            return "step"
        change = max(abs(old.cost - new.cost), promised)
        if self.cost_tolerance and change <= self.cost_tolerance * old.cost:
            return "cost"
        return None

    def stuck(self, objective: Objective, point: Point, H: Array) -> str:
        """Why no step lowers the cost: a minimum, or a Jacobian that does not fit the model."""
        slope = LEVEL * np.linalg.norm(point.r) + _rounding(objective, point, H)
        noise = np.sqrt(np.linalg.norm(point.r) * _rounding(objective, point, H))
        level = (np.abs(point.r @ H) <= (slope + noise) * np.linalg.norm(H, axis=0)).all()
        if level and self.cost_tolerance:
            return "cost"
        return "step" if level and self.step_tolerance else "stalled"


def _rounding(objective: Objective, point: Point, H: Array) -> float:
    """The size of the rounding errors in the weighted residuals."""
    f = np.sqrt(point.w) * objective.weighting.whiten(point.f)
    return float(ROUNDING * (np.linalg.norm(f) + np.linalg.norm(H * point.x)))


@dataclass(frozen=True)
class Iterate:
    """One entry of a fit's history."""

    x: Array  # (n,)
    cost: float  # rᵀ W r, or the sum of the robust loss
    residual_norm: float  # |y − model(x)|, unweighted


@dataclass(frozen=True)
class NonlinearFit:
    """Where an iteration ended, and why.

    `reason` is the rule that was met ("residual", "step" or "cost"), or else "iterations" (the
    count ran out), "diverged", "singular" (the Jacobian does not determine x, or does not exist)
    or "stalled" (no step lowers the cost, yet no rule is met).
    """

    x: Array  # (n,)
    covariance: Array  # (n, n)
    residuals: Array = field(repr=False)  # (m,) y − model(x)
    loss_weights: Array = field(repr=False)  # (m,) 1 for full trust, near 0 for an outlier
    reason: str
    history: tuple[Iterate, ...] = field(repr=False)  # the start first

    @property
    def converged(self) -> bool:
        return self.reason in ("residual", "step", "cost")

    @property
    def iterations(self) -> int:
        return len(self.history) - 1

    @property
    def cost(self) -> float:
        return self.history[-1].cost


def gauss_newton(
    model: Model,
    y: ArrayLike,
    x0: ArrayLike,
    *,
    jacobian: Model | None = None,
    weights: ArrayLike | None = None,
    noise_covariance: ArrayLike | None = None,
    loss: str = "squared",
    loss_scale: ArrayLike | None = None,
    max_iterations: int = 100,
    cost_tolerance: float = 1e-8,
    step_tolerance: float = 1e-10,
    residual_tolerance: float = 0.0,
) -> NonlinearFit:
    """Fit f = `model(x)` to y by full steps dx = (Hᵀ W H)⁻¹ Hᵀ W (y − f).

    Parameters
    ----------
    model : callable
        From x of shape (n,) to f of shape (m,).
    y : array_like, shape (m,)
        The measurements.
    x0 : array_like, shape (n,)
        The start.
    jacobian : callable, optional
        From x to H = ∂f/∂x of shape (m, n). Without it, central differences give H.
    weights, noise_covariance : array_like, optional
        W, or R = W⁻¹, as a number, a diagonal (m,) or a matrix (m, m).
    loss : {"squared", "huber", "cauchy"}
        What a whitened residual costs.
    loss_scale : array_like, optional
        The threshold of a robust loss, as a number or (m,). Infinity exempts a row.
    max_iterations : int
    cost_tolerance : float
        Stop when the cost changes by less than this share of itself.
    step_tolerance : float
        Stop when every unknown changes by less than this share of itself.
    residual_tolerance : float
        Stop when |y − f| is under this, in the units of y. Any tolerance of 0 turns its rule off.

    Returns
    -------
    NonlinearFit
        Check `converged` before you use it. With W or R, its covariance is (Hᵀ W H)⁻¹. With
        neither, the residuals' variance scales it.
    """
    rules = Rules(max_iterations, cost_tolerance, step_tolerance, residual_tolerance)
    objective = Objective(model, y, x0, jacobian, weights, noise_covariance, loss, loss_scale)
    return iterate(objective, rules, damped=False)


def levenberg_marquardt(
    model: Model,
    y: ArrayLike,
    x0: ArrayLike,
    *,
    jacobian: Model | None = None,
    weights: ArrayLike | None = None,
    noise_covariance: ArrayLike | None = None,
    loss: str = "squared",
    loss_scale: ArrayLike | None = None,
    max_iterations: int = 1000,
    cost_tolerance: float = 1e-13,
    step_tolerance: float = 1e-10,
    residual_tolerance: float = 0.0,
) -> NonlinearFit:
    """Like `gauss_newton`, by damped steps dx = (Hᵀ W H + λ D²)⁻¹ Hᵀ W (y − f) that go downhill.

    λ keeps |D dx| within a radius in which the linear model has proved true. D holds the greatest
    length that each column of H has had, so the units of x do not matter. This is the trust region
    of Moré (1978), The Levenberg-Marquardt algorithm: implementation and theory.

    Parameters
    ----------
    model : callable
        From x of shape (n,) to f of shape (m,).
    y : array_like, shape (m,)
    x0 : array_like, shape (n,)
    jacobian, weights, noise_covariance, loss_scale : optional
        As for `gauss_newton`, like all the arguments below.
    loss : {"squared", "huber", "cauchy"}
    max_iterations : int
    cost_tolerance : float
    step_tolerance : float
    residual_tolerance : float

    Returns
    -------
    NonlinearFit
        Check `converged` before you use it.
    """
    rules = Rules(max_iterations, cost_tolerance, step_tolerance, residual_tolerance)
    objective = Objective(model, y, x0, jacobian, weights, noise_covariance, loss, loss_scale)
    return iterate(objective, rules, damped=True)


def _first_radius(start: Point, D: Array) -> float:
    """Let x change by its own size, unless it is so near 0 that it tells nothing of the scale."""
    size, misfit = float(np.linalg.norm(D * start.x)), float(np.linalg.norm(start.r))
    return size if size > 1e-6 * misfit else misfit


def _damped_step(
    objective: Objective, point: Point, H: Array, D: Array, radius: float
) -> tuple[Point, float]:
    """A point of lower cost, or `point` itself if there is none, and the next radius."""
    svd = Decomposition(H, D)
    for _ in range(SHRINKINGS):
        dx = svd.solve(point.r, svd.damping_for(point.r, radius))
        if (point.x + dx == point.x).all():
            break
        new = objective.at(point.x + dx)
        fall, promised = point.cost - new.cost, (H @ dx) @ (2 * point.r - H @ dx)
        length = float(np.linalg.norm(D * dx))
        if fall <= POOR * promised:
            radius = length / 2
        elif fall > GOOD * promised:
            radius = max(radius, 2 * length)
        if fall > 0:
            return new, radius
    return point, radius


@np.errstate(all="ignore")  # a wild step may overflow, and the result says so
def iterate(objective: Objective, rules: Rules, damped: bool) -> NonlinearFit:
    """Take steps until one of them gives a reason to stop, or the count runs out."""
    path, longest, radius = [objective.start], np.zeros_like(objective.start.x), 0.0
    reason = "residual" if rules.fits(objective, objective.start) else None
    while reason is None and len(path) <= rules.max_iterations:
        point, H = objective.linearise(path[-1])
        svd = objective.decompose(H)
        dx = svd.solve(point.r)
        if damped:
            longest = np.maximum(longest, np.linalg.norm(H, axis=0))
            D = column_norms(longest[None])
            new, radius = _damped_step(objective, point, H, D, radius or _first_radius(point, D))
        elif svd.rank < len(dx) or np.isinf((new := objective.at(point.x + dx)).cost):
            reason = "singular" if svd.rank < len(dx) else "diverged"
            break
        reason = rules.met(objective, point, new, H, dx)
        if new is point:
            reason = reason or rules.stuck(objective, point, H)
        else:
            path.append(new)

    end, reason = path[-1], reason or "iterations"
    svd = objective.decompose(objective.linearise(end)[1])
    if reason != "diverged" and svd.rank < len(end.x):
        reason = "singular"
    if _ran_away(path, reason):
        reason = "diverged"
    history = tuple(Iterate(p.x, p.cost, float(np.linalg.norm(objective.y - p.f))) for p in path)
    covariance = objective.covariance(end, svd)
    return NonlinearFit(end.x.copy(), covariance, objective.y - end.f, end.w, reason, history)


def _ran_away(path: list[Point], reason: str) -> bool:
    """The cost may rise on the way, so only the end tells a detour from divergence."""
    start, end = path[0], path[-1]
    if reason == "singular":
        return end.cost > 2 * min(point.cost for point in path)
    if reason == "iterations" and not np.allclose(end.x, start.x, atol=0):
        return end.cost > start.cost and end.cost >= path[-2].cost
    return False
