"""Drawing stored results: into their folders, into windows, or as animations."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from lblnav import plots
from lblnav.errors import InputError
from lblnav.formats.folder import RUN_KINDS, drafting, kind_of, read_summary
from lblnav.jobs.kinds import KINDS
from lblnav.jobs.plot.comparison import comparison_figure
from lblnav.jobs.stored import figures_of, present
from lblnav.plots import output


def redraw(*folders: Path, format: str = "png") -> list[Path]:
    """Draw a result's figures and its report, or several side by side, into the first folder."""
    kind, first = _kind(folders), folders[0]
    if len(folders) > 1:
        return _add(first, partial(output.save_all, _figures(folders), format=format))
    read = KINDS[kind].read
    return _add(first, lambda draft: present(read(first), draft, True, format, stored=first))


def animate(*folders: Path) -> list[Path]:
    """Write a GIF of each stored run into its folder."""

    def write(folder: Path, draft: Path) -> list[Path]:
        return [plots.save_animation(KINDS[_kind([folder])].read(folder), draft / "animation.gif")]

    for folder in folders:
        if (kind := _kind([folder])) not in RUN_KINDS:
            raise InputError(f"{folder}: this is a {kind}, and only a run can be animated")
    return [path for folder in folders for path in _add(folder, partial(write, folder))]


def show(*folders: Path) -> None:
    """Open windows with the figures of one stored result, or with several side by side."""
    output.check_display()
    output.show_all(_figures(folders))


def _kind(folders: Sequence[Path]) -> str:
    """The kind of result that all these folders hold."""
    kinds = [kind_of(read_summary(folder)) for folder in folders]
    for folder, kind in zip(folders, kinds, strict=True):
        if kind not in KINDS:
            text = f"this lblnav knows no result of kind {kind!r}; upgrade lblnav"
            raise InputError(f"{folder}: {text}")
        if kind != kinds[0]:
            text = f"this is a {kind}, and {folders[0]} a {kinds[0]}; compare results of one kind"
            raise InputError(f"{folder}: {text}")
    return kinds[0]


def _figures(folders: Sequence[Path]) -> output.Figures:
    kind = _kind(folders)
    results = [KINDS[kind].read(folder) for folder in folders]
    if len(results) == 1:
        return figures_of(results[0])
    names = [folder.resolve().name for folder in folders]
    if len(set(names)) < len(names):
        names = [str(folder) for folder in folders]
    return {"comparison": partial(comparison_figure, kind, dict(zip(names, results, strict=True)))}


def _add(folder: Path, write: Callable[[Path], list[Path]]) -> list[Path]:
    """Add files to a result's folder: all of them, or none."""
    with drafting(folder.resolve(), adding=True) as draft:
        return [folder / path.relative_to(draft) for path in write(draft)]
