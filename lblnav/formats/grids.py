"""Bathymetry files: ESRI ASCII grids, and XYZ rows."""

import math
import re
import reprlib
import warnings
from pathlib import Path

import numpy as np

from lblnav.errors import InputError, InputWarning
from lblnav.formats.text import read_text
from lblnav.ocean.bathymetry import Bathymetry
from lblnav.records import Floats

Lines = list[tuple[int, list[str]]]  # each with its number, and split into words

ESRI_NO_DATA = -9999.0  # the format's default
LEAST_FILLED = 0.25  # of the nodes of a lattice; with fewer, the soundings count as scattered
UNEVENNESS = 0.02  # of a lattice's step, for coordinates that were rounded


def read_bathymetry(path: Path) -> Bathymetry:
    """Read a grid in the scenario's frame. Mostly negative values are taken as elevations."""
    lines = [
        (number, words)
        for number, line in enumerate(read_text(path).split("\n"), start=1)
        if (words := re.findall(r"[^\s,;]+", line.partition("#")[0]))
    ]
    is_esri = any(words[0].casefold() == "ncols" for _, words in lines[:8])
    east_m, north_m, values = _esri(path, lines) if is_esri else _xyz(path, lines)
    if np.isnan(values).all():
        raise InputError(f"{path}: the grid holds no depth")
    if np.nanmedian(values) < 0:
        _warn(f"{path}: most values are negative, so all are taken as elevations, positive up")
        values = -values
    return Bathymetry(east_m, north_m, values)


def _esri(path: Path, lines: Lines) -> tuple[Floats, Floats, Floats]:
    header: dict[str, float] = {}
    for line, words in lines:
        if _is_number(words[0]) or len(words) != 2:
            break
        header[words[0].casefold()] = _numbers(path, line, words[1:])[0]
    values = np.array([x for each in lines[len(header) :] for x in _numbers(path, *each)])

    def stated(*keys: str) -> float:
        for key in keys:
            if math.isfinite(header.get(key, math.nan)):
                return header[key]
        raise InputError(f"{path}: the header of an ESRI grid needs {' or '.join(keys)}")

    def nodes_m(axis: str, count: int) -> Floats:
        step_m = stated("cellsize", f"d{axis}")
        if step_m <= 0:
            raise InputError(f"{path}: cellsize must be above 0")
        first_m = stated(f"{axis}llcenter", f"{axis}llcorner")
        return first_m + step_m * (np.arange(count) + (0 if f"{axis}llcenter" in header else 0.5))

    rows, columns = int(stated("nrows")), int(stated("ncols"))
    if min(rows, columns) < 2:
        raise InputError(f"{path}: a grid needs at least 2 rows and 2 columns")
    if rows * columns != len(values):
        raise InputError(
            f"{path}: the header says {rows} rows of {columns}, but {len(values)} values follow"
        )
    values[values == header.get("nodata_value", ESRI_NO_DATA)] = np.nan
    return nodes_m("x", columns), nodes_m("y", rows), values.reshape(rows, columns)[::-1]


def _xyz(path: Path, lines: Lines) -> tuple[Floats, Floats, Floats]:
    if lines and not any(map(_is_number, lines[0][1])):
        lines = lines[1:]  # the names of the columns
    for line, words in lines:
        if len(words) < 3:
            raise InputError(
                f"{path}, line {line}: give east, north and depth on each line, or an ESRI grid"
            )
    rows = np.array([_numbers(path, line, words[:3]) for line, words in lines]).reshape(-1, 3)
    rows = rows[np.isfinite(rows[:, :2]).all(axis=1)]
    rows[rows[:, 2] == ESRI_NO_DATA, 2] = np.nan
    (east_m, j), (north_m, i) = (np.unique(axis, return_inverse=True) for axis in rows.T[:2])
    if min(len(east_m), len(north_m)) < 2:
        raise InputError(f"{path}: the soundings cover no area; give rows of east, north and depth")
    steps_m = np.diff(east_m), np.diff(north_m)
    is_even = all(np.ptp(each) <= UNEVENNESS * each.mean() for each in steps_m)
    if not is_even or len(rows) < LEAST_FILLED * len(east_m) * len(north_m):
        return _gridded(path, rows)
    values = np.full((len(north_m), len(east_m)), np.nan)
    values[i, j] = rows[:, 2]
    return east_m, north_m, values


def _gridded(path: Path, rows: Floats) -> tuple[Floats, Floats, Floats]:
    """Scattered soundings on a grid with about four nodes for each."""
    from scipy.interpolate import griddata
    from scipy.spatial import QhullError

    count = 2 * math.isqrt(len(rows)) + 2
    east_m, north_m = np.linspace(rows[:, :2].min(axis=0), rows[:, :2].max(axis=0), count).T
    try:
        values = griddata(rows[:, :2], rows[:, 2], tuple(np.meshgrid(east_m, north_m)))
    except QhullError:
        raise InputError(f"{path}: the soundings lie on one line; give some of an area") from None
    _warn(f"{path}: the soundings are not on an even grid; interpolated to {count} × {count} nodes")
    return east_m, north_m, values


def _numbers(path: Path, line: int, words: list[str]) -> list[float]:
    for word in words:
        if not _is_number(word):
            raise InputError(
                f"{path}, line {line}: {reprlib.repr(word)} is not a number; "
                "bathymetry is XYZ rows or an ESRI ASCII grid"
            )
    return list(map(float, words))


def _is_number(word: str) -> bool:
    try:
        return not math.isinf(float(word))
    except ValueError:
        return False


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
