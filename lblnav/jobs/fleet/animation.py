"""A fleet as a moving picture: the tracks grow, and lines show which vehicle has the water."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from lblnav.jobs.fleet.figures import draw_errors, layers, setting
from lblnav.jobs.fleet.result import FleetResult
from lblnav.plots import style
from lblnav.plots.chart import Chart
from lblnav.plots.film import FRAMES, new_film, save_film, with_cursor
from lblnav.plots.output import own_settings
from lblnav.plots.scales import stroke, within
from lblnav.records import Floats


def save_fleet_animation(fleet: FleetResult, path: str | Path) -> Path:
    """Write a fleet's run as a GIF of some ten seconds."""
    sent_s = np.unique(np.concatenate([each.time_s for each in fleet.traffic.values()]))
    rows = np.linspace(0, len(sent_s) - 1, min(FRAMES, len(sent_s))).astype(int)
    if len(sent_s) > FRAMES * (count := len(fleet.vehicles)):  # so that the vehicles take turns
        rows[:-1] += (np.arange(FRAMES) - rows)[:-1] % count
    with own_settings():
        figure, chart, below = new_film(partial(setting, fleet), "has the water")
        draw_errors(fleet, below)
        frames = with_cursor(below, sent_s[rows], _moving(chart, fleet, sent_s[rows]))
        return save_film(figure, frames, path)


def _moving(chart: Chart, fleet: FleetResult, moments_s: Floats) -> Iterator[list]:
    """For each moment: the tracks so far, and a line to each beacon that answers the last ping."""
    trails = []
    for each in layers(fleet):
        sent_s = np.unique(fleet.traffic[each.name].time_s)
        points = np.c_[each.track.position_m[:, :2], sent_s]
        trails.append((each, stroke(sent_s, points, within(points[:, :2], chart.box))))
    for now_s in moments_s:
        artists = []
        for (name, colour, _, _, reference), trail in trails:
            dive, here_m = fleet.vehicles[name].dive, reference.at(now_s)[:2]
            pings, sites_m = dive.log.pings, dive.belief.beacons_at(now_s)[:, :2]
            for site_m in sites_m[pings.beacon[pings.heard & (pings.time_s == now_s)]]:
                artists.append(chart.line(np.array([here_m, site_m]), colour, 0.7))
            artists.append(chart.line(trail[~(trail[:, 2] > now_s), :2], colour, 1.5))
            artists += chart.ax.plot(*here_m, "o", color=colour, ms=8, mec="white")
        for track in fleet.carriers.values():
            artists += chart.ax.plot(*track.at(now_s)[:2], "^", c=style.INK, ms=10, mec="white")
        yield artists
