"""When the vehicle pings and reads its sensors, and whom it asks."""

import math

import numpy as np

from lblnav.errors import InputError
from lblnav.records import Floats, Ints
from lblnav.scenario import Scenario

MOST_ROWS = 20_000_000  # of one log: months of pings, and more likely a slip in a unit
CLOCK_DECIMALS = 9  # so that the third ping at 0.3 s intervals is at 0.9 s, and not just before
SHORTEST_INTERVAL_S = 1e-6


def ticks_s(interval_s: float, before_s: float, table: str, rows_each: int = 1) -> Floats:
    """Time 0, and each multiple of the interval strictly before a time."""
    count = before_s / interval_s
    if count * rows_each > MOST_ROWS:
        raise InputError(
            f"{table}.interval_s: every {interval_s:g} s for {before_s:g} s makes over "
            f"{MOST_ROWS:,} rows. Lengthen the interval, or set a shorter duration_s."
        )
    if interval_s < SHORTEST_INTERVAL_S:
        raise InputError(f"{table}.interval_s: must be at least {SHORTEST_INTERVAL_S:g}.")
    count = max(math.ceil(round(count, CLOCK_DECIMALS)), 1)
    return np.round(np.arange(count) * float(interval_s), CLOCK_DECIMALS)


def ping_schedule(scenario: Scenario, duration_s: float) -> tuple[Floats, Ints]:
    """The time of each ping, and for each a row with the indices of the beacons that it asks."""
    count = len(scenario.beacons)
    asked_at_once = count if scenario.pings.mode == "broadcast" else 1
    time_s = ticks_s(scenario.pings.interval_s, duration_s, "pings", asked_at_once)
    asked = np.arange(len(time_s) * asked_at_once, dtype=np.int64) % count
    return time_s, asked.reshape(-1, asked_at_once)


def silenced(scenario: Scenario, time_s: Floats, beacon: Ints) -> Ints:
    """The rows that an outage leaves without a reply."""
    names = [each.name for each in scenario.beacons]
    silent = np.zeros(len(time_s), bool)
    for outage in scenario.outages:
        affected = np.isin(names, names if outage.beacons is None else outage.beacons)
        silent |= affected[beacon] & (outage.start_s <= time_s) & (time_s < outage.end_s)
    return np.flatnonzero(silent)
