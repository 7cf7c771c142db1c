"""Levenberg-Marquardt on a snapshot. It is the one compiled solver; `lblnav.lsq` has the rest."""

import numpy as np

from lblnav._jit import Record, inline, step
from lblnav._simd import LANES, load, only, plus, store, zeros
from lblnav.estimation.history import MOST_REPLIES
from lblnav.estimation.kalman import copy_row, inner
from lblnav.estimation.snapshot import UNKNOWNS
from lblnav.models.model import linearise
from lblnav.models.vectors import Vector
from lblnav.records import Floats

MOST_ITERATIONS = 40
TOLERANCE = 1e-3  # a smaller fall in χ² is no progress
LINEAR_ENOUGH = 0.01  # in sigmas of a range: a smaller error of the linearisation is no error
FIRST_DAMPING = 1e-4
HOPELESS_COST = 1000.0  # a fit that settles at such a χ² is not worth polishing


@step
def copy_fit(fit: Record, to: Record) -> None:
    """Plain assignment would do, but compiles to thousands of instructions."""
    to.cost, to.score, to.kept, to.mirror_m2 = fit.cost, fit.score, fit.kept, fit.mirror_m2
    for i in range(UNKNOWNS):
        to.x[i] = fit.x[i]
        copy_row(fit.C[i], to.C[i], UNKNOWNS)
    for m in range(MOST_REPLIES):
        to.left_out[m] = fit.left_out[m]


@inline
def start_at(snapshot: Record, fit: Record, position: Vector, offset_m: float) -> None:
    for i in range(3, snapshot.velocity + 3):
        fit.x[i] = snapshot.about.x[snapshot.state[i]] = snapshot.prior[i]
    fit.x[snapshot.offset] = offset_m
    fit.x[0], fit.x[1], fit.x[2] = position


@inline
def move_to(snapshot: Record, x: Floats, n: int) -> None:
    for i in range(n):
        snapshot.about.x[snapshot.state[i] if i >= 3 else i] = x[i]


@inline
def residual_m(model: Record, snapshot: Record, x: Floats, n: int, m: int) -> float:
    """Measured minus expected for member `m`, after `move_to`. `snapshot.J` gets its gradient."""
    about = snapshot.about
    for i in range(3 if snapshot.aided else 0):
        about.x[i] = x[i] + snapshot.way_m[m, i]
    linearise(model, snapshot.member[m], about)
    for i in range(n):
        snapshot.J[i] = about.H[snapshot.state[i] if i >= 3 else i]
    return about.residual


@inline
def _normal_equations(model: Record, snapshot: Record, fit: Record, n: int) -> float:
    """Linearise about the fit. Returns the largest weight·curvature², which tells how it bends."""
    N, b, J, x = snapshot.N, snapshot.b, snapshot.J, fit.x
    cost = sharpness = 0.0
    move_to(snapshot, x, n)
    for j in range(0, n, LANES):
        store(J, j, zeros())
        store(b, j, zeros())
        for i in range(n):
            own = snapshot.information[i] + (fit.floor if i < 3 else 0.0)
            store(N[i], j, only(i - j, own))
    for i in range(n):
        miss = snapshot.prior[i] - x[i]
        b[i] = snapshot.information[i] * miss
        cost += b[i] * miss
    for m in range(snapshot.count):
        if not fit.left_out[m]:
            residual, weight = residual_m(model, snapshot, x, n, m), snapshot.weight[m]
            cost += weight * residual**2
            sharpness = max(sharpness, weight * snapshot.about.curvature**2)
            for j in range(0, n, LANES):
                gradient = load(J, j)
                store(b, j, plus(load(b, j), weight * residual, gradient))
                for i in range(n):
                    store(N[i], j, plus(load(N[i], j), weight * J[i], gradient))
    fit.cost = cost
    return sharpness


@inline
def _solve_step(snapshot: Record, fit: Record, n: int, damping: float) -> float:
    """Solve the normal equations into `dx`. Returns the fall in cost that the step promises."""
    N, C = snapshot.N, fit.C
    stiffness = N[0, 0] + N[1, 1] + N[2, 2]  # one for all three, so that no axis is special
    for j in range(0, n, LANES):
        for i in range(n):
            added = damping * (stiffness if i < 3 else N[i, i])
            store(C[i], j, plus(load(N[i], j), 1.0, only(i - j, added)))
    for k in range(n):  # invert in place, by Gauss-Jordan elimination
        pivot = 1 / C[k, k]
        for i in range(n):
            snapshot.dx[i] = C[i, k]
        for j in range(0, n, LANES):
            row = plus(load(C[k], j), -1.0, only(k - j, snapshot.dx[k]))
            row = plus(only(k - j, pivot), pivot, row)
            for i in range(n):
                rest = plus(load(C[i], j), -1.0, only(k - j, snapshot.dx[i]))
                store(C[i], j, plus(rest, -snapshot.dx[i], row))
            store(C[k], j, row)
    gain = 0.0
    for i in range(n):
        snapshot.dx[i] = inner(C[i], snapshot.b, n)
        gain += snapshot.dx[i] * snapshot.b[i]
    return gain


@inline
def descend(model: Record, snapshot: Record, fit: Record, n: int) -> None:
    """Solve for the first `n` unknowns, from `fit.x`. No step that raises the cost is kept."""
    damping, best, dx = 0.0, np.inf, snapshot.dx
    for iteration in range(MOST_ITERATIONS + 1):
        sharpness = _normal_equations(model, snapshot, fit, n)
        if iteration and not fit.cost <= best:
            damping, best = max(30 * damping, FIRST_DAMPING), np.inf
            for i in range(n):
                fit.x[i], dx[i] = fit.x[i] - dx[i], 0.0
            continue
        hopeless = fit.cost > HOPELESS_COST + 2 * fit.kept and damping < 100 * FIRST_DAMPING
        last = best - fit.cost < (0.1 * fit.cost if hopeless else TOLERANCE)
        last |= iteration == MOST_ITERATIONS
        # The covariance is that of the undamped equations.
        damping, best = 0.0 if last else damping / 10 if best < np.inf else damping, fit.cost
        gain = _solve_step(snapshot, fit, n, damping)
        # The last step needs no second look, if the model is as good as linear over its length.
        bend = (dx[0] ** 2 + dx[1] ** 2 + dx[2] ** 2) ** 2 * sharpness / 4
        linear = (
            damping == 0 and min(gain, bend if n <= snapshot.velocity else gain) < LINEAR_ENOUGH**2
        )
        if last or (hopeless and gain < 0.1 * fit.cost and not linear):
            return
        for i in range(n):
            fit.x[i] += dx[i]
        if linear:
            fit.cost = max(fit.cost - gain, 0.0)
            return


@step
def solve(model: Record, snapshot: Record, fit: Record) -> None:
    descend(model, snapshot, fit, snapshot.unknowns)
