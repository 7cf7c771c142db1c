"""Which parts of a long log to adjust in the search for a fault, which is too slow for them all."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

from lblnav._jit import Table
from lblnav.models.model import Model
from lblnav.records import Floats, Ints, Pings, Reference, Replies
from lblnav.scoring.cycles import expected_along
from lblnav.scoring.residuals import spread

LARGEST_SQUARE = 9.0  # of a residual in sigmas: a lone false reply counts for no more
USUAL_SQUARE = 1.25  # half-way from a sound source's mean to that of one with a bias of 0.7 sigmas


def worst_first(
    model: Model,
    path: Reference,
    pings: Pings,
    replies: Replies,
    readings: Mapping[int, Table],
    starts_s: Floats,
) -> Ints:
    """The parts of a log that start at these times, in the order of how badly they fit a filter.

    The worst part of each beacon and of each axis of a sensor comes first, then the second worst
    of each, and so on. So a source that always fits badly does not hide the others.

    The residuals of the replies are the filter's innovations. The `readings` of other sensors,
    which are under their numbers in the model, are set against the filter's `path`.
    """

    def sources() -> Iterator[tuple[Floats, Floats]]:
        for beacon in np.flatnonzero(np.bincount(pings.beacon[heard := pings.heard])):
            rows = np.flatnonzero(heard & (pings.beacon == beacon))
            yield pings.time_s[rows], replies.residual_m[rows] / replies.sigma_m[rows]
        for number, table in readings.items():
            for channel in np.unique(table["channel"]):
                own = table[(table["channel"] == channel) & ~np.isnan(table["value"])]
                if len(own):
                    misses = own["value"] - expected_along(model, own, path, number)[0]
                    yield own["time_s"], misses - np.median(misses)  # a bias may be declared

    peaks = np.array([_peaks(misses, at_s.searchsorted(starts_s)) for at_s, misses in sources()])
    ranks = np.argsort(np.argsort(-peaks))
    return np.lexsort((-peaks.max(axis=0), ranks.min(axis=0)))


def _peaks(misses: Floats, starts: Ints) -> list[float]:
    """Of a CUSUM of squares in each part. A short gross fault and a long slight one both show."""
    known = misses[np.isfinite(misses)]
    z = misses / spread(known) if len(known) else misses
    total = np.r_[0.0, np.cumsum(np.fmin(z**2, LARGEST_SQUARE) - USUAL_SQUARE)]
    parts = (total[first : last + 1] for first, last in pairwise([*starts, len(z)]))
    return [float((each - np.minimum.accumulate(each)).max()) for each in parts]
