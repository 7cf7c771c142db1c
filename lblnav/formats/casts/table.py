"""A cast or a profile as CSV, with a header that names the columns."""

from pathlib import Path

from lblnav.formats.casts.labels import parse_label
from lblnav.formats.casts.readings import Readings, tabulate
from lblnav.formats.table_reader import read_table


def read_csv(path: Path, header: list[str]) -> Readings:
    labels = [cell.strip().casefold() for cell in header if parse_label(cell)]
    table = read_table(path, labels)
    # A slip of the keyboard is an error that names its line, and no missing reading.
    columns = [map(str, table.numbers(label, may_be_empty=True)) for label in labels]
    readings = tabulate(labels, zip(*columns, strict=True))
    readings.is_table = True
    return readings
