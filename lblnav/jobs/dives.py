"""The two halves of a run: getting a dive, and navigating it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from lblnav.errors import InputError, PluginError
from lblnav.formats.inputs import read_inputs
from lblnav.formats.replay import recorded_dive
from lblnav.jobs.estimators import announce_compiling, settings_of, told_of_profile
from lblnav.jobs.scenarios import ScenarioLike, chosen, load_scenario
from lblnav.ocean import rays
from lblnav.records import Belief, Dive, Inputs, Log, Track, Vector
from lblnav.scenario import Estimator, Scenario
from lblnav.scenario.estimators import Plugin
from lblnav.scenario.members import refuse_fleet
from lblnav.scoring.blunders import check_for_blunders
from lblnav.scoring.motion_blunders import check_motion_logs
from lblnav.scoring.transducer import at_transducer

if TYPE_CHECKING:
    from lblnav.simulation import Simulator


def simulate(scenario: ScenarioLike, *, seed: int | None = None) -> Dive:
    """Simulate a scenario's dive: the log, the navigator's belief and the true track.

    Parameters
    ----------
    scenario : str, path or Scenario
        A scenario file, the name of a bundled one, or what `load_scenario` returned.
        One with a `[log]` gives the recorded dive instead.
    seed : int, optional
        Use this seed, and not the scenario's.

    Returns
    -------
    Dive
        The `log` that the vehicle recorded, the `belief` of its navigator, and the `reference`,
        with `time_s` (n,) and `position_m` (n, 3).
    """
    return dive_of(load_scenario(scenario, chosen({"seed": seed})))


def navigate(dive: Dive, estimator: str | Mapping[str, Any] | Estimator = "ekf") -> Track:
    """Estimate the vehicle's track from a dive's log and belief. The reference is not used.

    Parameters
    ----------
    dive : Dive
        From `simulate`, or the `dive` of a result.
    estimator : str, mapping or Estimator
        A method's name, the keys of an `[[estimators]]` table such as
        `{"method": "rls", "forgetting": 0.9}`, or one of a scenario's `estimators`.

    Returns
    -------
    Track
        One row for each cycle: `time_s` (n,), `position_m` (n, 3), `covariance_m2` (n, 3, 3) and
        `status` (n,). A row with no position holds NaN.
    """
    settings = settings_of(estimator)
    if not dive.log.imu and not isinstance(settings, Plugin):
        check_attitude(dive, settings.method)
    dive = replace(dive, belief=told_of_profile(dive.belief, settings, dive.log.depth))

    from lblnav.estimation import estimate, needs_compiling  # numba is slow to import

    if needs_compiling(settings):
        announce_compiling(settings.method)
    announce_table(dive.log, dive.belief.as_told_to(settings))
    try:
        return estimate(dive.log, dive.belief, settings)
    except PluginError as error:
        raise PluginError(f"{settings.name} failed: {error}") from error.__cause__


def check_attitude(dive: Dive, user: str, *other_arms_m: Vector) -> None:
    """Refuse the transducer's lever arm, and any others, if no attitude was logged to turn them."""
    if not dive.log.attitude and any(map(any, (dive.belief.transducer_arm_m, *other_arms_m))):
        raise InputError(
            f"lever_arm_m: {user} needs a logged attitude to apply a lever arm; add "
            "[sensors.attitude], and to a replay log.attitude"
        )


def announce_table(log: Log, belief: Belief) -> None:
    """Say so, if a navigator with this belief will have to wait for the ray table to compile."""
    from lblnav.ocean import table

    bent = belief.profile is not None and log.pings.travel_time_s is not None
    if bent and table.needs_compiling():
        announce_compiling("the ray table")


def dive_of(scenario: Scenario, check_pings: Callable[[int], None] = lambda _: None) -> Dive:
    """The recorded or simulated dive of a scenario that is already checked.

    `check_pings` is told their number as soon as it is known, so that it can refuse them.
    """
    refuse_fleet(scenario)
    if scenario.log is not None:
        dive = recorded_dive(scenario)
        check_pings(len(dive.log.pings.time_s))
        check_for_blunders(at_transducer(dive), scenario.log)
        check_motion_logs(dive, scenario.log)
        return dive

    inputs = read_inputs(scenario)
    if scenario.ocean.profile and rays.needs_compiling():
        announce_compiling("the ray tracer")
    simulator = simulator_of(scenario, inputs)
    check_pings(simulator.pings)
    return simulator.dive(scenario.run)


def simulator_of(scenario: Scenario, inputs: Inputs) -> "Simulator":
    """What makes a scenario's dives. That of a steered vehicle is handed its navigator."""
    from lblnav.simulation import Simulator  # a replay needs none

    if not (scenario.vehicle and scenario.vehicle.steer_by):
        return Simulator(scenario, inputs)

    from lblnav.jobs.navigator.aboard import Aboard
    from lblnav.simulation.steering import SteeredSimulator

    return SteeredSimulator(scenario, inputs, partial(Aboard, scenario))


def check_dive(scenario: Scenario) -> None:
    """Raise what `dive_of` would raise, without the wait for a simulation."""
    if scenario.log is not None:
        dive_of(scenario)
    elif scenario.vehicle:
        simulator_of(scenario, read_inputs(scenario))
    else:
        Belief.from_scenario(scenario, read_inputs(scenario))
