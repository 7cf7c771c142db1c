"""The first use of the estimators, which waits for the compiler. Two cores halve the wait."""

import os
from collections.abc import Collection

import numpy as np

from lblnav.errors import inform
from lblnav.estimation.history import blank_rows
from lblnav.estimation.posterior import posterior_bounds
from lblnav.estimation.registry import (
    compile_filter,
    compile_search,
    estimate,
    needs_compiling,
    protection_m,
)
from lblnav.models.sensors import model_of
from lblnav.records import Belief, DepthLog, Log, Pings, Reference, Track
from lblnav.scenario import Estimator
from lblnav.scenario.validation import validate_estimator
from lblnav.scoring.metrics import score


def compile_side_by_side(estimators: Collection[Estimator]) -> None:
    """If the filter must be compiled, have a second process do that while this one does the rest.

    That process leaves its machine code on disk. If it fails, the filter is compiled when used.
    """
    waiting = {each.method for each in estimators if needs_compiling(each)}
    if waiting:
        inform("Compiling the estimators for their first use, which takes some seconds.")
    filters = waiting - {"nls"} and needs_compiling(validate_estimator({"method": "ekf"}))
    if not filters or (os.cpu_count() or 1) < 2:
        return
    from lblnav.jobs.processes import can_fork, started  # only a first run needs it

    if forked := can_fork():
        protection_m(blank_rows(0), "ekf")  # a small kernel, so that the copy has numba set up
    try:
        second = started(1, forked)
    except (AssertionError, NotImplementedError, OSError):  # a daemon, or a system without locks
        return
    try:
        done = second.submit(compile_filter)
        _rehearse(waiting)
        done.exception()
    finally:
        second.shutdown(kill_workers=True)


def _rehearse(methods: set[str]) -> None:
    """Take a made-up cycle through the sensors, the single fix, the bounds and the scoring."""
    zeros = np.zeros(3)
    belief = Belief(("A", "B", "C"), 100 * np.eye(3), zeros, zeros, zeros, 1500.0)
    log = Log(Pings(zeros, np.arange(3), range_m=zeros + 100), DepthLog(zeros[:1], zeros[:1]))
    model = model_of(log, belief)
    compile_search()
    if "nls" in methods:
        estimate(log, belief, validate_estimator({"method": "nls"}))
    at_rest = Reference(np.arange(2.0), np.zeros((2, 3)))
    posterior_bounds(model, log, at_rest, smoother="smoother" in methods)
    model.expected(model.ranging.measurements(log), zeros, 0.0)
    model.variance_of("clock")
    score(Track(*blank_rows(0)[:5]), None)
