"""A dive as a folder of log files, with the scenario that replays them."""

from pathlib import Path
from typing import Any

from lblnav.errors import InputError
from lblnav.formats.inputs import read_inputs
from lblnav.formats.logs import write_depth, write_pings, write_reference, write_velocity
from lblnav.formats.scenario_file import read_scenario, write_scenario
from lblnav.ocean import Profile
from lblnav.records import Belief, Dive
from lblnav.scenario import Scenario
from lblnav.scenario.overrides import plain

REPLAY_FILE = "replay.toml"
_SUFFIX = "-replay"
_LONGEST_STEM = 100 - len(_SUFFIX)  # a name has at most 100 characters


def recorded_dive(scenario: Scenario) -> Dive:
    """The dive in a scenario's `[log]`, with the scenario's values as the navigator's belief."""
    inputs = read_inputs(scenario)
    if inputs.log is None:
        raise InputError(f"{scenario.name}: the scenario has no [log] to replay")
    belief = Belief.from_scenario(scenario, inputs)
    belief.warn_of_short_tracks(inputs.log.pings.time_s)
    return Dive(inputs.log, belief, inputs.reference)


def read_dive(folder: Path) -> Dive:
    """Read what `write_dive` wrote."""
    return recorded_dive(read_scenario(folder / REPLAY_FILE))


def write_dive(folder: Path, dive: Dive, scenario: Scenario) -> None:
    """Write a dive's log, and a scenario that gives its estimators the same log and belief."""
    folder.mkdir()
    files = {"pings": "pings.csv"}
    write_pings(folder / files["pings"], dive.log.pings, dive.belief.beacon_names)
    if dive.log.depth is not None:
        files["depth"] = "depth.csv"
        write_depth(folder / files["depth"], dive.log.depth)
    if dive.log.velocity is not None:
        files["velocity"] = "velocity.csv"
        write_velocity(folder / files["velocity"], dive.log.velocity)
    if dive.reference is not None:
        files["reference"] = "reference.csv"
        write_reference(folder / files["reference"], dive.reference)

    keys = _believed_keys(scenario, dive.belief)
    for index, offsets in enumerate(dive.belief.beacon_tracks):
        if offsets:
            keys["beacons"][index]["track"] = file = f"beacon-{index}.csv"
            write_reference(folder / file, offsets)
    keys.update(name=scenario.name[:_LONGEST_STEM] + _SUFFIX, log=files)
    comment = "Replays this log. The values are what the navigator believed, not the truth."
    write_scenario(folder / REPLAY_FILE, Scenario.model_validate(keys), comment)


def _believed_keys(scenario: Scenario, belief: Belief) -> dict[str, Any]:
    """The scenario's keys, with the belief in place of the truth and nothing left to simulate."""
    keys = plain(scenario)
    for key in ("vehicle", "duration_s", "outages", "echoes", "link", "run", "study", "plan"):
        keys.pop(key, None)
    keys.pop("calibration", None)  # its values may have been left to the simulation
    keys["pings"].update(loss_probability=0.0, outlier_probability=0.0, reply_length_s=0.0)
    for table in (keys["ocean"], keys["pings"], *keys["beacons"]):
        for key in ("bathymetry", "max_range_m", "source_level_db", "channel"):
            table.pop(key, None)
    for key in ("loss_probability", "outages_s", "max_altitude_m"):
        keys["sensors"].get("velocity", {}).pop(key, None)
    if belief.profile:
        keys["ocean"].update(profile=_table(belief.profile), profile_scale=belief.profile_scale)
    else:
        keys["ocean"]["sound_speed_mps"] = float(belief.sound_speed_mps)
    for table, estimator in zip(keys["estimators"], scenario.estimators, strict=True):
        if estimator.profile:
            table["profile"] = _table(belief.other_profiles[estimator.profile])
    for beacon, position_m in zip(keys["beacons"], belief.beacon_position_m, strict=True):
        beacon["position_m"] = position_m.tolist()
    if belief.fixed_depth_m is not None:
        keys["sensors"]["depth"]["fixed_m"] = float(belief.fixed_depth_m)

    # A noise given as a range would become another timing noise at the believed sound speed,
    # and one from the link budget is in no key yet.
    believed = Scenario.model_validate(keys)
    for index, sigma_s in enumerate(belief.timing_sigma_s.tolist()):
        if believed.timing_sigma_s(believed.beacons[index], belief.sound_speed_mps) != sigma_s:
            keys["beacons"][index]["timing_sigma_s"] = sigma_s
    return keys


def _table(profile: Profile) -> dict[str, list[float]]:
    """A profile row by row: a cast file would be cleaned and thinned again."""
    return {name: getattr(profile, name).tolist() for name in ("depth_m", "sound_speed_mps")}
