"""`smoother`: the best track after the fact.

It starts from the filter's track, and repeats a forward and a backward pass over the whole log.
Between passes it linearises about the new track, judges each measurement by all the others, and
learns how lively the vehicle was at each time, and how noisy each sensor.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from lblnav._jit import Table, call
from lblnav.estimation.adaptation import PROCESS_NOISE_RANGE, rescaled
from lblnav.estimation.history import (
    AMBIGUOUS,
    COASTING,
    EXCLUDED,
    NONE,
    OK,
    REJECTED,
    UNUSED,
    USED,
    History,
    Rows,
)
from lblnav.estimation.passes import PLAN, Work, new_work, smooth
from lblnav.estimation.tuning import TUNING
from lblnav.models.blocks.motion import SPEED_SIGMA_MPS
from lblnav.models.model import Model
from lblnav.records import Floats, Ints, Mask
from lblnav.scenario.estimators import Ekf, Smoother

FEWEST_PASSES, MOST_PASSES = 6, 16

Estimate = tuple[Model, Floats, Floats]  # a model, its last state, and the covariance of that


class _Columns(NamedTuple):
    """What each pass asks of the events. Their table is too wide to go through again and again."""

    cycle: Ints
    sensor: Ints
    variance: Floats
    is_reply: Mask
    is_heard: Mask
    by_beacon: Ints  # the replies that were heard, one beacon after another


def _columns_of(model: Model, history: History) -> _Columns:
    events, _, cycles = history
    cycle = np.repeat(np.arange(len(cycles)), cycles["stop"] - cycles["readings"])
    sensor, is_heard = events["sensor"].astype(int), ~np.isnan(events["value"])
    replies = np.flatnonzero((is_reply := sensor == model.compiled["ranging"]) & is_heard)
    by_beacon = replies[np.argsort(events["channel"][replies], kind="stable")]
    return _Columns(cycle, sensor, events["variance"].copy(), is_reply, is_heard, by_beacon)


@np.errstate(all="ignore")  # a wild value in the log may overflow, and is then rejected
def smoothed(
    model: Model, settings: Smoother | Ekf, ekf: Any, rows: Rows, start: Estimate
) -> Estimate:
    """Turn a filter's rows and outcomes of a whole log into the smoother's.

    It first linearises about the constant states of `start`.
    """
    _, outcomes, cycles = ekf.history
    if not cycles["held"].any():
        return start
    freed = frozenset(each.freed for each in ekf.exclusions if each.freed)
    if model.motion.suspected and model.motion.name not in freed:
        before, held = outcomes.copy(), cycles["held"].copy()
        found = _smoothed(model, settings, ekf, rows, start, freed)
        # A filter can start afresh after each error of an IMU. One track for the whole log cannot.
        if np.mean(outcomes["verdict"] == USED) > 0.9 * np.mean(before["verdict"] == USED):
            return found
        outcomes[:], cycles["held"], freed = before, held, freed | {model.motion.name}
    return _smoothed(model, settings, ekf, rows, start, freed)


def _smoothed(
    model: Model,
    settings: Smoother | Ekf,
    ekf: Any,
    rows: Rows,
    start: Estimate,
    freed: frozenset[str],
) -> Estimate:
    events, outcomes, cycles = ekf.history
    model, stop = model.loosened(freed), cycles["stop"][-1]
    history = History(events[:stop], outcomes[:stop], cycles)
    columns = _columns_of(model, history)
    plan = _first_plan(model, history, columns.cycle, columns.is_reply)
    work = new_work(model.compiled, history, plan, ekf.shown)
    _set_start(work, model.carried_over(*start[:2]), ekf)
    for name in freed - {model.motion.name}:  # a fault may come and go
        state = model.first[name]
        work.scratch["reopened"][state] = model.compiled["variance"][state]

    changes = 1
    for count in range(1, MOST_PASSES + 1):
        if len(plan) > 1:
            velocity_mps = plan["x"][:, 3:].T.copy()
            plan["acceleration_mps2"] = np.gradient(velocity_mps, rows.time_s, axis=1).T
        _keep_sites_wet(model, work.scratch["about"]["x"])
        work.later[:] = 0.0
        call(smooth, work, rows)
        if count == MOST_PASSES or (count >= FEWEST_PASSES and not changes):
            break
        work.scratch["about"]["x"][: work.saved.shape[2]] = work.saved[-1, -1]
        if settings.velocity_walk_mps is None:
            _learn_noise(work, columns, len(model.sensors))
        if count > 1:  # the first pass's process noise is too rough to judge by
            changes = _judge(work, columns, settings.gate_sigma**2)
    _allow_for_unseen_false_replies(work, columns, settings.gate_sigma**2, rows)
    _give_status(
        work, columns.cycle[columns.is_reply & (history.outcomes["verdict"] == USED)], rows
    )
    return model, work.saved[-1, -1], work.saved[-1]


def _first_plan(model: Model, history: History, cycle_of: Ints, is_reply: np.ndarray) -> Table:
    """The filter's track and verdicts, less its false starts, with its gaps filled."""
    _, outcomes, cycles = history
    time_s, held, plan = cycles["time_s"], cycles["held"], np.zeros(len(cycles), PLAN)
    spread_m2, brief = cycles["variance"].sum(axis=1), int(TUNING["false_start"])
    heard = np.unique(cycle_of[is_reply & (outcomes["verdict"] == USED)])
    for earlier, start in pairwise(np.flatnonzero(cycles["start"] & held)):
        last = earlier + np.flatnonzero(held[earlier:start])[-1]
        before, dt = cycles["x"][last], time_s[start] - time_s[last]
        gap_m2 = np.sum((cycles["x"][start, :3] - before[:3] - dt * before[3:]) ** 2)
        soon = slice(start, start + brief + 1)  # at its first cycle a new track is still vague
        if (
            gap_m2
            < 16 * (spread_m2[last] + spread_m2[soon][held[soon]].min())
            + (SPEED_SIGMA_MPS * dt) ** 2
        ):
            continue
        unbroken = cycles["aided_since_s"][start] <= time_s[earlier]
        if start - earlier < brief or (cycles["ambiguous"][last] and unbroken):
            held[earlier:start] = False
        else:  # the vehicle may have jumped, at any time since the last reply
            since = heard[max(int(np.searchsorted(heard, start)) - 1, 0)] + 1
            plan["jump_m2"][min(since, start) : start + 1] = gap_m2 / max(start + 1 - since, 1)

    overturned = (outcomes["overturned"] > 0) & np.isin(outcomes["verdict"], (USED, REJECTED))
    outcomes["verdict"][overturned] = USED + REJECTED - outcomes["verdict"][overturned]
    sound = held & (np.bincount(cycle_of, overturned, len(held)) == 0)
    sound = sound if sound.any() else held
    for field in ("x", "process_noise"):
        for i, values in enumerate(cycles[field][sound].T):
            plan[field][:, i] = np.interp(time_s, time_s[sound], values)
    # The filter raises its process noise only after a manoeuvre has begun.
    plan["process_noise"] = _most_nearby(plan["process_noise"])
    plan["doubt_m2"] = np.where(held, spread_m2, model.compiled["radius_m"] ** 2)
    outcomes["verdict"][is_reply & ~held[cycle_of] & (outcomes["verdict"] != EXCLUDED)] = UNUSED
    return plan


def _set_start(work: Work, found: Floats, ekf: Any) -> None:
    """Take the priors, but for what is unknown: that is vaguely where the filter found it."""
    model, cycles, state = work.model, work.history.cycles, ekf.state[0]
    n, wide_m2 = model["n"], model["radius_m"] ** 2 / 100 + 1e4
    found[model["offset"]], found[:3] = cycles["offset_m"][cycles["held"]][0], work.plan["x"][0, :3]
    unknown = (model["variance"][:n] > wide_m2) & np.isin(range(n), [0, 1, 2, model["offset"]])
    wide_m2 += 10 * model["frame_m2"]
    work.saved[0, n, :n] = np.where(unknown, found, model["x"][:n])
    work.saved[0, :n, :n] = np.diag(np.where(unknown, wide_m2, model["variance"][:n]))
    work.scratch["about"]["x"][:n] = found
    work.scratch["noise"] = np.maximum(state["noise"]["evidence"] / TUNING["dead_band"], 1.0)


def _keep_sites_wet(model: Model, x: Floats) -> None:
    """From the surface, a beacon looks the same as its mirror image in the air."""
    for site, depth_m in model.vague_sites.items():
        x[site + 2] -= 2 * min(depth_m + x[site + 2] - model.compiled["surface_m"], 0.0)


def _most_nearby(values: Floats) -> Floats:
    from scipy.ndimage import maximum_filter1d  # slow to import

    return np.asarray(maximum_filter1d(values, 2 * int(TUNING["rival_cycles"]) + 1, axis=0))


def _sum_nearby(values: np.ndarray, reach: float) -> Floats:
    from scipy.ndimage import uniform_filter1d

    size = 2 * int(reach) + 1
    return np.asarray(size * uniform_filter1d(values, size, axis=0, mode="constant"))


def _learn_noise(work: Work, events: _Columns, sensors: int) -> None:
    """Scale each noise by how much of it the track used, over how much was to be expected."""
    plan, outcomes, reach = work.plan, work.history.outcomes, TUNING["neighbours"]
    used, expected = (
        np.maximum(_sum_nearby(_sum_nearby(plan[field], reach), reach) / (2 * reach + 1), 0)
        for field in ("used", "expected")
    )
    freedoms = expected + TUNING["smoother_freedoms"]
    levels = rescaled(plan["process_noise"], used - expected, freedoms, 10.0)
    plan["process_noise"] = np.clip(levels, *PROCESS_NOISE_RANGE)

    noise, taken = work.scratch["noise"], outcomes["verdict"] == USED
    share = np.where(taken, noise[events.sensor] * events.variance / outcomes["variance"], 0)
    excess = np.where(taken, share * (outcomes["residual"] ** 2 / outcomes["variance"] - 1), 0)
    freedoms, excess = (np.bincount(events.sensor, each, sensors) for each in (share, excess))
    level = rescaled(noise[:sensors], excess, np.maximum(freedoms, 1), 10.0)
    noise[:sensors] = np.where(
        level > 1 + 3 * np.sqrt(2 / freedoms), level, 1.0
    )  # on clear evidence


def _judge(work: Work, events: _Columns, gate: float) -> int:
    """Reject what the other measurements contradict, and let in what they confirm."""
    plan, outcomes, checked_m2 = work.plan, work.history.outcomes, TUNING["checked_m"] ** 2
    cycle_of, is_reply, stated = events.cycle, events.is_reply, events.variance
    verdict, variance = outcomes["verdict"], outcomes["variance"].copy()
    given, used = events.is_heard & (verdict != EXCLUDED), verdict == USED
    # Sensors are seldom wrong, and their surprises are mostly manoeuvres.
    misfit = outcomes["residual"] ** 2 / variance / np.where(is_reply, gate, 4 * gate)
    misfit[np.isnan(misfit)] = np.inf
    worst = np.maximum.reduceat(np.where(used, misfit, 0), work.history.cycles["readings"])
    reject = used & (misfit > 1) & (misfit >= _most_nearby(worst)[cycle_of])

    unsettled = plan["moved_m2"] > checked_m2
    checked = given & ~unsettled[cycle_of] & ((variance < checked_m2 + 9 * stated) | ~is_reply)
    admit = ~used & checked & (misfit < 0.9)  # the margin keeps a reply from going in and out
    # Among mostly false replies, one that fits a wide gate may do so by luck.
    false, count = (
        _sum_nearby(np.bincount(cycle_of, each, len(plan)), TUNING["rival_cycles"])
        for each in (is_reply & given & ~used & (misfit > 1), is_reply & given)
    )
    lucky = (false > TUNING["burst_share"] * count + 1e-6)[cycle_of] & is_reply
    lucky &= variance > TUNING["wide_gate_m"] ** 2 + 25 * stated
    # So may any from a beacon whose replies are mostly false just then.
    own, reach = events.by_beacon[given[events.by_beacon]], 3 * TUNING["rival_cycles"]
    lucky[own] |= _sum_nearby(1.0 * (~used & (misfit > 1))[own], reach) > reach + 1.5
    reject, admit = reject | (used & lucky), admit & ~lucky
    verdict[reject | (~used & checked)] = REJECTED
    verdict[admit] = USED
    return int((reject | admit).sum() + unsettled.sum())


def _allow_for_unseen_false_replies(work: Work, events: _Columns, gate: float, rows: Rows) -> None:
    """Find how far a false reply that passed the gate could have moved each row, and widen it."""
    from scipy.ndimage import maximum_filter1d

    (_, outcomes, cycles), cycle_of, reach = work.history, events.cycle, 4 * TUNING["rival_cycles"]
    variance, verdict = outcomes["variance"], np.where(events.is_reply, outcomes["verdict"], UNUSED)
    noise = work.scratch["noise"][events.sensor] * events.variance
    shift_m2 = np.where(verdict == USED, gate * (variance - noise) ** 2 / variance, 0.0)
    used, false = (
        _sum_nearby(np.bincount(cycle_of, verdict == each), reach) for each in (USED, REJECTED)
    )
    span_m = work.model["sensors"]["outlier_span"][work.model["ranging"]]
    chance = (
        np.maximum(false / (false + used + 1), 0)[cycle_of] * 2 * np.sqrt(gate * variance) / span_m
    )
    added_m2 = np.bincount(cycle_of, np.nan_to_num(np.minimum(chance, 1) * shift_m2 / 3))
    rows.unseen_m[:] = np.sqrt(np.maximum.reduceat(shift_m2, cycles["readings"]))
    for axis in range(2):
        rows.covariance_m2[:, axis, axis] += maximum_filter1d(added_m2, 3) / 2


def _give_status(work: Work, cycle_of_used: Ints, rows: Rows) -> None:
    cycles, plan = work.history.cycles, work.plan
    rows.replies_used[:] = used = np.bincount(cycle_of_used, minlength=len(plan))
    rows.status[:] = np.where((used > 0) | cycles["fixed"], OK, COASTING)

    # Whatever settles the mirror settles it back to the last jump.
    held = np.flatnonzero(cycles["held"])
    ends = np.append(np.flatnonzero(plan["jump_m2"][1:] > 0), len(plan) - 1)
    last_held = held[np.maximum(np.searchsorted(held, ends, "right") - 1, 0)]
    rows.status[cycles["ambiguous"][last_held][np.searchsorted(ends, range(len(plan)))]] = AMBIGUOUS

    vague = ~(
        plan["doubt_m2"]
        < (TUNING["lost_share"] * cycles["range_m"]) ** 2 + 2 * work.model["frame_m2"]
    )
    outside = (np.cumsum(used) == 0) | (cycles["heard"] > 0)
    none = (vague & outside) | ~np.isfinite(rows.covariance_m2).all(axis=(1, 2))
    rows.status[none], rows.replies_used[none] = NONE, 0
    rows.position_m[none] = rows.covariance_m2[none] = np.nan
