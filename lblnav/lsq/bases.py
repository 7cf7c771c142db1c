"""Matrices H whose columns are functions of t."""

import numpy as np
from numpy.typing import ArrayLike

from lblnav.errors import InputError
from lblnav.lsq.arguments import Array, count, scalar, vector


def polynomial_basis(t: ArrayLike, degree: int) -> Array:
    """The columns 1, t, t², … (m, degree + 1), for t (m,)."""
    return vector("t", t)[:, None] ** np.arange(count("degree", degree) + 1)


def fourier_basis(t: ArrayLike, harmonics: int, period: float) -> Array:
    """The columns 1, cos ωt, sin ωt, cos 2ωt, … (m, 2 harmonics + 1), with ω = 2π / period."""
    if scalar("period", period) <= 0:
        raise InputError(f"period must be positive, not {period}")
    phase = 2 * np.pi * vector("t", t) / period
    orders = range(1, count("harmonics", harmonics) + 1)
    waves = [wave(k * phase) for k in orders for wave in (np.cos, np.sin)]
    H = np.column_stack([np.ones_like(phase), *waves])
    # A wave sampled only at its zeros leaves rounding errors, which would pass for a column.
    rounding = 4 * np.spacing(harmonics * np.abs(phase).max())
    H[:, np.abs(H).max(axis=0) < rounding] = 0
    return H
