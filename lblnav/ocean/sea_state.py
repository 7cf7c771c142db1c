"""The limits of a Bretschneider sea, which hold alike when one is checked, drawn or fitted."""

import math

from lblnav.ocean.earth import STANDARD_GRAVITY_MPS2

HIGHEST = 3.0  # in peak frequencies. No hull follows the ripples above, with 1.5 % of the variance
SHARE_BELOW_HIGHEST = math.exp(-1.25 / HIGHEST**4)  # of the variance
STEEPEST_SEA = 0.1  # significant height over peak wavelength. A single wave breaks at 1/7


def breaking_height_m(peak_period_s: float) -> float:
    """The significant height above which waves of this period would break."""
    return STEEPEST_SEA * STANDARD_GRAVITY_MPS2 * peak_period_s**2 / math.tau
