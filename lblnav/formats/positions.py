"""The positions in a CSV file: in metres, or in latitude and longitude."""

import math

import numpy as np

from lblnav.errors import InputError
from lblnav.formats.table_reader import Columns
from lblnav.formats.tables.numerals import NO_VALUE
from lblnav.records import Floats
from lblnav.scenario.angles import LATITUDE, LONGITUDE, Axis, read_angle_deg
from lblnav.scenario.origin import FARTHEST_M, Origin, too_far

METRE_COLUMNS = ("east_m", "north_m")
DEGREE_COLUMNS = ("latitude_deg", "longitude_deg")
AGREEMENT_M = 1.0  # between the two forms of one row: degrees to five decimals stay within it


def geographic_columns(position_m: Floats, origin: Origin | None) -> dict[str, Floats]:
    """The columns to write after all others: none, without an origin."""
    if origin is None:
        return {}
    return dict(zip(DEGREE_COLUMNS, origin.to_geographic(position_m), strict=True))


def read_positions_m(table: Columns, origin: Origin | None) -> Floats:
    """East, north and depth of each row, with NaN for an empty cell."""
    has_degrees = all(name in table for name in DEGREE_COLUMNS)
    if not all(name in table for name in METRE_COLUMNS):
        if origin is None:
            raise InputError(
                f"{table.path}: latitude_deg and longitude_deg need an [origin] in the scenario"
            )
        return _from_degrees(table, origin)

    columns = [table.numbers(name, may_be_empty=True) for name in (*METRE_COLUMNS, "depth_m")]
    position_m = np.stack(columns, axis=1)
    if origin and has_degrees:  # as in lblnav's own tracks, which may be from another origin
        apart_m = np.linalg.norm(_from_degrees(table, origin) - position_m, axis=1)
        if (differs := apart_m > AGREEMENT_M).any():
            row = int(differs.argmax())
            raise table.error(
                row,
                f"east_m and north_m are {apart_m[row]:,.1f} m from latitude_deg and "
                "longitude_deg; correct [origin], or remove one pair of columns",
            )
    return position_m


def _from_degrees(table: Columns, origin: Origin) -> Floats:
    latitude_deg, longitude_deg = _angles_deg(table, LATITUDE), _angles_deg(table, LONGITUDE)
    depth_m = table.numbers("depth_m", may_be_empty=True)
    position_m = origin.to_local(latitude_deg, longitude_deg, depth_m)
    for row in np.flatnonzero(np.hypot(*position_m.T[:2]) > FARTHEST_M):
        if fault := too_far(origin, latitude_deg[row], longitude_deg[row]):
            raise table.error(int(row), fault)
    return position_m


def _angles_deg(table: Columns, axis: Axis) -> Floats:
    name = f"{axis.name}_deg"
    angles_deg = np.full(len(table.lines), math.nan)
    for row, cell in enumerate(table.cells(name)):
        if cell.casefold() not in NO_VALUE:
            try:
                angles_deg[row] = read_angle_deg(cell, axis)
            except ValueError as error:
                raise table.error(row, f"{name}: {error}") from None
    return angles_deg
