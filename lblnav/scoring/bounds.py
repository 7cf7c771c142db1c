"""The Cramér-Rao bound of a single fix, and each estimator's error against its own kind of bound.

The bound of a fix is the least covariance that one round of replies allows. With gradients H and
noise covariance R, the Fisher information is H' R⁻¹ H. The sound speed and the clock are further
unknowns with Gaussian priors, and are eliminated from it. The vehicle's velocity is taken as known.
The bound is local, so it knows nothing of mirror positions.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lblnav.estimation.posterior import Posterior, posterior_bounds
from lblnav.estimation.registry import METHODS
from lblnav.estimation.tuning import TUNING
from lblnav.models.model import Model
from lblnav.models.sensors import model_of
from lblnav.models.sensors.depth import depth_variance_m2
from lblnav.records import Belief, Floats, Log, Reference, Track
from lblnav.scoring.accuracy import errors
from lblnav.scoring.cycles import Cycles, expected_along
from lblnav.scoring.records import Bound, OwnBound

ROUNDING = 1e-14  # the share of the information that is added, so that any matrix can be inverted
KINDS = {"nls": "single_fix", "smoother": "smoother"}  # of bound; other methods are filters


def fix_covariance_m2(
    gradient: ArrayLike,
    range_m: ArrayLike,
    variance_m2: ArrayLike,
    heard: ArrayLike = True,
    *,
    depth_variance_m2: ArrayLike = np.inf,
    survey_variance_m2: ArrayLike = 0.0,
    scale_variance: ArrayLike = 0.0,
    clock_variance_m2: ArrayLike = 0.0,
    each_lost: bool = False,
) -> Floats:
    """The bound (..., 3, 3) of each fix, or NaN where the replies do not determine it.

    `gradient` (..., beacons, 3) is that of each range by the vehicle's position. `range_m`, its
    positive `variance_m2`, `heard` and `survey_variance_m2` broadcast to (..., beacons), and the
    rest to (...). The scale is the share by which the sound speed stretches all ranges, and the
    clock adds the same to each. A fix whose sigma rivals its ranges counts as not determined.
    With `each_lost`, the bounds are (beacons, ..., 3, 3): each is without one beacon's reply.
    """
    gradient = np.asarray(gradient, float)
    heard = np.broadcast_to(np.asarray(heard, bool), gradient.shape[:-1])
    range_m = np.where(heard, range_m, 0.0)
    # A beacon replies once in a fix, so its survey error is as good as noise.
    weight = np.where(heard, 1 / np.add(variance_m2, survey_variance_m2), 0.0)

    H = np.empty((*heard.shape, 5))  # the last two unknowns are in units of their priors' sigmas
    H[..., :3] = np.where(heard[..., None], gradient, 0.0)
    H[..., 3] = range_m * np.sqrt(scale_variance)[..., None]
    H[..., 4] = np.sqrt(clock_variance_m2)[..., None]
    if each_lost:
        J = _of_others(np.add, np.einsum("...k,...ki,...kj->k...ij", weight, H, H))
        longest_m = _of_others(np.maximum, np.moveaxis(range_m, -1, 0))
    else:
        J, longest_m = H.mT @ (weight[..., None] * H), range_m.max(axis=-1)
    J[..., 2, 2] += np.divide(1.0, depth_variance_m2)
    rounding = ROUNDING * _trace(J[..., :3, :3]) + np.finfo(float).eps ** 2
    for k in (4, 3):
        J = J[..., :k, :k] - J[..., :k, k:] * J[..., k:, :k] / (J[..., k:, k:] + 1)

    P = np.linalg.inv(J + rounding[..., None, None] * np.eye(3))
    vague_m2 = np.minimum((TUNING["vague_share"] * longest_m) ** 2, 1e-3 / rounding)
    determined = (_trace(P) > 0) & (_trace(P) < vague_m2)
    return np.where(determined[..., None, None], P, np.nan)


def _of_others(combine: np.ufunc, parts: Floats) -> Floats:
    """For each part, all before it combined with all after it.

    To subtract it from a sum would leave rounding errors where the others say nothing.
    """
    padded = np.concatenate([np.zeros_like(parts[:1]), parts, np.zeros_like(parts[:1])])
    before, after = combine.accumulate(padded[:-2]), combine.accumulate(padded[:1:-1])
    return np.asarray(combine(before, after[::-1]))


def cycle_bounds_m2(log: Log, truth: Belief, reference: Reference) -> Floats:
    """The bound (cycles, 3, 3) along a simulated dive, from the replies that came.

    `truth` is the belief of a navigator who is right in everything. The fix of a cycle takes the
    last round of pings, in which each beacon was asked once.
    """
    model, count = model_of(Log(log.pings), truth), len(truth.beacon_names)
    survey_m2 = (truth.beacon_sigma_m * slowness_at(model, truth, truth.beacon_position_m)) ** 2
    turnaround_m2, delay_m2 = delay_variances_m2(truth)
    sensed = log.depth is not None or truth.fixed_depth_m is not None

    cycles = Cycles(log)
    bounds_m2, stops = np.full((cycles.count, 3, 3), np.nan), cycles.edges[1:]
    for batch in cycles.batches():
        if not len(batch := batch[stops[batch] >= count]):
            continue
        first = int(cycles.of(stops[batch[0]] - count))
        replies = cycles.replies(model, np.arange(first, batch[-1] + 1))
        range_m, gradient = expected_along(model, replies, reference)
        rows = stops[batch, None] - cycles.edges[first] + np.arange(-count, 0)
        time_s, depth_m2 = replies["time_s"][rows[:, -1]], depth_variance_m2(truth)
        scale_m = truth.depth_scale_sigma and truth.depth_scale_sigma * reference.at(time_s)[:, 2]
        bounds_m2[batch] = fix_covariance_m2(
            gradient[rows],
            range_m[rows],
            replies["variance"][rows],
            np.isfinite(replies["value"])[rows],
            depth_variance_m2=depth_m2 + scale_m**2 if sensed else np.inf,
            survey_variance_m2=(survey_m2 + turnaround_m2)[replies["channel"][rows]],
            scale_variance=model.variance_of("sound_speed"),
            clock_variance_m2=model.variance_of("clock", time_s) + delay_m2,
        )
    return bounds_m2


def bound_of(
    log: Log,
    truth: Belief,
    reference: Reference,
    tracks: Mapping[str, Track],
    methods: Mapping[str, str],
    ignored: Mapping[str, tuple[str, ...]] | None = None,
) -> Bound:
    """The bounds of a simulated dive. `tracks`, `methods` and the sensors that are `ignored` go by
    the estimators' names.

    A ratio is over the cycles with both a bound and an error. An estimator that reads an IMU has no
    bound of its own: that of the other sensors would not bind it. Nor has a plug-in, as what it
    draws on is not known.
    """
    ratios, own = dict[str, float | None](), {}

    @cache
    def without(sensors: tuple[str, ...]) -> Log:
        gone: dict[str, Any] = dict.fromkeys(sensors)
        return replace(log, **gone)

    @cache
    def single_m2(log: Log) -> Floats:
        return _trace(cycle_bounds_m2(log, truth, reference)[:, :2, :2])

    @cache
    def posterior(log: Log, aided: bool, heard_cycles: int | None) -> Posterior:
        smoother = aided and heard_cycles is None and "smoother" in methods.values()
        sensors = model_of(log, truth) if aided else model_of(log, truth).unaided
        return posterior_bounds(
            sensors, log, reference, smoother=smoother, heard_cycles=heard_cycles
        )

    fix_m2 = single_m2(without(()))
    for name, track in tracks.items():
        given = without((ignored or {}).get(name, ()))
        kind = KINDS.get(method := methods[name], "filter")
        if kind == "single_fix":
            own_m2 = single_m2(given)
        elif method not in METHODS or (given.imu and METHODS[method].aided):
            own_m2 = np.full(len(fix_m2), np.nan)
        else:
            last_heard = int(np.flatnonzero(track.replies_used).max(initial=-1))
            heard_cycles = last_heard + 1 if method == "dead_reckoning" else None
            bounds_m2 = getattr(posterior(given, METHODS[method].aided, heard_cycles), f"{kind}_m2")
            own_m2 = _trace(bounds_m2[:, :2, :2])
        squares_m2 = errors(track, reference).horizontal_m ** 2
        both = np.isfinite(squares_m2 + fix_m2)
        ratios[name] = (
            float(np.sqrt(squares_m2[both].sum() / fix_m2[both].sum())) if both.any() else None
        )
        own[name] = OwnBound(
            kind=kind,
            horizontal_median_m=_root(np.median, own_m2),
            ratio=_root(np.mean, squares_m2 / own_m2),
        )
    return Bound(
        horizontal_rmse_m=_root(np.mean, fix_m2),
        determined_cycles=int(np.isfinite(fix_m2).sum()),
        cycles_per_fix=len(truth.beacon_names) * len(fix_m2) // len(log.pings.time_s),
        ratios=ratios,
        horizontal_median_m=_root(np.median, fix_m2),
        estimators=own,
    )


def _root(average: Callable[[Floats], Any], squares: Floats) -> float | None:
    """The root of an average of the squares that are not NaN, if there are any."""
    squares = squares[np.isfinite(squares)]
    return float(np.sqrt(average(squares))) if len(squares) else None


def delay_variances_m2(belief: Belief) -> tuple[Floats, float]:
    """What unknown delays add to the variance of a range: each beacon's own, and the common one.

    To a single fix, the first is like a survey error along the ray, and the second like a clock's
    offset.
    """
    range_per_time_mps = belief.sound_speed_mps / (1 if belief.one_way else 2)
    own_s = np.resize(belief.turnaround_sigma_s, len(belief.beacon_names))  # zeros, if it is empty
    return (range_per_time_mps * own_s) ** 2, (range_per_time_mps * belief.delay_sigma_s) ** 2


def slowness_at(model: Model, belief: Belief, site_m: Floats) -> Floats:
    """The metres of range that a beacon at each site adds, moved one metre back along its ray."""
    if belief.profile is None or not (ray_speed_mps := model.ranging.settings["ray_speed_mps"]):
        return np.ones(len(site_m))
    return np.asarray(ray_speed_mps / belief.profile.speed_at(site_m[:, 2]))


def _trace(matrices: np.ndarray) -> Floats:
    return np.asarray(np.einsum("...ii", matrices))
