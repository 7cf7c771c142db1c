"""The residuals of one estimator, laid out for the checks that read them."""

import math

import numpy as np

from lblnav.lsq.losses import MEDIAN_DEVIATION
from lblnav.records import Belief, Dive, Floats, Status, Track, Verdict
from lblnav.scenario import Estimator
from lblnav.scoring.cycles import Cycles

LEAST_REPLIES = 20  # fewer say nothing of a spread or a bias
SURE_SIGMAS = 3.5  # a Gaussian lies this far above its mean once in 4,300 times
FAR_SIGMAS = 5.0  # beyond this, a value is an outlier
MOST_REPLIES, SAMPLES = 400_000, 200  # so many give a spread to half a percent


class Residuals:
    """The replies that an estimator could check against its track. Arrays have a row for each.

    Of more than `MOST_REPLIES` there are only about so many, in `SAMPLES` runs of cycles that are
    spread evenly over them. `is_used` and `is_rejected` have a row for each of the log's pings.
    """

    def __init__(self, dive: Dive, estimator: Estimator, track: Track) -> None:
        self.estimator, self.track, self.cycles = estimator, track, Cycles(dive.log)
        self.belief = dive.belief.as_told_to(estimator)
        pings, replies, counts = dive.log.pings, track.replies, np.diff(self.cycles.edges)
        assert replies is not None
        sound = np.isfinite(replies.residual_m) & (replies.sigma_m > 0)
        sound &= (track.status != Status.AMBIGUOUS).repeat(counts)
        self.is_rejected = sound & (replies.verdict == Verdict.REJECTED)
        self.is_used = sound & (replies.verdict == Verdict.USED)
        if track.spare_replies is not None:  # a fix with none fits its replies whatever they are
            self.is_used &= (track.spare_replies > 0).repeat(counts)

        is_checked = self.is_used | self.is_rejected
        self.sample = np.flatnonzero(np.logical_or.reduceat(is_checked, self.cycles.edges[:-1]))
        if (share := MOST_REPLIES / max(int(np.count_nonzero(is_checked)), 1)) < 1:
            length = math.ceil(share * len(self.sample) / SAMPLES)
            firsts = np.linspace(0, len(self.sample) - length, SAMPLES).astype(int)
            self.sample = self.sample[np.unique(firsts[:, None] + np.arange(length))]
        rows = self.cycles.rows(self.sample)
        self.place = np.flatnonzero(is_checked[rows])  # among the rows of the sample's cycles
        self.row = row = rows[self.place]  # of the log's pings
        self.cycle, self.rejected = self.cycles.of(row), self.is_rejected[row]
        self.time_s, self.beacon = pings.time_s[row], pings.beacon[row]
        self.residual_m, self.sigma_m = replies.residual_m[row], replies.sigma_m[row]
        self.z = self.residual_m / self.sigma_m  # the normalised residuals


def has_lasting_errors(belief: Belief) -> bool:
    """Whether the navigator allows for errors in its fixes that do not average out."""
    depth = belief.depth_bias_sigma_m, belief.tide_amplitude_m
    timing = belief.sound_speed_sigma_mps, belief.clock_offset_sigma_s, belief.clock_drift_sigma
    fixed_depth = belief.fixed_depth_m is not None and belief.depth_sigma_m
    return any((*belief.beacon_sigma_m, *depth, *timing, fixed_depth))


def spread(values: Floats) -> float:
    """The sigma of values about zero, unmoved by a minority of wild ones."""
    sizes = np.abs(values)
    near = sizes <= FAR_SIGMAS * np.median(sizes) / MEDIAN_DEVIATION
    return float(np.median(sizes[near]) / MEDIAN_DEVIATION)
