"""What is valid key by key, but makes no sense as a dive."""

import warnings

from lblnav.errors import InputError, InputWarning
from lblnav.records import Reference
from lblnav.scenario import Scenario
from lblnav.simulation.motion import Motion
from lblnav.simulation.sound import TOP_MACH, Medium

LONGEST_ROUND_TRIP_S = 3600.0  # 2,700 km each way: coordinates in two different frames
DEPTH_SLACK_M = 0.01
FIXED_DEPTH_SIGMAS = 3.0


def check_sound_keeps_up(scenario: Scenario, motion: Motion, medium: Medium) -> None:
    """Refuse a dive in which replies would reach the vehicle never, or absurdly late."""
    if not motion.top_speed_mps <= TOP_MACH * medium.slowest_mps:
        key = "speed_mps" if hasattr(scenario.vehicle, "speed_mps") else "file"
        raise InputError(
            f"vehicle.{key}: at {motion.top_speed_mps:g} m/s the vehicle is supersonic or nearly "
            f"so. Keep it under {TOP_MACH:.0%} of the sound speed, {medium.slowest_mps:g} m/s."
        )
    start_m = motion.position_m(0.0)
    for beacon in scenario.beacons:
        round_trip_s = 2 * medium.travel_time_s(start_m, beacon.position_m) + beacon.turnaround_s
        if round_trip_s > LONGEST_ROUND_TRIP_S:
            raise InputError(
                f"beacons: a round trip to {beacon.name!r} would take {round_trip_s:.4g} s. Check "
                "its turnaround_s, the sound speed, and that it has the vehicle's frame and units."
            )


def warn_of_odd_depths(scenario: Scenario, reference: Reference, duration_s: float) -> None:
    """Warn where the true track contradicts what the estimators are told about its depth."""
    depth_m = reference.position_m[reference.time_s <= duration_s, 2]
    top_m, bottom_m = float(depth_m.min()), float(depth_m.max())
    seabed_m, sensor = scenario.ocean.seabed_depth_m, scenario.sensors.depth
    if top_m < -DEPTH_SLACK_M:
        _warn(f"vehicle: the path rises {-top_m:.2f} m above the surface. Depth is positive down.")
    if seabed_m is not None and bottom_m > seabed_m + DEPTH_SLACK_M:
        _warn(f"vehicle: the path goes {bottom_m - seabed_m:.2f} m below ocean.seabed_depth_m.")
    if sensor and sensor.fixed_m is not None:
        off_m = max(sensor.fixed_m - top_m, bottom_m - sensor.fixed_m)
        if off_m > FIXED_DEPTH_SIGMAS * sensor.sigma_m + DEPTH_SLACK_M:
            _warn(
                f"sensors.depth.fixed_m: the path strays {off_m:.2f} m from this depth, and the "
                "estimators will not know. Remove fixed_m to simulate a depth sensor."
            )


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=4)  # at the call of `Simulator.dive`
