"""A copy of an estimator that runs ahead, over events that may yet change, and is thrown away."""

from copy import copy

import numpy as np

from lblnav._jit import Table, call, kernel, new_table
from lblnav.estimation.history import History, Rows, blank_rows
from lblnav.estimation.recursion import Recursion
from lblnav.estimation.state import inherit
from lblnav.models.model import Model

RECENT_CYCLES = 32  # that are copied each time; older ones seldom change, and matter little


class Forecast:
    """It shares the original's events, and has its own of all that an estimator writes to.

    It leaves out the same sources. Trials are too slow to repeat, so it only notes an `alarm`.
    """

    def __init__(self, original: Recursion) -> None:
        self.twin = twin = copy(original)
        twin.state, twin.snapshot = new_table(twin.state.dtype), new_table(twin.snapshot.dtype)
        twin.pool = new_table(original.pool.dtype, len(original.pool), np.empty)
        twin.buffer = Recursion.buffer
        self.copied, self.alarm, self.one_row = 0, False, blank_rows(1)

    def start(self, original: Recursion, model: Model) -> None:
        """Be at the original's state."""
        twin, buffer, past = self.twin, original.buffer, original.history
        if twin.buffer.events is not buffer.events:
            twin.buffer, self.copied = History(buffer.events, *map(np.zeros_like, buffer[1:])), 0
        first = max(min(self.copied, len(past.cycles)) - RECENT_CYCLES, 0)
        self.model, self.copied, self.alarm = model, len(past.cycles), False
        call(_copy_history, past, twin.buffer, first)
        twin.history = past
        twin.state.base[:], twin.snapshot.base[:] = original.state.base, original.snapshot.base
        if len(twin.pool):
            call(_copy_filter, model.compiled.base, twin.state, original.pool, twin.pool)

    def run(self, events: int, cycles: int) -> Rows:
        """Go on through so many events, which follow its history in the buffer."""
        twin, rows = self.twin, self.one_row if cycles == 1 else blank_rows(cycles)
        first, k = len(twin.history.events), len(twin.history.cycles)
        twin.history = twin.buffer.up_to(first + events, k + cycles)
        call(_blank, twin.history, first, k, rows.unseen_m)
        done = Recursion.fill(twin, self.model, rows)
        while done is not None and twin.state["alarm"][0]:
            twin.state["alarm"], self.alarm = False, True
            done += Recursion.fill(twin, self.model, Rows._make(x[done:] for x in rows)) or 0
        return rows


@kernel
def _copy_history(past: History, own: History, first: int) -> None:
    for k in range(first, len(past.cycles)):
        own.cycles[k] = past.cycles[k]
    for i in range(max(past.cycles[first].readings, 0) if first else 0, len(past.outcomes)):
        own.outcomes[i] = past.outcomes[i]


@kernel
def _blank(own: History, event: int, cycle: int, unseen_m: np.ndarray) -> None:
    """Clear what an earlier forecast has left."""
    for i in range(event, len(own.outcomes)):
        outcome = own.outcomes[i]
        outcome.residual, outcome.variance, outcome.verdict, outcome.overturned = 0.0, 0.0, 0, 0
    for k in range(cycle, len(own.cycles)):
        own.cycles[k].held = own.cycles[k].ambiguous = own.cycles[k].fixed = False
        unseen_m[k - cycle] = 0.0


@kernel
def _copy_filter(model: Table, state: Table, pool: Table, own: Table) -> None:
    state[0].pause_at = 0
    for rank in range(max(state[0].count, 1)):  # before the start, the first has the process noise
        a, b = pool[state[0].order[rank]], own[state[0].order[rank]]
        inherit(a, b, model[0].n)
        b.used, b.rejected, b.bend = a.used, a.rejected, a.bend
