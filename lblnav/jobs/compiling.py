"""The first use of the estimators, which waits for the compiler. Two cores halve the wait."""

import os
import subprocess
import sys
from collections.abc import Collection

import numpy as np

from lblnav.errors import inform
from lblnav.estimation.history import blank_rows
from lblnav.estimation.posterior import posterior_bounds
from lblnav.estimation.registry import compile_filter, compile_search, estimate, needs_compiling
from lblnav.models.sensors import model_of
from lblnav.records import Belief, DepthLog, Log, Pings, Reference, Track
from lblnav.scenario import Estimator
from lblnav.scenario.validation import validate_estimator
from lblnav.scoring.metrics import score

SECOND = "from lblnav.jobs.compiling import second_half; second_half()"
AT_REST = Reference(np.arange(2.0), np.zeros((2, 3)))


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
    command = [sys.executable, "-Pc", SECOND]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as second:
        try:
            first_half(waiting)
            second.wait()
        finally:
            second.kill()


def first_half(methods: set[str]) -> None:
    """Take a made-up cycle through the sensors, the single fix and the bounds."""
    zeros = np.zeros(3)
    belief = Belief(("A", "B", "C"), 100 * np.eye(3), zeros, zeros, zeros, 1500.0)
    log = Log(Pings(zeros, np.arange(3), range_m=zeros + 100), DepthLog(zeros[:1], zeros[:1]))
    model = model_of(log, belief)
    compile_search()
    if "nls" in methods:
        estimate(log, belief, validate_estimator({"method": "nls"}))
    model.expected(model.ranging.measurements(log), zeros, 0.0)
    model.variance_of("clock")
    posterior_bounds(model, log, AT_REST, smoother="smoother" in methods)


def second_half() -> None:
    """The filter and the scoring take about as long to compile."""
    compile_filter()
    score(Track(*blank_rows(0)[:5]), None)
