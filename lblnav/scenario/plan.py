"""The `[plan]` table."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, field_validator

from lblnav.scenario.table import NotNegative, Number, Position, Positive, Table, row_of

MOST_CELLS = 500  # along each side of the map
MOST_PLACED = 16

Corner = Annotated[tuple[Number, Number], row_of("two numbers, such as [0, 1000]")]


def _rising(span_m: Corner) -> Corner:
    if span_m[1] <= span_m[0]:
        raise ValueError("give the lower value first, and then a higher one")
    return span_m


Span = Annotated[Corner, AfterValidator(_rising)]


class RectangleArea(Table):
    """Beacons may go between these limits."""

    shape: Literal["rectangle"]
    east_m: Span
    """The western and the eastern limit."""
    north_m: Span
    """The southern and the northern limit."""


class CircleArea(Table):
    """Beacons may go inside this circle."""

    shape: Literal["circle"]
    center_m: Corner
    """East and north of the centre."""
    radius_m: Positive
    """Radius of the circle."""


class PolygonArea(Table):
    """Beacons may go inside this outline, which need not be convex."""

    shape: Literal["polygon"]
    corners_m: Annotated[tuple[Corner, ...], Field(min_length=3, max_length=1000)]
    """East and north of each corner, in order."""


Area = Annotated[RectangleArea | CircleArea | PolygonArea, Field(discriminator="shape")]


class Planning(Table):
    """Settings of [`lblnav plan`](planning.md). The command's options override them."""

    required_m: Positive | None = None
    """The largest acceptable horizontal RMS error of a fix. Without it, any unambiguous fix is
    acceptable."""
    spare_replies: Annotated[int, Field(strict=True, ge=0, le=MOST_PLACED)] = 0
    """How many replies a fix must have beyond the minimum. With 1, a false reply can be noticed."""
    at_m: Position | None = None
    """Plan for a vehicle at rest here, in place of the path."""
    depth_m: NotNegative | None = None
    """The depth of the map. The default is the median depth of the path."""
    altitude_m: NotNegative | None = None
    """The height of the map above the seabed, in place of a depth."""
    east_m: Span | None = None
    """The map's western and eastern edge. The default shows the beacons, path and area."""
    north_m: Span | None = None
    """The map's southern and northern edge."""
    cells: Annotated[int, Field(strict=True, ge=2, le=MOST_CELLS)] = 100
    """Cells along each side of the map."""
    beacons: Annotated[int, Field(ge=2, le=MOST_PLACED)] | Literal["fewest"] | None = None
    """How many beacons `--optimize` places. `"fewest"` finds the fewest that meet the requirement.
    The default is as many as the scenario has."""
    objective: Literal["worst", "mean", "filter"] = "worst"
    """Which error along the path `--optimize` minimises: the worst or the mean error of single
    fixes, or the filter's RMS error."""
    beacon_height_m: Annotated[NotNegative, Field(le=1e4)] = 2.0
    """How far above the seabed `--optimize` puts each beacon."""
    area: Area | None = None

    @field_validator("beacons", mode="before")
    @classmethod
    def _countable(cls, beacons: Any) -> Any:
        if beacons in (None, "fewest") or (type(beacons) is int and 2 <= beacons <= MOST_PLACED):
            return beacons
        raise ValueError(f'must be a whole number from 2 to {MOST_PLACED}, or "fewest"')

    alternatives = "depth_m", "altitude_m"
