"""Nonlinear least squares: fit model(x) to y by solving one linear problem after another."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from lblnav.lsq.arguments import Array
from lblnav.lsq.decomposition import Decomposition, column_norms
from lblnav.lsq.problem import Model, Point, Problem
from lblnav.lsq.stopping import Rules

# Shares of the promised fall in cost, below and above which the trust region shrinks and grows.
POOR, GOOD = 0.25, 0.75
SHRINKINGS = 60  # halvings after which a step is lost in rounding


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
    """Fit `model(x)` (m,) to y (m,) from x0 (n,) by full steps dx = (Hᵀ W H)⁻¹ Hᵀ W (y − f).

    jacobian: gives H (m, n) at x. Without it, central differences do.
    weights, noise_covariance: W or R = W⁻¹, as a number, (m,) or (m, m). With either, the
        covariance is (Hᵀ W H)⁻¹. With neither, it is scaled by the residuals' variance.
    loss: "squared", "huber" or "cauchy", applied to the whitened residuals.
    loss_scale: where a robust loss gives way, as a number or (m,). Infinity spares a row.
    cost_tolerance: stop when the cost changes by less than this share of itself.
    step_tolerance: stop when every unknown changes by less than this share of itself.
    residual_tolerance: stop when |y − model(x)| is under this, in the units of y.

    A tolerance of 0 turns its rule off. Check `converged` before you use the result.
    """
    rules = Rules(max_iterations, cost_tolerance, step_tolerance, residual_tolerance)
    with np.errstate(all="ignore"):  # a wild step may overflow, and the result says so
        problem = Problem(model, y, x0, jacobian, weights, noise_covariance, loss, loss_scale)
        path = [problem.start]
        reason = "residual" if rules.fits(problem, problem.start) else None
        while reason is None and len(path) <= max_iterations:
            point = path[-1]
            H = problem.linearise(point)
            svd = problem.decompose(H)
            if svd.rank < len(point.x):
                reason = "singular"
                break
            dx = svd.solve(point.r)
            new = problem.at(point.x + dx)
            if np.isinf(new.cost):
                reason = "diverged"
                break
            path.append(new)
            reason = rules.met(problem, point, new, H, dx)
        return _fit(problem, path, reason or "iterations")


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

    λ keeps |D dx| within a radius in which the linear model has proved true. D holds the
    greatest length that each column of H has had, so the units of x do not matter.
    """
    rules = Rules(max_iterations, cost_tolerance, step_tolerance, residual_tolerance)
    with np.errstate(all="ignore"):
        problem = Problem(model, y, x0, jacobian, weights, noise_covariance, loss, loss_scale)
        path = [problem.start]
        reason = "residual" if rules.fits(problem, problem.start) else None
        longest, radius = np.zeros_like(problem.start.x), None
        while reason is None and len(path) <= max_iterations:
            point = path[-1]
            H = problem.linearise(point)
            longest = np.maximum(longest, np.linalg.norm(H, axis=0))
            D = column_norms(longest[None])
            radius = radius or _first_radius(point, D)
            new, radius = _damped_step(problem, point, H, D, radius)
            reason = rules.met(problem, point, new, H, problem.decompose(H).solve(point.r))
            if new is point:
                reason = reason or rules.stuck(problem, point, H)
            else:
                path.append(new)
        return _fit(problem, path, reason or "iterations")


def _first_radius(start: Point, D: Array) -> float:
    """Let x change by its own size, unless it is so near 0 that it tells nothing of the scale."""
    size, misfit = float(np.linalg.norm(D * start.x)), float(np.linalg.norm(start.r))
    return size if size > 1e-6 * misfit else misfit


def _damped_step(
    problem: Problem, point: Point, H: Array, D: Array, radius: float
) -> tuple[Point, float]:
    """A point of lower cost, or `point` itself if there is none, and the next radius."""
    svd = Decomposition.of(H, D)
    for _ in range(SHRINKINGS):
        dx = svd.solve(point.r, svd.damping_for(point.r, radius))
        if (point.x + dx == point.x).all():
            break
        new = problem.at(point.x + dx)
        fall, promised = point.cost - new.cost, (H @ dx) @ (2 * point.r - H @ dx)
        length = float(np.linalg.norm(D * dx))
        if fall <= POOR * promised:
            radius = length / 2
        elif fall > GOOD * promised:
            radius = max(radius, 2 * length)
        if fall > 0:
            return new, radius
    return point, radius


def _fit(problem: Problem, path: list[Point], reason: str) -> NonlinearFit:
    end = path[-1]
    svd = problem.decompose(problem.linearise(end))
    if reason != "diverged" and svd.rank < len(end.x):
        reason = "singular"
    if _ran_away(path, reason):
        reason = "diverged"
    history = tuple(Iterate(p.x, p.cost, float(np.linalg.norm(problem.y - p.f))) for p in path)
    covariance = problem.covariance(end, svd)
    return NonlinearFit(end.x.copy(), covariance, problem.y - end.f, end.w, reason, history)


def _ran_away(path: list[Point], reason: str) -> bool:
    """The cost may rise on the way, so only the end tells a detour from divergence."""
    start, end = path[0], path[-1]
    if reason == "singular":
        return end.cost > 2 * min(point.cost for point in path)
    if reason == "iterations" and not np.allclose(end.x, start.x, atol=0):
        return end.cost > start.cost and end.cost >= path[-2].cost
    return False
