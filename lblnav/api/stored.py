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
    briefing: str | None = None  # the module with its `briefing`, if it has a report


KINDS = {
    "run": Kind("", read_result, "lblnav.plots.run", "lblnav.analysis.briefing.run"),
    "study": Kind("-study", read_study, "lblnav.plots.study", "lblnav.analysis.briefing.study"),
    "calibration": Kind(
        "-calibration",
        read_calibration,
        "lblnav.plots.calibration",
        "lblnav.analysis.briefing.calibration",
    ),
    "plan": Kind("-plan", read_plan, "lblnav.plots.plan", "lblnav.analysis.briefing.plan"),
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


def present(kind: str, result: Any, draft: Path, plots: bool) -> None:
    """Add to a result's files its report, and its figures if they are wanted."""
    _report(kind, result, draft, draw(kind, result, draft) if plots else [], draft)


def _report(kind: str, result: Any, stored: Path, figures: list[Path], draft: Path) -> list[Path]:
    if (module := KINDS[kind].briefing) is None:
        return []
    from lblnav.plots.report import write_report  # Jinja2 is of no use to other jobs

    return [write_report(import_module(module).briefing(result), stored, figures, draft)]


def redraw(folder: Path) -> list[Path]:
    """Draw a stored result's figures into its folder, rewrite its report, and give their paths."""
    kind = kind_of(read_summary(folder))
    if kind not in KINDS:
        raise InputError(f"{folder}: this lblnav knows no result of kind {kind!r}; upgrade lblnav")
    result = KINDS[kind].read(folder)
    with drafting(folder.resolve(), adding=True) as draft:
        paths = draw(kind, result, draft)
        paths += _report(kind, result, folder, paths, draft)
        return [folder / path.relative_to(draft) for path in paths]
