"""An estimator's track as a CSV file."""

from pathlib import Path

import numpy as np

from lblnav.formats.logs import POSITION_COLUMNS
from lblnav.formats.positions import geographic_columns
from lblnav.formats.table_reader import read_table
from lblnav.formats.table_writer import write_table
from lblnav.records import COVARIANCE_COLUMNS, Status, Track
from lblnav.scenario import Origin

_STATUS_NAMES = [status.name.lower() for status in Status]


def write_track(path: Path, track: Track, origin: Origin | None = None) -> None:
    write_table(path, track.columns() | geographic_columns(track.position_m, origin))


def read_track(path: Path) -> Track:
    names = ("time_s", *POSITION_COLUMNS, "status", *COVARIANCE_COLUMNS, "replies_used")
    table = read_table(path, names, ("spare_replies",))
    time_s = table.numbers("time_s")
    status = table.indices("status", _STATUS_NAMES, "statuses").astype(np.int8)
    position_m = np.stack([table.numbers(name, may_be_empty=True) for name in POSITION_COLUMNS], 1)
    covariance_m2 = np.empty((len(time_s), 3, 3))
    for name, (i, j) in COVARIANCE_COLUMNS.items():
        covariance_m2[:, i, j] = covariance_m2[:, j, i] = table.numbers(name, may_be_empty=True)

    empty = np.isnan(position_m).any(axis=1) | np.isnan(covariance_m2).any(axis=(1, 2))
    if (wrong := empty != (status == Status.NONE)).any():
        text = "position and covariance must be empty where the status is none, and only there"
        raise table.error(int(wrong.argmax()), text)
    replies_used = table.numbers("replies_used").astype(np.int64)
    spare = table.numbers("spare_replies").astype(np.int64) if "spare_replies" in table else None
    return Track(time_s, position_m, covariance_m2, status, replies_used, spare)
