"""`lblnav check`."""

import lblnav
from lblnav.cli import options
from lblnav.cli.messages import Jobs


def check(scenarios: options.Scenarios, settings: options.Settings = None) -> None:
    """Check scenarios and the files they name, without running them."""
    from lblnav.formats.inputs import read_inputs

    overrides = options.overrides(settings)
    jobs = Jobs()
    for given in scenarios:
        with jobs.attempt(given):
            scenario = lblnav.load_scenario(given, overrides)
            log = read_inputs(scenario).log
            job = f"replays {len(log.pings.time_s):,} pings" if log else "simulates a dive"
            estimators = ", ".join(estimator.name for estimator in scenario.estimators)
            print(f"{given}: ok; {job} (beacons: {len(scenario.beacons)}; {estimators})")
    jobs.finish()
