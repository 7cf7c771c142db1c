"""Dates and times of day, as seconds."""

import re
from datetime import UTC, datetime

import numpy as np

from lblnav.formats.tables.numerals import BadCell
from lblnav.records import Floats

DAY_S = 86_400.0
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d:\d\d([.,]\d+)?Z?")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)[T _]+(\d\d?)(:.*?)(?: ?UTC| ?GMT)?")
_YEAR_LAST = re.compile(r"\d\d?[-/. ]\w+[-/. ]\d{2,4}\b")
_CURE = "write ISO 8601, as in 2024-03-01T12:00:00.5Z, or seconds throughout"


def is_clock_time(cell: str) -> bool:
    """Whether a cell is meant as a date or a time of day, and not as a number."""
    return bool(re.search(r"\d:\d|\dT\d|\d[-/.]\d\d?[-/.]\d", cell))


def is_time_of_day(cell: str) -> bool:
    return bool(_TIME_OF_DAY.fullmatch(cell.strip()))


def read_dates_s(cells: list[str]) -> Floats:
    """Seconds since 1970 began, so that all files share a clock. With no zone, a time is UTC."""
    seconds = dict.fromkeys(cells, 0.0)  # the pings of a cycle share a time
    for cell in seconds:
        try:
            seconds[cell] = _seconds(cell.strip().upper())
        except ValueError:
            cause = "its day and month could be swapped; " if _YEAR_LAST.match(cell) else ""
            raise BadCell(cells.index(cell), cause + _CURE) from None
    return np.fromiter(map(seconds.__getitem__, cells), float, len(cells))


def _seconds(cell: str) -> float:
    if ":" not in cell and "T" not in cell:
        raise ValueError  # a day alone, or a number
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        if not (parts := _YEAR_FIRST.fullmatch(cell)):
            raise
        moment = datetime.fromisoformat("{}-{:0>2}-{:0>2}T{:0>2}{}".format(*parts.groups()))
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH).total_seconds()
