"""Waves: how a vehicle that rides them heaves, pitches and rolls, less so the deeper it is.

The sea is a sum of deep-water sine waves from all directions, which share the variance of the
Bretschneider spectrum equally. The share of that variance below ω is exp(-1.25 (ω_peak / ω)⁴).
"""

import math
from typing import NamedTuple

import numpy as np

from lblnav.ocean.earth import STANDARD_GRAVITY_MPS2
from lblnav.ocean.sea_state import SHARE_BELOW_HIGHEST
from lblnav.scenario.schema import Waves
from lblnav.simulation.motion import Motion, positions_m
from lblnav.simulation.spline import DEGREE, Spline

SINES = 128
STEPS_PER_PERIOD = 12  # four for the quickest sine, which the spline then holds to 0.2 %
STEPS_AT_ONCE = 512  # to bound the memory


class Ride(NamedTuple):
    """What the waves add to the pose."""

    heave_m: Spline  # east, north and down
    tilt_rad: Spline  # heading, pitch and roll


def ride(waves: Waves, path: Motion, until_s: float, random: np.random.Generator) -> Ride:
    """Draw a sea. The vehicle rises with the water around it, and takes on its slope."""
    within, phase, direction = random.random((3, SINES))
    share = (np.arange(SINES) + 1 - within) / SINES * SHARE_BELOW_HIGHEST
    radps = math.tau / waves.peak_period_s * (-1.25 / np.log(share)) ** 0.25
    per_m = radps**2 / STANDARD_GRAVITY_MPS2  # the wavenumber
    step_s = waves.peak_period_s / STEPS_PER_PERIOD
    smoothing = np.sinc(radps * step_s / math.tau) ** (DEGREE + 1)  # by the spline: made up for
    amplitude_m = waves.significant_height_m / 4 * math.sqrt(2 / SINES) / smoothing
    slopes = 1j * per_m * np.cos(math.tau * direction), 1j * per_m * np.sin(math.tau * direction)
    phasors = np.stack([np.ones(SINES), *slopes]) * amplitude_m * np.exp(1j * math.tau * phase)

    time_s = np.arange(-DEGREE, math.ceil(until_s / step_s) + DEGREE) * step_s
    depth_m = positions_m(path, time_s.clip(0.0))[:, 2:].clip(0.0)
    turned = np.exp(1j * np.outer(np.arange(STEPS_AT_ONCE) * step_s, radps))
    rows = np.empty((len(time_s), 3))
    for first in range(0, len(time_s), STEPS_AT_ONCE):
        fading = np.exp(-per_m * depth_m[first : first + STEPS_AT_ONCE])
        at_first = phasors * np.exp(1j * radps * time_s[first])
        rows[first : first + STEPS_AT_ONCE] = ((turned[: len(fading)] * fading) @ at_first.T).real
    heave_m, tilt_rad = rows[:, :1] * (0, 0, 1), rows * (0, 1, 1)
    return Ride(Spline(time_s[0], heave_m, step_s), Spline(time_s[0], tilt_rad, step_s))
