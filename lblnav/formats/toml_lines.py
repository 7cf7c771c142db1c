"""Finding the line of a key in a TOML file, which tomllib does not keep."""

import re

from lblnav.scenario.problems import Place

_HEADER = re.compile(r"\s*(\[\[?)\s*([A-Za-z_][\w.\s-]*)\]\]?\s*(#.*)?$")
_KEY = re.compile(r"\s*([\w-][\w.\s-]*)=")


def line_of(text: str, place: Place) -> int | None:
    """The line of a key, or else of the nearest table or list around it, if either is found."""
    lines: dict[Place, int] = {}
    table: Place = ()
    entries: dict[Place, int] = {}
    for number, line in enumerate(text.split("\n"), start=1):
        if header := _HEADER.match(line):
            table = _parts(header[2])
            lines.setdefault(table, number)
            if header[1] == "[[":
                entries[table] = entries.get(table, -1) + 1
                table = (*table, entries[table])
                lines[table] = number
        elif key := _KEY.match(line):
            lines.setdefault((*table, *_parts(key[1])), number)
    around = (place[:length] for length in range(len(place), 0, -1))
    return next((lines[each] for each in around if each in lines), None)


def _parts(dotted: str) -> Place:
    return tuple(part.strip() for part in dotted.split("."))
