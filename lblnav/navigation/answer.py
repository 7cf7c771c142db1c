"""Where the compiled loops write what they find."""

from typing import NamedTuple

import numpy as np

from lblnav._jit import Table, inline, record_type
from lblnav.navigation.problem import Problem
from lblnav.records import Codes, Floats, Ints, Status, Track

OK, COASTING, AMBIGUOUS, NONE = (int(status) for status in Status)
UNUSED, USED, REJECTED = range(3)

OUTCOME = record_type(
    residual_m=float,  # measured minus expected
    variance=float,  # that the residual was expected to have
    verdict=int,
)


class Answer(NamedTuple):
    """The columns of a track, and the outcome of each observation."""

    position_m: Floats
    covariance_m2: Floats
    status: Codes
    replies_used: Ints
    outcomes: Table


def blank_answer(problem: Problem) -> Answer:
    rows = len(problem.cycles)
    return Answer(
        np.empty((rows, 3)),
        np.empty((rows, 3, 3)),
        np.empty(rows, np.int8),
        np.empty(rows, np.int64),
        np.zeros(len(problem.observations), OUTCOME),
    )


def as_track(problem: Problem, answer: Answer) -> Track:
    return Track(
        problem.cycles["time_s"].copy(),
        answer.position_m,
        answer.covariance_m2,
        answer.status,
        answer.replies_used,
    )


@inline
def write_row(answer: Answer, k: int, status: int, used: int, x: Floats, P: Floats) -> None:
    """Fill row `k` from a state and covariance that begin with the position."""
    answer.status[k], answer.replies_used[k] = status, 0 if status == NONE else used
    for i in range(3):
        answer.position_m[k, i] = np.nan if status == NONE else x[i]
        for j in range(3):
            answer.covariance_m2[k, i, j] = np.nan if status == NONE else P[max(i, j), min(i, j)]
