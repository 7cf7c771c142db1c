"""`lblnav plot`."""

from pathlib import Path
from typing import Annotated

import typer


def plot(
    folder: Annotated[
        Path, typer.Argument(metavar="RESULTS", help="A result's folder, such as results/square.")
    ],
) -> None:
    """Draw the figures of a stored result, into its folder."""
    from lblnav.api.stored import redraw

    for path in redraw(folder):
        print(path)
