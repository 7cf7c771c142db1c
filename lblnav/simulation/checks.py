"""What is valid key by key, but makes no sense as a dive."""

import math
import warnings

import numpy as np

from lblnav.errors import InputError, InputWarning
from lblnav.ocean.bathymetry import Bathymetry
from lblnav.records import Belief, Floats, Log, Reference
from lblnav.scenario import Scenario
from lblnav.scenario.limits import LONGEST_ROUND_TRIP_S
from lblnav.simulation.schedule import silenced
from lblnav.simulation.sound import TOP_MACH
from lblnav.simulation.timeline import World
from lblnav.simulation.truth import Truth

DEPTH_SLACK_M = 0.01
BURIED_M = 1.0  # less is within the error of any grid
FIXED_DEPTH_SIGMAS = 3.0
_LOCK_ADVICE = "Look at max_altitude_m, outages_s and loss_probability."


def check_sound_keeps_up(scenario: Scenario, world: World) -> None:
    """Refuse a dive in which replies would reach the vehicle never, or absurdly late."""
    motion, slowest_mps = world.vehicle, world.media[0].slowest_mps
    top_mps = TOP_MACH * (slowest_mps - math.hypot(*scenario.ocean.current_mps))
    if not motion.top_speed_mps <= top_mps:
        key = "speed_mps" if hasattr(scenario.vehicle, "speed_mps") else "file"
        raise InputError(
            f"vehicle.{key}: at {motion.top_speed_mps:g} m/s the vehicle is supersonic or nearly "
            f"so. Keep it under {TOP_MACH:.0%} of the sound speed, {slowest_mps:g} m/s."
        )
    start_m = motion.position_m(0.0)
    for beacon, site in zip(scenario.beacons, world.beacons, strict=True):
        if not site.top_speed_mps <= top_mps:
            raise InputError(
                f"{beacon.track}: {beacon.name!r} moves at up to {site.top_speed_mps:g} m/s, which "
                "is supersonic or nearly so. Check the track for jumps, and its units."
            )
        range_m = math.dist(start_m, site.position_m(0.0))
        round_trip_s = 2 * range_m / slowest_mps + beacon.turnaround_s
        if round_trip_s > LONGEST_ROUND_TRIP_S:
            raise InputError(
                f"beacons: a round trip to {beacon.name!r} would take {round_trip_s:.4g} s. Check "
                "its turnaround_s, the sound speed, and that it has the vehicle's frame and units."
            )


def check_ground(scenario: Scenario, truth: Belief, ground: Bathymetry | None) -> None:
    """Warn of beacons that leave the water, or do not seem to belong with the bathymetry."""
    for beacon, site_m, track in zip(
        scenario.beacons, truth.beacon_position_m, truth.beacon_tracks, strict=False
    ):
        if track:
            _warn_if_dry(
                f"beacons: the track of {beacon.name!r}", site_m + track.position_m, scenario
            )
    if ground is None:
        if scenario.ocean.bathymetry:
            file = scenario.ocean.bathymetry
            raise InputError(f"ocean.bathymetry: {file} was not read. Pass it in `inputs`.")
        return
    east_m, north_m, depth_m = truth.beacon_position_m.T
    under_m = depth_m - ground.depth_at(east_m, north_m)
    for name, each_m in zip(truth.beacon_names, under_m, strict=True):
        if math.isnan(each_m):
            _warn(
                f"ocean.bathymetry: it has no depth at {name!r}, and unknown ground blocks "
                "nothing. The grid must be in metres, in the frame of the beacons."
            )
        elif each_m > BURIED_M:
            _warn(
                f"ocean.bathymetry: {name!r} is {each_m:.1f} m under the ground. "
                "For what blocks its paths, it is taken to lie on it."
            )


def warn_of_grounding(reference: Reference, ground: Bathymetry | None) -> None:
    """Warn if the true track runs into the terrain."""
    if ground:
        east_m, north_m, depth_m = reference.position_m.T
        under_m = np.nan_to_num(depth_m - ground.depth_at(east_m, north_m)).max()
        if under_m > DEPTH_SLACK_M:
            _warn(f"vehicle: the path goes {under_m:.2f} m into ocean.bathymetry.")


def warn_of_silence(scenario: Scenario, truth: Truth) -> None:
    """Name the beacons that are asked outside the outages, and yet are never heard."""
    asked = np.delete(truth.beacon, silenced(scenario, truth.time_s, truth.beacon))
    unheard = np.setdiff1d(asked, truth.beacon[~np.isnan(truth.travel_time_s)])
    if len(unheard):
        names = ", ".join(repr(scenario.beacons[index].name) for index in unheard)
        _warn(
            f"beacons: no reply ever comes from {names}. Look at the range limit, the link "
            "budget, shadows, the terrain and shared channels."
        )


def warn_of_no_bottom_lock(scenario: Scenario, truth: Truth) -> None:
    """Warn of a Doppler log that can never give a reading."""
    sensor, doppler = scenario.sensors.velocity, truth.doppler
    if sensor and doppler and (sensor.loss_probability == 1 or not doppler.locked.any()):
        _warn(f"sensors.velocity: it never has bottom lock, and gives no reading. {_LOCK_ADVICE}")


def check_reckoning_has_readings(scenario: Scenario, log: Log) -> None:
    """Refuse a dive that leaves `dead_reckoning` nothing to go by."""
    methods = (estimator.method for estimator in scenario.estimators)
    if log.velocity is None and "dead_reckoning" in methods:
        raise InputError(
            f"sensors.velocity: dead_reckoning needs readings, and there are none. {_LOCK_ADVICE}"
        )


def warn_of_odd_depths(scenario: Scenario, reference: Reference, duration_s: float) -> None:
    """Warn where the true track contradicts what the estimators are told about its depth."""
    position_m, sensor = (
        reference.position_m[reference.time_s <= duration_s],
        scenario.sensors.depth,
    )
    _warn_if_dry("vehicle: the path", position_m, scenario)
    if sensor and sensor.fixed_m is not None:
        off_m = np.abs(position_m[:, 2] - sensor.fixed_m).max()
        if off_m > FIXED_DEPTH_SIGMAS * sensor.sigma_m + DEPTH_SLACK_M:
            _warn(
                f"sensors.depth.fixed_m: the path strays {off_m:.2f} m from this depth, and the "
                "estimators will not know. Remove fixed_m to simulate a depth sensor."
            )


def _warn_if_dry(what: str, position_m: Floats, scenario: Scenario) -> None:
    top_m, bottom_m = position_m[:, 2].min(), position_m[:, 2].max()
    seabed_m = scenario.ocean.seabed_depth_m
    if top_m < -DEPTH_SLACK_M:
        _warn(f"{what} rises {-top_m:.2f} m above the surface. Depth is positive down.")
    if seabed_m is not None and bottom_m > seabed_m + DEPTH_SLACK_M:
        _warn(f"{what} goes {bottom_m - seabed_m:.2f} m below ocean.seabed_depth_m.")


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=4)  # at the call of `Simulator.dive`
