"""Writing CSV files, so that numbers read back exactly and text stays text in a spreadsheet."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TextIO

import numpy as np

# A spreadsheet runs a cell that starts with one of these, unless an apostrophe comes first.
_GUARDED = ("=", "+", "-", "@", "'")
_ROWS_AT_ONCE = 10_000  # a long log as Python objects would take many times its own memory


def write_table(path: Path, columns: Mapping[str, np.ndarray]) -> None:
    """Write columns of equal length under their names."""
    with path.open("w", encoding="utf-8", newline="") as file:
        write_rows(file, [list(columns)])
        for start in range(0, max(map(len, columns.values())), _ROWS_AT_ONCE):
            block = (each[start : start + _ROWS_AT_ONCE].tolist() for each in columns.values())
            write_rows(file, zip(*block, strict=True))


def write_rows(file: TextIO, rows: Iterable[Sequence[Any]]) -> None:
    """Write rows, with each float in the fewest digits that give it back. NaN is an empty cell."""
    csv.writer(file, lineterminator="\n").writerows(map(_cell, row) for row in rows)


def unguard(cell: str) -> str:
    """The text that a cell was written from."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_GUARDED) else cell


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else value
    return f"'{value}" if isinstance(value, str) and value.startswith(_GUARDED) else value
