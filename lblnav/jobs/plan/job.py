"""Planning an array, and the results folder."""

from collections.abc import Sequence
from functools import partial

from lblnav.formats.inputs import read_inputs
from lblnav.jobs.estimators import announce_compiling
from lblnav.jobs.plan.result import Plan
from lblnav.jobs.scenarios import ScenarioLike, chosen
from lblnav.jobs.stored import Out, do_job
from lblnav.ocean import rays
from lblnav.scenario import Scenario


def plan(
    scenario: ScenarioLike,
    *,
    at: Sequence[float] | None = None,
    optimize: bool = False,
    seed: int | None = None,
    out: Out = None,
    plots: bool = True,
) -> Plan:
    """Predict the accuracy of single fixes on a map and along the path, and that of the filter.

    Parameters
    ----------
    scenario : str, path or Scenario
        A file, the name of a bundled scenario, or a loaded one. Its `[plan]` has the settings.
    at : sequence of 3 floats, optional
        East, north and depth in metres of a vehicle at rest, in place of the path.
    optimize : bool, optional
        Place the beacons first. The result's `scenario` then has them.
    seed : int, optional
        Replaces the scenario's seed, which the search for beacon positions uses.
    out : str or path, optional
        Write the folder `out/NAME-plan`. Without it, nothing is written.
    plots : bool, optional
        Whether that folder gets figures.

    Returns
    -------
    Plan
    """
    keys = chosen({"plan.at_m": at, "seed": seed})
    return do_job("plan", partial(planned, optimize=optimize), scenario, out, plots, keys)


def planned(scenario: Scenario, optimize: bool) -> Plan:
    """The plan of a scenario that is already checked."""
    inputs = read_inputs(scenario, for_plan=True)

    from lblnav.jobs.plan.planner import plan_of  # numba is slow to import

    if scenario.ocean.profile and rays.needs_compiling():
        announce_compiling("the ray tracer")
    return plan_of(scenario, inputs, optimize=optimize)
