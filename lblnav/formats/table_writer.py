"""Writing CSV files, so that numbers read back exactly and text stays text in a spreadsheet."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import orjson

# A spreadsheet runs a cell that starts with one of these, unless an apostrophe comes first.
_GUARDED = ("=", "+", "-", "@", "'")
_CELLS_AT_ONCE = 20_000  # their text then fits into the processor's cache


def write_table(path: Path, columns: Mapping[str, np.ndarray]) -> None:
    """Write a CSV file with a header.

    Parameters
    ----------
    path : Path
    columns : mapping of str to ndarray, shape (rows,)
        Numbers or text, under their names. NaN becomes an empty cell.
    """
    with path.open("wb") as file:
        file.write(b",".join(map(_encoded, columns)) + b"\n")
        rows = 1 + _CELLS_AT_ONCE // len(columns)
        for start in range(0, max(map(len, columns.values())), rows):
            file.write(_lines([each[start : start + rows] for each in columns.values()]))


def write_rows(file: TextIO, rows: Iterable[Sequence[Any]]) -> None:
    """Write rows, with each float in the fewest digits that give it back. NaN is an empty cell."""
    csv.writer(file, lineterminator="\n").writerows(map(_cell, row) for row in rows)


def unguard(cell: str) -> str:
    """The text that a cell was written from."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_GUARDED) else cell


def _lines(columns: Sequence[np.ndarray]) -> bytes:
    """Rows as text, with no Python object for a cell in a column of finite floats.

    All rows are written as one list of floats. Any other cell is a 0.0 in that list, which then
    becomes a placeholder of the same length, for `%` to fill.
    """
    others = [index for index, each in enumerate(columns) if not _is_plain(each)]
    plain = [np.zeros(len(x)) if index in others else x for index, x in enumerate(columns)]
    numbers = np.stack(plain, 1, dtype=float)
    text = np.frombuffer(_as_list(numbers.ravel()) + b",", np.uint8).copy()
    ends = np.flatnonzero(text == ord(",")).reshape(numbers.shape)
    text[ends[:, -1]] = ord("\n")
    cells = [b""] * (len(numbers) * len(others))
    for place, index in enumerate(others):
        cells[place :: len(others)] = _cells(columns[index])
        for offset, byte in enumerate(b"%-b", -3):
            text[ends[:, index] + offset] = byte
    return text.tobytes() % tuple(cells)


def _is_plain(column: np.ndarray) -> bool:
    return column.dtype.kind == "f" and bool(np.isfinite(column).all())


def _cells(column: np.ndarray) -> Iterable[bytes]:
    if column.dtype.kind in "fi" and not np.isinf(column).any():
        numbers = np.ascontiguousarray(column, float if column.dtype.kind == "f" else np.int64)
        return _as_list(numbers).replace(b"null", b"").split(b",")
    distinct = set(values := column.tolist())
    if all(isinstance(each, str) for each in distinct):
        return map({each: _encoded(each) for each in distinct}.__getitem__, values)
    return map(_encoded, values)


def _as_list(numbers: np.ndarray) -> bytes:
    """orjson finds the fewest digits many times faster than `repr`. It writes NaN as null."""
    return orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]


@lru_cache(maxsize=1024, typed=True)  # a column of text repeats a few names
def _encoded(value: Any) -> bytes:
    line = io.StringIO()
    write_rows(line, [[value, None]])  # alone in a row, an empty cell would get quotes
    return line.getvalue().removesuffix(",\n").encode()


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else value
    return f"'{value}" if isinstance(value, str) and value.startswith(_GUARDED) else value
