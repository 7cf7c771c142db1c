"""The loop over the cycles that `ekf`, `rls` and `dead_reckoning` share.

They differ in how the past fades. `ekf` adds process noise to the velocity. `rls` has none: it
fits a straight track, or a point, to all replies so far, and discounts the old ones by a factor.
`dead_reckoning` is `ekf` with no ear for replies once it has started.
"""

import math

import numpy as np

from lblnav._jit import Record, inline, kernel, new_table, step
from lblnav.estimation.acquisition import acquire
from lblnav.estimation.adaptation import PROCESS_NOISE_RANGE
from lblnav.estimation.alarm import note_misfits, unseen_shift_m
from lblnav.estimation.cycle import take_any_cycle, take_cycle
from lblnav.estimation.history import (
    AMBIGUOUS,
    COASTING,
    NONE,
    OK,
    Engine,
    History,
    Rows,
    open_cycle,
    widen_row,
    write_row,
)
from lblnav.estimation.kalman import copy_row, correct, spread_m2
from lblnav.estimation.recursion import Recursion, Tables
from lblnav.estimation.snapshot import new_snapshot
from lblnav.estimation.state import (
    FILTER,
    HYPOTHESIS,
    forget,
    inherit,
    is_deaf,
    is_fixed,
    leave_trail,
    ranked,
)
from lblnav.estimation.tuning import TUNING
from lblnav.models.contract import HORIZONTAL, MOTION, VERTICAL
from lblnav.models.model import Model, keeps_depth
from lblnav.scenario.estimators import DeadReckoning, Ekf, Rls, Smoother

FADING_RANGE = (1e-3, 30.0)  # from a memory of a thousand cycles to none


@kernel
def follow(of: Tables, history: History, locate: int, rows: Rows) -> int:
    """Fill the rows, or as many as come before an alarm. Returns their number."""
    engine = Engine(of[0][0], of[1][0], history, of[2][0], of[3][0], of[4], locate)
    model, state = engine.model, engine.state
    if not state.count:
        _begin(engine)
    for row in range(len(rows.status)):
        k = len(history.cycles) - len(rows.status) + row
        cycle = open_cycle(model, history, k)
        heard = cycle.heard > 0 and not is_deaf(engine)
        if k and not state.interval_s:
            state.interval_s = cycle.time_s - history.cycles[k - 1].time_s
        if model.n == MOTION:  # twice as fast where the compiler knows the size
            lost = take_cycle(engine, MOTION, cycle, cycle.readings, True)
        else:
            lost = take_any_cycle(engine, cycle, cycle.readings, True)
        if state.monitored:
            note_misfits(engine, cycle)
        if heard and (lost or (not is_fixed(engine) and _is_in_doubt(engine, cycle))):
            lost &= not acquire(engine, k, not lost)

        best, held = ranked(engine, 0), state.tracking and not (lost and heard)
        rows.replies_used[row] = used = best.used if heard and held else 0
        outvoted = 0 < 3 * used <= best.rejected and state.misfit > engine.tuning.hopeless_misfit
        ambiguous = state.ambiguous or state.holding or outvoted
        shown = _at_rest_if_so(engine, k) if state.forgets and held else best
        leave_trail(engine, cycle, held)
        status = OK if used or cycle.fixed else COASTING
        status = NONE if not held else AMBIGUOUS if ambiguous else status
        for j in range(rows.states.shape[2]):
            at = model.shown[j]
            rows.states[row, 0, j], rows.states[row, 1, j] = best.x[at], best.P[at, at]
        write_row(rows, row, cycle.time_s, status, shown.x, shown.P)
        C = rows.covariance_m2[row]
        if state.count > 1:
            _add_rivals(engine, C)
        for i in range(3):
            C[i, i] += state.blur_m2[i] + state.tie_m2[i]
        widen_row(model, C, cycle.range_m)
        if state.detailed and used:  # what slipped in earlier fades
            state.unseen_m = max(
                unseen_shift_m(engine, cycle), state.unseen_m * engine.tuning.unseen_memory
            )
            rows.unseen_m[row] = state.unseen_m
        if state.forgets and used:  # forgetting while nothing is learnt would wind P up
            _let_the_past_fade(engine)
        state.cycles += 1
        if state.alarm or state.cycles == state.pause_at:
            return row + 1
    return len(rows.status)


@step
def _begin(engine: Engine) -> None:
    state = engine.state
    state.time_s = state.aided_s = state.fixed_s = -np.inf
    state.doubt_s = np.inf
    for sensor in range(len(state.accepted_noise)):
        state.accepted_noise[sensor] = 1.0
    for slot in range(len(engine.pool)):
        state.order[slot] = slot
    forget(engine, engine.model.n)


@inline
def _is_in_doubt(engine: Engine, cycle: Record) -> bool:
    """Whether to ask a snapshot for a second opinion."""
    tuning, state, best = engine.tuning, engine.state, ranked(engine, 0)
    suspect = tuning.suspect_misfit
    if best.rejected:
        # While second opinions bring nothing new, and most replies fit, they are sought less often.
        state.wait -= 1
        if state.misfit < suspect or (state.wait > 0 and state.misfit < tuning.hopeless_misfit):
            return False
        state.wait = state.patience = min(2 * state.patience + 1, int(tuning.longest_wait))
        return True
    if state.misfit < suspect and state.seen > tuning.misfit_memory:
        state.noise[engine.model.ranging].failures = 0
    if state.misfit < suspect / 10:
        state.wait = state.patience = 0
    if engine.model.frame_m2 > (tuning.offset_share * cycle.range_m) ** 2:
        return state.ambiguous  # a snapshot knows the beacons far less well than the filter
    # The ranges may bend noticeably within the estimate's own uncertainty.
    return not state.trusted or spread_m2(best.P) ** 2 * best.bend > 0.1**2


@step
def _add_rivals(engine: Engine, C: np.ndarray) -> None:
    """Turn the best hypothesis's covariance into the mean squared error of its position."""
    best, total = ranked(engine, 0), 1.0
    for rank in range(1, engine.state.count):
        rival = ranked(engine, rank)
        weight = math.exp(-rival.cost / (2 * engine.tuning.temperature))
        total += weight
        for i in range(3):
            for j in range(3):
                own = rival.P[i, j] + (rival.x[i] - best.x[i]) * (rival.x[j] - best.x[j])
                C[i, j] += weight / total * (own - C[i, j])


@inline
def _let_the_past_fade(engine: Engine) -> None:
    state = engine.state
    for rank in range(state.count):
        own = ranked(engine, rank)
        level = state.fading_at_rest if state.at_rest else own.process_noise[HORIZONTAL]
        down = state.fading_at_rest if state.at_rest else own.process_noise[VERTICAL]
        down *= not keeps_depth(engine.model)
        for i in range(MOTION):
            for j in range(MOTION):
                own.P[i, j] *= 1 + min(down if i % 3 == 2 else level, down if j % 3 == 2 else level)


@inline
def _at_rest_if_so(engine: Engine, k: int) -> Record:
    """If the replies show no motion, the fit of a point: the estimate, given zero velocity."""
    tuning, state, best = engine.tuning, engine.state, ranked(engine, 0)
    point, chi2 = ranked(engine, state.count), best.x[3] ** 2 / best.P[3, 3]
    known = best.P[3, 3] + best.P[4, 4] < tuning.surely_slow_mps**2
    if max(chi2, best.x[4] ** 2 / best.P[4, 4]) < tuning.moving:
        chi2 = _stop(engine, best, point)
    # A short memory blurs the velocity, and a blurred velocity is no sign of rest.
    moving = max(chi2, best.x[4] ** 2 / best.P[4, 4]) >= tuning.moving
    state.at_rest = not moving and (known or state.at_rest or k == 0)
    return point if state.at_rest and known else best


@step
def _stop(engine: Engine, best: Record, point: Record) -> float:
    """Measure a velocity of zero, with no noise. Returns the χ² of that."""
    PH, chi2 = engine.state.PH, 0.0
    inherit(best, point, MOTION)
    for axis in range(3, MOTION - keeps_depth(engine.model)):
        S = point.P[axis, axis]
        chi2 += point.x[axis] ** 2 / S
        copy_row(point.P[axis], PH, MOTION)
        correct(point.x, point.P, PH, PH, MOTION, -point.x[axis], S, S)
    return chi2


class Filter(Recursion):
    """The state of `ekf`, `rls` or `dead_reckoning`."""

    loop = follow

    def __init__(self, model: Model, settings: Ekf | Rls | Smoother | DeadReckoning) -> None:
        self.snapshot, self.state = new_snapshot(model, settings.gate_sigma), new_table(FILTER)
        self.pool = new_table(HYPOTHESIS, 2 * int(TUNING["hypotheses"]) + 1, np.empty)
        state, level = self.state[0], self.pool[0]["process_noise"]
        state["gate"], state["deaf"] = settings.gate_sigma**2, settings.method == "dead_reckoning"
        if isinstance(settings, Rls):
            state["forgets"] = state["adapts"] = True
            state["fading_at_rest"] = fading = 1 / settings.forgetting - 1
            state["least"], state["most"] = (max(fading, each) for each in FADING_RANGE)
            level[:] = state["least"]
        elif settings.velocity_walk_mps is None:
            state["adapts"], (state["least"], state["most"]) = True, PROCESS_NOISE_RANGE
            level[:] = TUNING["first_process_noise"], TUNING["first_process_noise"] / 10
        else:
            level[:] = settings.velocity_walk_mps**2
