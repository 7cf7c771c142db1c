"""`lblnav profile`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from lblnav.cli import options
from lblnav.errors import InputError

_CSV = typer.Option("--csv", help="Print depth_m,sound_speed_mps alone, and store nothing.")


def profile(
    path: Annotated[Path, options.argument("CAST", "An instrument's file, or a CSV table.")],
    csv: Annotated[bool, _CSV] = False,
    out: options.Out = Path("results"),
    no_plots: options.NoPlots = False,
    json: options.Json = False,
) -> None:
    """Show the sound-speed profile in a cast, and how it bends rays."""
    if csv and json:
        raise InputError("--csv and --json both print to standard output; give one of them")

    from lblnav.formats.casts import read_cast
    from lblnav.formats.table_writer import write_rows
    from lblnav.jobs.profile.job import store
    from lblnav.jobs.profile.result import COLUMNS, CastResult

    cast = CastResult(**vars(read_cast(path)))
    if csv:
        write_rows(sys.stdout, zip(*([x, *cast.summary()[x]] for x in COLUMNS), strict=True))
        return
    with options.showing_results(not json):
        folder = store(cast, path, out, not no_plots)
    if json:
        options.print_json(cast.summary())
    else:
        options.print_folder(folder)
