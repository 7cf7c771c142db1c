"""The Jacobian of a model, by central differences."""

from collections.abc import Callable

import numpy as np

from lblnav.lsq.arguments import Array
from lblnav.lsq.decomposition import EPSILON

ACCURACY = 1e-9  # the relative error that each column aims for
FIRST_STEP = EPSILON ** (1 / 3)  # balances rounding and curvature if the model's scale is 1
LONGEST_STEP = 0.01  # longer steps would probe the model far from where it was asked about
STEP_FACTOR = 20
TRIES = 10


def numerical_jacobian(model: Callable[[Array], Array], x: Array, f: Array) -> Array:
    """∂model/∂x (m, n) at x (n,), where the model's value is f (m,)."""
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
