"""`lblnav plan`."""

import shlex
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from lblnav.cli import options
from lblnav.cli.options import option
from lblnav.errors import InputError

_AT = option("--at", "E,N,D", "Plan for a vehicle at rest here, not for the path.")
_REQUIRE = option("--require", "METRES", "The horizontal RMS error that is allowed.")
_ALTITUDE = option("--altitude", "METRES", "Or its height above the seabed.")
_CELLS = option("--cells", "N", "Cells along each side: 100 by default, 500 at most.")
_OPTIMIZE = typer.Option("--optimize", help="Place the beacons, and write their scenario.")
_OBJECTIVE = option("--objective", "worst|mean|filter", "Which error to make least.")
_AREA_HELP = (
    "Where beacons may go: a circle E,N,RADIUS, a rectangle's corners E,N,E,N, "
    "or a polygon's corners E,N,E,N,E,N..."
)


def plan(
    scenario: options.Scenario,
    shared: options.Shared,
    at: Annotated[str | None, _AT] = None,
    require: Annotated[float | None, _REQUIRE] = None,
    depth: Annotated[float | None, option("--depth", "METRES", "The depth of the map.")] = None,
    altitude: Annotated[float | None, _ALTITUDE] = None,
    cells: Annotated[int | None, _CELLS] = None,
    optimize: Annotated[bool, _OPTIMIZE] = False,
    beacons: Annotated[str | None, option("--beacons", "N|fewest", "How many to place.")] = None,
    objective: Annotated[str | None, _OBJECTIVE] = None,
    area: Annotated[str | None, option("--area", "NUMBERS", _AREA_HELP)] = None,
) -> None:
    """Predict an array's accuracy and coverage, or find where its beacons should go."""
    from lblnav.jobs.plan.job import planned
    from lblnav.jobs.stored import do_job
    from lblnav.scenario.overrides import parse_value

    if not optimize and (beacons or objective or area):
        raise InputError("--beacons, --objective and --area are for placing; add --optimize")
    if depth is not None and altitude is not None:
        raise InputError("give --depth or --altitude, not both")
    keys = {
        "at_m": None if at is None else options.position("--at", at),
        "required_m": require,
        "depth_m": depth,
        "altitude_m": altitude,
        "cells": cells,
        "beacons": None if beacons is None else parse_value(beacons),
        "objective": objective,
        "area": None if area is None else _area(area),
    }
    keys = shared.overrides | {f"plan.{key}": x for key, x in keys.items() if x is not None}
    work = partial(planned, optimize=optimize)
    with options.showing_results(not shared.json):
        result = do_job("plan", work, scenario, shared.out, not shared.no_plots, keys)
    shared.conclude(result, lambda folder: _to_simulate(folder) if optimize else "")


def _to_simulate(folder: Path) -> str:
    return f"To simulate the new array: lblnav run {shlex.quote(str(folder / 'scenario.toml'))}"


def _area(text: str) -> dict[str, Any]:
    numbers = options.numbers(text)
    east_m, north_m = numbers[::2], numbers[1::2]
    if len(numbers) == 3:
        return {"shape": "circle", "center_m": numbers[:2], "radius_m": numbers[2]}
    if len(numbers) == 4:
        return {"shape": "rectangle", "east_m": sorted(east_m), "north_m": sorted(north_m)}
    if len(numbers) < 6 or len(numbers) % 2:
        raise InputError(
            f"--area {text}: give a circle as E,N,RADIUS, a rectangle as two corners E,N,E,N, "
            "or a polygon as three or more"
        )
    return {"shape": "polygon", "corners_m": list(zip(east_m, north_m, strict=True))}
