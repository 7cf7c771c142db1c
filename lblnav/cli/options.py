"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

Scenarios = Annotated[
    list[str],
    typer.Argument(metavar="SCENARIO", help="Scenario files, or names of bundled scenarios."),
]
Scenario = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or the name of a bundled one.")
]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for results.")]
Seed = Annotated[
    int | None, typer.Option("--seed", metavar="N", help="Use this seed, not the scenario's.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key, such as pings.interval_s=4 or 'beacons.*.position_sigma_m=0.5'. "
        "With no value, remove it. May be repeated.",
    ),
]
NoPlots = Annotated[bool, typer.Option("--no-plots", help="Draw no figures.")]
Json = Annotated[bool, typer.Option("--json", help="Print the summary alone, as JSON.")]


def overrides(settings: list[str] | None, seed: int | None = None) -> dict[str, Any]:
    """What `--set` and `--seed` change, in the order given."""
    from lblnav.scenario.overrides import parse_override

    changes: dict[str, Any] = {}
    for key, value in map(parse_override, settings or ()):
        changes.pop(key, None)  # a repeated key takes effect in its last place
        changes[key] = value
    return changes if seed is None else {**changes, "seed": seed}
