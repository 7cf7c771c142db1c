"""What an estimator made of each reply, as a CSV file with a row for each row of the pings."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lblnav.errors import InputError
from lblnav.formats.table_reader import read_table
from lblnav.formats.table_writer import write_table
from lblnav.records import Pings, Replies, Verdict

_VERDICT_NAMES = [verdict.name.lower() for verdict in Verdict]


def write_replies(path: Path, replies: Replies, pings: Pings, beacon_names: Sequence[str]) -> None:
    columns = {
        "time_s": pings.time_s,
        "beacon": np.array(beacon_names, object)[pings.beacon],
        "residual_m": replies.residual_m,
        "sigma_m": replies.sigma_m,
        "verdict": np.array(_VERDICT_NAMES, object)[replies.verdict],
    }
    write_table(path, columns)


def read_replies(path: Path, pings: Pings, beacon_names: Sequence[str]) -> Replies:
    """Read what `write_replies` wrote for these pings."""
    table = read_table(path, ("time_s", "beacon", "residual_m", "sigma_m", "verdict"))
    time_s = table.numbers("time_s")
    beacon = table.indices("beacon", beacon_names, "scenario's beacons")
    rows = np.lexsort((beacon, time_s))  # as the pings are sorted when they are read
    asked = np.array_equal(time_s[rows], pings.time_s) and np.array_equal(
        beacon[rows], pings.beacon
    )
    if not asked:
        raise InputError(f"{path}: its rows are not those of the log; run the scenario again")
    return Replies(
        table.numbers("residual_m", may_be_empty=True)[rows],
        table.numbers("sigma_m", may_be_empty=True)[rows],
        table.indices("verdict", _VERDICT_NAMES, "verdicts").astype(np.int8)[rows],
    )
