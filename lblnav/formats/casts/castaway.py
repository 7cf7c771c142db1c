"""CastAway `.csv`, processed or raw: lines that start with `%`, then a table with units."""

from lblnav.formats.casts.readings import Readings, UnusableCast, header_value, latitude, tabulate


def read_castaway(lines: list[str]) -> Readings:
    table = [line for line in lines if not line.lstrip('"').startswith("%")]
    if not table:
        raise UnusableCast("no usable sample: this CastAway file has no table of readings")
    separator = max(",;\t", key=table[0].count)  # it follows the computer's language
    labels, *rows = (line.replace('"', "").split(separator) for line in table)
    # More cells than labels would mean that decimal commas have split the numbers.
    readings = tabulate(labels, ([] if any(row[len(labels) :]) else row for row in rows))
    readings.latitude_deg = latitude(header_value(lines, "% Start latitude"))
    if "invalid" in header_value(lines, "% Sample type").lower():
        readings.note("The instrument marked this cast as invalid.", doubt=True)
    return readings
