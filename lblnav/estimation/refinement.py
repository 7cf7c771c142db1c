"""A filter that solves for vague beacons, and linearises its past again until they are known.

While a beacon is vague, a filter must count the bend of its ranges as noise, and so it learns
slowly. The smoother has no such trouble. It is run on the log so far at ever longer intervals, and
once it knows the beacons well, the filter goes on from its result.
"""

from copy import copy
from typing import Any

import numpy as np

from lblnav.estimation.history import MOST_EVENTS, History, blank_rows
from lblnav.estimation.kalman import site_doubt_m2
from lblnav.estimation.smoother import smoothed
from lblnav.estimation.tuning import TUNING
from lblnav.models.model import Model
from lblnav.records import Floats

FIRST_CYCLES, GROWTH = 16, 1.25


def refine(model: Model, ekf: Any, k: int) -> int:
    """Refine a filter after its cycle `k`. Returns the cycles until the next try, or 0 for none."""
    (events, outcomes, cycles), state = ekf.history, ekf.state[0]
    if state["cycles"] != k + 1 or cycles["first"][k] > MOST_EVENTS:  # the start is forgotten
        return 0
    (assumed, _, own), wait = ekf.last(model), int(np.ceil((GROWTH - 1) * (k + 1)))
    most_m2, n = (TUNING["solved_share"] * cycles["range_m"][k]) ** 2, assumed.compiled["n"]

    def is_solved(P: Floats) -> bool:
        return all(site_doubt_m2(P, site) < most_m2 for site in assumed.vague_sites)

    if is_solved(own) or not cycles["held"][k]:
        return wait
    past, stop = copy(ekf), cycles["stop"][k]
    past.history = History(events[:stop], outcomes[:stop].copy(), cycles[: k + 1].copy())
    past.shown, rows = 0, blank_rows(k + 1)
    rows.time_s[:] = cycles["time_s"][: k + 1]
    used, x, P = smoothed(model, ekf.settings, past, rows, ekf.last(model))
    if used is assumed and is_solved(P):
        best, state["count"] = ekf.pool[state["order"][0]], 1
        best["x"][:n], best["P"][:n, :n] = x[:n], P[:n, :n]
    return wait
