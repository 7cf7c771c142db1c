"""A whole calibration: the survey, its solution, and the scenario that it hands on."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from lblnav.errors import InputError, check_limit
from lblnav.jobs.calibrate.result import Calibration
from lblnav.jobs.dives import announce_table, check_attitude, dive_of
from lblnav.jobs.scenarios import ScenarioLike, chosen
from lblnav.jobs.stored import Out, do_job
from lblnav.records import Dive
from lblnav.scenario import Scenario
from lblnav.scenario.limits import MOST_CALIBRATED, MOST_SURVEY_PINGS
from lblnav.scenario.sensors import NO_ARM

DECIMALS = 4  # of a calibrated position: a tenth of a millimetre


def calibrate(
    scenario: ScenarioLike, *, seed: int | None = None, out: Out = None, plots: bool = True
) -> Calibration:
    """Solve the beacons' positions from a recorded survey, or rehearse a simulated one.

    Parameters
    ----------
    scenario : path, str or Scenario
        A file, the name of a bundled scenario, or a loaded one. The file may be a deck unit's log.
    seed : int, optional
        Replaces the scenario's seed.
    out : path, optional
        Write the folder `out/NAME-calibration`. Without it, nothing is written.
    plots : bool
        Whether that folder gets figures.

    Returns
    -------
    Calibration
        Positions are east, north and depth in metres, with their covariances in m².
    """

    def work(scenario: Scenario) -> Calibration:
        _check_supported(scenario)
        return calibration_of(scenario, dive_of(scenario, partial(_check_pings, scenario)))

    return do_job("calibration", work, scenario, out, plots, chosen({"seed": seed}))


def calibration_of(scenario: Scenario, dive: Dive) -> Calibration:
    """Calibrate from a dive of this scenario, whose reference is the ship's track."""
    from lblnav.jobs.calibrate.assessment import assess  # numba is slow to import
    from lblnav.jobs.calibrate.deck import deck_calibration
    from lblnav.jobs.calibrate.solve import solve
    from lblnav.jobs.calibrate.survey import survey_of

    announce_table(dive.log, dive.belief)
    if scenario.log and scenario.log.deck:  # it has no attitude, and turns its arm by the course
        logged = replace(dive, belief=replace(dive.belief, transducer_arm_m=NO_ARM))
        result = deck_calibration(scenario, dive.log.pings, survey_of(scenario, logged))
    else:
        check_attitude(dive, "a calibration")
        result = assess(scenario, dive.log.pings, solve(survey_of(scenario, dive)))
    return replace(result, scenario=_calibrated(scenario, dive, result))


def _check_pings(scenario: Scenario, count: int) -> None:
    key = "pings.schedule" if scenario.pings.schedule else "pings.interval_s"
    fault = f"{'log.pings' if scenario.log else key}: the survey has {count:,} pings"
    check_limit(count, MOST_SURVEY_PINGS, fault, "take fewer pings, or a part of the survey")


def _check_supported(scenario: Scenario) -> None:
    fault = f"beacons: there are {len(scenario.beacons)} to calibrate"
    check_limit(len(scenario.beacons), MOST_CALIBRATED, fault, "calibrate them in groups")
    if scenario.pings.one_way:
        raise InputError(
            "pings.one_way: a calibration needs round trips, as it solves for no clock; "
            "survey the beacons with two-way pings"
        )
    for index, beacon in enumerate(scenario.beacons):
        if beacon.track:
            raise InputError(
                f"beacons[{index}].track: {beacon.name!r} moves, and only beacons at rest can be "
                "calibrated; remove it, or its track"
            )


def _calibrated(scenario: Scenario, dive: Dive, result: Calibration) -> Scenario:
    """The scenario with the solved beacons and the mean sound speed of the survey."""
    beacons = []
    for stated, solved in zip(scenario.beacons, result.beacons.values(), strict=True):
        # A scenario has one sigma for all axes: the worst direction's, or the way to a mirror.
        sigma_m = math.sqrt(np.linalg.eigvalsh(solved.covariance_m2)[-1])
        sigma_m = max(sigma_m, math.dist(solved.position_m, solved.mirror_m or solved.position_m))
        position_m = tuple(round(each, DECIMALS) for each in solved.position_m)
        keys = {"position_m": position_m, "position_sigma_m": round(sigma_m, DECIMALS)}
        if solved.delay_s is not None:  # the position goes with it
            keys["turnaround_s"] = max(stated.turnaround_s + solved.delay_s, 0.0)
        beacons.append(stated.model_copy(update=keys))
    speed, belief, ocean = result.sound_speed, dive.belief, {}
    if dive.log.pings.travel_time_s is not None:  # ranges keep the speed that they were made with
        factor = 1 + speed.correction_mps / speed.believed_mps
        if belief.profile:
            ocean["profile_scale"] = float(belief.profile_scale * factor)
        else:
            ocean["sound_speed_mps"] = speed.believed_mps * factor
    if seabed_m := scenario.ocean.seabed_depth_m:  # a beacon in the seabed would not run
        ocean["seabed_depth_m"] = max(seabed_m, *(each.position_m[2] for each in beacons))
    changes = {"beacons": tuple(beacons), "ocean": scenario.ocean.model_copy(update=ocean)}
    return scenario.model_copy(update={**changes, "calibration": None})
