"""Textbook sound-speed profiles, each from the surface to a seabed at `bottom_m`."""

import math

import numpy as np

from lblnav.errors import InputError
from lblnav.ocean.profile import Profile

MUNK_ROWS_PER_SCALE = 26  # 50 m in the canonical ocean
MUNK_MOST_ROWS = 400


def munk(
    bottom_m: float,
    axis_mps: float = 1500.0,
    axis_depth_m: float = 1300.0,
    scale_m: float = 1300.0,
    epsilon: float = 0.00737,
) -> Profile:
    """Munk's deep sound channel: c = c₀ [1 + ε (η − 1 + exp(−η))], η = 2 (z − axis) / scale.

    The formula is from Munk (1974), J. Acoust. Soc. Am. 55, 220-226.

    Parameters
    ----------
    bottom_m : float
        The depth of the seabed.
    axis_mps : float
        The lowest speed, c₀.
    axis_depth_m : float
        The depth of the lowest speed.
    scale_m : float
        The depth scale of the stratification.
    epsilon : float
        The strength of the channel, without a unit.

    Returns
    -------
    Profile
    """
    _require_positive(bottom_m=bottom_m, axis_mps=axis_mps, scale_m=scale_m)
    step_m = max(scale_m / MUNK_ROWS_PER_SCALE, bottom_m / MUNK_MOST_ROWS)
    depth_m = np.unique(np.append(np.arange(0, bottom_m, step_m), bottom_m))
    eta = 2 * (depth_m - axis_depth_m) / scale_m
    with np.errstate(over="ignore", invalid="ignore"):  # Profile reports what is not finite
        return Profile(depth_m, axis_mps * (1 + epsilon * (eta - 1 + np.exp(-eta))))


def gradient(bottom_m: float, surface_mps: float, gradient_per_s: float) -> Profile:
    """A speed that changes evenly with depth. Rays are arcs of circles.

    Parameters
    ----------
    bottom_m : float
        The depth of the seabed.
    surface_mps : float
        The speed at depth 0.
    gradient_per_s : float
        The m/s that it gains with each metre of depth.

    Returns
    -------
    Profile
    """
    _require_positive(bottom_m=bottom_m, surface_mps=surface_mps)
    bottom_mps = surface_mps + gradient_per_s * bottom_m
    if not 0 < bottom_mps < math.inf:
        raise InputError(
            f"gradient_per_s = {gradient_per_s:g} gives {bottom_mps:g} m/s at {bottom_m:g} m: "
            "give a gentler gradient"
        )
    return Profile([0.0, bottom_m], [surface_mps, bottom_mps])


def thermocline(
    bottom_m: float, surface_mps: float, deep_mps: float, depth_m: float, thickness_m: float
) -> Profile:
    """Two uniform layers, and between them a linear change.

    Parameters
    ----------
    bottom_m : float
        The depth of the seabed.
    surface_mps, deep_mps : float
        The speeds above and below the change.
    depth_m, thickness_m : float
        The middle of the change, and its extent.

    Returns
    -------
    Profile
    """
    _require_positive(bottom_m=bottom_m, surface_mps=surface_mps, deep_mps=deep_mps)
    _require_positive(depth_m=depth_m, thickness_m=thickness_m)
    edges_m = [depth_m - thickness_m / 2, depth_m + thickness_m / 2]
    rows_m = np.unique(np.clip([0.0, *edges_m, bottom_m], 0.0, bottom_m))
    return Profile(rows_m, np.interp(rows_m, edges_m, [surface_mps, deep_mps]))


def _require_positive(**arguments: float) -> None:
    for name, value in arguments.items():
        if not 0 < value < math.inf:
            raise InputError(f"{name} is {value:g}, and must be a finite number above 0")
