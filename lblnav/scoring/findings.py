"""What a run has to say in words: which estimator, sensor or beacon not to trust, and why."""

from collections.abc import Iterator, Mapping

import numpy as np

from lblnav._jit import Table
from lblnav._wording import roughly
from lblnav.estimation.plugins import Failed
from lblnav.models.sensors import model_of
from lblnav.records import Dive, Replies, Status, Track, Verdict
from lblnav.scenario import Estimator, Scenario
from lblnav.scenario.estimators import Plugin
from lblnav.scoring.accuracy import errors
from lblnav.scoring.anchors import freedoms
from lblnav.scoring.availability import missing_positions
from lblnav.scoring.confidence import by_nees, by_residuals, timing_noise
from lblnav.scoring.records import Finding, ReplyCounts
from lblnav.scoring.residuals import Residuals, has_lasting_errors
from lblnav.scoring.sensor_faults import sensor_faults

# The more a method remembers, the more its residuals tell of the beacons.
ORDER_OF_TRUST = ("smoother", "ekf", "rls", "nls")
IMPOSSIBLE_SIGMAS = 8.0  # no Gaussian noise gets this far
WIDE_SHARE = 0.5  # of a range: a gate this wide passes nearly any false reply
NARROW_GATE_M = 10.0  # no gate is too wide that is within this, as in a test tank


def findings_of(scenario: Scenario, dive: Dive, tracks: Mapping[str, Track]) -> tuple[Finding, ...]:
    """Check the sensors against each other, and then each estimator of a scenario."""
    judges = sorted((x for x in scenario.estimators if not isinstance(x, Plugin)), key=_distrust)
    faults = sensor_faults(dive, judges, tracks) if judges else []
    found: list[Finding] = []
    ranked: list[Residuals] = []
    for estimator in scenario.estimators:
        name, track = estimator.name, tracks[estimator.name]
        if isinstance(track, Failed):
            found.append(Finding("failed", f"{track.reason}.", name))
            continue
        reference = dive.reference if errors(track, dive.reference).scored.any() else None
        if reference:
            aided = bool(dive.log.velocity or dive.log.imu) and estimator.method != "nls"
            lasting = aided or has_lasting_errors(dive.belief.as_told_to(estimator))
            found += by_nees(estimator, track, reference, lasting, scenario.log is None)
        if isinstance(estimator, Plugin):  # why it lacks a position is not known
            continue
        found += missing_positions(dive.log, dive.belief, estimator, track, faults)
        found += _unchecked_fixes(name, track)
        if track.replies is None or estimator.method not in ORDER_OF_TRUST:
            continue
        if len((residuals := Residuals(dive, estimator, track)).row):
            ranked.append(residuals)
            if not reference:
                found += by_residuals(residuals)

    ranked.sort(key=lambda each: ORDER_OF_TRUST.index(each.estimator.method))
    noisy: set[float | None] = set()
    for residuals in ranked:
        model, told = model_of(dive.log, residuals.belief), residuals.estimator.timing_sigma_s
        replies = residuals.cycles.replies(model, residuals.sample)[residuals.place]
        found += _wide_gate(residuals, replies)
        is_adrift = residuals.track.beacons and freedoms(dive, residuals.estimator)
        if any(each.sensor for each in faults) or is_adrift:
            continue  # a fault scatters the ranges too, and so does a frame that wanders
        if told not in noisy and (understated := list(timing_noise(residuals, model, replies))):
            found += understated
            noisy.add(told)  # once is enough for all who were told the same
    return (*faults, *found)


def _distrust(estimator: Estimator) -> tuple[bool, bool, int]:
    """One with settings of its own might blame a sensor for what is wrong with those."""
    own = estimator.model_dump(exclude_defaults=True).keys() - {"name", "method"}
    rank = (*ORDER_OF_TRUST, estimator.method).index(estimator.method)
    return rank == len(ORDER_OF_TRUST), bool(own), rank


def reply_counts(dive: Dive, replies: Replies) -> ReplyCounts:
    """How many of each beacon's replies an estimator used and rejected."""
    names, beacon = dive.belief.beacon_names, dive.log.pings.beacon
    used, rejected = (
        np.bincount(beacon[replies.verdict == verdict], minlength=len(names)).tolist()
        for verdict in (Verdict.USED, Verdict.REJECTED)
    )
    return {name: {"used": used[k], "rejected": rejected[k]} for k, name in enumerate(names)}


def _wide_gate(residuals: Residuals, replies: Table) -> Iterator[Finding]:
    name, gate = residuals.estimator.name, residuals.estimator.gate_sigma or 0.0
    width_m = gate * float(np.median(replies["variance"])) ** 0.5
    range_m = float(np.nanmedian(np.abs(replies["value"])))
    whole = residuals.track.replies
    assert whole
    is_far = np.abs(whole.residual_m) / IMPOSSIBLE_SIGMAS > whole.sigma_m
    passed = np.count_nonzero(residuals.is_used & is_far)
    if width_m > max(WIDE_SHARE * range_m, NARROW_GATE_M) and not residuals.is_rejected.any():
        text = (
            f"The gate of {name} is too wide to reject anything: {roughly(gate)} sigmas are "
            f"{roughly(width_m)} m, on ranges of about {roughly(range_m)} m. Lower gate_sigma, or "
            "the stated noise."
        )
    elif passed and gate > IMPOSSIBLE_SIGMAS:
        text = (
            f"The gate of {name} is too wide: {passed:,} of the replies that it used missed by "
            f"over {IMPOSSIBLE_SIGMAS:g} sigmas. Lower gate_sigma from {roughly(gate)}."
        )
    else:
        return
    yield Finding("wide_gate", text, name)


def _unchecked_fixes(name: str, track: Track) -> Iterator[Finding]:
    if track.spare_replies is None:
        return
    fixes = np.isin(track.status, (Status.OK, Status.AMBIGUOUS))
    time_s = track.time_s[fixes & (track.spare_replies == 0)]
    if len(time_s):
        text = (
            f"{name} had no reply to spare in {len(time_s):,} of {fixes.sum():,} fixes "
            f"({roughly(100 * len(time_s) / fixes.sum())} %), where a false one would not show."
        )
        yield Finding("unchecked_fixes", text, name, None, float(time_s[0]), float(time_s[-1]))
