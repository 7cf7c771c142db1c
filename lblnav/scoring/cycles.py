"""A log's replies as measurements, some cycles at a time: a week of them would fill a gigabyte."""

from dataclasses import replace

import numpy as np

from lblnav._jit import Table
from lblnav.models.contract import BATCH_REPLIES
from lblnav.models.model import Model
from lblnav.records import Floats, Ints, Log, Pings, Reference

VELOCITY_STEP_S = 0.25


class Cycles:
    """The cycles of a log. Cycle k has the rows of its pings from `edges[k]` to `edges[k + 1]`."""

    def __init__(self, log: Log) -> None:
        self._log, time_s = log, log.pings.time_s
        self.edges = np.flatnonzero(np.r_[True, time_s[1:] != time_s[:-1], True])
        self.count = len(self.edges) - 1
        self._first_heard = self.of(log.pings.heard.argmax())

    def of(self, rows: Ints | np.intp) -> Ints:
        """The cycle that each row is in."""
        return np.asarray(self.edges.searchsorted(rows, "right") - 1)

    def rows(self, cycles: Ints) -> Ints:
        """All rows of some cycles."""
        counts = self.edges[cycles + 1] - self.edges[cycles]
        return np.repeat(self.edges[cycles + 1] - counts.cumsum(), counts) + np.arange(counts.sum())

    def batches(self) -> list[Ints]:
        """All cycles, in runs that have about `BATCH_REPLIES` rows."""
        count = min(1 + self.edges[-1] // BATCH_REPLIES, self.count)
        return np.array_split(np.arange(self.count), count)

    def replies(self, model: Model, cycles: Ints) -> Table:
        """A measurement for each row of some cycles, which are in rising order."""
        given = cycles
        if model.ranging.settings["one_way"]:  # an unknown clock is set by the start of the log
            given = np.union1d(cycles, [0, self._first_heard])
        rows, whole = self.rows(given), vars(self._log.pings).values()
        pings = Pings(*(None if each is None else each[rows] for each in whole))  # type: ignore[arg-type]
        replies = model.ranging.measurements(replace(self._log, pings=pings))
        return replies if len(given) == len(cycles) else replies[np.isin(self.of(rows), cycles)]


def expected_along(
    model: Model, measured: Table, path: Reference, sensor: int = -1
) -> tuple[Floats, Floats]:
    """What each measurement should show on a path, and its gradient by the position.

    They are of one sensor, by default the one that ranges, and in order of time.
    """
    time_s = np.ascontiguousarray(measured["time_s"])
    is_new = np.diff(time_s, prepend=np.nan) != 0  # the replies of a cycle share their time
    at_s = time_s[is_new] + np.array([[-VELOCITY_STEP_S], [0.0], [VELOCITY_STEP_S]])
    before_m, at_m, after_m = path.at(at_s)
    x = np.hstack([at_m, (after_m - before_m) / (2 * VELOCITY_STEP_S)])
    values, H = model.expected(measured, x.take(is_new.cumsum() - 1, axis=0), time_s, sensor)
    return values, H[:, :3]
