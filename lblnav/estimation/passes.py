"""One forward and one backward pass of the smoother, about a given track.

The backward pass is the modified Bryson-Frazier form, which inverts no matrix. It carries r and N,
what all later measurements say of the state, so that the smoothed state is x + P r and its
covariance P - P N P (Durbin and Koopman, Time Series Analysis by State Space Methods, chapter 4).
A long log is taken in chunks. Only the state at the start of each is kept from the forward pass,
and a chunk is filtered again when the backward pass reaches it.
"""

from typing import NamedTuple

import numpy as np

from lblnav._jit import Record, Table, inline, kernel, new_record, record_type, step
from lblnav._simd import LANES, aligned_zeros, load, padded, plus, prefetch, store, zeros
from lblnav.estimation.history import OK, USED, History, Rows, widen_row, write_row
from lblnav.estimation.kalman import (
    carry_back_densely,
    copy_row,
    correct,
    inner,
    innovate,
    predict,
    project,
    shear,
)
from lblnav.models.contract import (
    ATTITUDE,
    HORIZONTAL,
    INERTIAL,
    LINEARISATION,
    MOST_STATES,
    MOTION,
    TRANSITION,
    VERTICAL,
)
from lblnav.models.model import MOST_SENSORS, keeps_depth, transition
from lblnav.records import Floats, Ints

CHUNK_VALUES = 32_000_000  # events × states in a chunk, which take 16 bytes each, or 32 with an IMU
ROUNDING = 1e-9  # of the filtered variance: a smoothed one below this is lost in the subtraction

PLAN = record_type(  # one for each cycle
    x=(float, MOTION),  # the track to linearise about; a pass replaces it with its own
    acceleration_mps2=(float, 3),
    doubt_m2=float,  # how far off that may be
    moved_m2=float,  # how far the last pass moved it
    process_noise=(float, 2),  # on the way to this cycle
    jump_m2=float,  # and the variance of a jump in position
    used=(float, 2),  # r'Q r: how much of that noise the track used
    expected=(float, 2),  # trace(Q N): how much it was expected to
)
SCRATCH = record_type(
    about=LINEARISATION,
    noise=(float, MOST_SENSORS),
    reopened=(float, MOST_STATES),
    transition=TRANSITION,
    C=(float, (3, 3)),
)


class Work(NamedTuple):
    """Space for the passes. A Gaussian is the rows of P, and then x."""

    model: Record
    history: History
    plan: Table
    scratch: Record
    chunks: Ints  # the first cycle of each, and the number of cycles
    saved: Floats  # the Gaussian at the start of each chunk, and at the end
    gains: Floats  # (events of a chunk, 2 or 4, n): H and P H', and what an IMU's step began with
    filtered: Floats  # (cycles of a chunk, 7 or more, n): x, and the rows of P that are wanted
    now: Floats  # the Gaussian of the forward pass
    later: Floats  # N, r, and a row to spare


def new_work(model: Record, history: History, plan: Table, shown: int = 0) -> Work:
    n, cycles = int(model["n"]), history.cycles
    width = padded(n)
    size = (cycles["readings"] + (MOTION + shown) * np.arange(len(cycles))) * width // CHUNK_VALUES
    chunks = np.append(np.flatnonzero(np.diff(size, prepend=-1)), len(cycles))
    events = (cycles["stop"][chunks[1:] - 1] - cycles["readings"][chunks[:-1]]).max()
    shapes = (
        (len(chunks), n + 1),
        (events, 4 if model["inertial"] else 2),
        (np.diff(chunks).max(), 1 + MOTION + shown),
        [n + 1],
        [n + 2],
    )
    arrays = (aligned_zeros((*shape, width)) for shape in shapes)
    return Work(model, history, plan, new_record(SCRATCH), chunks, *arrays)


@kernel
def smooth(work: Work, rows: Rows) -> None:
    """Smooth with the events marked USED, and give each event its residual against the others."""
    n, count = work.model.n, len(work.chunks) - 1
    # Chunks 0 to last forward, and then last to 0: each but the last is filtered again.
    for turn in range(2 * count - 1):
        chunk = min(turn, 2 * count - 2 - turn)
        for i in range(n + 1):
            copy_row(work.saved[chunk, i], work.now[i], n)
        _forward(work, work.chunks[chunk], work.chunks[chunk + 1])
        for i in range(n + 1 if turn < count else 0):
            copy_row(work.now[i], work.saved[chunk + 1, i], n)
        if turn >= count - 1:
            _backward(work, rows, work.chunks[chunk], work.chunks[chunk + 1])


@inline
def _step_to(work: Work, here: Record, i: int, gains: Floats) -> bool:
    """Get the transition from the event before to event `i`. Returns whether time passes."""
    steps, events = work.scratch.transition, work.history.events
    steps.dt_s = events[i].time_s - events[max(i - 1, 0)].time_s
    if steps.dt_s > 0:
        steps.process_noise[0], steps.process_noise[1] = here.process_noise
        steps.given, steps.time_s = work.model.inertial, events[i].time_s
        for j in range(INERTIAL if steps.given else 0):
            steps.x[j], steps.variance[j] = gains[2, j], gains[3, j]
        transition(work.model, steps)
    return steps.dt_s > 0


@inline
def _forward(work: Work, first: int, stop: int) -> None:
    model, (events, outcomes, cycles), about = work.model, work.history, work.scratch.about
    n, P, x = model.n, work.now, work.now[model.n]
    for k in range(first, stop):
        cycle, here, before = cycles[k], work.plan[k], work.plan[max(k - 1, 0)]
        span_s = cycle.time_s - cycles[k - 1].time_s if k else np.inf
        for axis in range(3):
            P[axis, axis] += here.jump_m2 if axis < 3 - keeps_depth(model) else 0.0
            about.acceleration_mps2[axis] = here.acceleration_mps2[axis]
        for j in range(n if cycle.start else 0):
            P[j, j] += work.scratch.reopened[j]
        about.process_noise[0], about.process_noise[1] = here.process_noise
        for i in range(cycle.readings, cycle.stop):
            event, outcome, gains = events[i], outcomes[i], work.gains[i - cycles[first].readings]
            for j in range(INERTIAL if model.inertial else 0):
                gains[2, j], gains[3, j], about.heading_variance = (
                    x[j],
                    P[j, j],
                    P[ATTITUDE, ATTITUDE],
                )
            if _step_to(work, here, i, gains):
                predict(x, P, n, work.scratch.transition)
            if np.isnan(event.value):
                continue
            share, about.time_s = (cycle.time_s - event.time_s) / span_s, event.time_s
            about.x[model.offset] = x[model.offset]  # a clock runs away from any one value
            for j in range(MOTION):
                about.x[j] = here.x[j] + share * (before.x[j] - here.x[j])
            for j in range(3, INERTIAL if model.inertial else 0):  # they change too fast for a plan
                about.x[j] = x[j]
            for axis in range(3 if work.scratch.transition.dense else 0):
                about.acceleration_mps2[axis] = work.scratch.transition.acceleration_mps2[axis]
            noise = work.scratch.noise[event.sensor]
            innovation, R = innovate(model, event, about, x, n, noise, here.doubt_m2)
            copy_row(about.H, gains[0], n)
            outcome.residual, outcome.variance = innovation, project(P, about.H, gains[1], n) + R
            if outcome.verdict == USED:
                correct(x, P, about.H, gains[1], n, innovation, outcome.variance, R)
        copy_row(x, work.filtered[k - first, -1], n)
        for i in range(work.filtered.shape[1] - 1):
            copy_row(
                P[i if i < MOTION else model.shown[i - MOTION]], work.filtered[k - first, i], n
            )


@inline
def _backward(work: Work, rows: Rows, first: int, stop: int) -> None:
    events, outcomes, cycles = work.history
    for k in range(stop - 1, first - 1, -1):
        cycle, here = cycles[k], work.plan[k]
        _combine(work, here, work.filtered[k - first])
        for j in range(0, work.filtered[0].size, LANES):
            prefetch(work.filtered[k - first], -j)
        if rows.states.shape[2]:
            _show(work, work.filtered[k - first], rows.states[k])
        write_row(rows, k, cycle.time_s, OK, here.x, work.scratch.C)
        widen_row(work.model, rows.covariance_m2[k], cycle.range_m)
        here.used[0] = here.used[1] = here.expected[0] = here.expected[1] = 0.0
        for i in range(cycle.stop - 1, cycle.readings - 1, -1):
            gains = work.gains[i - cycles[first].readings]
            for j in range(0, 2 * gains.shape[1], LANES):  # the processor does not look backward
                prefetch(gains, j - 2 * gains.size)
            if not np.isnan(events[i].value):
                _take_back(work, gains, outcomes[i])
            if _step_to(work, here, i, gains):
                _step_back(work, here)


@inline
def _combine(work: Work, here: Record, P: Floats) -> None:
    """Put the smoothed motion into the plan, and the position's covariance into the scratch."""
    n, C, here.moved_m2, here.doubt_m2 = work.model.n, work.scratch.C, 0.0, 0.0
    r, NP = work.later[n], work.later[n + 1]
    for i in range(MOTION):
        x = P[-1, i] + inner(P[i], r, n)
        if i < 3:
            here.moved_m2 += (x - here.x[i]) ** 2
            C[i, i] = max(P[i, i] - project(work.later, P[i], NP, n), ROUNDING * P[i, i])
            here.doubt_m2 += C[i, i]
            for j in range(i):
                C[i, j] = P[i, j] - inner(P[j], NP, n)
        here.x[i] = x


@step
def _show(work: Work, P: Floats, states: Floats) -> None:
    """The smoothed value and variance of each state that has a label."""
    n = work.model.n
    for k in range(states.shape[1]):
        at, row = work.model.shown[k], P[MOTION + k]
        states[0, k] = P[-1, at] + inner(row, work.later[n], n)
        states[1, k] = max(
            row[at] - project(work.later, row, work.later[n + 1], n), ROUNDING * row[at]
        )


@inline
def _take_back(work: Work, gains: Floats, outcome: Record) -> None:
    """Add a measurement to r and N. Its outcome turns from an innovation into a residual."""
    n, H, PH, N = work.model.n, gains[0], gains[1], work.later
    r, NPH, innovation, S = N[n], N[n + 1], outcome.residual, outcome.variance
    known = project(N, PH, NPH, n)
    innovation -= inner(PH, r, n)
    if outcome.verdict != USED:
        outcome.residual, outcome.variance = innovation, max(S - known, ROUNDING * S)
        return
    u, D = innovation / S, (1 + known / S) / S
    outcome.residual, outcome.variance = u / D, 1 / D  # as if it had been left out
    for j in range(0, n, LANES):
        store(r, j, plus(load(r, j), u, load(H, j)))
        store(NPH, j, plus(plus(zeros(), 1 / S, load(NPH, j)), -D / 2, load(H, j)))
    for j in range(0, n, LANES):
        h, nph = load(H, j), load(NPH, j)
        for i in range(n):
            store(N[i], j, plus(plus(load(N[i], j), -H[i], nph), -NPH[i], h))


@inline
def _step_back(work: Work, here: Record) -> None:
    """Note what r and N say of this step's process noise. Then r ← F'r and N ← F'N F."""
    steps, n = work.scratch.transition, work.model.n
    N, r = work.later, work.later[n]
    for c in range(0 if steps.dense else steps.noises):
        i, j, Q = steps.noise[c].i, steps.noise[c].j, steps.noise[c].covariance
        if j < MOTION:
            part, Q = VERTICAL if i % 3 == 2 else HORIZONTAL, Q if i == j else 2 * Q
            here.used[part] += Q * r[i] * r[j]
            here.expected[part] += Q * N[i, j]
    for c in range(steps.carries - 1, -1, -1):
        entry = steps.carry[c]
        r[entry.origin] += entry.factor * r[entry.to]
        shear(N, n, entry.origin, entry.to, entry.factor)
    if steps.dense:
        carry_back_densely(N, n, steps)
