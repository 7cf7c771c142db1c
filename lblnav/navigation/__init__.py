"""The estimators. They see the log and what the navigator believes, never the truth."""

from collections.abc import Callable
from typing import Any, NamedTuple

from lblnav._jit import is_compiled
from lblnav.navigation import nls, recursive
from lblnav.navigation.answer import Answer, as_track, blank_answer
from lblnav.navigation.prepare import prepare
from lblnav.navigation.problem import Problem
from lblnav.records import Belief, Log, Track
from lblnav.scenario import Estimator

__all__ = ["estimate", "needs_compiling"]


class Method(NamedTuple):
    run: Callable[[Problem, Any, Answer], None]
    kernel: Callable[..., Any]  # the compiled loop that `run` calls


METHODS = {
    "nls": Method(nls.run_nls, nls.fix_each_cycle),
    "rls": Method(recursive.run_rls, recursive.follow),
    "ekf": Method(recursive.run_ekf, recursive.follow),
}


def estimate(log: Log, belief: Belief, estimator: Estimator) -> Track:
    """Run one estimator over a log."""
    problem = prepare(log, belief.as_told_to(estimator))
    answer = blank_answer(problem)
    METHODS[estimator.method].run(problem, estimator, answer)
    return as_track(problem, answer)


def needs_compiling(estimator: Estimator) -> bool:
    """Whether this estimator's first use will have to wait for the compiler."""
    return not is_compiled(METHODS[estimator.method].kernel)
