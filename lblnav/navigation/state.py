"""What a recursive estimator carries from one observation to the next.

The state begins with position and velocity. After them come the errors that do not average out,
each only if the navigator is in doubt about it: the scale of the ranges (the sound speed), and
the offset of each beacon from its surveyed position.
"""

import numpy as np

from lblnav._jit import Record, inline, record_type, step
from lblnav.navigation.kalman import add_walk, coast
from lblnav.navigation.model import expected_range, plus, site_of
from lblnav.navigation.problem import Problem

MOTION = 6
HORIZONTAL, VERTICAL = range(2)
MOST_SURVEYED = 64  # the survey error of any further beacon is taken as noise
MOST_STATES = 16 + 3 * MOST_SURVEYED

DEPTH_MEMORY_S = 600.0  # in this time a fixed depth may wander by its whole sigma
SCALE_MEMORY_S = 86_400.0  # and the sound speed in this

STATE = record_type(
    n=int,
    scale_at=int,  # where in the state the scale is; 0 if it is not
    survey_at=(int, MOST_SURVEYED + 1),  # the same for each beacon's offset
    time_s=float,
    walk=(float, 2),  # density of the white acceleration, horizontal and vertical, in m²/s³
    x=(float, MOST_STATES),
    about=(float, MOST_STATES),  # the state about which replies are linearised
    H=(float, MOST_STATES),
    PH=(float, MOST_STATES),
    saved_x=(float, MOST_STATES),
    P=(float, (MOST_STATES, MOST_STATES)),
    saved_P=(float, (MOST_STATES, MOST_STATES)),
)


def new_state(problem: Problem) -> Record:
    state = np.zeros(1, STATE)[0]
    n = MOTION
    if problem.world["scale_variance"] > 0:
        state["scale_at"], n = n, n + 1
    for beacon in np.flatnonzero(problem.beacons["survey_variance"][:MOST_SURVEYED]):
        state["survey_at"][beacon], n = n, n + 3
    state["n"] = n
    return state


@step
def forget(problem: Problem, state: Record, count: int) -> None:
    """Put the first `count` states back to what is known before the first ping."""
    P = state.P
    for i in range(count):
        state.x[i] = 0.0
        for j in range(state.n):
            P[i, j] = P[j, i] = 0.0
    if count > MOTION:
        if state.scale_at:
            P[state.scale_at, state.scale_at] = problem.world.scale_variance
        for beacon in range(min(len(problem.beacons), MOST_SURVEYED)):
            at = state.survey_at[beacon]
            for i in range(at, at + 3 if at else 0):
                P[i, i] = problem.beacons[beacon].survey_variance


@inline
def advance(world: Record, state: Record, n: int, time_s: float, least_walk: float) -> None:
    """Predict the state at a later time."""
    dt, P = time_s - state.time_s, state.P
    state.time_s = time_s
    coast(state.x, P, n, dt)
    for axis in range(2):
        add_walk(P, axis, max(state.walk[HORIZONTAL], least_walk), dt)
    if np.isnan(world.fixed_depth_m):
        add_walk(P, 2, max(state.walk[VERTICAL], least_walk / 100), dt)
    else:
        P[2, 2] = _wandered(P[2, 2], world.depth_variance, dt / DEPTH_MEMORY_S)
    if n > MOTION and state.scale_at:
        at = state.scale_at
        P[at, at] = _wandered(P[at, at], world.scale_variance, dt / SCALE_MEMORY_S)


@inline
def _wandered(variance: float, prior_variance: float, share: float) -> float:
    """A slow random walk, which never leaves less known than at the start."""
    return max(variance, min(variance + share * prior_variance, prior_variance))


@inline
def linearise(problem: Problem, state: Record, n: int, reply: Record) -> tuple[float, float]:
    """Fill H for a reply, about `state.about`.

    Returns the reply's innovation, and the variance of any survey error that is not in the state.
    """
    about, H = state.about, state.H
    site, stretch = site_of(problem, reply), 1.0
    survey_at = state.survey_at[min(reply.beacon, MOST_SURVEYED)] if n > MOTION else 0
    if survey_at:
        site = plus(site, 1.0, (about[survey_at], about[survey_at + 1], about[survey_at + 2]))
    range_m, by_position, by_velocity = expected_range(
        reply, site, state.time_s, (about[0], about[1], about[2]), (about[3], about[4], about[5])
    )
    for i in range(MOTION, n):
        H[i] = 0.0
    if n > MOTION and state.scale_at:
        stretch += about[state.scale_at]
        H[state.scale_at] = range_m
    for i in range(3):
        H[i], H[i + 3] = stretch * by_position[i], stretch * by_velocity[i]
        if survey_at:
            H[survey_at + i] = -H[i]
    innovation = reply.value - stretch * range_m
    for i in range(n):
        innovation -= H[i] * (state.x[i] - about[i])
    return innovation, 0.0 if survey_at else problem.beacons[reply.beacon].survey_variance


@inline
def save(state: Record, n: int) -> None:
    for i in range(n):
        state.saved_x[i] = state.x[i]
        for j in range(n):
            state.saved_P[i, j] = state.P[i, j]


@inline
def restore(state: Record, n: int) -> None:
    for i in range(n):
        state.x[i] = state.saved_x[i]
        for j in range(n):
            state.P[i, j] = state.saved_P[i, j]


@inline
def spread_m2(state: Record) -> float:
    return state.P[0, 0] + state.P[1, 1] + state.P[2, 2]
