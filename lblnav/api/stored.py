"""The kinds of stored result, and drawing any of them. A new kind is one more row of `KINDS`."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from lblnav.errors import InputError
from lblnav.formats.calibration_files import read_calibration
from lblnav.formats.casts.stored import read_stored
from lblnav.formats.fix_files import read_fix
from lblnav.formats.folder import drafting
from lblnav.formats.plan_files import read_plan
from lblnav.formats.results import read_result
from lblnav.formats.study_files import read_study
from lblnav.formats.summary import check_room_for, kind_of, read_summary


class Kind(NamedTuple):
    suffix: str  # of its folder, after the scenario's name
    read: Callable[[Path], Any]
    figures: str  # the module with its `save_figures`, by name as matplotlib is slow to import


KINDS = {
    "run": Kind("", read_result, "lblnav.plots.run"),
    "study": Kind("-study", read_study, "lblnav.plots.study"),
    "calibration": Kind("-calibration", read_calibration, "lblnav.plots.calibration"),
    "plan": Kind("-plan", read_plan, "lblnav.plots.plan"),
    "fix": Kind("-fix", read_fix, "lblnav.plots.fix"),
    "profile": Kind("-profile", read_stored, "lblnav.plots.profile"),
}


def folder_for(kind: str, out: Path, name: str) -> Path:
    """Where a scenario's result of this kind goes. Raises if something else is in the way."""
    folder = out / f"{name}{KINDS[kind].suffix}"
    check_room_for(kind, folder)
    return folder


def draw(kind: str, result: Any, folder: Path) -> list[Path]:
    """Write a result's figures into a folder, and give their paths."""
    return import_module(KINDS[kind].figures).save_figures(result, folder)


def redraw(folder: Path) -> list[Path]:
    """Draw a stored result's figures into its folder, and give their paths."""
    kind = kind_of(read_summary(folder))
    if kind not in KINDS:
        raise InputError(f"{folder}: this lblnav knows no result of kind {kind!r}; upgrade lblnav")
    result = KINDS[kind].read(folder)
    with drafting(folder.resolve(), adding=True) as draft:
        return [folder / path.relative_to(draft) for path in draw(kind, result, draft)]
