"""A whole run: dive, tracks, accuracy, and the results folder."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from lblnav.errors import PluginError, quietly, warn
from lblnav.formats.folder import kind_of, read_summary
from lblnav.formats.inputs import read_inputs
from lblnav.jobs.dives import dive_of, navigate
from lblnav.jobs.fleet.job import fleet_result
from lblnav.jobs.fleet.result import FleetResult
from lblnav.jobs.run.accuracy_log import append_accuracy, read_accuracy
from lblnav.jobs.run.beacons import solved_beacons
from lblnav.jobs.run.result import Result
from lblnav.jobs.run.states import final_states
from lblnav.jobs.scenarios import ScenarioLike, chosen
from lblnav.jobs.stored import Out, do_job
from lblnav.records import Belief, Dive, Inputs, Track
from lblnav.scenario import Estimator, Scenario
from lblnav.scoring.accuracy import protection_metrics
from lblnav.scoring.anchors import unanchored
from lblnav.scoring.steering import steering_of


def run(
    scenario: ScenarioLike, *, seed: int | None = None, out: Out = None, plots: bool = True
) -> Result | FleetResult:
    """Simulate or replay a scenario, run its estimators and score them.

    Parameters
    ----------
    scenario : str, path or Scenario
        A scenario file, the name of a bundled one, or what `load_scenario` returned.
    seed : int, optional
        Use this seed, and not the scenario's.
    out : str or path, optional
        Write the folder `out/NAME`, and add to `out/accuracy.csv`. Without it, nothing is written.
    plots : bool
        Whether that folder gets figures.

    Returns
    -------
    Result
        The `dive`, and under each estimator's name its `tracks` and `metrics`. Errors are in
        metres. For a fleet, `vehicles` maps each vehicle's name to such a result.
    """
    if out is not None:
        read_accuracy(Path(out))  # to refuse a file of that name which is something else
    result = do_job("run", _result_of, scenario, out, plots, chosen({"seed": seed}))
    if out is not None:
        append_accuracy(Path(out), result.summary())
    return result


def load_result(folder: str | os.PathLike[str]) -> Result | FleetResult:
    """Read the result that a run has stored.

    Parameters
    ----------
    folder : str or path
        The run's own folder, `out/NAME`.

    Returns
    -------
    Result
        As `lblnav.run` returned it.
    """
    is_fleet = kind_of(read_summary(Path(folder))) == FleetResult.kind
    return (FleetResult if is_fleet else Result).read(Path(folder))


def _result_of(scenario: Scenario) -> Result | FleetResult:
    if scenario.vehicles:
        return fleet_result(scenario, _navigated)
    return _navigated(scenario, dive_of(scenario))


def _navigated(scenario: Scenario, dive: Dive, inputs: Inputs | None = None) -> Result:
    bound = None

    from lblnav.jobs.compiling import compile_side_by_side  # numba is slow to import
    from lblnav.scoring.bounds import bound_of
    from lblnav.scoring.findings import findings_of, reply_counts
    from lblnav.scoring.metrics import score

    compile_side_by_side(scenario.estimators)
    tracks = {estimator.name: _track_of(dive, estimator) for estimator in scenario.estimators}
    metrics = {
        name: score(track, dive.reference) | protection_metrics(track, dive.reference)
        for name, track in tracks.items()
    }
    if scenario.log is None and dive.reference:
        methods = {each.name: each.method for each in scenario.estimators}
        truth, ignored = (
            _true_belief(scenario, dive, inputs),
            {x.name: x.ignore for x in scenario.estimators},
        )
        bound = bound_of(dive.log, truth, dive.reference, tracks, methods, ignored)
    counts = {name: reply_counts(dive, own.replies) for name, own in tracks.items() if own.replies}
    findings = *unanchored(scenario, dive, tracks), *findings_of(scenario, dive, tracks)
    whole = {
        each.name: metrics[each.name] | _also_estimated(scenario, dive, each, tracks[each.name])
        for each in scenario.estimators
    }
    result = Result(scenario, dive, tracks, whole, bound=bound, findings=findings, replies=counts)
    if dive.steered and scenario.vehicle:
        return replace(result, steering=steering_of(dive.steered, scenario.vehicle))
    return result


def _track_of(dive: Dive, estimator: Estimator) -> Track:
    """A plug-in that fails does not take the others' results with it."""
    from lblnav.estimation.plugins import failed

    try:
        return navigate(dive, estimator)
    except PluginError as error:
        warn(str(error))
        return failed(dive.log, error)


def _also_estimated(
    scenario: Scenario, dive: Dive, estimator: Estimator, track: Track
) -> dict[str, Any]:
    """The `states` and the `beacons` among an estimator's metrics, if it has any."""
    beacons = solved_beacons(scenario, dive, estimator, track)
    return {key: x for key, x in (("states", final_states(track)), ("beacons", beacons)) if x}


def _true_belief(scenario: Scenario, dive: Dive, inputs: Inputs | None) -> Belief:
    """A simulated dive's belief without its drawn errors, and with the noise of its link."""
    ocean = scenario.ocean.model_copy(update={"bathymetry": None})  # slow to read, and not needed
    with quietly():  # they were given once
        inputs = inputs or read_inputs(scenario.model_copy(update={"ocean": ocean}))
        belief = Belief.from_scenario(scenario, inputs)
    return replace(belief, timing_sigma_s=dive.belief.timing_sigma_s)
