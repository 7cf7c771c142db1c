"""Losses: what a residual r costs. Each gives ρ(r), and the weight dρ/d(r²) that minimises it.

Both robust losses are r² for small residuals, and give way beyond the scale c.
"""

import numpy as np

from lblnav.lsq.arguments import Array


def squared(r: Array, c: Array) -> tuple[Array, Array]:
    return r**2, np.ones_like(r)


def huber(r: Array, c: Array) -> tuple[Array, Array]:
    """Linear beyond c: an outlier pulls no harder than a residual of c."""
    w = 1 / np.maximum(np.abs(r) / c, 1)
    return r**2 * w * (2 - w), w


def cauchy(r: Array, c: Array) -> tuple[Array, Array]:
    """Logarithmic beyond c: the further out an outlier lies, the less it pulls."""
    z = (r / c) ** 2
    return r**2 * np.divide(np.log1p(z), z, out=np.ones_like(z), where=z > 0), 1 / (1 + z)


LOSSES = {"squared": squared, "huber": huber, "cauchy": cauchy}

# In standard deviations: the scales at which a fit to Gaussian noise is 95 % efficient.
DEFAULT_SCALES = {"squared": np.inf, "huber": 1.345, "cauchy": 2.385}
