"""Sea-Bird `.cnv`: a header that names each column, `*END*`, then one scan a line."""

import re

import numpy as np

from lblnav.formats.casts.readings import (
    Readings,
    UnusableCast,
    header_value,
    latitude,
    number,
    tabulate,
)

CELL_WIDTH = 11  # a number that fills its cell touches the one before it
USUAL_BAD_FLAG = "-9.990e-29"


def read_seabird(lines: list[str]) -> Readings:
    end = next((i for i, line in enumerate(lines) if line.upper().startswith("*END*")), len(lines))
    header = lines[:end]
    named = (re.match(r"#\s*name\s+\d+\s*=\s*([^:]*):?(.*)", line, re.I) for line in header)
    names = [(hit[1].strip(), hit[2]) for hit in named if hit]
    if not names or header_value(header, r"#\s*file_type\s*=").lower() == "binary":
        raise UnusableCast(
            "this Sea-Bird file is raw or binary; make an ASCII .cnv of it with Data Conversion"
        )
    bad_flag = number(header_value(header, r"#\s*bad_flag\s*=") or USUAL_BAD_FLAG)
    rows = [_cells(line, len(names)) for line in lines[end + 1 :]]
    readings = tabulate([label for _, label in names], rows, bad_flag)

    # Loop Edit marks a whole scan as bad in the column "flag", and leaves its values in place.
    for place in (place for place, (code, _) in enumerate(names) if code.lower() == "flag"):
        flagged = np.array([bool(row) and number(row[place]) == bad_flag for row in rows])
        for values in readings.columns.values():
            values[flagged] = np.nan
    readings.latitude_deg = latitude(
        header_value(header, r"\*+\s*(NMEA )?Lat(itude)?\s*[=:]")
        or header_value(header, r"#\s*name.*\blat\s*=")
    )
    return readings


def _cells(line: str, count: int) -> list[str]:
    cells, line = line.split(), line.rstrip()
    if len(cells) != count and len(line) == count * CELL_WIDTH:
        return [line[start : start + CELL_WIDTH] for start in range(0, len(line), CELL_WIDTH)]
    return cells if len(cells) == count else []
