"""The Doppler log: the velocity over the ground, and when the seabed is there to measure it by."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lblnav.ocean.bathymetry import Bathymetry
from lblnav.records import Floats
from lblnav.scenario import Scenario
from lblnav.simulation.motion import Motion, positions_m
from lblnav.simulation.schedule import reading_times_s

# Of the central difference. Neither a tight turn nor rounding on a map grid costs over 1 µm/s.
HALF_STEP_S = 2.0**-10


@dataclass(frozen=True, eq=False)
class Doppler:
    """What a perfect Doppler log would read, at each time that it tries to."""

    time_s: Floats
    velocity_mps: Floats  # (n, 3)
    locked: NDArray[np.bool_]  # whether it has bottom lock


def doppler_of(
    scenario: Scenario, motion: Motion, ground: Bathymetry | None, end_s: float
) -> Doppler | None:
    """The exact readings before the end, if the vehicle has the sensor."""
    sensor = scenario.sensors.velocity
    if sensor is None:
        return None
    time_s = reading_times_s(sensor.interval_s, end_s, "sensors.velocity")
    before_m, after_m = (positions_m(motion, time_s + side * HALF_STEP_S) for side in (-1, 1))

    locked = np.ones(len(time_s), bool)
    for start_s, stop_s in sensor.outages_s:
        locked[(start_s <= time_s) & (time_s < stop_s)] = False
    if sensor.max_altitude_m is not None:
        altitude_m = _altitude_m((before_m + after_m) / 2, scenario.ocean.seabed_depth_m, ground)
        locked &= altitude_m <= sensor.max_altitude_m
    return Doppler(time_s, (after_m - before_m) / (2 * HALF_STEP_S), locked)


def _altitude_m(position_m: Floats, flat_m: float | None, ground: Bathymetry | None) -> Floats:
    """The height above the terrain, or else the flat seabed. Infinite where there is neither."""
    east_m, north_m, depth_m = position_m.T
    seabed_m = ground.depth_at(east_m, north_m) if ground else np.full(len(depth_m), np.nan)
    return np.where(np.isnan(seabed_m), flat_m or np.inf, seabed_m) - depth_m
