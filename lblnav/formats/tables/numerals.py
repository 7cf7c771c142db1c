"""Numbers as people write them: with a decimal point or comma, grouped digits, or a unit."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lblnav.formats.tables.names import factor_of
from lblnav.formats.tables.rows import JOINT
from lblnav.records import Floats

NO_VALUE = frozenset({"", "nan", "n/a", "na", "#n/a", "null", "none", "-", "--"})
_OTHER_MARK = {".": ",", ",": "."}
_WITH_UNIT = re.compile(r"(.*\d) ?([a-zμ/]+)")


class BadCell(Exception):
    """A cell that cannot be read: its place in the block, and why, if there is more to say."""

    def __init__(self, place: int, why: str = "") -> None:
        self.place, self.why = place, why


@dataclass(frozen=True)
class Notation:
    """What a table means by `1,234` and by `1.234`. A mark in neither set is ambiguous."""

    decimal: frozenset[str] = frozenset(".")
    grouping: frozenset[str] = frozenset()


def notation_of(blocks: Sequence[str], separator: str) -> Notation:
    """Learn it from the numbers that can be read in only one way, such as `0,5` or `1,234.5`."""
    if not any("," in block for block in blocks):
        return Notation()

    def seen(pattern: str) -> bool:
        whole_cell = re.compile(rf"(?<![^{JOINT}]) *[-+−]?(?:{pattern})(?![\d.,])")
        return any(whole_cell.search(block) for block in blocks)

    decimal, grouping = set(), set()
    for mark, other in _OTHER_MARK.items():
        if seen(rf"(?![1-9]\d{{0,2}}[{mark}]\d{{3}}(?![\deE]))\d*[{mark}]\d+"):
            decimal.add(mark)
        if seen(rf"{_grouped(other)}[{mark}]\d+"):
            decimal.add(mark)
            grouping.add(other)
    if separator == ";" and not decimal:
        decimal.add(",")
    if separator == "," and decimal == {"."}:
        grouping.add(",")
    return Notation(frozenset(decimal - grouping), frozenset(grouping - decimal))


def read_numbers(
    block: str, notation: Notation, factor: float, units: Mapping[str, float]
) -> Floats:
    """The cells of a block times `factor`, with NaN where there is no value."""
    if "," in notation.decimal and "." not in block:
        block, notation = block.replace(",", "."), Notation()
    cells = block.split(JOINT)
    try:
        if "_" in block or ("." in block and "." not in notation.decimal):
            raise ValueError  # which `float` would take, rightly or not
        return _scaled([cell or "nan" for cell in cells], factor)
    except ValueError:
        plain = [_plain(cell, at, notation, factor, units) for at, cell in enumerate(cells)]
        return _scaled(plain, factor)


def _scaled(cells: list[str], factor: float) -> Floats:
    values = np.fromiter(map(float, cells), float, len(cells))
    if factor == 1:
        return values
    power = round(math.log10(factor))
    if factor != float(f"1e{power}"):
        with np.errstate(over="ignore"):
            return values * factor
    # Moving the decimal point in the text makes 1234.5 ms the very same float as 1.2345 s.
    for place in np.flatnonzero(np.isfinite(values)).tolist():
        digits, _, exponent = cells[place].strip().lower().partition("e")
        values[place] = float(f"{digits}e{int(exponent or 0) + power}")
    return values


def _plain(
    cell: str, place: int, notation: Notation, factor: float, units: Mapping[str, float]
) -> str:
    """A cell as Python would write it."""
    cell = unicodedata.normalize("NFKC", cell).strip().lower().replace("−", "-")
    if cell in NO_VALUE:
        return "nan"
    if typed := _WITH_UNIT.fullmatch(cell):
        cell, own_factor = typed[1], factor_of(typed[2].replace("μ", "u"), units)
        if own_factor != factor:
            raise BadCell(place, "give the unit in the header alone" if own_factor else "")
    for mark in ",. '":
        if grouped := re.fullmatch(rf"[-+]?{_grouped(mark)}((?![{mark}])[.,]\d+)?", cell):
            may_be_decimal = mark in ",." and cell.count(mark) == 1 and not grouped[1]
            if not may_be_decimal or mark in notation.grouping:
                cell = cell.replace(mark, "")
            elif mark not in notation.decimal:
                why = f"its {mark!r} may mark decimals or thousands; save with decimal points only"
                raise BadCell(place, why)
            break
    cell = cell.replace(",", ".")
    try:
        float(cell.replace("_", "?"))
    except ValueError:
        raise BadCell(place) from None
    return cell


def _grouped(mark: str) -> str:
    return rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+"
