"""A whole learning: the fit, its scenario, and that scenario's dives beside the real one."""

from pathlib import Path

from lblnav.errors import InputError, check_limit, inform, quietly
from lblnav.formats.folder import check_replaceable, hand_over
from lblnav.jobs.dives import announce_table, check_attitude, dive_of
from lblnav.jobs.learn.result import DATA_FOLDER, LEARNED_FILE, Learning
from lblnav.jobs.scenarios import ScenarioLike, chosen
from lblnav.jobs.stored import Out, do_job, suffix_of
from lblnav.scenario import Scenario
from lblnav.scenario.limits import MOST_LEARNED_BEACONS, MOST_LEARNED_PINGS

RUNS = 20  # that are set beside the real dive


def learn(
    scenario: ScenarioLike, *, seed: int | None = None, out: Out = None, plots: bool = True
) -> Learning:
    """Fit the noise of a log, and make the scenario that simulates the same job.

    Parameters
    ----------
    scenario : path, str or Scenario
        A scenario with a `[log]`. Any other is simulated first, and its log is fitted.
    seed : int, optional
        Replaces the scenario's seed.
    out : path, optional
        Write `out/NAME/learned.toml`, and the report into `out/NAME-learning`. Without it, nothing
        is written.
    plots : bool
        Whether the report gets figures.

    Returns
    -------
    Learning
        Its `figures` are under the scenario's dotted keys, each with a 95 % interval.
    """

    def work(scenario: Scenario) -> Learning:
        if out is not None:
            check_replaceable(Path(out, scenario.name))
        return _learning_of(scenario)

    result = do_job("learning", work, scenario, out, plots, chosen({"seed": seed}))
    if out is not None:
        own = Path(out, result.name + suffix_of(result.kind))
        hand_over(
            own, [*sorted(own.glob(f"{DATA_FOLDER}/*")), own / LEARNED_FILE], Path(out, result.name)
        )
    return result


def _learning_of(scenario: Scenario) -> Learning:
    fault = f"beacons: there are {len(scenario.beacons)} to learn from"
    check_limit(len(scenario.beacons), MOST_LEARNED_BEACONS, fault, "take a log with fewer")
    dive = dive_of(scenario, _check_pings)

    from lblnav.jobs.learn.comparison import compared  # numba is slow to import
    from lblnav.jobs.learn.fitting import learn_noise
    from lblnav.jobs.learn.learned import learned_scenario
    from lblnav.models.sensors.travel_time import rough_offset_s
    from lblnav.simulation import Simulator

    if dive.belief.hyperbolic or rough_offset_s(dive.log.pings, dive.belief):
        key = "hyperbolic" if dive.belief.hyperbolic else "clock_offset_sigma_s"
        raise InputError(
            f"pings.{key}: learning needs ranges, and an unknown clock leaves none; give a log of "
            "round trips, or of one-way times on a clock that was set"
        )
    check_attitude(dive, "learning")
    announce_table(dive.log, dive.belief)
    inform("Fitting the noise, and then simulating the job %d times.", RUNS)
    noise = learn_noise(dive)
    learned = learned_scenario(scenario, dive, noise)
    with quietly():  # the real dive has had its say
        simulator = Simulator(learned.scenario, learned.inputs)
        dives = map(simulator.dive, range(RUNS))
        residuals, errors = compared(dive, scenario.estimators, dives, learned.scenario.estimators)
    return Learning(
        scenario.name,
        dive.belief.beacon_names,
        int(dive.log.pings.heard.sum()),
        dive.reference is not None,
        noise.figures,
        noise.not_learned,
        residuals,
        errors,
        learned.text,
        _inputs=learned.inputs,
        _casts=learned.casts,
    )


def _check_pings(count: int) -> None:
    fault = f"log.pings: there are {count:,} pings to learn from"
    check_limit(count, MOST_LEARNED_PINGS, fault, "take a part of the log")
