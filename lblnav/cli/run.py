"""`lblnav run`."""

from itertools import count
from pathlib import Path
from typing import Annotated

import lblnav
from lblnav.cli import options
from lblnav.cli.messages import FAILURE, attempt, finish
from lblnav.errors import warn

_RUN = options.option("--run", "K", "Repeat run K of a study.", min=0)


def run(
    scenarios: Annotated[list[str], options.SCENARIOS],
    shared: options.Shared,
    run: Annotated[int | None, _RUN] = None,
) -> None:
    """Simulate or replay scenarios, and log their accuracy."""
    overrides = shared.overrides | ({} if run is None else {"run": run})
    failures: list[int] = []
    summaries = []
    names: dict[Path | None, set[str]] = {}  # that each file has run under
    for given in scenarios:
        with attempt(given, failures):
            scenario = lblnav.load_scenario(given, overrides)
            taken = names.setdefault(scenario._source.file, set())
            scenario = lblnav.load_scenario(scenario, {"name": _free_name(scenario.name, taken)})
            with options.showing_results(not shared.json):
                result = lblnav.run(scenario, out=shared.out, plots=not shared.no_plots)
            taken |= {scenario.name.casefold(), result.scenario.name.casefold()}
            failures += [FAILURE for each in result.findings if each.kind == "failed"]
            summaries.append(result.summary())
            if not shared.json:
                shared.conclude(result)
    if shared.json and (summaries or len(scenarios) > 1):
        options.print_json(summaries if len(scenarios) > 1 else summaries[0])
    finish(failures)


def _free_name(name: str, taken: set[str]) -> str:
    """A name under which a file that is given twice does not replace its first result."""
    if name.casefold() not in taken:
        return name
    free = next(f"{name}-{n}" for n in count(2) if f"{name}-{n}".casefold() not in taken)
    warn(f"an earlier scenario is also named {name!r}, so this one runs as {free!r}")
    return free
