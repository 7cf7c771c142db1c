"""The one reader of CSV files: from any dialect to named columns that know their lines."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from lblnav.errors import InputError, warn
from lblnav.formats.table_writer import unguard
from lblnav.formats.tables import cells
from lblnav.formats.tables.layout import Layout, find_layout, stray_row
from lblnav.formats.tables.names import QUANTITIES, Label, find_columns, understand
from lblnav.formats.tables.rows import JOINT, blocks_of, cut_line_start
from lblnav.formats.text import read_any_text, spellings_in_code_pages
from lblnav.records import Floats, Ints
from lblnav.scenario.mistakes import advice, closest, folded

_WORD_COLUMNS = ("beacon", "date", "status", "verdict")


@dataclass(frozen=True, eq=False)
class Columns:
    """The cells of the columns that were asked for, and the line that each row came from."""

    path: Path
    labels: dict[str, Label]  # what the header calls each
    blocks: dict[str, list[str]]
    lines: Ints
    separator: str

    def __contains__(self, name: str) -> bool:
        return name in self.labels

    def error(self, row: int, text: str) -> InputError:
        """An error that points at one row."""
        return InputError(f"{self.path}, line {self.lines[row]}: {text}")

    def warn(self, rows: Ints, text: str) -> None:
        """Warn of some rows, by the line of the first. If there are none, do nothing."""
        if len(rows):
            others = f" and {len(rows) - 1} more" if len(rows) > 1 else ""
            where = f"{self.path}, line {self.lines[rows.min()]}{others}"
            warn(f"{where}: {text}")

    def numbers(self, name: str, *, may_be_empty: bool = False) -> Floats:
        """Read a column of finite numbers.

        Parameters
        ----------
        name : str
            Our name of the column. `time_s` may also hold dates, or times of day.
        may_be_empty : bool
            Give NaN for a cell with no value, which is otherwise an error.

        Returns
        -------
        ndarray, shape (rows,)
            In the unit that ends our name, whichever the file has.
        """
        first = self.blocks[name][0].partition(JOINT)[0].strip()
        if name == "time_s" and cells.CLOCK_TIME.search(first):
            return self._clock_times_s(is_time_of_day=bool(cells.TIME_OF_DAY.fullmatch(first)))
        notation, factor = self._notation, self.labels[name].factor
        units = QUANTITIES[name].units if name in QUANTITIES else {}
        scaled = cells.scaled_by(factor)

        def read_block(block: str) -> Floats | None:
            """The fast way, for numbers as Python writes them or with a decimal comma."""
            mark = "." if "." in block else ","
            if "_" not in block and (mark not in block or mark in notation.decimal):
                if (
                    factor == 1
                    and (values := cells.read_plain(block.replace(mark, "."))) is not None
                ):
                    return values
                with suppress(ValueError):
                    texts = block.replace(mark, ".").split(JOINT)
                    return np.fromiter(map(scaled, [text or "nan" for text in texts]), float)
            return None

        read = partial(cells.read_number, notation=notation, factor=factor, units=units)
        values = self.converted(name, read, read_block)
        if (is_bad := np.isinf(values) if may_be_empty else ~np.isfinite(values)).any():
            found = "infinity" if np.isinf(values[row := is_bad.argmax()]) else "an empty cell"
            raise self.error(int(row), f"{name} must be a finite number, not {found}")
        return values

    def matrix(self, names: Sequence[str]) -> Floats:
        """Columns of numbers as shape (rows, names), with NaN for a missing cell or column."""
        absent = np.full(len(self.lines), np.nan)
        columns = [self.numbers(x, may_be_empty=True) if x in self else absent for x in names]
        return np.stack(columns, axis=1)

    def indices(self, name: str, choices: Sequence[str], plural: str, cure: str = "") -> Ints:
        """Read a column of words, in any letter case.

        Parameters
        ----------
        name : str
            Our name of the column.
        choices : sequence of str
            The words that it may hold.
        plural, cure : str
            For the error at any other word: what the choices are called, and its last sentence.

        Returns
        -------
        ndarray of int, shape (rows,)
            Indices into `choices`.
        """
        known = spellings_in_code_pages(choices)
        known |= {folded(choice): index for index, choice in enumerate(choices)}

        def read(cell: str) -> int:
            word = unguard(cell)
            # A spreadsheet or a script may have made 7.0 of the name "7".
            for form in (folded(word), word, re.sub(r"^(\d+)[.,]0+$", r"\1", word)):
                if form in known:
                    return known[form]
            raise ValueError(advice(word, choices, plural) + cure)

        return self.converted(name, read)

    def converted(
        self,
        name: str,
        read: Callable[[str], float],
        read_block: Callable[[str], Floats | None] = lambda _: None,
    ) -> np.ndarray:
        """Read a column by a function of each cell.

        Parameters
        ----------
        name : str
            Our name of the column.
        read : callable
            From a cell's text to a number. It is called once for each different text of a block.
            It may raise `ValueError` with the reason, to which the line and the cell are added.
        read_block : callable, optional
            A faster way to read a whole block, which gives None where it does not serve.

        Returns
        -------
        ndarray, shape (rows,)
        """
        parts: list[np.ndarray] = []
        for block in self.blocks[name]:
            if (values := read_block(block)) is None:
                texts = block.split(JOINT)
                value_of = dict.fromkeys(texts, 0.0)
                for text in value_of:
                    try:
                        value_of[text] = read(text.strip())
                    except ValueError as error:
                        row = sum(map(len, parts)) + texts.index(text)
                        raise self.error(row, _fault(name, text.strip(), str(error))) from None
                kind = np.array(list(value_of.values())).dtype
                values = np.fromiter(map(value_of.__getitem__, texts), kind, len(texts))
            parts.append(values)
        return np.concatenate(parts)

    @cached_property
    def _notation(self) -> cells.Notation:
        numeric = (blocks for name, blocks in self.blocks.items() if name not in _WORD_COLUMNS)
        return cells.notation_of([block for blocks in numeric for block in blocks], self.separator)

    def _clock_times_s(self, is_time_of_day: bool) -> Floats:
        if not is_time_of_day:
            return self.converted("time_s", cells.read_date_s)
        if "date" in self:
            joined = []
            for pair in zip(self.blocks["date"], self.blocks["time_s"], strict=True):
                days, times = (map(str.strip, block.split(JOINT)) for block in pair)
                joined.append(JOINT.join(map("{} {}".format, days, times)))
            return replace(self, blocks={"time_s": joined}).converted("time_s", cells.read_date_s)
        return self.converted("time_s", lambda at: cells.read_date_s(f"1970-01-01 {at}"))


def _fault(name: str, cell: str, why: str) -> str:
    found = repr(cell[:40]) if cell else "an empty cell"
    if why:
        return f"{name} cannot be read from {found}: {why}"
    return f"{name} must be a finite number, not {found}"


def read_table(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> Columns:
    """Read the named columns of a file with a header and at least one row.

    Parameters
    ----------
    path : Path
        A table, saved in any of the ways that docs/logs.md lists.
    required, optional : sequence of str
        Our names of the columns. The header may use other usual names and units for them.
        All other columns are ignored.

    Returns
    -------
    Columns
        The cells as text, to be read by `numbers`, `matrix` or `indices`.
    """
    text, wanted = read_any_text(path).text, [*required, *optional]
    layout = layout_for(text, wanted)
    if layout is None:
        fault = "no line is a header" if text.strip() else "the file is empty"
        raise InputError(f"{path}: {fault}; it needs the columns {', '.join(required)}")
    return named_columns(path, text, layout, required, optional)


def layout_for(text: str, wanted: Sequence[str]) -> Layout | None:
    """The layout of a text whose header has some of the wanted columns, by any usual name."""

    def known(header: list[str]) -> int:
        words = [cell for cell in header if 0 < len(cell) < 100 and not cell[0].isdigit()]
        return sum(any(understand(cell, name) for cell in words) for name in wanted)

    return find_layout(text, known)


def named_columns(
    path: Path, text: str, layout: Layout, required: Sequence[str], optional: Sequence[str] = ()
) -> Columns:
    """Do as `read_table` does, for a text whose layout is known."""
    where = f"{path}, line {layout.header_line}"
    wanted = [*required, *optional, *(["date"] if "time_s" in required else [])]
    found = find_columns(layout.header, layout.units, wanted, where)
    for name in required:
        if name not in found:
            meant = closest(name, set(layout.header) - {each.text for _, each in found.values()})
            fault = f"no column {name} (is it {meant!r}?)" if meant else f"no column {name}"
            raise InputError(f"{where}: {fault}; the header must name {', '.join(required)}")
    return columns_at(path, text, layout, found)


def columns_at(
    path: Path, text: str, layout: Layout, found: Mapping[str, tuple[int, Label]]
) -> Columns:
    """Read the columns at the given places of a layout."""
    if line := stray_row(text, layout):
        raise InputError(f"{path}, line {line}: a row stands above the header; move the header up")
    places = {name: place for name, (place, _) in found.items()}
    if (cut := cut_line_start(text, layout, places.values())) is not None:
        text = text[:cut]
        line = text.count("\n") + 1
        warn(f"{path}, line {line}: the last line is cut short; left out")
    if not (blocks := list(blocks_of(path, text, layout, places))):
        raise InputError(f"{path}: there are no rows below the header")
    labels = {name: label for name, (_, label) in found.items()}
    texts = {name: [columns[name] for _, columns in blocks] for name in found}
    return Columns(path, labels, texts, np.concatenate([x for x, _ in blocks]), layout.separator)
