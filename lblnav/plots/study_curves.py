"""One point of a study: the distribution of its errors, and its RMS error and NEES over time."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from lblnav.analysis.study import Point, Pooled, StudyResult
from lblnav.plots import style
from lblnav.plots.error import BAND_OPACITY
from lblnav.plots.study_axes import (
    BOUND,
    BOUND_LOOK,
    Meanings,
    colours,
    fit_scale,
    say_if_empty,
    settings_text,
)
from lblnav.plots.thinning import stroke
from lblnav.records import Floats

IN_VIEW = (0.02, 0.5, 0.999)  # shares of the errors: the ends of what is sure to show, and between
PERCENTS = (0, 25, 50, 75, 95)


def draw_distribution(ax: Axes, study: StudyResult, point: int) -> Meanings:
    """Draw the share of all errors that lie within each distance."""
    own = _begin(ax, study, point)
    ax.set(xlabel="Horizontal error (m)", ylabel="Errors no larger (%)")
    ax.set(ylim=(0, 102), yticks=PERCENTS)
    known = [each.distribution for each in _everywhere(study) if len(each.distribution.share_below)]
    shown_m = [each.horizontal_m[np.searchsorted(each.share_below, IN_VIEW)] for each in known]
    fit_scale(ax, "x", shown_m)
    for colour, each in _coloured(study, own):
        error_m, share = each.distribution.horizontal_m, each.distribution.share_below
        if len(share):
            ax.plot(np.r_[error_m[0], error_m], np.r_[0, 100 * share], color=colour, linewidth=1.5)
    say_if_empty(ax, bool(ax.lines))
    return {}


def draw_rms(ax: Axes, study: StudyResult, point: int) -> Meanings:
    """Draw the RMS error across the runs against time, and the bound."""
    own = _begin(ax, study, point)
    ax.set_ylabel("Horizontal RMS error (m)")
    series = [each.over_time for each in _everywhere(study)]
    fit_scale(ax, "y", [part for each in series for part in (each.horizontal_rmse_m, each.bound_m)])
    origin_s = _time_along(ax, own)
    drawn = [
        _line(ax, each.over_time.time_s - origin_s, each.over_time.horizontal_rmse_m, colour)
        for colour, each in _coloured(study, own)
    ]
    say_if_empty(ax, any(drawn))
    for each in own.estimators.values():  # the bound is the same for all
        if _line(ax, each.over_time.time_s - origin_s, each.over_time.bound_m, style.INK, "--"):
            return {BOUND: style.key(style.INK, **BOUND_LOOK)}
    return {}


def draw_nees(ax: Axes, study: StudyResult, point: int) -> Meanings:
    """Draw the mean NEES across the runs against time, and the band in which it should lie."""
    own = _begin(ax, study, point)
    ax.set_ylabel("NEES per degree of freedom")
    series = [each.over_time for each in _everywhere(study)]
    parts = [part for each in series for part in (each.nees, each.nees_low, each.nees_high)]
    fit_scale(ax, "y", [*parts, 1], from_zero=False)
    origin_s, drawn = _time_along(ax, own), False
    for colour, each in _coloured(study, own):
        over = each.over_time
        time_s = over.time_s - origin_s
        band = stroke(time_s, np.c_[time_s, over.nees_low, over.nees_high], ~np.isnan(over.nees))
        ax.fill_between(*band.line.T, color=colour, alpha=BAND_OPACITY, linewidth=0)
        ax.vlines(*band.alone.T, color=colour, alpha=BAND_OPACITY, linewidth=4)
        drawn |= _line(ax, time_s, over.nees, colour)
    ax.axhline(1, color=style.GREY, linewidth=0.7, zorder=1.5)
    say_if_empty(ax, drawn)
    sample = Patch(color=style.GREY, alpha=BAND_OPACITY, linewidth=0)
    return {"95 % bounds for an honest estimator": sample} if drawn else {}


def _begin(ax: Axes, study: StudyResult, point: int) -> Point:
    style.dress(ax)
    style.title(ax, settings_text(study.points[point].set))
    return study.points[point]


def _everywhere(study: StudyResult) -> Iterator[Pooled]:
    """All estimators at all points, so that one scale serves every panel."""
    return (each for point in study.points for each in point.estimators.values())


def _coloured(study: StudyResult, point: Point) -> list[tuple[str, Pooled]]:
    palette = colours(study)
    return [(palette[name], each) for name, each in point.estimators.items()]


def _time_along(ax: Axes, point: Point) -> float:
    """Lay a point's times along the axis, and give the origin to subtract from them."""
    time_s = np.concatenate([each.over_time.time_s for each in point.estimators.values()])
    time_s = time_s[np.isfinite(time_s)]
    first_s, last_s = (time_s.min(), time_s.max()) if len(time_s) else (0, 0)
    origin_s, label = style.time_axis(first_s, last_s)
    margin_s = 0.015 * (last_s - first_s) or 1
    ax.set(xlabel=label, xlim=(first_s - origin_s - margin_s, last_s - origin_s + margin_s))
    return origin_s


def _line(ax: Axes, time_s: Floats, values: Floats, colour: str, dashes: str = "-") -> bool:
    """Draw values with their gaps left open, and tell whether there were any."""
    known = np.isfinite(values)
    path = stroke(time_s, np.c_[time_s, values], known)
    ax.plot(*path.line.T, color=colour, linewidth=1.1, linestyle=dashes)
    ax.plot(*path.alone.T, color=colour, **style.DOT)
    return bool(known.any())
