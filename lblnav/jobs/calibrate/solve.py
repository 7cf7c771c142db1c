"""From a poor start and dirty replies to the beacons' positions, and to any second solutions.

Ranges from a line or a plane cannot tell its two sides apart, so a beacon may have a mirror.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lblnav.estimation.history import MOST_REPLIES
from lblnav.estimation.single_fix import images
from lblnav.jobs.calibrate.adjustment import Adjustment
from lblnav.jobs.calibrate.sound_speed import constant_basis, likeliest_basis
from lblnav.jobs.calibrate.survey import Survey
from lblnav.jobs.calibrate.uncertainty import Uncertainty, block, typical_noise_m, uncertainty_of
from lblnav.models.contract import SIGMA_FLOOR, from_sites
from lblnav.records import Floats, Mask

DECISIVE = 25.0  # a difference in χ² of five sigmas
STRAIGHT_SHARE = 1e-3  # a track that strays from its line by less of its length is straight
LEVEL_SHARE = 0.04  # of the ranges: held this loosely to its depth, an image lies across the line

ASSUMED_SIGMA_M = 1000.0  # the prior of a beacon that states none, or one that proves wrong
GATE_SIGMAS = 4.0  # loses one good reply in 16,000
APPROACHES, APPROACH_ITERATIONS = 20, 4
SETTLED = 0.8  # the approach ends once no beacon's residuals fall below this share of the last
PASSES, ITERATIONS = 6, 50


class Mirror(NamedTuple):
    position_m: Floats
    of_line: bool  # across the ship's line; otherwise across the level of its track
    better: bool  # whether it fits decisively better than the solution


def mirror_of(
    adjustment: Adjustment, x: Floats, residuals_m: Floats, beacon: int, trust: Uncertainty
) -> Mirror | None:
    """Another position that explains a beacon's replies as well, if there is one."""
    covariance_m2 = block(trust.covariance, beacon)
    own = adjustment.survey.rows_of[beacon]
    if not len(own := own[np.isfinite(adjustment.reply_sigma_m[own])]):
        return None
    survey, solved_m = adjustment.survey.only(own), adjustment.position_m(x)[beacon]
    middle_m = survey.ship_m.mean(axis=0)
    spread_m2, axes = np.linalg.eigh(np.cov(survey.ship_m[:, :2].T, bias=True))
    across = np.append(axes[:, 0], 0.0)
    if spread_m2[0] <= max(STRAIGHT_SHARE**2 * spread_m2[1], survey.sigma_m[0] ** 2):
        return Mirror(solved_m - 2 * ((solved_m - middle_m) @ across) * across, True, better=False)

    # Sound goes both ways alike, so the beacon is fixed like a vehicle, from the ship's places.
    # Runs of replies are averaged into normal points, as many as a fix can take.
    point = np.arange(len(own)) * min(MOST_REPLIES, len(own)) // len(own)
    weight = adjustment.reply_sigma_m[own] ** -2 / trust.correlation  # which overstates a χ²
    residual_m, total = residuals_m[own], np.bincount(point, weight)
    replies = from_sites(survey.ship_m[np.searchsorted(point, np.unique(point))])
    residual_m = np.bincount(point, weight * residual_m) / total
    replies["value"] = survey.model.expected(replies, solved_m, 0.0)[0] + residual_m
    depth_variance_m2 = (LEVEL_SHARE * replies["value"].max()) ** 2, np.inf
    both = np.stack([replies, replies])
    found = images(survey.model, both, 1 / total, solved_m[2], depth_variance_m2)
    for other_m, cost in zip(found.position_m.reshape(-1, 3), found.cost.ravel(), strict=True):
        apart_m, worse = other_m - solved_m, cost - total @ residual_m**2
        of_line = abs(apart_m @ across) > abs(apart_m[2])
        normal = across if of_line else np.array([0, 0, 1.0])
        crossed = (other_m - middle_m) @ normal * ((solved_m - middle_m) @ normal) < 0
        rival = crossed and worse < DECISIVE < apart_m @ np.linalg.solve(covariance_m2, apart_m)
        possible = of_line or not _wrong_depth(adjustment, beacon, other_m[2])
        if rival and possible and other_m[2] >= survey.surface_m:
            return Mirror(other_m, bool(of_line), better=bool(worse < -DECISIVE))
    return None


def _wrong_depth(adjustment: Adjustment, beacon: int, depth_m: float) -> bool:
    """Whether the seabed, the prior or a measured depth rules this depth out."""
    survey = adjustment.survey
    known = [(survey.belief.beacon_position_m[beacon, 2], adjustment.prior_sigma_m[beacon])]
    known += [(t.value_m, t.sigma_m) for t in survey.ties if (t.beacon, t.other) == (beacon, None)]
    buried = depth_m > (survey.belief.seabed_depth_m or np.inf)
    return buried or any((depth_m - at_m) ** 2 > DECISIVE * sigma_m**2 for at_m, sigma_m in known)


@dataclass(frozen=True, eq=False)
class Solution:
    """A finished fit, with each beacon's second solution if it has one."""

    adjustment: Adjustment  # with the final weights and priors
    x: Floats
    uncertainty: Uncertainty
    mirrors: tuple[Mirror | None, ...]


def solve(survey: Survey) -> Solution:
    """Fit the beacons' positions and the sound speed to a survey.

    A robust loss closes in from the start. Then the stated priors take effect, and false replies
    are rejected. A beacon that settles on the wrong side of the track gets a second start.
    """
    solution = _solve_from(survey, _start_m(survey))
    start_m = solution.adjustment.position_m(solution.x)
    better = {k: each for k, each in enumerate(solution.mirrors) if each and each.better}
    for beacon, mirror in better.items():
        start_m[beacon] = mirror.position_m
    return _solve_from(survey, start_m) if better else solution


def _solve_from(survey: Survey, start_m: Floats) -> Solution:
    stated_m = survey.belief.beacon_sigma_m
    tie_sigma_m = np.array([tie.sigma_m for tie in survey.ties])
    loose_m = np.maximum(stated_m, ASSUMED_SIGMA_M)
    adjustment = Adjustment(survey, constant_basis(survey), survey.sigma_m, tie_sigma_m, loose_m)

    adjustment, x = _approach(adjustment, start_m)
    position_m = adjustment.position_m(x)
    aloft = np.isin(range(len(start_m)), survey.beacon) & (position_m[:, 2] < survey.surface_m)
    if aloft.any():
        position_m[aloft, 2] = 2 * survey.ship_m[:, 2].mean() - position_m[aloft, 2]
        adjustment, x = _approach(adjustment, position_m)

    believable = _believable(adjustment, x)
    prior_sigma_m = np.where(believable, np.maximum(stated_m, SIGMA_FLOOR), loose_m)
    adjustment = replace(adjustment, prior_sigma_m=prior_sigma_m, tie_sigma_m=tie_sigma_m)
    adjustment, x = _refine(adjustment, x)

    found, residuals_m = uncertainty_of(adjustment, x), adjustment.residuals(x)
    mirrors = (mirror_of(adjustment, x, residuals_m, k, found) for k in range(len(stated_m)))
    return Solution(adjustment, x, found, tuple(mirrors))


def _start_m(survey: Survey) -> Floats:
    """The believed positions, but never level with the ship, where depth has no gradient."""
    start_m = survey.belief.beacon_position_m.copy()
    for beacon in np.unique(survey.beacon):
        own = survey.rows_of[beacon]
        ship_m = survey.ship_m[own, 2].mean()
        if start_m[beacon, 2] <= 0 or start_m[beacon, 2] == ship_m:
            start_m[beacon, 2] = ship_m + np.median(np.abs(survey.range_m[own])) / 2
    return start_m


def _approach(adjustment: Adjustment, start_m: Floats) -> tuple[Adjustment, Floats]:
    """Close in under Cauchy's loss, whose scale shrinks with each beacon's median residual."""
    survey, x = adjustment.survey, adjustment.unknowns(start_m)
    stated_m = np.array([tie.sigma_m for tie in survey.ties])
    kept, last_m = np.ones(len(survey.beacon), bool), np.full(len(survey.beacon), np.inf)
    for _ in range(APPROACHES):
        residual_m = adjustment.residuals(x)
        sigma_m = typical_noise_m(survey, residual_m[adjustment.replies], kept, enough=1)
        tie_sigma_m = np.hypot(stated_m, residual_m[adjustment.ties])
        adjustment = replace(adjustment, reply_sigma_m=sigma_m, tie_sigma_m=tie_sigma_m)
        x = adjustment.fit(x, "cauchy", adjustment.replies, APPROACH_ITERATIONS)
        if (sigma_m > SETTLED * last_m).all():
            break
        last_m = sigma_m
    return adjustment, x


def _believable(adjustment: Adjustment, x: Floats) -> Mask:
    """Which beacons state a sigma that the survey does not contradict."""
    stated_m = adjustment.survey.belief.beacon_sigma_m
    H, _ = adjustment.whitened(x).condensed()
    root = np.linalg.inv(np.linalg.qr(H, mode="r"))
    covariance, believable = root @ root.T, stated_m > 0
    for beacon, moved_m in enumerate(x[: adjustment.coordinates].reshape(-1, 3)):
        spread_m2 = block(covariance, beacon) + stated_m[beacon] ** 2 * np.eye(3)
        believable[beacon] &= moved_m @ np.linalg.solve(spread_m2, moved_m) < DECISIVE
    return believable


def _refine(adjustment: Adjustment, x: Floats) -> tuple[Adjustment, Floats]:
    """Reject what lies beyond the gate, choose the sound speed and fit, until the choice holds."""
    survey, stated_m = adjustment.survey, adjustment.tie_sigma_m
    kept = np.ones(len(survey.beacon), bool)
    for done in range(PASSES):
        residual_m, before = adjustment.residuals(x)[adjustment.replies], kept
        noise_m = typical_noise_m(survey, residual_m, kept)
        kept = np.abs(residual_m) <= GATE_SIGMAS * noise_m
        if done > 1 and (kept == before).all():
            break
        adjustment = replace(adjustment, reply_sigma_m=np.where(kept, noise_m, np.inf))
        position_m = adjustment.position_m(x)
        basis, factor = likeliest_basis(adjustment, position_m)
        sigma_m = adjustment.reply_sigma_m * np.sqrt(factor)
        adjustment = replace(adjustment, basis=basis, reply_sigma_m=sigma_m)
        x = adjustment.unknowns(position_m)
        if survey.ties:  # too few for a median: Huber's loss shows which of them stand out
            trial = replace(adjustment, tie_sigma_m=stated_m)
            x = trial.fit(x, "huber", trial.ties, ITERATIONS)
            agrees = np.abs(trial.residuals(x)[trial.ties]) <= GATE_SIGMAS * stated_m
            adjustment = replace(adjustment, tie_sigma_m=np.where(agrees, stated_m, np.inf))
        x = adjustment.fit(x, "huber", slice(0), ITERATIONS)
    return adjustment, x
