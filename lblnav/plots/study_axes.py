"""What the panels of a study share: colours, scales, and words for the swept values."""

import json
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any, Literal, cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter
from numpy.typing import ArrayLike

from lblnav.analysis.result import Result
from lblnav.analysis.study import StudyResult
from lblnav.plots import style

Meanings = dict[str, Artist]  # what a panel's marks mean, for the legend

BOUND = "Cramér-Rao bound of one fix"
SMALLEST = 1e-4  # noise-free runs are not magnified until their rounding shows
WIDE = 15  # where the top is this many times the least usual value, the scale turns logarithmic
FEW_DECADES = 300  # a scale narrower than this has room for ticks at 2 and 5


def colours(study: StudyResult) -> dict[str, str]:
    """The colour that each estimator has in the figures of a run."""
    names = dict.fromkeys(name for point in study.points for name in point.estimators)
    like_a_run = SimpleNamespace(scenario=study.scenario, tracks=names)
    return style.estimator_colours(cast(Result, like_a_run))


def fit_scale(
    ax: Axes, which: Literal["x", "y"], curves: Iterable[ArrayLike], *, from_zero: bool = True
) -> None:
    """Make room for all of some curves: on a logarithmic scale if one would dwarf another."""
    arrays = (np.asarray(curve, float).ravel() for curve in curves)
    finite = [each[np.isfinite(each)] for each in arrays if np.isfinite(each).any()] or [np.ones(1)]
    least, top = min(each.min() for each in finite), max(SMALLEST, *(each.max() for each in finite))
    usual = max(min(np.median(each) for each in finite), SMALLEST)
    if top <= WIDE * usual:
        margin = 0.06 * (top - least) or 0.06 * top
        limits = (0, 1.08 * top) if from_zero else (max(least - margin, 0), top + margin)
    elif least < SMALLEST:  # a logarithm has no zero
        getattr(ax, f"set_{which}scale")("symlog", linthresh=10 ** np.floor(np.log10(usual)))
        getattr(ax, f"{which}axis").set_major_formatter(StrMethodFormatter("{x:g}"))
        limits = (0, 1.5 * top)
    else:
        limits = (least / 1.3, 1.3 * top)
        logarithmic(ax, which, top / least)
    ax.set(**{f"{which}lim": limits})


def logarithmic(ax: Axes, which: Literal["x", "y"], span: float) -> None:
    """Turn an axis logarithmic, with plain numbers. `span` is its top over its bottom."""
    ax.set(**{f"{which}scale": "log"})
    axis = getattr(ax, f"{which}axis")
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if span < FEW_DECADES else (1,)))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())
    ax.tick_params(which="minor", color=style.PALE)


def say_if_empty(ax: Axes, drawn: bool) -> None:
    if not drawn:
        words = "no position in any run"
        ax.text(0.5, 0.5, words, ha="center", va="center", transform=ax.transAxes, color=style.GREY)


def value_text(value: Any) -> str:
    """A swept value, short enough for a title or a tick."""
    if value is None:
        return "not set"
    if isinstance(value, float):
        return f"{value:.10g}"
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
    return style.shown(text)


def settings_text(settings: dict[str, Any]) -> str:
    """Swept keys and their values, one on each line."""
    return "\n".join(f"{style.shown(key)} = {value_text(each)}" for key, each in settings.items())
