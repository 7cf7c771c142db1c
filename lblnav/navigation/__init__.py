"""The estimators. They see the log and what the navigator believes, never the truth."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from lblnav._jit import is_compiled
from lblnav.navigation import nls, recursive, smoother, sweep
from lblnav.navigation.answer import Answer, as_replies, as_track, blank_answer
from lblnav.navigation.prepare import prepare
from lblnav.navigation.problem import Problem
from lblnav.records import Belief, Log, Track
from lblnav.scenario import Estimator

__all__ = ["estimate", "needs_compiling"]


class Method(NamedTuple):
    run: Callable[[Problem, Any, Answer], Any]
    kernel: Callable[..., Any]  # the last compiled loop that `run` calls
    aided: bool = False  # whether it uses the Doppler log


METHODS = {
    "nls": Method(nls.run_nls, nls.fix_each_cycle),
    "rls": Method(recursive.run_rls, recursive.follow),
    "ekf": Method(recursive.run_filter, recursive.follow, aided=True),
    "smoother": Method(smoother.run_smoother, sweep.sweep, aided=True),
    "dead_reckoning": Method(recursive.run_filter, recursive.follow, aided=True),
}


def estimate(log: Log, belief: Belief, estimator: Estimator) -> Track:
    """Run one estimator over a log."""
    method = METHODS[estimator.method]
    problem = prepare(
        log if method.aided else replace(log, velocity=None), belief.as_told_to(estimator)
    )
    answer = blank_answer(problem)
    method.run(problem, estimator, answer)
    return replace(
        as_track(problem, answer),
        spare_replies=answer.spare_replies if estimator.method == "nls" else None,
        replies=as_replies(problem, answer, len(log.pings.time_s)),
    )


def needs_compiling(estimator: Estimator) -> bool:
    """Whether this estimator's first use will have to wait for the compiler."""
    return not is_compiled(METHODS[estimator.method].kernel)
