"""The one reader of CSV files: from any dialect to named columns that know their lines."""

import re
import reprlib
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from lblnav.errors import InputError, InputWarning
from lblnav.formats.table_writer import unguard
from lblnav.formats.tables.dates import DAY_S, is_clock_time, is_time_of_day, read_dates_s
from lblnav.formats.tables.ending import cut_line_start
from lblnav.formats.tables.layout import Layout, find_layout, stray_row
from lblnav.formats.tables.names import QUANTITIES, Label, find_columns, understand
from lblnav.formats.tables.numerals import BadCell, Notation, notation_of, read_numbers
from lblnav.formats.tables.rows import JOINT, blocks_of
from lblnav.formats.text import read_any_text, spellings_in_code_pages
from lblnav.records import Floats, Ints
from lblnav.scenario.spelling import advice, closest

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

    def cells(self, name: str) -> Iterator[str]:
        for block in self.blocks[name]:
            yield from map(str.strip, block.split(JOINT))

    def numbers(self, name: str, *, may_be_empty: bool = False) -> Floats:
        """A column of finite numbers in our unit. Where allowed, no value gives NaN."""
        if name == "time_s" and is_clock_time(next(self.cells(name))):
            return self._clock_times_s()
        factor = self.labels[name].factor
        units = QUANTITIES[name].units if name in QUANTITIES else {}
        values = self._read(name, lambda block: read_numbers(block, self._notation, factor, units))
        bad = np.isinf(values) if may_be_empty else ~np.isfinite(values)
        if bad.any():
            raise self._bad_cell(name, int(bad.argmax()))
        return values

    def indices(self, name: str, choices: Sequence[str], plural: str, cure: str = "") -> Ints:
        """A column of words, as indices into the choices. Letter case does not matter."""
        known = spellings_in_code_pages(choices)
        known |= {_folded(choice): index for index, choice in enumerate(choices)}

        def read(block: str) -> Ints:
            cells = block.split(JOINT)
            index_of = dict.fromkeys(cells, 0)
            for cell in index_of:
                word = unguard(cell.strip())
                # A spreadsheet or a script may have made 7.0 of the name "7".
                forms = _folded(word), word, re.sub(r"^(\d+)[.,]0+$", r"\1", word)
                index = next((known[form] for form in forms if form in known), None)
                if index is None:
                    text = f"unknown {name} {reprlib.repr(word)}; {advice(word, choices, plural)}"
                    raise BadCell(cells.index(cell), text + cure)
                index_of[cell] = index
            return np.fromiter(map(index_of.__getitem__, cells), np.int64, len(cells))

        return self._read(name, read)

    @cached_property
    def _notation(self) -> Notation:
        numeric = [name for name in self.blocks if name not in _WORD_COLUMNS]
        return notation_of([each for name in numeric for each in self.blocks[name]], self.separator)

    def _clock_times_s(self) -> Floats:
        if not is_time_of_day(next(self.cells("time_s"))):
            return self._read("time_s", lambda block: read_dates_s(block.split(JOINT)))
        days = self.cells("date") if "date" in self else None

        def read(block: str) -> Floats:
            cells = map(str.strip, block.split(JOINT))
            return read_dates_s([f"{next(days) if days else '1970-01-01'} {at}" for at in cells])

        time_s = self._read("time_s", read)
        if not days and (leaps := np.abs(np.diff(time_s)) > DAY_S / 2).any():
            text = "the times of day seem to pass midnight; add their dates, as in 2024-03-01"
            raise self.error(int(leaps.argmax()) + 1, text)
        return time_s

    def _read(self, name: str, read: Callable[[str], np.ndarray]) -> np.ndarray:
        parts: list[np.ndarray] = []
        for block in self.blocks[name]:
            try:
                parts.append(read(block))
            except BadCell as bad:
                raise self._bad_cell(name, sum(map(len, parts)) + bad.place, bad.why) from None
        return np.concatenate(parts)

    def _bad_cell(self, name: str, row: int, why: str = "") -> InputError:
        if name in _WORD_COLUMNS:
            return self.error(row, why)
        cell = next(cell for at, cell in enumerate(self.cells(name)) if at == row)
        found = repr(cell[:40]) if cell else "an empty cell"
        if why:
            return self.error(row, f"{name} cannot be read from {found}: {why}")
        return self.error(row, f"{name} must be a finite number, not {found}")


def read_table(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> Columns:
    """Read the named columns of a file with a header and at least one row. Others are ignored."""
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
    where = f"{path}, line {layout.header_line}"
    wanted = [*required, *optional, *(["date"] if "time_s" in required else [])]
    found = find_columns(layout.header, layout.units, wanted, where)
    for name in required:
        if name not in found:
            meant = closest(name, set(layout.header) - {each.text for _, each in found.values()})
            raise InputError(
                f"{where}: no column {name}{f' (is it {meant!r}?)' if meant else ''}; "
                f"the header must name {', '.join(required)}"
            )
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
        message = f"{path}, line {line}: the last line is cut short; left out"
        warnings.warn(message, InputWarning, stacklevel=2)
    blocks = list(blocks_of(path, text, layout, places))
    if not blocks:
        raise InputError(f"{path}: there are no rows below the header")
    return Columns(
        path,
        labels={name: label for name, (_, label) in found.items()},
        blocks={name: [block.columns[name] for block in blocks] for name in found},
        lines=np.concatenate([block.lines for block in blocks]),
        separator=layout.separator,
    )


def _folded(word: str) -> str:
    return unicodedata.normalize("NFC", word).casefold()
