"""Cutting the rows of a table into cells, a block at a time, and noticing a last row cut short."""

import csv
import re
from collections.abc import Collection, Iterator, Mapping
from itertools import islice
from pathlib import Path

import numpy as np

from lblnav.errors import InputError
from lblnav.formats.tables.layout import COMMENT_MARKS, SPACES, Layout, is_number, lines_of
from lblnav.records import Ints

BLOCK_CHARACTERS = 1 << 18
BLOCK_ROWS = 5_000
# A string for each cell would take ten times the file's size, so a block's cells are joined.
JOINT = "\0"

_RULE = re.compile(r"[-=+|_ ]{3,}")  # a line drawn under the header
_SHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]")  # as in #DIV/0!, which is no comment
_SUMMARIES = ("total", "totals", "sum", "mean", "average")

Block = tuple[Ints, dict[str, str]]  # the line of each row, and each column's cells, joined

TAIL_CHARACTERS = 8_000
FEWEST_ROWS = 3  # to tell how the last column is usually written
# A spreadsheet drops the zeros that end a number, so a few missing digits may be chance.
ROWS_TO_RULE_OUT_CHANCE = 30
DIGITS_BEYOND_CHANCE = 4

_DECIMALS = re.compile(r"[.,](\d*)")


def blocks_of(path: Path, text: str, layout: Layout, places: Mapping[str, int]) -> Iterator[Block]:
    """The cells at the given places of each row."""
    start, line = layout.above_rows.end, layout.above_rows.number + 1
    width = len(layout.header)
    while start < len(text):
        end = text.find("\n", start + BLOCK_CHARACTERS) + 1 or len(text)
        if not (cells := _plain_cells(text[start:end].removesuffix("\n"), layout)):
            break
        lines = line + np.arange(len(cells) // width)
        yield lines, {name: JOINT.join(cells[at::width]) for name, at in places.items()}
        start, line = end, line + len(lines)

    rows = _table_rows(path, _all_rows(path, text, start, line, layout), layout, places)
    while block := dict(islice(rows, BLOCK_ROWS)):
        columns = {name: JOINT.join([x[at] for x in block.values()]) for name, at in places.items()}
        yield np.array(list(block)), columns


def _plain_cells(block: str, layout: Layout) -> list[str] | None:
    """The fast path: all the cells of a block, if it holds nothing but whole rows."""
    separator, width = layout.separator, len(layout.header)
    marks = ('"', "--", "==", *COMMENT_MARKS, max(layout.header, key=len))
    if any(mark[:1] in block and mark in block for mark in marks):  # one letter is found faster
        return None
    if block.rpartition("\n")[2].casefold().startswith(_SUMMARIES):
        return None
    if separator == SPACES:
        widths = set(map(len, map(str.split, block.split("\n"))))
        return block.split() if widths == {width} and ":" not in block else None
    data = np.frombuffer(f"\n{block}\n".encode(), np.uint8)
    is_edge = (data == ord(separator)) | (data == ord("\n"))
    breaks = np.flatnonzero(data[edges := np.flatnonzero(is_edge)] == ord("\n"))
    is_blank = is_edge | (data == ord(" ")) | (data == ord("\t"))
    if (np.diff(breaks) != width).any():
        return None
    if np.logical_and.reduceat(is_blank, edges[breaks[:-1]]).any():  # a row with nothing in it
        return None
    return block.replace("\n", separator).split(separator)


def _all_rows(
    path: Path, text: str, start: int, first: int, layout: Layout
) -> Iterator[tuple[int, list[str]]]:
    """The cells of each row, with the number of its line."""
    lines = (each.text for each in lines_of(text, start))
    # A comment may hold anything, such as half a pair of quotes.
    lines = ("" if each.startswith(("# ", "% ", "// ")) else each.rstrip(" ") for each in lines)
    if layout.separator == SPACES:
        yield from enumerate((layout.cells(each.partition(" # ")[0]) for each in lines), first)
        return
    ended = (each + "\n" for each in lines)
    reader = csv.reader(ended, delimiter=layout.separator, skipinitialspace=True, strict=True)
    line = first
    try:
        for row in reader:
            if first + reader.line_num > line + 1 and any(
                "\n" in cell and cell.count(layout.separator) >= len(row) - 1 for cell in row
            ):
                raise csv.Error("a quote runs on over whole rows")
            yield line, row
            line = first + reader.line_num
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: not CSV ({error}); check the quotes") from None


def _table_rows(
    path: Path, rows: Iterator[tuple[int, list[str]]], layout: Layout, places: Mapping[str, int]
) -> Iterator[tuple[int, list[str]]]:
    """Leave out what is no row of the table, and refuse a row whose cells cannot be placed."""
    header, width = layout.header, len(layout.header)
    needed = max(places.values()) + 1
    starts_with_word = places.get("beacon") == 0 or 0 not in places.values()  # such as "#3"
    ends_with_reply = layout.separator == SPACES and places.get("beacon") == width - 2
    for line, row in rows:
        whole = "".join(row).strip()
        if not whole or (whole[0] in "-=+_" and _RULE.fullmatch(whole)):
            continue
        is_marked = row[0].lstrip().startswith(COMMENT_MARKS) and not _SHEET_ERROR.match(row[0])
        if is_marked and not (starts_with_word and len(row) == width):
            continue
        if not starts_with_word and row[0].strip(" :").casefold() in _SUMMARIES:
            continue
        if row[0].strip() == header[0] and [cell.strip() for cell in row] == header:
            continue  # two files, joined
        if ends_with_reply and len(row) == width - 1:
            row.append("")
        # Between spaces, nothing tells which of a short row's cells is the missing one.
        is_short = len(row) < (width if layout.separator == SPACES else needed)
        if is_short or any(map(str.strip, row[width:])):
            raise InputError(
                f"{path}, line {line}: {len(row)} cells, but the table has {width} columns; give "
                "each a cell, with NaN for none. Decimal commas need semicolons between the cells"
            )
        yield line, row


def cut_line_start(text: str, layout: Layout, places: Collection[int]) -> int | None:
    """Where the last line starts, if it is cut short in a way that matters to these places."""
    start = max(layout.above_rows.end, len(text) - TAIL_CHARACTERS)
    tail = text[start:].rstrip("\n")
    *above, last = tail.split("\n")
    width, cells = len(layout.header), layout.cells(last)
    rows = [row for row in map(layout.cells, above) if len(row) == width]
    if not rows or not last.strip(' \t,;"') or last.lstrip().startswith(COMMENT_MARKS):
        return None
    if text.endswith("\n"):
        is_cut = len(cells) <= max(places) and layout.separator != SPACES and '"' not in last
    elif len(cells) < width or last.count('"') % 2:
        is_cut = True
    else:
        usual = [row[-1] for row in rows if row[-1]]
        is_cut = width - 1 in places and _is_cut_short(cells[width - 1], usual)
    return start + len(tail) - len(last) if is_cut else None


def _is_cut_short(cell: str, usual: list[str]) -> bool:
    """Whether a cell is only the start of one like those above it."""
    if not cell or cell in usual or not usual:
        return False
    numbers = [each for each in usual if is_number(each) and _DECIMALS.search(each)]
    if not numbers:
        is_time = ":" in usual[0] and len(cell) < min(map(len, usual))
        return is_time or (not is_number(cell) and any(each.startswith(cell) for each in usual))
    if not is_number(cell):
        return bool(re.fullmatch(r"[-+]|[-+.,\d]+[eE][-+]?", cell))
    if len(numbers) < max(FEWEST_ROWS, len(usual) / 2):
        return False
    counts = [_decimals(each) for each in usual if each not in ("0", "-1") and is_number(each)]
    counts = [count for count in counts if count] if "nan" in map(str.lower, usual) else counts
    if cell.lower() in ("nan", "-1") or (cell == "0" and "0" in usual):
        return False  # no reply
    lost = min(counts) - _decimals(cell)
    if min(counts) < max(counts):
        return lost >= DIGITS_BEYOND_CHANCE
    keeps_zeros = any(each.endswith("0") for each in numbers)
    return lost >= (1 if keeps_zeros or len(counts) >= ROWS_TO_RULE_OUT_CHANCE else 2)


def _decimals(cell: str) -> int:
    found = _DECIMALS.search(cell)
    return len(found[1]) if found else 0
