"""The `[calibration]` table: what was measured of the beacons, besides the ship's pings."""

from collections.abc import Iterator, Sequence
from typing import Annotated

from pydantic import Field

from lblnav.scenario.limits import MOST_TIES
from lblnav.scenario.mistakes import Mistake, unknown_beacons
from lblnav.scenario.table import Name, NotNegative, Number, Positive, Table

# Each list of the table, with the keys that hold an entry's beacons and its value.
_KEYS = (("baselines", "beacons", "range_m"), ("depths", "beacon", "depth_m"))


class Baseline(Table):
    """A measured distance between two beacons."""

    beacons: tuple[Name, Name]
    """The names of the two beacons."""
    range_m: Positive | None = None
    """The straight distance. A simulation draws it if it is left out."""
    sigma_m: NotNegative
    """Error of the distance, including that caused by the sound speed."""


class MeasuredDepth(Table):
    """A measured depth of a beacon, as from its pressure sensor."""

    beacon: Name
    """The beacon's name."""
    depth_m: Number | None = None
    """The depth, from the same datum as the ship's track. A simulation draws it if it is left
    out."""
    sigma_m: NotNegative
    """Error of the depth."""


class CalibrationTable(Table):
    """Further measurements for `lblnav calibrate`. Other commands ignore them."""

    baselines: Annotated[tuple[Baseline, ...], Field(max_length=MOST_TIES)] = ()
    depths: Annotated[tuple[MeasuredDepth, ...], Field(max_length=MOST_TIES)] = ()

    def problems(self, names: Sequence[str], *, recorded: bool) -> Iterator[Mistake]:
        """What does not fit the scenario's beacons, or is missing for a recorded survey."""
        for table, name_key, value_key in _KEYS:
            for index, tie in enumerate(getattr(self, table)):
                place = "calibration", table, index
                named = tie.beacons if isinstance(tie, Baseline) else (tie.beacon,)
                yield from unknown_beacons((*place, name_key), named, names)
                if len(set(named)) < len(named):
                    yield Mistake((*place, name_key), "name two different beacons")
                if recorded and getattr(tie, value_key) is None:
                    text = "missing; with a [log] there is no truth to draw it from"
                    yield Mistake((*place, value_key), text)
