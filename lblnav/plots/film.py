"""A figure with moving parts, as a GIF."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from lblnav.plots import style
from lblnav.plots.chart import Chart

FRAMES = 100
FRAME_MS, LAST_FRAME_MS = 80, 1500


def new_film(setting: Callable[[Axes], Chart], link: str) -> tuple[Figure, Chart, Axes]:
    """A map, whose thin lines to the beacons are named `link`, above axes for the errors."""
    figure = style.new_figure(7.6, 7.4)
    above, below = figure.subplots(2, height_ratios=(3, 1))
    chart = setting(above)
    chart.name(link, style.GREY, linewidth=0.7)
    chart.finish()
    return figure, chart, below


def with_cursor(ax: Axes, times_s: Iterable[float], moving: Iterable[list]) -> Iterator[list]:
    """Each frame's artists, and a line across the axes at its time."""
    for now_s, own in zip(times_s, moving, strict=True):
        yield [*own, ax.axvline(now_s, color=style.INK)]


def save_film(figure: Figure, moving: Iterable[Iterable[Artist]], path: str | Path) -> Path:
    """Write a frame for each set of artists. A generator makes them after the rest is drawn."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # what stands still is drawn only once
    still, frames = canvas.copy_from_bbox(figure.bbox), []
    for artists in moving:
        canvas.restore_region(still)
        for artist in artists:
            figure.draw_artist(artist)
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    palette = frames[-1].quantize(method=Image.Quantize.FASTOCTREE)  # one for all: no flicker
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in frames)
    durations_ms = [FRAME_MS] * len(rest) + [LAST_FRAME_MS]
    first.save(path, "GIF", save_all=True, append_images=rest, duration=durations_ms, loop=0)
    return Path(path)
