"""Telling a cast's format from its content, as `.svp` and `.csv` each stand for several."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from lblnav.errors import InputError
from lblnav.formats.casts.castaway import read_castaway
from lblnav.formats.casts.labels import parse_label
from lblnav.formats.casts.pairs import read_pairs
from lblnav.formats.casts.readings import Readings, UnusableCast
from lblnav.formats.casts.seabird import read_seabird
from lblnav.formats.casts.sippican import read_sippican
from lblnav.formats.casts.table import read_csv
from lblnav.formats.casts.valeport import read_valeport
from lblnav.formats.text import read_text

HEADER_LINES = 2000  # a Sea-Bird header, the longest, has several hundred


class Format(NamedTuple):
    name: str
    mark: str  # a pattern for the start of some line of the header
    read: Callable[[list[str]], Readings]


def _pairs(name: str, heading: str) -> Format:
    return Format(name, heading, partial(read_pairs, heading))


FORMATS = (
    Format("Sea-Bird cnv", r"\* Sea-Bird|\*END\*|#\s*name\s+0\s*=", read_seabird),
    Format("Sippican EDF", r"//.*EXPORT DATA FILE|Probe Type\s*:", read_sippican),
    Format("Valeport vp2", r"\[COLUMNS\]|\[DATA\]", read_valeport),
    Format("CastAway CSV", r'"?% (Device|Cast time)', read_castaway),
    _pairs("Kongsberg asvp", r"\s*\(\s*SoundVelocity"),
    _pairs("HYPACK vel", r"\s*FTP\s+NEW"),
    _pairs("CARIS svp", r"\s*Section\s+\d{4}-\d|\s*Section\s*$"),
    _pairs("ISS svp", r"\s*\d+\s+[A-Z]\w*(\s+[-+]?\d+\.\d+){2}\s+\d+\s+\d+\s|\$MVS\d\d,"),
)


def read_readings(path: Path) -> tuple[str, Readings]:
    """The name of a file's format, and its readings."""
    lines = [line for line in _text(path).split("\n") if line.strip(" \t,;\x1a\0")]
    if not lines:
        raise UnusableCast("not a sound-speed cast: the file is empty")
    for name, mark, read in FORMATS:
        if any(re.match(mark, line, re.IGNORECASE) for line in lines[:HEADER_LINES]):
            return name, read(lines)
    header = lines[0].replace('"', "").split(",")
    if len(header) > 1 and any(map(parse_label, header)):
        return "CSV", read_csv(path, header)
    for line in lines[:HEADER_LINES]:
        if sum(map(bool, map(parse_label, re.split(r"[,;\t]|\s(?![(\[])", line)))) > 1:
            raise UnusableCast(
                f"{line.strip()[:60]!r} looks like the header of a cast; make it the first line, "
                "with commas between the cells and decimal points in the numbers"
            )
    raise UnusableCast(
        "not a sound-speed cast that lblnav knows; give a CSV file whose first line is "
        f"depth_m,sound_speed_mps, or one of: {', '.join(each.name for each in FORMATS)}"
    )


def _text(path: Path) -> str:
    try:
        return read_text(path)
    except InputError:
        # Instruments write ° and é in a code page. Which one is no matter, as numbers are ASCII.
        with suppress(OSError, ValueError):
            return path.read_text("latin-1").removeprefix("ï»¿")
        raise
