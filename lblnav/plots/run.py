"""The figures that a run leaves in its results folder."""

from functools import partial
from pathlib import Path

from lblnav.analysis.result import Result
from lblnav.plots import style
from lblnav.plots.error import error_figure
from lblnav.plots.trajectory import trajectory_figure

FIGURES = {"trajectory": trajectory_figure, "error": error_figure}


def save_figures(result: Result, folder: Path) -> list[Path]:
    """Write each figure of a run into a folder, as PNG, and return the files."""
    folder.mkdir(parents=True, exist_ok=True)
    return [
        style.save(partial(draw, result), folder / f"{name}.png") for name, draw in FIGURES.items()
    ]
