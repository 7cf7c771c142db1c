"""The `[origin]` table, which ties the flat local frame to the Earth.

The frame is azimuthal equidistant on WGS 84: a point keeps its distance and bearing from the
origin along the sea surface, and its depth below that surface. A tangent plane would not do, as
the sea falls 8 m below one in 10 km. docs/coordinates.md states the error that remains.
"""

import math
import re
import reprlib
from collections.abc import Callable, Iterator
from functools import cache
from numbers import Real
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, WithJsonSchema

from lblnav.ocean.profile import Floats
from lblnav.scenario.limits import MOST_WAYPOINTS
from lblnav.scenario.table import NotNegative, Number, Table, row_of

FARTHEST_M = 100e3  # ten long baselines: a position beyond it is taken for a typing error

_ANGLE = WithJsonSchema({"anyOf": [{"type": "number"}, {"type": "string"}]})
Latitude = Annotated[float, BeforeValidator(lambda x: read_angle_deg(x, LATITUDE)), _ANGLE]
Longitude = Annotated[float, BeforeValidator(lambda x: read_angle_deg(x, LONGITUDE)), _ANGLE]
Waypoint = Annotated[tuple[Latitude, Longitude, Number], row_of("[latitude, longitude, depth]")]


class Axis(NamedTuple):
    """What tells a latitude from a longitude."""

    name: str
    letters: tuple[str, str]  # of the positive hemisphere and the negative one
    limit_deg: int
    example: str


LATITUDE = Axis("latitude", ("N", "S"), 90, '34.9617 or "34 57.7 N"')
LONGITUDE = Axis("longitude", ("E", "W"), 180, '-70.67 or "70 40.2 W"')

# Word processors and keyboards put these in place of the plain marks.
_LOOKALIKES = {"°": "º˚", "'": "′’‘´`ʹʼ", '"': "″”“ʺ", "-": "−–‑"}
_PLAIN = str.maketrans({other: mark for mark, others in _LOOKALIKES.items() for other in others})
_NUMBER = r"[0-9]+(?:[.,][0-9]+)?"
_SEXAGESIMAL = re.compile(
    rf"""(?P<before>[-+NSEW])?\ ?(?P<degrees>{_NUMBER})
    (?: (?:\ ?[°:-]\ ?|\ ) (?P<minutes>{_NUMBER})
        (?: (?:\ ?[':-]\ ?|\ ) (?P<seconds>{_NUMBER}) (?:\ ?")? | \ ?' )?
      | \ ?° )?
    \ ?(?P<after>[NSEW])?""",
    re.VERBOSE,
)


def read_angle_deg(value: object, axis: Axis) -> float:
    """Read a latitude or a longitude.

    Parameters
    ----------
    value : float or str
        Decimal degrees, or text with minutes and seconds such as "34 57.7 N" or NMEA's "3457.7N".
    axis : Axis
        `LATITUDE` or `LONGITUDE`.

    Returns
    -------
    float
        Degrees north, or degrees east within ±180.

    Raises
    ------
    ValueError
        With the cure.
    """
    try:
        angle_deg = float(value) if isinstance(value, Real | str) else math.nan
    except (ValueError, OverflowError):
        angle_deg = _from_text(str(value), axis)
    if axis is LONGITUDE and 180 < angle_deg <= 360:  # as ocean models count
        return angle_deg - 360
    if isinstance(value, bool) or not abs(angle_deg) <= axis.limit_deg:
        raise ValueError(
            f"{reprlib.repr(value)} is not a {axis.name} within ±{axis.limit_deg}°; write "
            f"{axis.example}, with minutes and seconds under 60 and either a sign or a letter, "
            "and see that latitude and longitude are not swapped"
        )
    return angle_deg


def _from_text(text: str, axis: Axis) -> float:
    """Degrees from degrees, minutes and seconds, or NaN if the text is no angle on this axis."""
    found = _SEXAGESIMAL.fullmatch(
        " ".join(text.translate(_PLAIN).replace("''", '"').upper().split())
    )
    if not found:
        return math.nan
    before, *numbers, after = found.groups("")
    side, parts = before + after, [part.replace(",", ".") for part in numbers if part]
    digits = len(str(axis.limit_deg))
    if side.isalpha() and len(parts) == 1 and len(parts[0].partition(".")[0]) == digits + 2:
        parts = [parts[0][:digits], parts[0][digits:]]  # NMEA runs degrees and minutes together
    if "." in "".join(parts[:-1]) or any(float(part) >= 60 for part in parts[1:]):
        return math.nan
    sign = {"": 1, "+": 1, "-": -1, axis.letters[0]: 1, axis.letters[1]: -1}.get(side, math.nan)
    return sign * sum(float(part) / 60**order for order, part in enumerate(parts))


class _Degrees(Table):
    latitude_deg: Latitude
    """Degrees north, or text such as `"34 57.7 N"`."""
    longitude_deg: Longitude
    """Degrees east, or text such as `"70 40.2 W"`."""


class Point(_Degrees):
    """The keys that may stand in place of a position in metres."""

    depth_m: Number
    """The depth that goes with the degrees."""


class Route(Table):
    """The key that may stand in place of `points_m`."""

    points_deg: Annotated[tuple[Waypoint, ...], Field(min_length=2, max_length=MOST_WAYPOINTS)]
    """Rows of latitude, longitude and depth."""


# Each key of a beacon or a vehicle that holds positions in metres, and its form in degrees.
IN_DEGREES: dict[str, type[Point | Route]] = {
    "position_m": Point,
    "center_m": Point,
    "start_m": Point,
    "points_m": Route,
}


class Origin(_Degrees):
    """The point on WGS 84 where east and north are 0. With an origin, positions may be given in
    [latitude and longitude](coordinates.md), and tracks have both forms."""

    scale_depth_m: Annotated[NotNegative, Field(le=12_000)] = 0.0
    """The depth at which horizontal distances are true to scale. Choose one midway between the
    vehicle and the beacons."""

    def to_local(
        self, latitude_deg: ArrayLike, longitude_deg: ArrayLike, depth_m: ArrayLike
    ) -> Floats:
        """Turn latitudes and longitudes into metres. NaN stays NaN.

        Parameters
        ----------
        latitude_deg, longitude_deg, depth_m : array_like, shape (...)
            Degrees north and east on WGS 84, and metres below the surface. They broadcast.

        Returns
        -------
        ndarray, shape (..., 3)
            East, north and depth, in metres.
        """
        latitude, longitude, depth = np.broadcast_arrays(latitude_deg, longitude_deg, depth_m)
        bearing_deg, _, surface_m = self._geodesics(_wgs84().inv, longitude, latitude)
        bearing, distance_m = np.radians(bearing_deg), self._scale() * surface_m
        return np.stack([distance_m * np.sin(bearing), distance_m * np.cos(bearing), depth], -1)

    def to_geographic(self, position_m: ArrayLike) -> tuple[Floats, Floats]:
        """Turn metres into latitudes and longitudes. NaN stays NaN.

        Parameters
        ----------
        position_m : array_like, shape (..., 3)
            East, north and depth, in metres.

        Returns
        -------
        latitude_deg, longitude_deg : ndarray, shape (...)
            Degrees north, and degrees east within ±180.
        """
        east_m, north_m = np.moveaxis(np.asarray(position_m, float), -1, 0)[:2]
        bearing_deg = np.degrees(np.arctan2(east_m, north_m))
        surface_m = np.hypot(east_m, north_m) / self._scale()
        longitude_deg, latitude_deg, _ = self._geodesics(_wgs84().fwd, bearing_deg, surface_m)
        return latitude_deg, longitude_deg

    def _geodesics(self, solve: Callable[..., tuple], first: Floats, second: Floats) -> Floats:
        """Solve pyproj's direct or inverse problem from here. Its three results are stacked."""
        # Lists, as pyproj does not broadcast, and takes an array of one for a number.
        given = np.broadcast_arrays(self.longitude_deg, self.latitude_deg, first, second)
        return np.reshape(solve(*(each.ravel().tolist() for each in given)), (3, *first.shape))

    def _scale(self) -> float:
        """Verticals converge, so two of them are closer at depth than at the surface."""
        earth, sine = _wgs84(), math.sin(math.radians(self.latitude_deg))
        mean_radius_m = earth.b / (1 - earth.es * sine**2)  # of curvature, over all bearings
        return 1 - self.scale_depth_m / mean_radius_m


def too_far(
    latitude_deg: ArrayLike, longitude_deg: ArrayLike, position_m: Floats
) -> Iterator[tuple[int, str]]:
    """Find the points that are too far from the origin to be meant.

    Parameters
    ----------
    latitude_deg, longitude_deg : array_like, shape (n,)
    position_m : ndarray, shape (n, 3)
        The same points, as `Origin.to_local` gives them.

    Yields
    ------
    row : int
    text : str
        How far it is, and the likely causes.
    """
    away_m = np.hypot(position_m[:, 0], position_m[:, 1])
    for row in np.flatnonzero(away_m > FARTHEST_M).tolist():
        north, east = np.take(latitude_deg, row), np.take(longitude_deg, row)
        text = (
            f"latitude {north:g}, longitude {east:g} is {away_m[row] / 1e3:,.1f} km from the "
            f"origin, and the limit is {FARTHEST_M / 1e3:g} km; put [origin] in the work area, "
            "and see that the two are nowhere swapped, and that south and west are negative"
        )
        yield row, text


@cache
def _wgs84() -> Any:
    from pyproj import Geod  # slow to import, and most scenarios have no origin

    return Geod(ellps="WGS84")
