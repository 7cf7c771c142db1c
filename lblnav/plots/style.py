"""The one look of all figures: colours, marks, text, axes, legends and files.

Nothing here uses pyplot, so no display is needed and no window or setting is left behind.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lblnav.analysis.result import Result
from lblnav.errors import InputWarning
from lblnav.records import Status

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
METHOD_COLOURS = {"nls": "#E69F00", "rls": "#009E73", "ekf": "#0072B2"}
SPARE_COLOURS = ("#D55E00", "#CC79A7", "#56B4E9")
INK, GREY, PALE, GRID = "#222222", "#707070", "#C4C4C4", "#EBEBEB"

DOT: dict[str, Any] = {"marker": "o", "markersize": 3, "markeredgewidth": 0, "linestyle": ""}
OFF_VIEW: dict[str, Any] = {"marker": "*", "markersize": 8, "markeredgewidth": 0, "linestyle": ""}
NO_POSITION: dict[str, Any] = {"marker": 2, "markersize": 5, "linestyle": ""}  # a tick upward
STATUS_MARKS: dict[Status, dict[str, Any]] = {
    Status.COASTING: {"marker": "x", "markersize": 4, "markeredgewidth": 0.9, "linestyle": ""},
    Status.AMBIGUOUS: {
        "marker": "D",
        "markersize": 4,
        "markeredgewidth": 0.8,
        "markerfacecolor": "none",
        "linestyle": "",
    },
}

DOTS_PER_INCH = 150
SMALL_PT = 9
LONGEST_NAME = 32  # characters: more would crowd out the data
UNIX_TIMES_S = (1e8, 1e10)  # 1973 to 2286


def estimator_colours(result: Result) -> dict[str, str]:
    """A colour for each track: its method's, or another where a method is there more than once."""
    methods = {estimator.name: estimator.method for estimator in result.scenario.estimators}
    colours: dict[str, str] = {}
    for name in sorted(result.tracks, key=lambda name: name != methods.get(name)):
        colour = METHOD_COLOURS.get(methods.get(name, name))
        if colour and colour not in colours.values():
            colours[name] = colour
    unused = [colour for colour in METHOD_COLOURS.values() if colour not in colours.values()]
    spare = cycle([*SPARE_COLOURS, *unused])
    return {name: colours.get(name) or next(spare) for name in result.tracks}


def darker(colour: str) -> str:
    """A shade that stands out on top of the colour itself."""
    red, green, blue = (0.55 * part for part in to_rgb(colour))
    return to_hex((red, green, blue))


def shown(name: str) -> str:
    """A user's name on one short line. Draw it with `parse_math=False`, so that `$` stays `$`."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    half = LONGEST_NAME // 2
    return name if len(name) <= LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"


def new_figure(width_in: float, height_in: float) -> Figure:
    return Figure(figsize=(width_in, height_in), layout="constrained")


def dress(ax: Axes) -> None:
    """Give axes a faint grid, and tick labels that are whole values with no offset."""
    ax.grid(color=GRID, linewidth=0.7)
    ax.set_axisbelow(True)
    ax.spines[:].set_color(PALE)
    ax.tick_params(color=PALE, labelsize=SMALL_PT)
    ax.locator_params(nbins=6, steps=[1, 2, 5, 10])  # few enough for UTM's long numbers
    ax.ticklabel_format(style="plain", useOffset=False)


def title(ax: Axes, text: str) -> None:
    ax.set_title(text, loc="left", fontsize=SMALL_PT + 2, parse_math=False)


def key(colour: str = GREY, **look: Any) -> Line2D:
    """A sample of a line or a mark, for a legend."""
    return Line2D([], [], color=colour, **look)


def legend(owner: Axes | Figure, entries: Sequence[tuple[str, Artist]]) -> None:
    """Put a legend beside axes or below a figure, where it can cover no data."""
    if not entries:
        return
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)}
    if isinstance(owner, Figure):
        place = {"loc": "outside lower center", "ncols": len(entries)}
    samples = [sample for _, sample in entries]
    box = owner.legend(samples, [""] * len(samples), frameon=False, fontsize=SMALL_PT, **place)
    # Set afterwards, because matplotlib may drop a label that starts with an underscore.
    for text, (label, _) in zip(box.get_texts(), entries, strict=True):
        text.set(text=label, parse_math=False)


def time_axis(first_s: float, last_s: float) -> tuple[float, str]:
    """What to subtract from times so that they are short to read, and the label that says so."""
    origin_s = math.floor(first_s)
    if UNIX_TIMES_S[0] <= origin_s < UNIX_TIMES_S[1]:
        start = datetime.fromtimestamp(origin_s, UTC)
        return origin_s, f"Time since {start:%Y-%m-%d %H:%M:%S} UTC (s)"
    if abs(origin_s) > max(1e5, last_s - first_s):  # six digits or more, most of them the same
        return origin_s, f"Time since {origin_s} s (s)"
    return 0, "Time (s)"


def save(draw: Callable[[], Figure], path: Path) -> Path:
    """Draw a figure and write it, with the same look whatever the user's matplotlib settings."""
    with matplotlib.style.context("default"), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        draw().savefig(path, dpi=DOTS_PER_INCH, bbox_inches="tight")
    others = [each for each in caught if "missing from" not in str(each.message)]
    for each in others:
        warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    if len(others) < len(caught):  # one warning, in place of one for each letter
        message = f"{path.name}: the font lacks some letters of a name, which are drawn as boxes"
        warnings.warn(message, InputWarning, stacklevel=2)
    return path
