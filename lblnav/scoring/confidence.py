"""Whether an estimator claims more than it knows, and whether it was told too little noise."""

import math
from collections.abc import Iterator

import numpy as np

from lblnav._jit import Table
from lblnav._wording import roughly
from lblnav.models.model import Model
from lblnav.records import Floats, Reference, Status, Track
from lblnav.scenario import Estimator
from lblnav.scoring.cycles import expected_along
from lblnav.scoring.metrics import Scorer
from lblnav.scoring.records import Finding
from lblnav.scoring.residuals import FAR_SIGMAS, LEAST_REPLIES, SURE_SIGMAS, Residuals, spread

HARMFUL = 2.0  # a variance that is understated by less is not worth a sentence, however sure
FORGETFUL = ("nls", "ekf", "smoother")
MEMORY_CYCLES = 25  # after which their errors are new ones, even on a vehicle at rest
FEW_SHARE = 0.05  # of the cycles
MEDIAN_EFFICIENCY = 0.37  # a spread from the median size is as good as an RMS of this share
MOST_SAMPLES = 2048  # more would prove nothing further, and the cost stays linear
MODEL_ERROR_M = 0.01  # scatter below this may come from taking the track as straight


def by_nees(
    estimator: Estimator, track: Track, reference: Reference, lasting: bool, exact: bool
) -> Iterator[Finding]:
    """Set the errors against the stated covariance, but for rows that admit to being ambiguous.

    `lasting` tells that the estimator allows for errors that do not average out, and `exact` that
    the reference has no error of its own.
    """
    name, scorer = estimator.name, Scorer(1, len(track.time_s))
    scorer.add(0, track, reference)
    rows = np.isfinite(scorer.whitened).any(axis=1) & (track.status != Status.AMBIGUOUS)
    # An estimator that forgets, and knows of no lasting error, cannot have made one by chance.
    forgets = estimator.method in FORGETFUL and not lasting
    least_freedom = np.count_nonzero(track.status[rows] == Status.OK) / MEMORY_CYCLES * forgets
    for part, axes in (("horizontal", slice(2)), ("depth", slice(2, 3))):
        whitened, time_s = scorer.whitened[rows, axes], track.time_s[rows]
        z, stated = np.nan_to_num(whitened), np.isfinite(whitened)
        nees = float(np.sum(z**2) / max(stated.sum(), 1))
        if nees <= HARMFUL or not _beyond_chance(nees, max(degrees_of_freedom(z), least_freedom)):
            continue
        sizes = np.linalg.norm(z, axis=1)
        far = sizes > FAR_SIGMAS
        text = f"{name} is overconfident: its {part} errors are {roughly(nees**0.5)} sigmas RMS."
        if 0 < far.mean() < FEW_SHARE and np.sum(z[~far] ** 2) <= HARMFUL * stated[~far].sum():
            time_s = time_s[far]
            text = (
                f"{name} is overconfident in {far.sum():,} of {len(far):,} cycles, where its "
                f"{part} error is up to {roughly(sizes.max())} sigmas."
            )
        if not exact:
            text += " Any error of the reference counts against it."
        yield Finding("overconfident", text, name, None, float(time_s[0]), float(time_s[-1]))
        return


def by_residuals(residuals: Residuals) -> Iterator[Finding]:
    """Set the residuals against the spread that the estimator expected of them."""
    z, name = residuals.z, residuals.estimator.name
    if len(z) < LEAST_REPLIES:
        return
    size = spread(z)
    near = np.abs(z) <= FAR_SIGMAS * size
    # The residuals of one cycle depend on each other, so all count for no more than one beacon's.
    counts = np.bincount(residuals.beacon[near])
    often = np.flatnonzero(2 * counts >= counts.max())
    series = (z[near & (residuals.beacon == each), None] for each in often)
    freedom = MEDIAN_EFFICIENCY * min(map(degrees_of_freedom, series))
    if size**2 > HARMFUL and _beyond_chance(size**2, freedom):
        text = (
            f"{name} is overconfident: its residuals are {roughly(size)} times the size that it "
            "expects, so its errors are likely to be larger than it states."
        )
        yield Finding("overconfident", text, name, None, *residuals.time_s[[0, -1]].tolist())


def timing_noise(residuals: Residuals, model: Model, replies: Table) -> Iterator[Finding]:
    """Look for more scatter from one reply to the next than the stated timing noise allows.

    What is left of a range after a fit scatters less than its noise, and the step between two
    replies of a beacon is free of slow errors. So those steps give a floor for the noise.
    `replies` has the measurement of each residual.
    """
    before, after = _successive(residuals)
    if len(after) < LEAST_REPLIES:
        return
    stated_m = np.sqrt(replies["variance"][after])
    # A filter's own residuals hold the error of its prediction. Those from a fix's position hold
    # that of its clock and sound speed. The smaller scatter is the one that holds neither.
    both_m = residuals.residual_m, _off_the_track_m(residuals, model, replies)
    factor = min(spread((each[after] - each[before]) / stated_m) for each in both_m) / 2**0.5
    typical_m = float(np.median(stated_m))
    freedom = MEDIAN_EFFICIENCY * len(np.unique(residuals.cycle[after])) / 2
    if factor * typical_m > MODEL_ERROR_M and _beyond_chance(factor**2 / HARMFUL, freedom):
        name = residuals.estimator.name
        text = (
            "The timing noise is understated, or the beacons are misplaced: "
            f"{name} was told {roughly(typical_m)} m of range, "
            f"and the ranges scatter by at least {roughly(factor * typical_m)} m."
        )
        yield Finding("timing_noise", text, name, None, *residuals.time_s[[0, -1]].tolist())


def _successive(residuals: Residuals) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a beacon's used replies, one after the other, in cycles with the same beacons.

    A fix from other beacons shares their survey errors out anew, which would look like noise.
    """
    is_ok = residuals.track.status[residuals.cycle] == Status.OK
    used = np.flatnonzero(is_ok & ~residuals.rejected)
    used = used[np.argsort(residuals.beacon[used], kind="stable")]
    beacon, cycle = residuals.beacon[used], residuals.cycle[used]
    company = np.bincount(cycle, np.sqrt(beacon + np.pi))[cycle]  # differs for each set of beacons
    alike = (np.diff(beacon) == 0) & (np.diff(company) == 0)
    return used[:-1][alike], used[1:][alike]


def _off_the_track_m(residuals: Residuals, model: Model, replies: Table) -> Floats:
    """Each reply's range, less the one from the track's position to its beacon as that was solved.

    The mean of a hyperbolic cycle is its own offset, and is taken out.
    """
    track, belief, replies = residuals.track, residuals.belief, replies.copy()
    if track.beacons:
        moved_m = track.beacons.position_m - belief.beacon_position_m
        replies["site_m"] += moved_m[residuals.beacon, None]
    placed = track.status != Status.NONE
    path = Reference(track.time_s[placed], track.position_m[placed])
    off_m = replies["value"] - expected_along(model, replies, path)[0]
    if belief.hyperbolic:
        used, cycle = ~residuals.rejected, residuals.cycle
        off_m -= (np.bincount(cycle, off_m * used) / np.bincount(cycle, used).clip(min=1))[cycle]
    return np.asarray(off_m)


def degrees_of_freedom(z: Floats) -> float:
    """The number of independent squares that the squares of z (times, axes) are worth.

    This is Satterthwaite's rule, (tr C)² / tr C², with the covariance C of the whole series taken
    from its lagged products. The mean stays in, so an error that never changes counts once.
    """
    z = z[:: math.ceil(len(z) / MOST_SAMPLES)]
    n = len(z)
    spectrum = np.fft.rfft(z, 2 * n, axis=0)
    products = np.fft.irfft(spectrum[:, :, None] * spectrum[:, None].conj(), axis=0)[:n]
    by_lag = np.sum(products**2, axis=(1, 2)) / np.arange(n, 0, -1)
    if not by_lag[0] > 0:
        return 1.0
    return max(float(np.sum(z**2) ** 2 / (2 * by_lag.sum() - by_lag[0])), 1.0)


def _beyond_chance(mean_square: float, freedom: float) -> bool:
    """The χ² test: whether the mean of this many squared Gaussians all but never gets so high."""
    freedom = max(freedom, 1.0)
    if mean_square <= 1 + SURE_SIGMAS * math.sqrt(2 / freedom):
        return False  # as χ² has a longer tail than a Gaussian. So the usual case needs no SciPy
    from scipy.special import chdtrc, ndtr

    return bool(chdtrc(freedom, freedom * mean_square) < ndtr(-SURE_SIGMAS))
