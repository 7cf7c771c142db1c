"""The one reader of CSV files: from any dialect to named columns that know their lines."""

import csv
import io
import math
import reprlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lblnav.errors import InputError
from lblnav.formats.table_writer import unguard
from lblnav.formats.text import read_text
from lblnav.records import Floats, Ints
from lblnav.scenario.spelling import advice, closest


@dataclass(frozen=True, eq=False)
class Columns:
    """The cells of the columns that were asked for, and the line that each row came from."""

    path: Path
    cells: dict[str, list[str]]
    lines: list[int]

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def error(self, row: int, text: str) -> InputError:
        """An error that points at one row."""
        return InputError(f"{self.path}, line {self.lines[row]}: {text}")

    def numbers(self, name: str, *, may_be_empty: bool = False) -> Floats:
        """A column of finite numbers. Where allowed, an empty cell or "NaN" gives NaN."""
        values = np.empty(len(self.lines))
        for row, cell in enumerate(self.cells[name]):
            try:
                values[row] = float(cell) if cell else math.nan
            except ValueError:
                values[row] = math.inf
        bad = np.isinf(values) if may_be_empty else ~np.isfinite(values)
        if bad.any():
            row = int(bad.argmax())
            cell = self.cells[name][row]
            found = reprlib.repr(cell) if cell else "an empty cell"
            raise self.error(row, f"{name} must be a finite number, not {found}")
        return values

    def indices(self, name: str, choices: Sequence[str], plural: str) -> Ints:
        """A column of words, as indices into the choices. Letter case does not matter."""
        known = {choice.casefold(): index for index, choice in enumerate(choices)}
        cells = self.cells[name]
        index_of = {cell: known.get(unguard(cell).casefold()) for cell in dict.fromkeys(cells)}
        for cell, index in index_of.items():
            if index is None:
                text = f"unknown {name} {reprlib.repr(cell)}; {advice(cell, choices, plural)}"
                raise self.error(cells.index(cell), text)
        return np.array([index_of[cell] for cell in cells], np.int64)


def read_table(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> Columns:
    """Read the named columns of a file with a header and at least one row. Others are ignored."""
    rows = _rows(path)
    header_line, header = next(rows, (0, []))
    if not header:
        raise InputError(f"{path}: the file is empty; it needs the columns {', '.join(required)}")
    positions = _find_columns(header, required, optional, f"{path}, line {header_line}")

    columns = Columns(path, {name: [] for name in positions}, [])
    for line, row in rows:
        if len(row) <= max(positions.values()) or any(map(str.strip, row[len(header) :])):
            raise InputError(
                f"{path}, line {line}: {len(row)} cells, but the header has {len(header)}; "
                "each row needs one cell for each column, and numbers need a decimal point"
            )
        columns.lines.append(line)
        for name, position in positions.items():
            columns.cells[name].append(row[position].strip())
    if not columns.lines:
        raise InputError(f"{path}: there are no rows below the header")
    return columns


def column_names(path: Path) -> set[str]:
    """The names in a file's header, in lower case."""
    return {cell.strip().casefold() for cell in next(_rows(path), (0, []))[1]}


def _rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not blank, each with its line number."""
    reader = csv.reader(io.StringIO(read_text(path)), skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            if any(map(str.strip, row)):
                yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: not CSV ({error}); check the quotes") from None


def _find_columns(
    header: list[str], required: Sequence[str], optional: Sequence[str], where: str
) -> dict[str, int]:
    names = [cell.strip().casefold() for cell in header]
    wanted = [*required, *optional]
    for name in wanted:
        if names.count(name) > 1:
            raise InputError(f"{where}: two columns are named {name}; remove or rename one")
        if name in required and name not in names:
            meant = closest(name, set(names) - set(wanted)) if len(names) > 1 else None
            raise InputError(
                f"{where}: no column {name}{f' (is it {meant!r}?)' if meant else ''}; "
                f"the header must name {', '.join(required)}, with commas between"
            )
    return {name: names.index(name) for name in wanted if name in names}
