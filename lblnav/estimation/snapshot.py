"""A snapshot: the replies that should fix the vehicle at one instant, and what else is known.

Its unknowns are the position, the states that all ranges share, and in a window of several cycles
the velocity. Any other state, such as a beacon's offset, counts as noise.
"""

import numpy as np

from lblnav._jit import Record, Table, inline, new_table, record_type, step
from lblnav._simd import padded
from lblnav.estimation.history import MOST_EVENTS, MOST_REPLIES, REJECTED, Engine, remembers
from lblnav.models.blocks.motion import ANYWHERE_M
from lblnav.models.contract import LINEARISATION, MEASUREMENT, MOST_STATES, MOTION, TRANSITION
from lblnav.models.model import MOST_COMMON, MOST_SOURCES, Model, linearise, variance_at

DOWN = 2
UNKNOWNS = MOTION + MOST_COMMON
TRIAL, BEST, RIVAL = range(3)
CERTAIN = 1e30  # the information of a value that is not in doubt

FIT = record_type(
    C=(float, (UNKNOWNS, padded(UNKNOWNS))),  # the covariance of x
    x=(float, UNKNOWNS),
    cost=float,  # χ²
    score=float,  # χ², plus what else speaks against this fit
    floor=float,  # the least information that the position has in any direction
    mirror_m2=float,  # the squared distance to the mirror image
    kept=int,
    left_out=(np.int8, MOST_REPLIES),
)
SNAPSHOT = record_type(
    fits=(FIT, 3),
    about=LINEARISATION,
    N=(float, (UNKNOWNS, padded(UNKNOWNS))),  # of the normal equations N·dx = b
    b=(float, padded(UNKNOWNS)),
    J=(float, padded(UNKNOWNS)),
    gate=float,  # squared, in sigmas
    excluded=(np.int8, MOST_SOURCES),
    state=(int, UNKNOWNS),  # of each unknown, its index in the model's state
    velocity=int,  # the first unknown of the velocity, which is the last three
    offset=int,  # the unknown that adds to all ranges alike, or 0
    # What is asked:
    time_s=float,
    unknowns=int,  # the rest keep their prior values
    prior=(float, UNKNOWNS),
    information=(float, UNKNOWNS),  # 1 / variance of each prior value; 0 for none
    offset_unknown=np.bool_,
    level=np.bool_,  # whether the depth is known
    range_m=float,  # the size of the geometry
    count=int,
    fewest=int,  # of them that a fit may keep
    member=(MEASUREMENT, MOST_REPLIES),
    event=(int, MOST_REPLIES),  # the place of each in the history
    weight=(float, MOST_REPLIES),
    aided=np.bool_,  # then each member was heard from another place, `way_m` from the position
    way_m=(float, (MOST_REPLIES, 3)),
    expected_m=(float, 3),  # where the track so far leads
    expected_variance=(float, 3),  # infinite if it is not to be trusted
    offset_m=float,  # as last found
    # What is found, besides the `fits`:
    status=int,
    full_cost=float,  # the least χ² with no reply left out
    # Scratch:
    transition=TRANSITION,
    variance=(float, MOST_STATES),  # of each state, before any measurement
    dx=(float, UNKNOWNS),
)


def new_snapshot(model: Model, gate_sigma: float) -> Table:
    """A table of one blank snapshot."""
    table, compiled = new_table(SNAPSHOT), model.compiled
    snapshot, common = table[0], compiled["common"][: compiled["common_count"]].tolist()
    snapshot["gate"], snapshot["velocity"] = gate_sigma**2, 3 + len(common)
    snapshot["state"][: MOTION + len(common)] = [0, 1, 2, *common, 3, 4, 5]
    snapshot["offset"] = 3 + common.index(compiled["offset"]) if compiled["offset"] else 0
    snapshot["expected_m"], snapshot["expected_variance"] = compiled["x"][:3], np.inf
    snapshot["about"]["x"], snapshot["variance"] = compiled["x"], compiled["variance"]
    return table


@inline
def begin(engine: Engine, k: int) -> None:
    """Ask for the position at cycle `k`, with what is known there without any reply."""
    model, tuning, history, snapshot = engine[:4]
    cycle, about, information = history.cycles[k], snapshot.about, snapshot.information
    snapshot.time_s, snapshot.range_m = cycle.time_s, cycle.range_m
    if model.block_count > 1:
        variance_at(model, snapshot.transition, cycle.time_s, snapshot.variance)
    for i in range(snapshot.velocity + 3):
        state = snapshot.state[i]
        snapshot.prior[i] = about.x[state] = model.x[state]
        variance = snapshot.variance[state]
        information[i] = 0.0 if i < 3 and variance >= ANYWHERE_M**2 else min(1 / variance, CERTAIN)
    for sensor in range(model.ranging):
        recent = cycle.latest[sensor] >= max(cycle.first - MOST_EVENTS, 0)
        if recent and not (model.sensors[sensor].aids or snapshot.excluded[sensor]):
            _fold_readings(engine, k, sensor)
    about.time_s = cycle.time_s
    classify(model, tuning, snapshot)


@inline
def classify(model: Record, tuning: Record, snapshot: Record) -> None:
    """Tell from the priors which unknowns the replies must determine."""
    information, known_m = snapshot.information, tuning.offset_share * model.radius_m
    snapshot.level = information[DOWN] * (tuning.level_share * snapshot.range_m) ** 2 > 1
    snapshot.offset_unknown = snapshot.offset > 0 and information[snapshot.offset] * known_m**2 < 1


@inline
def _fold_readings(engine: Engine, k: int, sensor: int) -> None:
    """Take a sensor's last reading of the position as a prior, carried on at its recent rate."""
    model, tuning, history, snapshot = engine[:4]
    events, about, j = history.events, snapshot.about, k
    new = old = history.cycles[k].latest[sensor]
    while events[new].time_s - events[old].time_s < tuning.rate_baseline_s:
        j -= 1
        if not remembers(history, k, j) or history.cycles[j].latest[sensor] < 0:
            break
        old = history.cycles[j].latest[sensor]
    age_s = snapshot.time_s - events[new].time_s
    baseline_s = events[new].time_s - events[old].time_s
    for back in range(min(events[new].channel, old) + 1):
        about.time_s = events[old].time_s
        linearise(model, events[old - back], about)
        earlier, about.time_s = about.residual, events[new].time_s
        linearise(model, events[new - back], about)
        H, noise = about.H, events[new - back].variance
        axis = 2 if H[2] ** 2 > H[0] ** 2 + H[1] ** 2 else 0 if H[0] ** 2 > H[1] ** 2 else 1
        if not (H[axis] and np.isfinite(about.residual)):
            continue
        rate, rate_variance = 0.0, model.variance[axis + 3]
        if baseline_s > 0 and np.isfinite(earlier):
            rate = (about.residual - earlier) / (baseline_s * H[axis])
            rate_noise = 2 * noise / (baseline_s * H[axis]) ** 2
            rate *= rate**2 > 9 * rate_noise  # one that is only noise would do harm
            change = tuning.turn_mps2 if axis < DOWN else tuning.sink_change_mps2
            changed = (change * (age_s + baseline_s) / 2) ** 2
            rate_variance = min(rate_noise + changed, rate_variance)
        if model.n > MOTION:  # what other states add may depend on the position
            about.x[axis] += about.residual / H[axis]
            linearise(model, events[new - back], about)
        variance = (noise + _noise_of_states(model, snapshot)) / H[axis] ** 2
        information = 1 / (variance + rate_variance * age_s**2)
        if information > snapshot.information[axis]:
            v = snapshot.velocity + axis
            snapshot.prior[axis] = about.x[axis] + about.residual / H[axis] + rate * age_s
            snapshot.information[axis] = information
            snapshot.prior[v], snapshot.information[v] = rate, min(1 / rate_variance, CERTAIN)


@inline
def _noise_of_states(model: Record, snapshot: Record) -> float:
    """The variance that the states which are no unknowns add to what was just linearised."""
    H, total = snapshot.about.H, snapshot.about.variance
    for i in range(3, snapshot.velocity):
        H[snapshot.state[i]] = 0.0
    for i in range(MOTION, model.n):
        total += H[i] ** 2 * snapshot.variance[i]
    return total


@inline
def _add(engine: Engine, i: int, noise: float, slack: float) -> bool:
    """Add event `i` if it is of use. `noise` multiplies its variance, and `slack` adds to that."""
    model, snapshot, reply = engine.model, engine.snapshot, engine.history.events[i]
    m, source = snapshot.count, reply.sensor + reply.channel
    if m == MOST_REPLIES or np.isnan(reply.value) or snapshot.excluded[source]:
        return False
    if model.n > snapshot.velocity + 3 or snapshot.about.process_noise[0]:
        linearise(model, reply, snapshot.about)
        other = _noise_of_states(model, snapshot)
        slack += other if other < np.inf else 0.0
    snapshot.member[m], snapshot.event[m], snapshot.count = reply, i, m + 1
    snapshot.weight[m] = 1 / (noise * reply.variance + slack)
    return True


@inline
def _clear(snapshot: Record, unknowns: int, process_noise: float, aided: bool) -> None:
    snapshot.count, snapshot.unknowns, snapshot.aided = 0, unknowns, aided
    snapshot.about.process_noise[0] = snapshot.about.process_noise[1] = process_noise


@inline
def mean_square_lag(events: Table, cycle: Record) -> float:
    """How far from a cycle's time the middles of its round trips lie, squared, in s²."""
    total = 0.0
    for i in range(cycle.first, cycle.stop):
        reply = events[i]
        if not np.isnan(reply.value):
            total += min(((reply.sent_s + reply.received_s) / 2) ** 2, 4.0)  # beyond: a false one
    return total / max(cycle.heard, 1)


@inline
def pose_cycle(engine: Engine, cycle: Record, noise: float, slack: float) -> None:
    """Take one cycle's replies, at the prior velocity. `slack` is what doubt about that adds."""
    _clear(engine.snapshot, engine.snapshot.velocity, 0.0, False)
    for i in range(cycle.first, cycle.stop):
        _add(engine, i, noise, slack)


@step
def pose_window(engine: Engine, k: int, wanted: int, noise: float, q: float, afresh: bool) -> int:
    """Take the last cycles that hold `wanted` replies, and at least two. Returns the first.

    The vehicle does not keep to a straight line, so a reply counts for less with age, by the
    process noise `q`. Those rejected earlier stay out, unless they are judged `afresh`.
    """
    _, tuning, history, snapshot = engine[:4]
    _clear(snapshot, snapshot.velocity + 3, q, False)
    cycles, first, j = history.cycles, k, k
    while remembers(history, k, j) and (snapshot.count < wanted or first == k):
        age_s, pause_s = snapshot.time_s - cycles[j].time_s, cycles[first].time_s - cycles[j].time_s
        usual_s = cycles[j].time_s - cycles[j - 1].time_s if remembers(history, k, j - 1) else 0.0
        if pause_s > tuning.pause_s and 0 < 5 * usual_s < pause_s:
            break
        for i in range(cycles[j].first, cycles[j].stop):
            believed = afresh or j == k or history.outcomes[i].verdict != REJECTED
            if believed and _add(engine, i, noise, q * age_s**3 / 3):
                first = j
        j -= 1
    return first


@step
def pose_way(engine: Engine, k: int, noise: float, since_s: float) -> int:
    """Take replies that are spread along the dead-reckoned way. Returns the first cycle.

    Each is moved by the way made since, so one beacon heard from many places acts as an array.
    """
    _, tuning, history, snapshot, state = engine[:5]
    _clear(snapshot, snapshot.velocity, 0.0, True)
    cycles, now, first = history.cycles, history.cycles[k], k
    earliest_s = max(now.aided_since_s, now.time_s - tuning.aided_window_s, since_s)
    while remembers(history, k, first - 1) and cycles[first - 1].time_s >= earliest_s:
        first -= 1
    spacing_s = (now.time_s - cycles[first].time_s) / tuning.aided_replies
    next_s, oldest = now.time_s, k
    for j in range(k, first - 1, -1):
        cycle = cycles[j]
        if cycle.time_s > next_s or not cycle.heard:
            continue
        next_s, oldest = cycle.time_s - spacing_s * cycle.heard, j
        slack = state.drift[1] * (now.time_s - cycle.time_s + 1)
        for axis in range(3):
            slack += state.drift[0] * (cycle.way_m[axis] - now.way_m[axis]) ** 2
        for i in range(cycle.first, min(cycle.stop, cycle.first + int(tuning.aided_replies))):
            if _add(engine, i, noise, slack):
                lag_s = (history.events[i].sent_s + history.events[i].received_s) / 2
                for axis in range(3):
                    way_m = cycle.way_m[axis] - now.way_m[axis] + lag_s * cycle.x[axis + 3]
                    snapshot.way_m[snapshot.count - 1, axis] = way_m
    for axis in range(3):
        snapshot.prior[snapshot.velocity + axis] = 0.0  # all motion is in the way
    return oldest


@inline
def replies_needed(snapshot: Record, window: bool) -> int:
    """The fewest replies that determine the unknowns, with none to spare for a check."""
    return (2 if snapshot.level else 3) * (2 if window else 1) + snapshot.offset_unknown


@inline
def spare_replies(snapshot: Record, kept: int) -> int:
    return kept - replies_needed(snapshot, snapshot.unknowns > snapshot.velocity)
