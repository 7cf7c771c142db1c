"""Valeport `.vp2`: the sections `[HEADER]`, `[COLUMNS]` and `[DATA]`, with tabs between cells."""

import math
from itertools import zip_longest

from lblnav.formats.casts.readings import (
    Readings,
    UnusableCast,
    header_value,
    latitude,
    number,
    tabulate,
)


def read_valeport(lines: list[str]) -> Readings:
    start = next((i for i, line in enumerate(lines) if line.upper().startswith("[DATA]")), None)
    if start is None or len(lines) < start + 3:
        raise UnusableCast("no usable sample: this Valeport file has no readings under [DATA]")
    names, units, *rows = (line.split("\t") for line in lines[start + 1 :])
    labels = [f"{name} [{unit}]" for name, unit in zip_longest(names, units, fillvalue="")]
    readings = tabulate(labels, rows)

    header = lines[:start]
    readings.latitude_deg = latitude(header_value(header, "Latitude="))
    tare_dbar = number(header_value(header, "PressureTare(Dbar)?="))
    is_absolute = header_value(header, "PressureTareSubtracted=") == "0"
    if is_absolute and "pressure" in readings.columns and math.isfinite(tare_dbar):
        readings.columns["pressure"] -= tare_dbar
        readings.note(f"Took the air's {tare_dbar:g} dbar off the pressure.")
    return readings
