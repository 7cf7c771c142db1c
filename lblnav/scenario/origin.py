"""The `[origin]` table, which ties the flat local frame to the Earth.

The frame is azimuthal equidistant on WGS 84: a point keeps its distance and bearing from the
origin along the sea surface, and its depth below that surface. A tangent plane would not do, as
the sea falls 8 m below one in 10 km. docs/coordinates.md states the error that remains.
"""

import math
from functools import cache
from typing import TYPE_CHECKING, Annotated

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BeforeValidator, Field, WithJsonSchema

from lblnav.scenario.angles import LATITUDE, LONGITUDE, read_angle_deg
from lblnav.scenario.table import NotNegative, Table

if TYPE_CHECKING:
    from pyproj import Geod

FARTHEST_M = 100e3  # ten long baselines: a position beyond it is taken for a slip of the pen

_NUMBER_OR_TEXT = WithJsonSchema({"anyOf": [{"type": "number"}, {"type": "string"}]})
Latitude = Annotated[float, BeforeValidator(lambda x: read_angle_deg(x, LATITUDE)), _NUMBER_OR_TEXT]
Longitude = Annotated[
    float, BeforeValidator(lambda x: read_angle_deg(x, LONGITUDE)), _NUMBER_OR_TEXT
]


class Origin(Table):
    """Where east and north are 0, on WGS 84. With it, positions may be given in
    [latitude and longitude](coordinates.md), and tracks carry both."""

    latitude_deg: Latitude
    """Degrees north, or text such as `"34 57.7 N"`."""
    longitude_deg: Longitude
    """Degrees east, or text such as `"70 40.2 W"`."""
    scale_depth_m: Annotated[NotNegative, Field(le=12_000)] = 0.0
    """The depth at which east and north are true to scale: best midway between the vehicle and
    the beacons."""

    def to_local(
        self, latitude_deg: ArrayLike, longitude_deg: ArrayLike, depth_m: ArrayLike
    ) -> NDArray[np.float64]:
        """Positions `(..., 3)` as east, north and depth. The arguments broadcast; NaN stays."""
        latitude, longitude, depth = np.broadcast_arrays(latitude_deg, longitude_deg, depth_m)
        bearing_deg, _, surface_m = _wgs84().inv(
            *self._repeated(depth.size), longitude.ravel().tolist(), latitude.ravel().tolist()
        )
        bearing = np.radians(bearing_deg).reshape(depth.shape)
        distance_m = self._scale() * np.reshape(surface_m, depth.shape)
        return np.stack([distance_m * np.sin(bearing), distance_m * np.cos(bearing), depth], -1)

    def to_geographic(
        self, position_m: ArrayLike
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The latitudes, and the longitudes within ±180°, of positions `(..., 3)`. NaN stays."""
        east_m, north_m = np.moveaxis(np.asarray(position_m, float), -1, 0)[:2]
        bearing_deg = np.degrees(np.arctan2(east_m, north_m))
        surface_m = np.hypot(east_m, north_m) / self._scale()
        longitude_deg, latitude_deg, _ = _wgs84().fwd(
            *self._repeated(east_m.size), bearing_deg.ravel().tolist(), surface_m.ravel().tolist()
        )
        return np.reshape(latitude_deg, east_m.shape), np.reshape(longitude_deg, east_m.shape)

    def _repeated(self, count: int) -> tuple[list[float], list[float]]:
        # Lists, as pyproj does not broadcast, and takes an array of one for a number.
        return [self.longitude_deg] * count, [self.latitude_deg] * count

    def _scale(self) -> float:
        """Verticals converge, so two of them are closer at depth than at the surface."""
        earth, sine = _wgs84(), math.sin(math.radians(self.latitude_deg))
        mean_radius_m = earth.b / (1 - earth.es * sine**2)  # of curvature, over all bearings
        return 1 - self.scale_depth_m / mean_radius_m


def too_far(origin: Origin, latitude_deg: float, longitude_deg: float) -> str | None:
    """If a point is too far from the origin to be meant, say so, with the likely slip."""

    def distance_m(latitude: float, longitude: float) -> float:
        return math.hypot(*origin.to_local(latitude, longitude, 0))

    if (away_m := distance_m(latitude_deg, longitude_deg)) <= FARTHEST_M:
        return None
    slips = {
        "are latitude and longitude swapped": (longitude_deg, latitude_deg),
        "is the longitude's sign wrong (west is negative)": (latitude_deg, -longitude_deg),
        "is the latitude's sign wrong (south is negative)": (-latitude_deg, longitude_deg),
    }
    cures = (
        f"{slip}, here or in [origin]?"
        for slip, meant in slips.items()
        if distance_m(*meant) <= FARTHEST_M
    )
    return (
        f"latitude {latitude_deg:g}, longitude {longitude_deg:g} is {away_m / 1e3:,.1f} km from "
        f"the origin, and the limit is {FARTHEST_M / 1e3:g} km; "
        + next(cures, "correct it, or put [origin] in the work area")
    )


@cache
def _wgs84() -> "Geod":
    from pyproj import Geod  # slow to import, and most scenarios have no origin

    return Geod(ellps="WGS84")
