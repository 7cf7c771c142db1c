"""Checks of a scenario's keys against each other."""

import re
import sys
import unicodedata
from collections.abc import Iterator

from lblnav.scenario.problems import Place, Problem
from lblnav.scenario.schema import Ocean, Scenario
from lblnav.scenario.spelling import advice
from lblnav.scenario.vehicle import Helix, Random, Static, Waypoints

# A surveyed beacon may seem to lie in the seabed or in the air, but not by more sigmas than this.
SURVEY_SIGMAS = 6
LONGEST_FILE_NAME_BYTES = 220  # file systems take 255, and results add a prefix or a suffix
# Windows reads these as a drive, a wildcard or a device, and drops a final dot.
_NOT_ON_WINDOWS = re.compile(r'[<>:"|?*]|\.$|^(con|prn|aux|nul|com\d|lpt\d) *(\.|$)', re.IGNORECASE)


def contradictions(scenario: Scenario) -> Iterator[Problem]:
    """What makes a scenario impossible to run, although each of its keys is valid alone."""
    yield from _bad_names(scenario)
    yield from _unknown_beacons(scenario)
    yield from _missing_keys(scenario)
    yield from _missing_for_velocity(scenario)
    if scenario.calibration:
        names = [beacon.name for beacon in scenario.beacons]
        yield from scenario.calibration.problems(names, recorded=scenario.log is not None)
    if (seabed_m := scenario.ocean.seabed_depth_m) is not None:
        for place, depth_m, leeway_m in _depths(scenario):
            if depth_m - leeway_m > seabed_m:
                text = f"a depth of {depth_m:g} m is below ocean.seabed_depth_m = {seabed_m:g}"
                yield Problem(place, text)


def doubts(scenario: Scenario) -> Iterator[Problem]:
    """What can run, but is unlikely to be what its author meant."""
    for place, depth_m, leeway_m in _depths(scenario):
        if depth_m + leeway_m < 0 and place[0] != "vehicle":  # the simulator checks its whole path
            text = f"a depth of {depth_m:g} m is above the surface; depth is positive down"
            yield Problem(place, text)
    yield from _idle_keys(scenario)
    if scenario.log is None:
        return
    only_simulated: dict[Place, object] = {
        ("vehicle",): scenario.vehicle,
        ("run",): scenario.run,
        ("duration_s",): scenario.duration_s,
        ("outages",): scenario.outages,
        ("echoes",): scenario.echoes,
        ("link",): scenario.link,
        ("ocean", "bathymetry"): scenario.ocean.bathymetry,
        ("pings", "max_range_m"): scenario.pings.max_range_m,
        ("pings", "reply_length_s"): scenario.pings.reply_length_s,
        ("pings", "loss_probability"): scenario.pings.loss_probability,
        ("pings", "outlier_probability"): scenario.pings.outlier_probability,
    }
    if doppler := scenario.sensors.velocity:
        for key in ("loss_probability", "outages_s", "max_altitude_m"):
            only_simulated["sensors", "velocity", key] = getattr(doppler, key)
        if scenario.log.velocity is None:
            yield Problem(("sensors", "velocity"), "has no effect without log.velocity")
    for place, value in only_simulated.items():
        if value:
            yield Problem(place, "has no effect, because the [log] is replayed as it is")
    sensor = scenario.sensors.depth
    if sensor and sensor.fixed_m is None and scenario.log.depth is None:
        yield Problem(("sensors", "depth"), "has no effect without log.depth or fixed_m")


def deepest_m(scenario: Scenario) -> float:
    """The greatest depth that a scenario's keys give to a beacon or the vehicle."""
    return max((depth_m for _, depth_m, _ in _depths(scenario)), default=0.0)


def _idle_keys(scenario: Scenario) -> Iterator[Problem]:
    """Keys that do nothing for want of another."""
    ocean, pings, vehicle = scenario.ocean, scenario.pings, scenario.vehicle
    if ocean.profile and ocean.sound_speed_mps != Ocean().sound_speed_mps:
        text = "has no effect with a profile; give it to an estimator that is to assume it"
        yield Problem(("ocean", "sound_speed_mps"), text)
    wants: list[tuple[Place, object, str, object]] = [
        (("ocean", "profile_scale"), ocean.profile_scale != 1, "ocean.profile", ocean.profile),
        (("vehicle", "drifts"), vehicle and vehicle.drifts, "a current", any(ocean.current_mps)),
    ]
    for key in ("clock_offset_sigma_s", "clock_drift_sigma_ppm"):
        wants.append((("pings", key), getattr(pings, key), "one_way = true", pings.one_way))
    for index, beacon in enumerate(scenario.beacons):
        at, has_level = ("beacons", index), beacon.source_level_db is not None
        wants.append(((*at, "source_level_db"), has_level, "[link]", scenario.link))
        wants.append(((*at, "channel"), beacon.channel, "reply_length_s", pings.reply_length_s))
    for index, estimator in enumerate(scenario.estimators):
        for key in ("velocity_sigma_mps", "heading_sigma_deg", "velocity_scale_sigma"):
            at_key, is_told = ("estimators", index, key), getattr(estimator, key, None) is not None
            wants.append((at_key, is_told, "[sensors.velocity]", scenario.sensors.velocity))
    for place, is_given, other, has_other in wants:
        if is_given and not has_other:
            yield Problem(place, f"has no effect without {other}")


def _bad_names(scenario: Scenario) -> Iterator[Problem]:
    if fault := _name_fault(scenario.name, names_a_file=True):
        yield Problem(("name",), fault)
    elif scenario.name.startswith(".") or scenario.name.casefold() == "accuracy.csv":
        yield Problem(("name",), f"{scenario.name!r} cannot name a results folder; choose another")

    for table in ("beacons", "estimators"):
        taken = set()
        for index, entry in enumerate(getattr(scenario, table)):
            place = (table, index, "name")
            if fault := _name_fault(entry.name, names_a_file=table == "estimators"):
                yield Problem(place, fault)
            # Many file systems, and many people, do not tell names apart by their case.
            folded = unicodedata.normalize("NFC", entry.name).casefold()
            if folded in taken:
                yield Problem(
                    place, f"two {table} are named {entry.name!r}; give each its own name"
                )
            taken.add(folded)


def _name_fault(name: str, *, names_a_file: bool) -> str | None:
    if name != name.strip():
        return f"{name!r} must not start or end with a space"
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name):
        return f"{name!r} must not hold control characters"
    if names_a_file and ("/" in name or "\\" in name):
        return f"{name!r} goes into a file's name, so it must not hold / or \\"
    if names_a_file and sys.platform == "win32" and (found := _NOT_ON_WINDOWS.search(name)):
        return f"{name!r} goes into a file's name, where Windows does not allow {found[0]!r}"
    if names_a_file and len(name.encode()) > LONGEST_FILE_NAME_BYTES:
        return f"goes into a file's name, so it must be at most {LONGEST_FILE_NAME_BYTES} bytes"
    return None


def _unknown_beacons(scenario: Scenario) -> Iterator[Problem]:
    names = [beacon.name for beacon in scenario.beacons]
    for index, outage in enumerate(scenario.outages):
        for name in outage.beacons or ():
            if name not in names:
                text = f"unknown beacon {name!r}; {advice(name, names, 'beacons')}"
                yield Problem(("outages", index, "beacons"), text)


def _missing_keys(scenario: Scenario) -> Iterator[Problem]:
    vehicle, log, sensor = scenario.vehicle, scenario.log, scenario.sensors.depth
    if log is None:
        if vehicle is None and scenario.plan is None:
            yield Problem((), "give a [vehicle] to simulate, or a [log] to replay")
        elif isinstance(vehicle, Static | Random) and scenario.duration_s is None:
            yield Problem(("duration_s",), f"missing; a {vehicle.path} path has no end of its own")
    elif log.depth is not None:
        if sensor is None:
            text = "add [sensors.depth] with sigma_m, to say how good these readings are"
            yield Problem(("log", "depth"), text)
        elif sensor.fixed_m is not None:
            yield Problem(("log", "depth"), "give log.depth or sensors.depth.fixed_m, not both")


def _missing_for_velocity(scenario: Scenario) -> Iterator[Problem]:
    ocean, log, sensor = scenario.ocean, scenario.log, scenario.sensors.velocity
    if log and log.velocity and sensor is None:
        text = "add [sensors.velocity] with sigma_mps, to say how good these readings are"
        yield Problem(("log", "velocity"), text)
    elif sensor is None or (log and log.velocity is None):
        wanted = ["[sensors.velocity]"] * (sensor is None) + ["log.velocity"] * (log is not None)
        for index, estimator in enumerate(scenario.estimators):
            if estimator.method == "dead_reckoning":
                text = f"dead_reckoning needs a Doppler log; add {' and '.join(wanted)}"
                yield Problem(("estimators", index, "method"), text)
    elif sensor.max_altitude_m and not (log or ocean.seabed_depth_m or ocean.bathymetry):
        text = "needs a seabed; give ocean.seabed_depth_m or ocean.bathymetry"
        yield Problem(("sensors", "velocity", "max_altitude_m"), text)


def _depths(scenario: Scenario) -> Iterator[tuple[Place, float, float]]:
    """Each depth that should be in the water, and by how much it may miss."""
    # In a replay the values are only believed. In a simulation they are the truth.
    sigmas = 0 if scenario.log is None else SURVEY_SIGMAS
    for index, beacon in enumerate(scenario.beacons):
        leeway_m = sigmas * beacon.position_sigma_m
        if beacon.track is None:
            yield ("beacons", index, "position_m"), beacon.position_m[2], leeway_m
    if (sensor := scenario.sensors.depth) and sensor.fixed_m is not None:
        yield ("sensors", "depth", "fixed_m"), sensor.fixed_m, sigmas * sensor.sigma_m

    vehicle = scenario.vehicle
    for key in ("position_m", "center_m", "start_m"):
        if position_m := getattr(vehicle, key, None):
            yield ("vehicle", key), position_m[2], 0
    if isinstance(vehicle, Waypoints):
        for index, point_m in enumerate(vehicle.points_m):
            yield ("vehicle", "points_m", index), point_m[2], 0
    elif isinstance(vehicle, Helix):
        yield ("vehicle", "end_depth_m"), vehicle.end_depth_m, 0
    elif isinstance(vehicle, Random) and vehicle.depth_range_m:
        yield ("vehicle", "depth_range_m"), vehicle.center_m[2] + vehicle.depth_range_m, 0
