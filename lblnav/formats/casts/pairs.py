"""The formats of echo sounders: a heading line, then a depth and a speed on each line.

Kongsberg, HYPACK, ISS and CARIS differ only in the heading, and a file may hold several casts.
"""

import re

import numpy as np

from lblnav.formats.casts.labels import FOOT_M
from lblnav.formats.casts.readings import Readings, tabulate

FEET_PER_SECOND = (4500, 5600)  # sound in water; no speed in m/s comes near


def read_pairs(heading: str, lines: list[str]) -> Readings:
    """Read the first cast that follows a line which matches the pattern `heading`."""
    sections: list[list[list[str]]] = []
    for line in lines:
        if re.match(heading, line, re.IGNORECASE):
            sections.append([])
        elif sections:
            sections[-1].append(_cells(line.strip()))
    casts = [rows for rows in sections if rows]
    readings = tabulate(["depth_m", "sound_speed_mps"], casts[0] if casts else [])
    if len(casts) > 1:
        text = f"Took the first of {len(casts)} casts; to use another, save it in a file alone."
        readings.note(text, doubt=True)

    # HYPACK writes in the units of the survey, and does not say which.
    speed = readings.columns["speed"]
    if np.mean((speed > FEET_PER_SECOND[0]) & (speed < FEET_PER_SECOND[1])) > 0.5:
        readings.columns = {name: FOOT_M * each for name, each in readings.columns.items()}
        readings.note("The speeds are in feet a second, so depths are taken as feet.", doubt=True)
    return readings


def _cells(line: str) -> list[str]:
    has_decimal_commas = re.match(r"-?\d+(,\d+)?[\s;]+\d+(,\d+)?", line) and "." not in line
    return re.split(r"[\s;]+" if has_decimal_commas else r"[\s;,]+", line)
