"""`lblnav check`."""

import lblnav
from lblnav.cli import options
from lblnav.cli.messages import Jobs


def check(scenarios: options.Scenarios, settings: options.Settings = None) -> None:
    """Check scenarios and the files they name, without running them."""
    from lblnav.api.dives import check_dive
    from lblnav.api.study_points import agenda_of

    overrides = options.overrides(settings)
    jobs = Jobs()
    for given in scenarios:
        with jobs.attempt(given):
            scenario = lblnav.load_scenario(given, overrides)
            check_dive(scenario)
            if scenario.study and scenario.log is None:
                agenda_of(given, overrides)
            job = "simulates a dive" if scenario.log is None else "replays a log"
            estimators = ", ".join(estimator.name for estimator in scenario.estimators)
            if scenario.vehicle is None and scenario.log is None:
                job, estimators = "has no [vehicle], so it is only", "planning"
            print(f"{given}: ok; {job} for {estimators}")
    jobs.finish()
