"""Sippican `.edf`, the export of an expendable probe: XBT, XSV or XCTD.

Newer files list their columns as `Field1 : ...` and start the readings with `// Data`. Older ones
have one line of titles, `Depth (m) - Temperature (°C) - ...`.
"""

import re

from lblnav.formats.casts.readings import (
    Readings,
    UnusableCast,
    header_value,
    latitude,
    number,
    tabulate,
)

LAST_OF_HEADER = re.compile(r"//\s*Data\s*$|\s*(Depth|Time)\s*\(\w+\)\s*[-\t]", re.IGNORECASE)
OPEN_SEA_SALINITY = (25, 42)


def read_sippican(lines: list[str]) -> Readings:
    ends = [i for i, line in enumerate(lines) if LAST_OF_HEADER.match(line)]
    if not ends:
        raise UnusableCast("no usable sample: this Sippican file has no table of readings")
    header, titles, body = lines[: ends[-1]], lines[ends[-1]], lines[ends[-1] + 1 :]
    if titles.startswith("//"):
        fields = (re.match(r"Field\s*\d+\s*:(.*)", line, re.IGNORECASE) for line in header)
        labels = [field[1] for field in fields if field]
    else:
        labels = re.split(r"(?<=\))\s*-\s*|\s-\s|\t", titles.strip())
    rows = (line.strip().split("\t" if "\t" in line else None) for line in body)
    readings = tabulate(labels, (row for row in rows if not row[0].startswith("//")))
    readings.is_expendable = True
    readings.latitude_deg = latitude(header_value(header, r"Latitude\s*:"))

    stated = header_value(header, r"Salinity\s*:|//.*assumed salinity\s*:?").split()
    if stated and "salinity" not in readings.columns and number(stated[0]) >= 0:
        salinity = readings.assumed_salinity = number(stated[0])
        is_odd = not OPEN_SEA_SALINITY[0] <= salinity <= OPEN_SEA_SALINITY[1]
        text = f"The probe measures no salinity; its operator assumed {salinity:g}."
        readings.note(text, doubt=is_odd)
    return readings
