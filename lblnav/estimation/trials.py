"""The assumptions that are tried after an alarm, and how well each explains the last cycles."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from lblnav.estimation.alarm import rejection_cost
from lblnav.estimation.filter import Filter
from lblnav.estimation.history import UNUSED, Rows
from lblnav.estimation.tuning import TUNING
from lblnav.models.model import Model

WORST_CHI2 = 16.0  # no measurement counts for more: it may simply be false
SOUND_COST = 2.5  # of a measurement that fits: a χ² of one, and the logarithm of S / R
FROZEN = 8  # equal readings in a row, which make a fault of their source the likelier
MOST_SUSPECTS = 6  # beacons that are tried, the worst first


class Assumption(NamedTuple):
    excluded: frozenset[int] = frozenset()  # sources
    freed: frozenset[str] = frozenset()  # blocks


class Trial(NamedTuple):
    assumption: Assumption
    filter: Filter
    rows: Rows
    cost: float  # -2 log of its likelihood, roughly; infinite if it found no track
    agrees: bool  # whether the sources that it keeps do
    onsets: dict[int, int]  # the event at which each source that it leaves out began to disagree


def _suspects(ekf: Any, model: Model) -> list[int]:
    """The beacons, as sources."""
    first, count = model.compiled["ranging"], model.compiled["beacons"]
    worst = np.argsort(-ekf.state["cusum"][0, first : first + count].sum(axis=1), kind="stable")
    return (first + worst[:MOST_SUSPECTS]).tolist()


def single_faults(ekf: Any, model: Model) -> Iterator[Assumption]:
    """The present assumption, then each further fault, and each in place of those assumed."""
    blocks = [b.name for each in model.sensors for b in each.reads if b.fault_variance]
    for base in dict.fromkeys([ekf.assumption, Assumption()]):
        yield base
        for source in {
            *range(model.compiled["ranging"]),
            *_suspects(ekf, model),
        } - base.excluded:
            yield base._replace(excluded=base.excluded | {source})
        if model.motion.suspected and model.motion.name not in base.freed:
            yield base._replace(freed=base.freed | {model.motion.name})
        for name in blocks if ekf.settings.sound_speed_sigma_mps is None else ():
            yield from [] if name in base.freed else [base._replace(freed=base.freed | {name})]


def double_faults(ekf: Any, model: Model) -> Iterator[Assumption]:
    """Two beacons that are swapped. It takes more than two others to show that."""
    for pair in combinations(_suspects(ekf, model) if model.compiled["beacons"] > 3 else (), 2):
        yield ekf.assumption._replace(excluded=frozenset(pair))


def assess(
    ekf: Any, model: Model, assumed: Assumption, trial: Filter
) -> tuple[float, bool, dict[int, int]]:
    """A trial's cost, whether it agrees, and its onsets."""
    (events, outcomes, cycles), ranging = trial.history, model.compiled["ranging"]
    if not cycles["held"][-1]:
        return np.inf, False, {}
    chi2 = np.fmin(outcomes["residual"] ** 2 / outcomes["variance"], WORST_CHI2)
    false = 1 + 1.5 * rejection_cost(ekf.state[0]["false_share"])[events["sensor"]]
    costs = np.minimum(chi2, false)
    if model.compiled["inertial"]:  # with no IMU all is vaguer, so only misfits are compared
        costs = np.where(chi2 > TUNING["surprise"], costs, SOUND_COST)
    else:
        costs += np.fmin(np.log(outcomes["variance"] / events["variance"]), WORST_CHI2)
    costs[outcomes["verdict"] == UNUSED] = WORST_CHI2
    source = events["sensor"] + events["channel"] * (events["sensor"] == ranging)
    # One channel that disagrees puts all of its epoch in doubt.
    ends = events["last"] | (events["sensor"] == ranging)
    starts = np.r_[0, np.flatnonzero(ends)[:-1] + 1]
    chi2 = np.maximum.reduceat(chi2 * ~np.isnan(events["value"]), starts)[np.cumsum(ends) - ends]
    source[np.isnan(events["value"])] = -1
    cost = TUNING["fault_cost"] * (len(assumed.excluded) + 1.5 * len(assumed.freed))
    noise = trial.state[0]["noise"]["evidence"] / TUNING["dead_band"]
    agrees, onsets = bool(np.all(noise < 2 * ekf.state[0]["accepted_noise"])), {}
    for each in np.unique(source[source >= 0]).tolist():
        own = np.flatnonzero(source == each)
        if each not in assumed.excluded:
            agrees &= np.sum(chi2[own] > TUNING["surprise"]) <= len(own) / 2
            continue
        # Through the stretch in which it disagrees most, a source costs what a sound one would.
        total = np.r_[0, np.cumsum(chi2[own] - TUNING["faulty_chi2"])]
        stop = int(np.argmax(total - np.minimum.accumulate(total)))
        start = int(np.argmin(total[: stop + 1]))
        costs[own[start:stop]], onsets[each] = SOUND_COST, int(own[min(start, len(own) - 1)])
        agrees &= stop > start or each in ekf.assumption.excluded
        last = events["value"][own][events["channel"][own] == events["channel"][own[-1]]]
        if len(last) >= FROZEN and np.ptp(last[-FROZEN:]) == 0:
            cost -= TUNING["fault_cost"]
    # A burst of false replies on all beacons is not the fault of the one that it hit hardest.
    since = np.arange(len(source)) >= max(onsets.values(), default=len(source))
    kept = since & (source >= ranging) & ~np.isin(source, list(assumed.excluded))
    usual = ekf.state[0]["false_share"][ranging] + 0.2
    agrees &= np.sum(chi2[kept] > TUNING["surprise"]) <= usual * kept.sum()
    return cost + costs[source >= 0].sum(), bool(agrees), onsets
