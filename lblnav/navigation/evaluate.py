"""The measurement model on arrays, for callers that are not compiled."""

import numpy as np
from numpy.typing import ArrayLike

from lblnav._jit import Table, kernel
from lblnav.navigation.model import ZERO, expected_range
from lblnav.navigation.problem import Problem
from lblnav.records import Floats


def expected_ranges(
    problem: Problem,
    rows: ArrayLike,
    time_s: ArrayLike,
    position_m: ArrayLike,
    velocity_mps: ArrayLike,
) -> tuple[Floats, Floats, Floats]:
    """The ranges that some replies should show, and their gradients by position and velocity.

    `rows` are indices into the observations. The vehicle's position and velocity hold at
    `time_s`; each of the three is one value for all rows, or one for each.
    """
    replies = problem.observations[np.asarray(rows, np.int64)]
    motion, found = np.empty((len(replies), 7)), np.empty((len(replies), 7))
    motion[:, 0], motion[:, 1:4], motion[:, 4:] = time_s, position_m, velocity_mps
    _evaluate(problem, replies, motion, found)
    return found[:, 0], found[:, 1:4], found[:, 4:]


@kernel
def _evaluate(problem: Problem, replies: Table, motion: Floats, found: Floats) -> None:
    for k in range(len(replies)):
        position = (motion[k, 1], motion[k, 2], motion[k, 3])
        velocity = (motion[k, 4], motion[k, 5], motion[k, 6])
        found[k, 0], by_position, by_velocity, _ = expected_range(
            problem, replies[k], ZERO, motion[k, 0], position, velocity
        )
        for i in range(3):
            found[k, 1 + i], found[k, 4 + i] = by_position[i], by_velocity[i]
