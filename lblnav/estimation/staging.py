"""From the rows of a feed to the events that an estimator takes next."""

import numpy as np

from lblnav._jit import Table, call, inline, kernel
from lblnav.estimation.feed import Series
from lblnav.models.contract import MEASUREMENT
from lblnav.models.model import Model
from lblnav.models.sensors.travel_time import LONGEST_LEG_S, _tabulate
from lblnav.records import Floats, Ints, Log

SAME_S = 1e-6
OVERTAKEN_S = LONGEST_LEG_S + 1  # how long before a cycle the pings lie that bear on its time
READINGS = ("depth", "velocity", "gnss")
_NO_ROWS = Series(1, 1)


class PlainEvents:
    """`Model.events` in one compiled step, for sensors whose events depend on their own row alone.

    A reading's events are those of a sample row of zeros, with its time and its values.
    """

    def __init__(self, model: Model, sample: Log, series: dict[str, Series]) -> None:
        events, names = model.events(sample), [each.name for each in model.sensors]
        self.samples = np.zeros((len(READINGS), 3), MEASUREMENT)
        self.series = [series["pings"], *[_NO_ROWS] * len(READINGS)]
        for number, name in enumerate(names[:-1]):
            own = events[events["sensor"] == number]
            self.samples[number, : len(own)], self.series[number + 1] = own, series[name]
        self.settings, self.ranging, self.size = model.ranging.settings.base, len(names) - 1, 0

    def after(self, time_s: float) -> Table:
        """The events after a time, and some before it. They last until the next call."""
        a, b, c, d = self.series
        if (most := 1 + a.count + 3 * (b.count + c.count + d.count)) > self.size:
            self.size = size = 2 * most
            self.merged = np.empty(size, MEASUREMENT)
            columns = np.empty(size), np.empty(size, np.int64), np.empty(size)
            self.scratch = *columns, np.zeros(size, MEASUREMENT), np.empty(3, np.int64)
        tables, counts = (a.table, b.table, c.table, d.table), (a.count, b.count, c.count, d.count)
        given = self.samples, self.settings, self.ranging, self.scratch, self.merged
        return self.merged[: call(_merge_plain, tables, counts, time_s, *given)]


@inline
def _first_after(table: Floats, count: int, time_s: float) -> int:
    while count and table[count - 1, 0] > time_s:
        count -= 1
    return count


@kernel
def _merge_plain(
    tables: tuple[Floats, ...],
    counts: tuple[int, ...],
    after_s: float,
    samples: Table,
    settings: Table,
    ranging: int,
    scratch: tuple[Floats, Ints, Floats, Table, Ints],
    merged: Table,
) -> int:
    sent_s, beacon, measured, replies, next_row = scratch
    first = _first_after(tables[0], counts[0], after_s - OVERTAKEN_S)
    pings, reply, count = counts[0] - first, 0, 0
    for i in range(pings):
        row = tables[0][first + i]
        sent_s[i], beacon[i], measured[i] = row[0], int(row[1]), row[2]
    _tabulate(sent_s[:pings], beacon[:pings], measured[:pings], settings, -np.inf, replies[:pings])
    for s in range(ranging):
        next_row[s] = _first_after(tables[s + 1], counts[s + 1], after_s)
    while True:
        sensor, time_s = ranging, replies[reply].time_s if reply < pings else np.inf
        for s in range(ranging - 1, -1, -1):
            if next_row[s] < counts[s + 1] and tables[s + 1][next_row[s], 0] <= time_s:
                sensor, time_s = s, tables[s + 1][next_row[s], 0]
        if time_s == np.inf:
            return count
        if sensor == ranging:
            merged[count] = replies[reply]
            merged[count].sensor, count, reply = ranging, count + 1, reply + 1
            continue
        row = tables[sensor + 1][next_row[sensor]]
        for axis in range(len(row) - 1):
            merged[count] = samples[sensor, axis]
            merged[count].time_s = time_s
            merged[count].value += row[axis + 1]
            count += 1
        next_row[sensor] += 1


@kernel
def stage(
    merged: Table,
    buffer: Table,
    first: int,
    ranging: int,
    after_s: float,
    until_s: float,
    reach_s: float,
) -> tuple[int, int, int, float, float]:
    """Put the events between two times into a buffer, from a place on.

    They go on to any cycle within `reach_s` after that. If no cycle ends them, a silent one does.
    Gives how many belong to whole cycles, and how many come before the silent one; the number of
    whole cycles, and the time of the last; and the time at which all end.
    """
    whole, count, cycles, last_s, limit_s = 0, 0, 0, after_s, until_s + reach_s
    for i in range(len(merged)):
        if merged[i].sensor == ranging and until_s < merged[i].time_s <= limit_s:
            until_s = merged[i].time_s
    for i in range(len(merged)):
        if after_s < merged[i].time_s <= until_s + SAME_S:
            buffer[first + count], count = merged[i], count + 1
            if merged[i].sensor == ranging and merged[i].last:
                whole, cycles, last_s = count, cycles + 1, merged[i].time_s
    if until_s > last_s + SAME_S:
        silent = buffer[first + count]
        silent.time_s, silent.value, silent.variance = until_s, np.nan, 1.0
        silent.sensor, silent.channel, silent.last = ranging, 0, True
    return whole, count, cycles, last_s, max(until_s, last_s)


@kernel
def last_cycle_s(merged: Table, ranging: int, before_s: float, late: bool) -> float:
    """The time of the last cycle that is over before a time: if `late`, with its last reply."""
    last_s = -np.inf
    for i in range(len(merged)):
        event = merged[i]
        if event.sensor == ranging:
            lag_s = min(event.received_s, LONGEST_LEG_S) if late and event.received_s > 0 else 0.0
            if event.time_s + lag_s >= before_s:
                break
            last_s = event.time_s if event.last else last_s
    return last_s
