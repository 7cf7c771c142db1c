"""`lblnav run`."""

from pathlib import Path

import lblnav
from lblnav.cli import options
from lblnav.cli.messages import Jobs


def run(
    scenarios: options.Scenarios,
    out: options.Out = Path("results"),
    seed: options.Seed = None,
    settings: options.Settings = None,
    no_plots: options.NoPlots = False,
    json: options.Json = False,
) -> None:
    """Simulate or replay scenarios, and log their accuracy."""
    from lblnav.cli.accuracy_table import print_accuracy
    from lblnav.formats.results import as_json

    overrides = options.overrides(settings, seed)
    jobs, summaries = Jobs(), []
    taken: dict[str, str] = {}
    for given in scenarios:
        with jobs.attempt(given):
            scenario = lblnav.load_scenario(given, overrides)
            if earlier := taken.get(scenario.name.casefold()):
                raise lblnav.InputError(
                    f"it would replace the result of {earlier}, which is also named "
                    f"{scenario.name!r}; give one of them another name"
                )
            result = lblnav.run(scenario, out=out, plots=not no_plots)
            taken[scenario.name.casefold()] = given
            summaries.append(result.summary())
            if not json:
                print_accuracy(result, out / scenario.name)
    if json and len(scenarios) > 1:
        print(as_json(summaries))
    elif json and summaries:
        print(as_json(summaries[0]))
    jobs.finish()
