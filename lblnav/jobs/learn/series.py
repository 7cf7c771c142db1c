"""The likelihood of one sensor's readings: smooth motion, white noise, and the heave of waves.

The readings are cut into short blocks. A straight line is taken out of each, and the rest is
Gaussian, with the covariance of a randomly walking rate, of the noise, and of the waves.
"""

import math

import numpy as np

from lblnav.jobs.learn.likelihood import Figure, Fit, Unknown
from lblnav.ocean.earth import STANDARD_GRAVITY_MPS2
from lblnav.ocean.sea_state import HIGHEST, SHARE_BELOW_HIGHEST, breaking_height_m
from lblnav.records import Floats

HEIGHT, PERIOD = "ocean.waves.significant_height_m", "ocean.waves.peak_period_s"
BLOCK, LEAST_BLOCKS, MOST_BLOCKS = 24, 4, 120
LONGEST_STEP_S = 1.5  # between readings that are farther apart, motion looks like noise
WAVE_STEP_S = 0.7  # closer readings are thinned, so that a block spans some waves
DEEPEST_WAVES_M = 50.0
# White noise of this share of the heave is added to the depths, in expectation. Without it the
# faint ends of the spectrum, where no hull follows Bretschneider, would count as much as its peak.
BLUR = 0.35
WAVE_GAIN = 7.0  # of the log-likelihood, which chance gives less than once in 100 times
LIVELINESS = np.geomspace(1e-4, 1e8, 25)  # the motion's variances, over that of the noise


def fit_noise(time_s: Floats, values: Floats) -> Figure | None:
    """The white noise on readings (n, axes), or None if they are too few or too far apart.

    Each block has its own liveliness, since a vehicle goes straight and then turns.
    """
    if len(time_s) < BLOCK * LEAST_BLOCKS or np.median(np.diff(time_s)) > LONGEST_STEP_S:
        return None
    time_s, rest, basis, walk = _blocks(time_s, values)
    size, axes = np.linalg.eigh(walk / np.median(np.diff(time_s)) ** 3)
    squares = (axes.mT @ rest)[..., None] ** 2  # (blocks, contrasts, axes, 1)
    shape = 1 + size.clip(0.0)[..., None, None] * LIVELINESS
    log_size, misfit = np.log(shape).sum(axis=1), (squares / shape).sum(axis=1)

    def terms(found: dict[str, float]) -> Floats:
        variance = found["sigma"] ** 2
        each = -(log_size + basis.shape[2] * math.log(variance) + misfit / variance) / 2
        density = np.exp(each - (top := each.max(axis=-1, keepdims=True)))
        weight = np.full(len(LIVELINESS), 1 / len(LIVELINESS))
        for _ in range(30):  # how common each liveliness is, by expectation and maximisation
            weight = weight * (density / (density @ weight)[..., None]).mean(axis=(0, 1)) + 1e-12
        return np.asarray(np.log(density @ weight) + top[..., 0]).ravel()

    rough = max(math.sqrt(np.median(squares[:, : BLOCK // 4])), 1e-6)
    return Fit(terms, {"sigma": Unknown(rough, rough / 1000, rough * 100)}).figure("sigma")


def fit_waves(time_s: Floats, depth_m: Floats) -> dict[str, Figure]:
    """The Bretschneider sea that heaves a vehicle like this, or nothing if none shows."""
    mean_m = max(float(np.median(depth_m)), 0.0)
    _, thinned = np.unique(time_s // WAVE_STEP_S, return_index=True)
    if len(thinned) < BLOCK * LEAST_BLOCKS or mean_m > DEEPEST_WAVES_M:
        return {}
    time_s, rest, basis, walk = _blocks(time_s[thinned], depth_m[thinned, None])
    lag_s = np.abs(time_s[:, :, None] - time_s[:, None])
    lags, ratio = np.arange(0, 8, 1 / 64), np.linspace(0.5, HIGHEST, 101)  # by the peak's
    spectrum = 5 * ratio**-5 * np.exp(-1.25 * ratio**-4)
    spectrum *= (ratio[1] - ratio[0]) / SHARE_BELOW_HIGHEST
    cosines, unit = np.cos(math.tau * np.outer(lags, ratio)), np.eye(basis.shape[2])
    size_m = max(float(rest.std()), 1e-3)
    blur_m = BLUR * size_m
    blurred = np.concatenate([rest, np.broadcast_to(blur_m * unit, walk.shape)], axis=-1)

    def terms(found: dict[str, float]) -> Floats:
        covariance = (found["noise"] ** 2 + blur_m**2) * unit + found["walk"] ** 2 * walk
        if HEIGHT in found:
            radps = math.tau * ratio / found[PERIOD]
            fading = np.exp(-2 * mean_m * radps**2 / STANDARD_GRAVITY_MPS2)
            table = (found[HEIGHT] / 4) ** 2 * cosines @ (spectrum * fading)
            waves = np.interp(lag_s / found[PERIOD], lags, table, right=0.0)
            covariance += basis.mT @ waves @ basis
        lower = np.linalg.cholesky(covariance)
        squares = (np.linalg.solve(lower, blurred) ** 2).sum(axis=-1)
        return np.asarray(-np.log(np.diagonal(lower, 0, 1, 2)) - squares / 2).ravel()

    calm = {
        "noise": Unknown(size_m / 2, blur_m, 10 * size_m, 2),
        "walk": Unknown(size_m / 30, size_m / 300, size_m, 2),
    }
    starts = {key: x.start / 3 for key, x in calm.items()}
    seas = [{HEIGHT: x * size_m, PERIOD: s} for x in (4, 12) for s in (3, 4.5, 6, 8, 11, 15)]
    first = max(seas, key=lambda sea: terms(starts | sea).sum())
    sea = {HEIGHT: Unknown(first[HEIGHT], 1e-3, 20.0), PERIOD: Unknown(first[PERIOD], 2.0, 30.0)}
    fit = Fit(terms, {key: x._replace(start=starts[key]) for key, x in calm.items()} | sea)
    if fit.log_likelihood < Fit(terms, calm).log_likelihood + WAVE_GAIN:
        return {}
    figures = {name: fit.figure(name) for name in sea}
    steepest_m = breaking_height_m(fit.values[PERIOD])
    is_sea = all(x.low and x.high for x in figures.values()) and fit.values[HEIGHT] < steepest_m
    return figures if is_sea else {}


def _blocks(time_s: Floats, values: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Each block's times, and what no line explains: its values, basis and walk's covariance."""
    count = len(time_s) // BLOCK
    rows = np.arange(count * BLOCK).reshape(count, BLOCK)
    spans_s = np.ptp(time_s[rows], axis=1)
    rows = rows[spans_s <= 2 * np.median(spans_s)]  # not across a gap
    rows = rows[:: math.ceil(len(rows) / MOST_BLOCKS)]
    time_s = time_s[rows] - time_s[rows[:, :1]]
    basis = np.linalg.qr(time_s[..., None] ** np.arange(2), mode="complete")[0][..., 2:]
    cubes = np.abs(time_s[:, :, None] - time_s[:, None]) ** 3 / 12
    return time_s, basis.mT @ values[rows], basis, basis.mT @ cubes @ basis
