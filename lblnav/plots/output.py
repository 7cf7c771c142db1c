"""Where figures go: into files, or into windows."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.backends import backend_registry
from matplotlib.font_manager import fontManager

from lblnav.errors import InputError, warn

# What draws each figure, under the stem of its file. It returns the figure, or its only axes.
Figures = Mapping[str, Callable[[], Any]]

# With no date in it, the same figure is the same file.
FORMATS: dict[str, Any] = {
    "png": {"pil_kwargs": {"compress_level": 3}},  # twice as fast as usual, and an eighth larger
    "svg": {"metadata": {"Date": None}},
    "pdf": {"metadata": {"CreationDate": None}},
}
SAVING = {"savefig.dpi": 150, "savefig.bbox": "tight", "svg.hashsalt": "lblnav"}
TEXT_AS_TEXT = {"svg.fonttype": "none", "pdf.fonttype": 42}
# For the letters that matplotlib's own font lacks, on Linux, macOS and Windows.
FALLBACK_FONTS = ("Noto Sans CJK JP", "Arial Unicode MS", "Microsoft YaHei", "Malgun Gothic")


def save_all(figures: Figures, folder: Path, format: str = "png") -> list[Path]:
    """Draw figures into a folder, and give their paths."""
    if format not in FORMATS:
        raise InputError(f"format: {format!r} is not one of {', '.join(FORMATS)}")
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{name}.{format}" for name in figures]
    with own_settings(lacking_letters_show=format != "svg"):  # a viewer sets an SVG's text
        for path, draw in zip(paths, figures.values(), strict=True):
            draw().figure.savefig(path, **FORMATS[format])
    return paths


def check_display() -> None:
    """Raise unless a window can open."""
    from matplotlib import pyplot

    try:
        pyplot.switch_backend(pyplot.get_backend())
        toolkit = backend_registry.resolve_backend(pyplot.get_backend())[1]
    except ImportError:
        toolkit = None
    if toolkit is None:
        raise InputError(
            "--show: no window can open here, for want of a display or of a toolkit such as "
            "Tk or Qt; leave out --show, and open the files that it then writes"
        )


def show_all(figures: Figures) -> None:
    """Open a window for each figure, and wait until they are all closed."""
    from matplotlib import pyplot

    with own_settings():
        for name, draw in figures.items():
            # pyplot wants a class to call.
            adopt: Any = lambda draw=draw, **_: draw().figure  # noqa: E731
            pyplot.figure(name, FigureClass=adopt)
        pyplot.show()


@contextmanager
def own_settings(lacking_letters_show: bool = True) -> Iterator[None]:
    """Set the user's matplotlib settings aside, and warn just once of letters that no font has."""
    installed = {font.name for font in fontManager.ttflist}
    fonts = ["DejaVu Sans", *(name for name in FALLBACK_FONTS if name in installed), "sans-serif"]
    settings: Any = ["default", SAVING, TEXT_AS_TEXT, {"font.family": fonts}]
    with matplotlib.style.context(settings), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    others = [each for each in caught if "missing from" not in str(each.message)]
    for each in others:
        warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    if lacking_letters_show and len(others) < len(caught):
        warn(
            "the figures' font lacks some letters of a name, which are drawn as boxes; "
            "`lblnav plot --format svg` keeps them"
        )
