"""A cast or a profile as CSV, with a header that names the columns."""

from pathlib import Path

from lblnav.formats.casts.labels import parse_label
from lblnav.formats.casts.readings import Readings, UnusableCast, tabulate
from lblnav.formats.table_reader import columns_at
from lblnav.formats.tables.layout import find_layout
from lblnav.formats.tables.names import Label


def read_csv(path: Path, text: str) -> Readings | None:
    """None if no line of the text is the header of a cast."""
    layout = find_layout(text, _quantities)
    if layout is None or len(layout.header) < 2:
        return None
    found: dict[str, tuple[int, Label]] = {}
    for place, (cell, unit) in enumerate(zip(layout.header, layout.units, strict=True)):
        if label := parse_label(cell):
            name = f"{cell} ({unit.strip('()[]')})" if unit and not label.unit else cell
            if name.casefold() in found:
                raise UnusableCast(f"two columns are named {name[:60]!r}; remove or rename one")
            found[name.casefold()] = place, Label(cell, cell)
    table = columns_at(path, text, layout, found)
    # A slip of the keyboard is an error that names its line, and no missing reading.
    columns = [map(str, table.numbers(name, may_be_empty=True)) for name in found]
    readings = tabulate(list(found), zip(*columns, strict=True))
    readings.is_table = True
    return readings


def _quantities(header: list[str]) -> int:
    return len({label.quantity for label in map(parse_label, header) if label})
