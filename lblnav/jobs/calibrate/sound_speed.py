"""The sound speed against time: a constant, and a spline as rough as the data call for.

The water stretches all ranges by the share `basis @ a`, where each coefficient of `a` has a prior
of 0 ± 1. The first column of a basis is the constant. Any others are the spline's, and then two for
a horizontal gradient, as in the estimators' model.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lblnav.jobs.calibrate.adjustment import Adjustment
from lblnav.jobs.calibrate.survey import Survey
from lblnav.records import Floats

# The knots only have to be close enough: the prior on the coefficients does the smoothing.
MOST_PIECES = 60
SHORTEST_PIECE_S = 120.0
FEWEST_REPLIES_A_PIECE = 15
DEGREE = 3
AMPLITUDES = np.geomspace(1e-3, 3, 15)  # RMS of the variation, in stated sigmas
STRONG_EVIDENCE = 6.0  # twice the log of a Bayes factor of 20, the usual mark of "strong"
SLOPES, GRADIENT_MPS_PER_KM = 2, 0.2  # the gradient's parts, and their sigma if none is stated
LEAST_NOISE_FACTOR = 0.01  # on the variance, or an exact log would have an endless evidence


def constant_basis(survey: Survey) -> Floats:
    """The basis of a constant sound speed: shape (replies, 1), or (replies, 0) if it is exact."""
    sigma = survey.belief.sound_speed_sigma_mps / survey.belief.sound_speed_mps
    return np.full((len(survey.time_s), int(sigma > 0)), sigma)


def likeliest_basis(adjustment: Adjustment, position_m: Floats) -> tuple[Floats, float]:
    """Choose the model of the sound speed by its marginal likelihood.

    The speed may be a random walk (order 1), or its rate may (order 2), of any of `AMPLITUDES`.
    It stays constant unless the evidence against that is strong.

    Parameters
    ----------
    adjustment : Adjustment
        The survey, with its false replies weighted out.
    position_m : ndarray, shape (beacons, 3)
        Where to linearise.

    Returns
    -------
    basis : ndarray, shape (replies, coefficients)
    factor : float
        The likeliest factor on the replies' variance with that basis.
    """
    time_s, constant = adjustment.survey.time_s, constant_basis(adjustment.survey)
    used = int(np.isfinite(adjustment.reply_sigma_m).sum())
    by_time = int(np.ptp(time_s) / SHORTEST_PIECE_S)
    pieces = min(MOST_PIECES, by_time, used // FEWEST_REPLIES_A_PIECE)
    if adjustment.survey.is_steady or not (constant.size and pieces):
        return constant, 1.0

    from scipy.interpolate import BSpline  # slow to import

    knots_s = time_s[0] + np.ptp(time_s) / pieces * np.arange(-DEGREE, pieces + DEGREE + 1)
    best, best_gain = (constant, 1.0), STRONG_EVIDENCE
    for order in (1, 2):
        spline = constant * BSpline(knots_s, _random_walk(pieces + DEGREE, order), DEGREE)(time_s)
        trial = replace(adjustment, basis=np.hstack([constant, spline]))
        (if_constant, _), *others = _evidences(trial, position_m, used)
        for amplitude, (evidence, factor) in zip(AMPLITUDES, others, strict=True):
            if (gain := evidence - if_constant) > best_gain:
                best, best_gain = (np.hstack([constant, amplitude * spline]), factor), gain
    return (
        (np.hstack([best[0], _slopes(adjustment.survey, position_m)]), best[1])
        if best[0].shape[1] > 1
        else best
    )


def _slopes(survey: Survey, position_m: Floats) -> Floats:
    """Water that changes in time also changes from place to place."""
    belief, middle_m = survey.belief, (survey.ship_m + position_m[survey.beacon]) / 2
    sigma_per_m = (belief.sound_speed_gradient_mps_per_km or GRADIENT_MPS_PER_KM) / 1e3
    offset_m = (middle_m - position_m.mean(axis=0))[:, :SLOPES]
    return np.asarray(offset_m * sigma_per_m / belief.sound_speed_mps)


def _random_walk(count: int, order: int) -> Floats:
    """Columns that white noise mixes into a random walk or its sum, with mean 0 and RMS 1."""
    shapes = np.tri(count)[:, 1:]
    if order == 2:  # from the middle outward, with a slope of its own, so that no end is special
        shapes = np.cumsum(shapes - shapes.mean(axis=0), axis=0)
        shapes = np.column_stack([shapes, np.arange(count) * np.sqrt(count / 3)])
    shapes = shapes - shapes.mean(axis=0)
    return shapes / np.sqrt((shapes**2).sum() / count)


def _evidences(trial: Adjustment, position_m: Floats, used: int) -> Iterator[tuple[float, float]]:
    """For no spline, and then each of `AMPLITUDES`: the evidence and the factor on the variance.

    The evidence is twice the log of the marginal likelihood of the linearised fit, but for a
    constant. It is taken at the likeliest factor on the replies' variance.
    """
    equations = trial.whitened(trial.unknowns(position_m))
    rows, G, g = equations.of_replies(), equations.others[:, :-1], equations.others[:, -1]
    known = G.T @ G  # from the ties and the priors
    for amplitude in (0.0, *AMPLITUDES):
        H, r = rows[:, :-1].copy(), rows[:, -1]
        H[:, trial.speed.start + 1 :] *= amplitude
        normal, factor = H.T @ H, 1.0
        for _ in range(3):
            N, tried = normal / factor + known, factor
            dx = np.linalg.solve(N, r @ H / factor + g @ G)
            squares = np.sum((r - H @ dx) ** 2)
            freedom = used - np.trace(np.linalg.solve(N, normal)) / factor
            factor = max(squares / max(freedom, 1.0), LEAST_NOISE_FACTOR)
        cost = squares / tried + np.sum((g - G @ dx) ** 2)
        yield -(cost + np.linalg.slogdet(N)[1] + used * np.log(tried)), tried
