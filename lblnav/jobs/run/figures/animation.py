"""A run as a moving picture: the tracks grow on the map, while a cursor crosses their errors."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from lblnav.jobs.fleet.animation import save_fleet_animation
from lblnav.jobs.fleet.result import FleetResult
from lblnav.jobs.run.figures.error import plot_horizontal_error
from lblnav.jobs.run.figures.layers import layers
from lblnav.jobs.run.figures.trajectory import setting
from lblnav.jobs.run.result import Result
from lblnav.plots import style
from lblnav.plots.chart import Chart
from lblnav.plots.film import FRAMES, new_film, save_film, with_cursor
from lblnav.plots.output import own_settings
from lblnav.plots.scales import stroke, within
from lblnav.records import Ints


def save_animation(result: Result | FleetResult, path: str | Path) -> Path:
    """Write a run as a GIF of some ten seconds.

    Parameters
    ----------
    result : Result
        From `lblnav.run` or `lblnav.load_result`.
    path : str or pathlib.Path
        The file to write.

    Returns
    -------
    pathlib.Path
        That file.
    """
    if isinstance(result, FleetResult):
        return save_fleet_animation(result, path)
    time_s = np.unique(result.dive.log.pings.time_s)  # of each cycle
    moments_s = np.linspace(time_s[0], time_s[-1], min(FRAMES, len(time_s)))
    cycles = np.searchsorted(time_s, moments_s, side="right") - 1
    with own_settings():
        figure, chart, below = new_film(partial(setting, result), "reply")
        plot_horizontal_error(result, below)
        origin_s = (time_s[0] + time_s[-1] - sum(below.get_xlim())) / 2  # its margins are equal
        frames = with_cursor(below, time_s[cycles] - origin_s, _moving(chart, result, cycles))
        return save_film(figure, frames, path)


def _moving(chart: Chart, result: Result, cycles: Ints) -> Iterator[list]:
    """For each cycle: a line from each beacon that replied, and each track so far with its head."""
    pings, sites_m = result.dive.log.pings, result._sites_m[:, :2]
    heard_in = np.where(pings.heard, np.unique(pings.time_s, return_inverse=True)[1], -1)
    trails = []
    for _, track, colour, width_pt in layers(result):
        points = np.c_[track.position_m[:, :2], np.arange(len(track.time_s))]
        trail = stroke(track.time_s, points, within(points[:, :2], chart.box))
        trails.append((trail, colour, width_pt, points[:, :2]))
    for cycle in cycles:
        heads_m, artists = np.array([points_m[cycle] for *_, points_m in trails]), []
        for head_m in heads_m[within(heads_m, chart.box)][-1:]:
            for site_m in sites_m[pings.beacon[heard_in == cycle]]:
                artists.append(chart.line(np.array([head_m, site_m]), style.GREY, 0.7))
        for (trail, colour, width_pt, _), head_m in zip(trails, heads_m, strict=True):
            artists.append(chart.line(trail[~(trail[:, 2] > cycle), :2], colour, width_pt))
            artists += chart.ax.plot(*head_m, "o", color=colour, ms=5 + 2 * width_pt, mec="white")
        yield artists
