"""How noisy the replies really are, and what that does to the solution."""

from typing import NamedTuple

import numpy as np

from lblnav.jobs.calibrate.adjustment import Adjustment
from lblnav.jobs.calibrate.survey import Survey
from lblnav.lsq.losses import MEDIAN_DEVIATION
from lblnav.records import Floats, Ints, Mask

ENOUGH = 30  # replies, for a beacon's own residuals to tell its noise
CHANCE_SIGMAS = 3.0  # a correlation under this many standard errors is taken for chance
LARGEST_LAST_STEP_SIGMAS = 1.0


class Uncertainty(NamedTuple):
    """How far to trust a fit. The matrices are (unknowns, unknowns), in the order of x."""

    covariance: Floats  # of all unknowns
    from_positions: Floats  # the part of it that the priors on the positions bring
    from_sound_speed: Floats  # the part that the prior on the mean sound speed brings
    noise_ratio: Floats  # for each beacon: the residuals' RMS over the stated sigma
    correlation: float  # so many replies are worth one independent one
    converged: bool  # one more iteration would change the fit by less than its uncertainty


def typical_noise_m(survey: Survey, residual_m: Floats, kept: Mask, enough: int = ENOUGH) -> Floats:
    """Each reply's sigma by its beacon's median residual, but no less than was stated.

    Parameters
    ----------
    survey : Survey
    residual_m : ndarray, shape (replies,)
    kept : ndarray of bool, shape (replies,)
        The replies that count toward a median.
    enough : int
        A beacon with fewer of them takes the median of all beacons.
    """
    size = np.abs(residual_m) / survey.sigma_m / MEDIAN_DEVIATION
    ratio = np.full(len(size), np.median(size[kept]) if kept.any() else 1.0)
    for own in survey.rows_of:
        if kept[own].sum() >= enough:
            ratio[own] = np.median(size[own][kept[own]])
    return survey.sigma_m * np.maximum(ratio, 1.0)


def uncertainty_of(adjustment: Adjustment, x: Floats) -> Uncertainty:
    """The sandwich covariance of the fit, for the noise that its residuals show.

    With gain K, that is K R Kᵀ. R is the stated variance, or where that is more, the residuals'
    variance times their correlation factor.

    Parameters
    ----------
    adjustment : Adjustment
        With the weights of the fit.
    x : ndarray, shape (unknowns,)
        Its solution.
    """
    survey, replies = adjustment.survey, adjustment.replies
    equations = adjustment.whitened(x)
    H, r = equations.condensed()
    Q, R = np.linalg.qr(H)
    root = np.linalg.inv(R)  # H times this is Q, and the gain is this times Qᵀ
    kept = np.isfinite(adjustment.reply_sigma_m)
    beacon, stated_m = survey.beacon[kept], survey.sigma_m[kept]
    size = adjustment.residuals(x)[replies][kept] / stated_m
    pulled = np.sum((equations.of_beacons()[..., :-1] @ root) ** 2, axis=(1, 2))

    count = len(adjustment.prior_sigma_m)
    squares = np.bincount(beacon, size**2, count)
    spare = np.bincount(beacon, minlength=count) - pulled  # a fit pulls its residuals toward zero
    pooled = squares.sum() / max(spare.sum(), 1.0)
    ratio = np.sqrt(np.where(spare >= ENOUGH, squares / np.maximum(spare, 1.0), pooled))
    correlation = correlation_factor(size / np.maximum(ratio[beacon], 1e-12), beacon)

    real_m = survey.sigma_m * np.maximum(ratio[survey.beacon] * np.sqrt(correlation), 1.0)
    factor = np.append(real_m / adjustment.reply_sigma_m, np.ones(len(equations.others)))
    K_real = root @ (equations.times(factor).condensed()[0] @ root).T
    priors = K_real[:, -len(x) :]
    positions = priors[:, : adjustment.coordinates]
    speed = priors[:, adjustment.speed][:, :1]
    parts = K_real @ K_real.T, positions @ positions.T, speed @ speed.T
    converged = bool(np.linalg.norm(r @ Q) < LARGEST_LAST_STEP_SIGMAS)
    return Uncertainty(*parts, ratio, correlation, converged)


def correlation_factor(residuals: Floats, beacon: Ints) -> float:
    """By how much correlation in time raises the variance of a mean: 1 + 2 Σ ρ.

    Errors may be shared by all beacons or belong to each, so the worse of the two orders counts.

    Parameters
    ----------
    residuals : ndarray, shape (replies,)
        In sigmas, in the order of time.
    beacon : ndarray of int, shape (replies,)
    """
    by_beacon = residuals[np.argsort(beacon, kind="stable")]
    return max(_summed_correlation(residuals), _summed_correlation(by_beacon))


def _summed_correlation(series: Floats) -> float:
    count = len(series)
    if count < ENOUGH or not series.any():
        return 1.0
    products = np.fft.irfft(np.abs(np.fft.rfft(series, 2 * count)) ** 2)[: count // 2 * 2]
    rho = products / products[0]
    if rho[1] < CHANCE_SIGMAS / np.sqrt(count):
        return 1.0
    pairs = rho.reshape(-1, 2).sum(axis=1)  # Geyer's rule: sum while pairs of lags are positive
    return max(float(2 * pairs[np.cumprod(pairs > 0) > 0].sum() - 1), 1.0)


def block(covariance: Floats, beacon: int) -> Floats:
    """One beacon's part of a covariance of all unknowns."""
    return covariance[3 * beacon : 3 * beacon + 3, 3 * beacon : 3 * beacon + 3]
