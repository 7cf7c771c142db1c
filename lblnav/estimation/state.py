"""What a filter carries from one event to the next: a few hypotheses, and what they share."""

import numpy as np

from lblnav._jit import Record, inline, record_type, step
from lblnav._simd import LANES, padded
from lblnav.estimation.adaptation import LEVEL
from lblnav.estimation.history import MOST_REPLIES, OUTCOME, Engine
from lblnav.estimation.kalman import copy_row
from lblnav.models.contract import LINEARISATION, MOST_STATES, MOTION, TRANSITION
from lblnav.models.model import MOST_SENSORS, MOST_SOURCES

MOST_HYPOTHESES = 8

# One account of which measurements were false and when the vehicle manoeuvred, and its estimate.
HYPOTHESIS = record_type(
    x=(float, MOST_STATES),
    P=(float, (MOST_STATES, MOST_STATES)),
    sensitivity=(float, LANES),  # see `adaptation`
    cost=float,  # -2 log of its weight, less that of the best
    process_noise=(float, 2),  # for `rls`, how fast it forgets instead
    rejections=int,  # bit i % HINDSIGHT is set if it took a recent event i for false
    # What it made of the last epoch:
    excess=(float, 3),
    used=int,
    rejected=int,
    chi2=float,
    determinant=float,  # of 2π times the covariance of the innovations
    surprise=float,  # the largest χ² of a measurement that was used or a near miss
    leverage=float,  # the largest χ² of a correction, against the covariance after it
    bend=float,  # the largest curvature² / R
    horizontal=np.bool_,  # whether the measurements told of the horizontal motion
    outcomes=(OUTCOME, MOST_REPLIES),
)
FILTER = record_type(
    about=LINEARISATION,
    PH=(float, MOST_STATES),
    gate=float,  # squared, in sigmas
    adapts=np.bool_,  # whether it learns the noise
    deaf=np.bool_,  # `dead_reckoning`: no reply is used after the start
    forgets=np.bool_,  # `rls`: there is no process noise, and the past fades instead
    fading_at_rest=float,  # growth of the covariance in one cycle: 1 / forgetting - 1
    least=float,  # and the range of the process noise, or of the fading
    most=float,
    time_s=float,
    count=int,  # of hypotheses. They are the first in `order`, the best first
    order=(int, 2 * MOST_HYPOTHESES + 1),
    noise=(LEVEL, MOST_SENSORS),
    false_share=(float, MOST_SENSORS),
    burst_share=(float, MOST_SOURCES),
    certainty=float,  # during a restart: 1 / how far off, in m², its snapshot may be. Else 0
    carried=np.bool_,  # by an IMU, in the last step
    at_rest=np.bool_,
    tracking=np.bool_,
    ambiguous=np.bool_,
    trusted=np.bool_,  # sure of its side of the mirror
    blur_m2=(float, 3),  # near the mirror: variance that the linearised ranges do not show
    heard_s=float,  # when a reply was last used
    clean_s=float,  # when a cycle last confirmed the track
    interval_s=float,  # the usual time between cycles with a used reply
    misfit=float,  # the share of recent replies that were rejected
    seen=int,  # replies since the last start
    wait=int,  # cycles until a second opinion is sought again
    patience=int,  # and how many that was the last time
    fixed_s=float,  # when a reading of the whole position was last used
    aided_s=float,  # when a reading of the motion was last used
    aided_since_s=float,  # and since when they have come without a break
    velocity_mps=(float, 3),  # as estimated then
    way_m=(float, 3),  # its sum over time
    drift=(float, 2),  # the variance of that, for each m² of its length and for each second
    # For the integrity monitor:
    monitored=np.bool_,
    detailed=np.bool_,  # whether protection levels are wanted, which cost extra
    unseen_m=float,  # see `Rows`
    cycles=int,  # so far,
    pause_at=int,  # and after how many Python has work to do
    alarm=np.bool_,
    retries=np.bool_,  # whether an IMU is left out: only a trial shows that it has recovered
    alarm_wait=int,  # cycles until the next may be raised
    cusum=(float, (MOST_SOURCES + 1, 2)),  # see `alarm`
    accepted_noise=(float, MOST_SENSORS),  # how much of each noise factor no fault accounts for
    tie_m2=(float, 3),  # the squared distance to a place that leaving out another source would give
    started_s=float,
    doubt_s=float,  # since when replies have contradicted the track
    holding=np.bool_,  # whether they agree on a place that is out of reach
    transition=TRANSITION,
)


@inline
def ranked(engine: Engine, rank: int) -> Record:
    return engine.pool[engine.state.order[rank]]


@inline
def inherit(parent: Record, child: Record, n: int) -> None:
    child.cost, child.rejections = parent.cost, parent.rejections
    child.process_noise[0], child.process_noise[1] = parent.process_noise
    copy_row(parent.sensitivity, child.sensitivity, MOTION)
    copy_row(parent.x, child.x, n)
    for i in range(n):
        copy_row(parent.P[i], child.P[i], n)


@step
def forget(engine: Engine, count: int) -> Record:
    """Keep only the best hypothesis, and put its first `count` states back to their priors.

    Their variances are taken from the snapshot.
    """
    best, n = ranked(engine, 0), engine.model.n
    engine.state.count, best.cost, best.rejections = 1, 0.0, 0
    for i in range(LANES):
        best.sensitivity[i] = 0.0
    for i in range(count if count < n else padded(n)):
        for j in range(padded(n)):
            best.P[i, j] = best.P[j, i] = 0.0
        best.x[i], best.P[i, i] = engine.model.x[i], engine.snapshot.variance[i]
    return best


@inline
def is_aided(engine: Engine) -> bool:
    return engine.state.time_s - engine.state.aided_s < engine.tuning.aided_s


@inline
def is_fixed(engine: Engine) -> bool:
    return engine.state.time_s - engine.state.fixed_s < engine.tuning.aided_s


@inline
def is_deaf(engine: Engine) -> bool:
    """Whether dead reckoning has begun."""
    state = engine.state
    aligning = engine.model.inertial and state.time_s - state.started_s < engine.tuning.alignment_s
    return state.deaf and state.tracking and not aligning


@inline
def leave_trail(engine: Engine, cycle: Record, held: bool) -> None:
    """Note the best estimate after a cycle, for snapshots and for the smoother."""
    state, best = engine.state, ranked(engine, 0)
    cycle.held, cycle.ambiguous, cycle.offset_m = held, state.ambiguous, best.x[engine.model.offset]
    cycle.fixed = held and state.fixed_s > cycle.time_s - min(
        state.interval_s, engine.tuning.aided_s
    )
    for i in range(3):
        cycle.x[i], cycle.x[i + 3], cycle.variance[i] = best.x[i], best.x[i + 3], best.P[i, i]
    for part in range(2):
        blind = state.transition.process_noise[part] if state.heard_s < cycle.time_s else 0.0
        cycle.process_noise[part] = max(best.process_noise[part], blind)
