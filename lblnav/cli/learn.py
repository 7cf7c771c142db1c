"""`lblnav learn`."""

import lblnav
from lblnav.cli.options import Scenario, Shared, showing_results


def learn(scenario: Scenario, shared: Shared) -> None:
    """Fit the noise of a real log, and write a scenario that simulates the same job."""
    from lblnav.jobs.learn.result import LEARNED_FILE

    loaded = lblnav.load_scenario(scenario, shared.overrides)
    with showing_results(not shared.json):
        result = lblnav.learn(loaded, out=shared.out, plots=not shared.no_plots)
    shared.conclude(result, lambda _: f"Learned: {shared.out / result.name / LEARNED_FILE}")
