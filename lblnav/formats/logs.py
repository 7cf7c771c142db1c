"""The CSV files of a log: pings, depth, velocity and reference."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lblnav.errors import InputError, InputWarning
from lblnav.formats.positions import DEGREE_COLUMNS, METRE_COLUMNS, read_positions_m
from lblnav.formats.table_reader import Columns, layout_for, named_columns, read_table
from lblnav.formats.table_writer import write_table
from lblnav.formats.tables.names import ONE_WAY_NAMES, TWO_WAY_NAMES, understand
from lblnav.formats.text import read_any_text
from lblnav.records import DepthLog, Floats, Ints, Pings, Reference, VelocityLog
from lblnav.scenario import Origin

POSITION_COLUMNS = ("east_m", "north_m", "depth_m")
_VELOCITY_COLUMNS = ("east_mps", "north_mps", "down_mps")
_MEASUREMENTS = ("travel_time_s", "range_m")
_LATEST_TIME_S = 1e11  # the year 5138 in Unix seconds, but 1973 in milliseconds
_AXES = {"x": "east", "y": "north", "z": "depth, positive down"}
_MISSING_BEACON = ". If it is missing from the scenario, add a [[beacons]] table or remove its rows"


def read_pings(path: Path, beacon_names: Sequence[str], *, one_way: bool = False) -> Pings:
    """Read travel times or ranges, sorted by time and then by beacon."""
    table = read_table(path, ("time_s", "beacon"), _MEASUREMENTS)
    given = [name for name in _MEASUREMENTS if name in table]
    if len(given) != 1:
        fault = "not both" if given else "and it has neither"
        raise InputError(f"{path}: the header needs a column travel_time_s or range_m, {fault}")
    time_s = _times_s(table)
    beacon = table.indices("beacon", beacon_names, "scenario's beacons", _MISSING_BEACON)
    measured = table.numbers(given[0], may_be_empty=True)

    if one_way and given == ["range_m"]:
        raise InputError(f"{path}: a one-way log needs travel_time_s; for ranges, remove one_way")
    _check_ways(table, given[0], one_way)
    if one_way and len(marks := np.flatnonzero(np.isin(measured, (0, -1)))) > 1:
        text = "in a one-way log, 0 and -1 are taken as times; leave a missing reply empty"
        _warn(table, marks, text)
    impossible = (measured <= 0) & (not one_way)  # a clock that is behind can give any time
    _warn(table, np.flatnonzero(impossible), f"{given[0]} is not positive; taken as no reply")
    measured[impossible] = np.nan

    # Of the rows for one beacon at one time, the first that has a reply stands.
    rows = np.lexsort((np.isnan(measured), beacon, time_s))
    repeats = _repeats(time_s[rows]) & _repeats(beacon[rows])
    _warn(table, rows[repeats], "another row has the same time and beacon; left out")
    rows = rows[~repeats]
    return Pings(time_s[rows], beacon[rows], **{given[0]: measured[rows]})


def read_depth(path: Path) -> DepthLog:
    """Read a depth sensor's readings."""
    time_s, values = _read_series(path, ("depth_m",))
    return DepthLog(time_s, values[:, 0])


def read_velocity(path: Path) -> VelocityLog:
    """Read a Doppler log. An empty row is a loss of bottom lock, which is no fault of the file."""
    level, down = _VELOCITY_COLUMNS[:2], _VELOCITY_COLUMNS[2:]
    return VelocityLog(*_read_series(path, level, down, gaps_are_usual=True))


def read_reference(path: Path, origin: Origin | None = None) -> Reference:
    """Read a track known from elsewhere. With an origin, it may be in latitude and longitude."""
    table = _track_table(path, origin)
    names = POSITION_COLUMNS if METRE_COLUMNS[0] in table else (*DEGREE_COLUMNS, "depth_m")
    _warn_of_axes(table)
    time_s = _times_s(table)
    return Reference(*_usable_rows(table, time_s, read_positions_m(table, origin), names))


def write_pings(path: Path, pings: Pings, beacon_names: Sequence[str]) -> None:
    measured = {name: each for name in _MEASUREMENTS if (each := getattr(pings, name)) is not None}
    beacon = np.array(beacon_names, object)[pings.beacon]
    write_table(path, {"time_s": pings.time_s, "beacon": beacon, **measured})


def write_depth(path: Path, depth: DepthLog) -> None:
    write_table(path, {"time_s": depth.time_s, "depth_m": depth.depth_m})


def write_velocity(path: Path, velocity: VelocityLog) -> None:
    velocity_mps = dict(zip(_VELOCITY_COLUMNS, velocity.velocity_mps.T, strict=True))
    write_table(path, {"time_s": velocity.time_s, **velocity_mps})


def write_reference(path: Path, reference: Reference) -> None:
    position_m = dict(zip(POSITION_COLUMNS, reference.position_m.T, strict=True))
    write_table(path, {"time_s": reference.time_s, **position_m})


def _times_s(table: Columns) -> Floats:
    time_s = table.numbers("time_s")
    text = "the time is too late for Unix seconds; for milliseconds, name the column time_ms"
    _warn(table, np.flatnonzero(time_s > _LATEST_TIME_S), text)
    return time_s


def _check_ways(table: Columns, name: str, one_way: bool) -> None:
    """Refuse a column whose name says that its times are not of the scenario's kind."""
    label = table.labels[name]
    if one_way and re.fullmatch(TWO_WAY_NAMES, label.stem):
        raise InputError(f"{table.path}: {label.text!r} holds round trips; remove pings.one_way")
    if not one_way and re.fullmatch(ONE_WAY_NAMES, label.stem):
        raise InputError(
            f"{table.path}: {label.text!r} holds one-way times, but the scenario expects round "
            "trips; set pings.one_way = true, or double them and add the turnaround"
        )


def _track_table(path: Path, origin: Origin | None) -> Columns:
    """The columns of a track: in metres, or else in degrees."""
    text = read_any_text(path).text
    layout = layout_for(text, ("time_s", *POSITION_COLUMNS, *DEGREE_COLUMNS))
    if layout is None:
        return read_table(path, ("time_s", *POSITION_COLUMNS))  # which says what is wrong
    in_metres, in_degrees = (
        [any(understand(cell, name) for cell in layout.header) for name in names]
        for names in (METRE_COLUMNS, DEGREE_COLUMNS)
    )
    if any(in_degrees) and not all(in_metres):
        return named_columns(path, text, layout, ("time_s", *DEGREE_COLUMNS, "depth_m"))
    optional = DEGREE_COLUMNS if origin else ()
    return named_columns(path, text, layout, ("time_s", *POSITION_COLUMNS), optional)


def _warn_of_axes(table: Columns) -> None:
    """Surveyors have x east and z up, and vehicles have x north and z down."""
    stems = [label.stem for label in table.labels.values() if label.stem in _AXES]
    if stems:
        taken = ", ".join(f"{stem} as {_AXES[stem]}" for stem in stems)
        text = f"{table.path}: took {taken}; to be sure, name the columns east, north and depth"
        warnings.warn(text, InputWarning, stacklevel=3)


def _read_series(
    path: Path, names: Sequence[str], optional: Sequence[str] = (), *, gaps_are_usual: bool = False
) -> tuple[Floats, Floats]:
    """Strictly rising times, and a row of values for each. Only the optional ones may be NaN."""
    table = read_table(path, ("time_s", *names), optional)
    _warn_of_axes(table)
    time_s = _times_s(table)
    values = np.full((len(time_s), len(names) + len(optional)), np.nan)
    for column, name in enumerate((*names, *optional)):
        if name in table:
            values[:, column] = table.numbers(name, may_be_empty=True)
    return _usable_rows(table, time_s, values, names, gaps_are_usual)


def _usable_rows(
    table: Columns,
    time_s: Floats,
    values: Floats,
    names: Sequence[str],
    gaps_are_usual: bool = False,
) -> tuple[Floats, Floats]:
    """The rows that have all the named values, in order and one for each time."""
    missing = np.isnan(values[:, : len(names)])
    incomplete, gap = missing.any(axis=1), missing.all(axis=1) & gaps_are_usual
    if incomplete.all():
        raise InputError(f"{table.path}: no row has a value for {', '.join(names)}")
    _warn(table, np.flatnonzero(incomplete & ~gap), "a value is missing; left out")
    rows = _by_time(np.flatnonzero(~incomplete), time_s)
    repeats = _repeats(time_s[rows])
    _warn(table, rows[repeats], "an earlier row has the same time; left out")
    return time_s[rows[~repeats]], values[rows[~repeats]]


def _by_time(rows: Ints, time_s: Floats) -> Ints:
    return rows[np.argsort(time_s[rows], kind="stable")]


def _repeats(values: np.ndarray) -> NDArray[np.bool_]:
    return np.append(False, values[1:] == values[:-1])


def _warn(table: Columns, rows: Ints, text: str) -> None:
    if len(rows):
        others = f" and {len(rows) - 1} more" if len(rows) > 1 else ""
        where = f"{table.path}, line {table.lines[rows.min()]}{others}"
        warnings.warn(f"{where}: {text}", InputWarning, stacklevel=3)
