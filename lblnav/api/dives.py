"""The two halves of a run: getting a dive, and navigating it."""

import logging
from collections.abc import Mapping
from typing import Any

from lblnav.api.scenarios import ScenarioLike, seeded
from lblnav.formats.inputs import read_inputs
from lblnav.formats.replay import recorded_dive
from lblnav.records import Dive, Track
from lblnav.scenario import Estimator, Scenario
from lblnav.scenario.overrides import plain
from lblnav.scenario.validation import validate_estimator

_progress = logging.getLogger("lblnav")


def simulate(scenario: ScenarioLike, *, seed: int | None = None) -> Dive:
    """Simulate a scenario's dive: the log, the navigator's belief and the true track.

    A scenario with a `[log]` gives the recorded dive instead.
    """
    return dive_of(seeded(scenario, seed))


def navigate(dive: Dive, estimator: str | Mapping[str, Any] | Estimator = "ekf") -> Track:
    """Estimate the vehicle's track from a dive's log and belief. The reference is not used.

    `estimator` is a method's name, the keys of an `[[estimators]]` table such as
    `{"method": "rls", "forgetting": 0.9}`, or one of a scenario's `estimators`.
    """
    keys = {"method": estimator} if isinstance(estimator, str) else plain(estimator)
    settings = validate_estimator(keys)

    from lblnav.navigation import estimate, needs_compiling  # numba is slow to import

    if needs_compiling(settings):
        _progress.info("Compiling %s for its first use: up to half a minute.", settings.method)
    return estimate(dive.log, dive.belief, settings)


def dive_of(scenario: Scenario) -> Dive:
    """The recorded or simulated dive of a scenario that is already checked."""
    if scenario.log is not None:
        return recorded_dive(scenario)

    from lblnav.simulation import Simulator  # a replay needs no SimPy

    return Simulator(scenario, read_inputs(scenario)).dive()


def check_dive(scenario: Scenario) -> None:
    """Raise what `dive_of` would raise, without the wait for a simulation."""
    inputs = read_inputs(scenario)
    if scenario.log is None:
        from lblnav.simulation import Simulator

        Simulator(scenario, inputs)
