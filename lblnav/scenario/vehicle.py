"""The `[vehicle]` table: one form for each kind of path."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from lblnav.scenario.limits import MOST_WAYPOINTS
from lblnav.scenario.table import Count, Flag, Name, NotNegative, Number, Position, Positive, Table

# Of a figure that the vehicle follows. Far outside these bounds, rounding errors would rule.
Size = Annotated[Positive, Field(ge=0.001)]


class _Vehicle(Table):
    drifts: Flag = False
    """Let `ocean.current_mps` carry the vehicle. Otherwise its path is over the ground."""
    steer_by: Name | None = None
    """The name of the estimator that the vehicle [steers](steering.md) by. The path is then only a
    plan."""
    swath_m: Size | None = None
    """With `steer_by`: the full width that the sonar covers, used to find gaps and overlaps."""
    max_turn_rate_deg_per_s: Annotated[Positive, Field(le=45)] = 10.0
    """With `steer_by`: the fastest change of heading or pitch."""
    max_pitch_deg: Annotated[Positive, Field(le=80)] = 30.0
    """With `steer_by`: the steepest climb or dive through the water."""
    max_speed_mps: Positive | None = None
    """With `steer_by`: the top speed through the water. The default is 1.5 times the planned
    speed."""
    lookahead_m: Size | None = None
    """With `steer_by`: how far ahead on the plan the vehicle aims. The default is 10 s of
    travel."""
    lost_m: Annotated[Positive, Field(le=10_000)] = 200.0
    """With `steer_by`: the run ends if the vehicle is this far from its place on the plan."""


class Static(_Vehicle):
    """A vehicle that holds still."""

    path: Literal["static"]
    position_m: Position
    """East, north and depth."""


class Waypoints(_Vehicle):
    """Straight legs from point to point, with rounded turns."""

    path: Literal["waypoints"]
    points_m: Annotated[tuple[Position, ...], Field(min_length=2, max_length=MOST_WAYPOINTS)]
    """The points to pass, each east, north and depth."""
    speed_mps: Positive
    """Speed along the path."""
    turn_radius_m: NotNegative = 20.0
    """Radius of the turns. It shrinks where the legs are too short. 0 gives sharp corners."""


class Circle(_Vehicle):
    """A level circle, clockwise from its northernmost point, for one lap or until `duration_s`."""

    path: Literal["circle"]
    center_m: Position
    """East, north and depth of the centre."""
    radius_m: Size
    """Radius of the circle."""
    speed_mps: Positive
    """Speed along the path."""


class Lawnmower(_Vehicle):
    """Parallel survey lines joined by half circles. The later lines lie to the right of the
    first."""

    path: Literal["lawnmower"]
    start_m: Position
    """Where the first line starts."""
    length_m: Size
    """Length of each line."""
    spacing_m: Size
    """Distance between lines."""
    lines: Annotated[Count, Field(le=MOST_WAYPOINTS // 2)]
    """Number of lines."""
    heading_deg: Number = 0.0
    """Heading of the first line."""
    speed_mps: Positive
    """Speed along the path."""


class Helix(_Vehicle):
    """A circle, clockwise from its northernmost point, that sinks or climbs."""

    path: Literal["helix"]
    center_m: Position
    """East and north of the axis, and the depth at the start."""
    radius_m: Size
    """Radius of the helix."""
    end_depth_m: Number
    """Depth at the end."""
    turns: Size
    """Number of laps on the way."""
    speed_mps: Positive
    """Speed along the path."""


class Random(_Vehicle):
    """A smooth wander inside a circle, drawn anew for each seed and run."""

    path: Literal["random"]
    center_m: Position
    """The middle of the area, and the start."""
    radius_m: Size
    """The vehicle stays within this horizontal distance of the middle."""
    depth_range_m: NotNegative = 0.0
    """The vehicle stays within this vertical distance of the middle."""
    speed_mps: Positive
    """Speed along the path."""
    turn_radius_m: Size = 20.0
    """Radius of the turns. It shrinks where the area is too small for it."""


class TrackFile(_Vehicle):
    """A smooth curve through the rows of a CSV file. The first row is time 0, except that with
    `pings.schedule` the file keeps its own times."""

    path: Literal["file"]
    file: Path
    """A file with the columns of a reference track."""


Vehicle = Annotated[
    Static | Waypoints | Circle | Lawnmower | Helix | Random | TrackFile,
    Field(discriminator="path"),
]
