"""The cells of a table as people write them: numbers in any notation, dates and times of day."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from typing import NamedTuple

import numpy as np
import orjson

from lblnav.formats.tables.names import factor_of
from lblnav.formats.tables.rows import JOINT
from lblnav.records import Floats

NO_VALUE = frozenset({"", "nan", "n/a", "na", "#n/a", "null", "none", "-", "--"})
DAY_S = 86_400.0
CLOCK_TIME = re.compile(r"\d:\d|\dT\d|\d[-/.]\d\d?[-/.]\d")  # in a cell that is meant as no number
TIME_OF_DAY = re.compile(r"\d\d?:\d\d:\d\d([.,]\d+)? ?(Z|UTC|GMT|GPST?|[-+][\d:]+)?", re.I)

_WITH_UNIT = re.compile(r"(.*\d) ?([a-zμ/]+)")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_YEAR_FIRST = re.compile(
    r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)[T _]+(\d\d?)(:.*?)(?: ?UTC| ?GMT| ?GPST?)?"
)
_LEAP_SECOND = re.compile(r"\d:\d\d:60")
_YEAR_LAST = re.compile(r"\d\d?[-/. ]\w+[-/. ]\d{2,4}\b")


class Notation(NamedTuple):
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
    for mark, other in (".", ","), (",", "."):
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


@cache
def scaled_by(factor: float) -> Callable[[str], float]:
    """A function that reads a number as Python writes it, and multiplies it by `factor`."""
    power = round(math.log10(factor))
    is_power_of_ten = factor == float(f"1e{power}")

    def read(cell: str) -> float:
        value = float(cell)
        if not (is_power_of_ten and math.isfinite(value)):
            return value * factor
        # Moving the decimal point in the text makes 1234.5 ms the very same float as 1.2345 s.
        digits, _, exponent = cell.strip().lower().partition("e")
        return float(f"{digits}e{int(exponent or 0) + power}")

    return float if factor == 1 else read


def read_plain(block: str) -> Floats | None:
    """A block whose cells are all empty or numbers as JSON has them, or else None.

    orjson gives the same floats as `float` does, several times faster.
    """
    data = block.encode()
    if data.translate(None, f"0123456789.eE+-{JOINT}".encode()):
        return None
    text = b",%b," % data.replace(JOINT.encode(), b",")
    if b",," in text:  # twice, as neighbours share a comma
        text = text.replace(b",,", b",null,").replace(b",,", b",null,")
    with suppress(orjson.JSONDecodeError):
        return np.array(orjson.loads(b"[%b]" % text[1:-1]), float)
    return None


def read_number(cell: str, notation: Notation, factor: float, units: Mapping[str, float]) -> float:
    """Read a number, however it is written.

    Parameters
    ----------
    cell : str
        It may have a decimal comma, grouped digits, or the column's unit after it.
    notation : Notation
        That of the table.
    factor : float
        From the column's unit to ours.
    units : mapping of str to float
        The factor of each unit that the column could be in.

    Returns
    -------
    float
        In our unit, or NaN if the cell holds no value.

    Raises
    ------
    ValueError
        With the reason, if there is more to say than that the cell is no number.
    """
    cell = unicodedata.normalize("NFKC", cell).strip().lower().replace("−", "-")
    if cell in NO_VALUE:
        return math.nan
    if typed := _WITH_UNIT.fullmatch(cell):
        cell, own_factor = typed[1], factor_of(typed[2].replace("μ", "u"), units)
        if own_factor != factor:
            raise ValueError("give the unit in the header alone" if own_factor else "")
    for mark in ",. '":
        if grouped := re.fullmatch(rf"[-+]?{_grouped(mark)}((?![{mark}])[.,]\d+)?", cell):
            may_be_decimal = mark in ",." and cell.count(mark) == 1 and not grouped[1]
            if not may_be_decimal or mark in notation.grouping:
                cell = cell.replace(mark, "")
            elif mark not in notation.decimal:
                why = f"its {mark!r} may mark decimals or thousands; save with decimal points only"
                raise ValueError(why)
            break
    with suppress(ValueError):
        if "_" not in cell:  # `float` would take 1_0 for ten
            return scaled_by(factor)(cell.replace(",", "."))
    raise ValueError


def read_date_s(cell: str) -> float:
    """Seconds since 1970 began, so that all files share a clock. With no zone, a time is UTC."""
    text = cell.upper()
    if _LEAP_SECOND.search(text):
        raise ValueError("dates do not count a leap second; give elapsed seconds, or split the log")
    if parts := _YEAR_FIRST.fullmatch(text):
        text = "{}-{:0>2}-{:0>2}T{:0>2}{}".format(*parts.groups())
    if ":" in text or "T" in text:  # else it is a day alone, or a number
        with suppress(ValueError):
            moment = datetime.fromisoformat(text)
            return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH).total_seconds()
    cause = "its day and month could be swapped; " if _YEAR_LAST.match(cell) else ""
    raise ValueError(f"{cause}write ISO 8601, as in 2024-03-01T12:00:00.5Z, or seconds throughout")


def _grouped(mark: str) -> str:
    return rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+"
