"""Positions that a scenario gives in latitude and longitude, turned into metres on loading."""

import reprlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from pydantic import TypeAdapter, ValidationError

from lblnav.scenario.angles import LATITUDE, LONGITUDE, read_angle_deg
from lblnav.scenario.limits import MOST_WAYPOINTS, too_many
from lblnav.scenario.origin import Origin, too_far
from lblnav.scenario.problems import Place, Problem, ScenarioError
from lblnav.scenario.table import Coordinate, Position

POINT_KEYS = ("latitude_deg", "longitude_deg", "depth_m")
ROWS_KEY = "points_deg"
_PATH_KEYS = {
    "static": "position_m",
    "waypoints": "points_m",
    "circle": "center_m",
    "lawnmower": "start_m",
    "helix": "center_m",
    "random": "center_m",
}
_DEPTH: TypeAdapter[float] = TypeAdapter(Coordinate)
_POSITION: TypeAdapter[Position] = TypeAdapter(Position)


def geographic_keys(metric_key: str) -> tuple[str, ...]:
    """The keys that may stand in place of one in metres."""
    return (ROWS_KEY,) if metric_key == "points_m" else POINT_KEYS


def sites(keys: Mapping[str, Any]) -> Iterator[tuple[Place, dict[str, Any], str]]:
    """Each table that holds a position: its place, itself, and the position's key in metres."""
    beacons, vehicle = keys.get("beacons"), keys.get("vehicle")
    for index, beacon in enumerate(beacons if isinstance(beacons, list) else ()):
        if isinstance(beacon, dict):
            yield ("beacons", index), beacon, "position_m"
    if isinstance(vehicle, dict) and (key := _PATH_KEYS.get(str(vehicle.get("path")))):
        yield ("vehicle",), vehicle, key


def convert(keys: dict[str, Any], origin: Origin | None) -> dict[Place, str]:
    """Put all positions in metres, in place. Raises `ScenarioError`.

    Gives, for the place of each new key, the key that the user wrote its depth under.
    """
    written, problems = {}, []
    for place, table, key in sites(keys):
        given = [name for name in geographic_keys(key) if name in table]
        if given and origin is None:
            text = "needs an [origin] table, with the latitude_deg and longitude_deg of the area"
            if given == ["depth_m"]:
                text = f"goes with latitude_deg and longitude_deg; in metres, {key} holds the depth"
            raise ScenarioError([Problem((*place, given[0]), text)])
        if given and origin:
            try:
                _to_metres(table, key, origin)
                written[(*place, key)] = given[-1]
            except ScenarioError as error:
                problems += [Problem((*place, *at), text) for at, text in error.problems]
    if problems:
        raise ScenarioError(problems)
    return written


def make_settable(keys: Mapping[str, Any], table: dict[str, Any], name: str) -> None:
    """Restate a table's position in the form that has the key `name`, for an override to change.

    What cannot be restated stays as it is, for validation to explain.
    """
    key = next((key for _, site, key in sites(keys) if site is table), None)
    if key is None or name in table:
        return
    with suppress(ValidationError, ScenarioError, KeyError, TypeError):
        origin = Origin.model_validate(keys["origin"])
        if name == key:
            _to_metres(table, key, origin)
        elif name in geographic_keys(key) and not table.keys() & geographic_keys(key):
            _to_degrees(table, key, origin)


def _to_degrees(table: dict[str, Any], key: str, origin: Origin) -> None:
    def row(position_m: Any) -> list[float]:
        position_m = _POSITION.validate_python(position_m)
        return [*map(float, origin.to_geographic(position_m)), position_m[2]]

    if key == "points_m":
        table[ROWS_KEY] = [row(point_m) for point_m in table[key]]
    else:
        table.update(zip(POINT_KEYS, row(table[key]), strict=True))
    del table[key]


def _to_metres(table: dict[str, Any], key: str, origin: Origin) -> None:
    names = geographic_keys(key)
    given, listed = [name for name in names if name in table], ", ".join(names)
    if key in table:
        raise _error((given[0],), f"give either {key} or {listed}, not both")
    if missing := [name for name in names if name not in table]:
        raise _error((missing[0],), f"missing; a position in degrees needs all of {listed}")
    if "track" in table:
        text = "a beacon with a track takes position_m, its offset; put the degrees in the file"
        raise _error((given[0],), text)
    if key == "points_m":
        table[key] = _points_m(table[ROWS_KEY], origin)
    else:
        table[key] = _position_m({(name,): table[name] for name in names}, origin)
    for name in names:
        del table[name]


def _points_m(rows: Any, origin: Origin) -> list[list[float]]:
    if not isinstance(rows, list) or len(rows) < 2:
        raise _error((ROWS_KEY,), "must be a list of at least 2 [latitude, longitude, depth]")
    if len(rows) > MOST_WAYPOINTS:  # now, as converting them takes seconds
        raise _error((ROWS_KEY,), too_many(len(rows), MOST_WAYPOINTS))
    points_m = []
    for index, row in enumerate(rows):
        if not isinstance(row, list) or len(row) != 3:
            text = f"must be [latitude, longitude, depth], not {reprlib.repr(row)}"
            raise _error((ROWS_KEY, index), text)
        points_m.append(_position_m({(ROWS_KEY, index, k): x for k, x in enumerate(row)}, origin))
    return points_m


def _position_m(values: dict[Place, Any], origin: Origin) -> list[float]:
    """The position of a latitude, a longitude and a depth, each under its place."""
    *angles, (depth_place, depth_m) = values.items()
    angles_deg = []
    for (place, value), axis in zip(angles, (LATITUDE, LONGITUDE), strict=True):
        try:
            angles_deg.append(read_angle_deg(value, axis))
        except ValueError as error:
            raise _error(place, str(error)) from None
    try:
        depth_m = _DEPTH.validate_python(depth_m)
    except ValidationError:
        text = f"must be a depth in metres, not {reprlib.repr(depth_m)}"
        raise _error(depth_place, text) from None
    latitude_deg, longitude_deg = angles_deg
    if fault := too_far(origin, latitude_deg, longitude_deg):
        raise _error(angles[0][0], fault)
    return origin.to_local(latitude_deg, longitude_deg, depth_m).tolist()


def _error(place: Place, text: str) -> ScenarioError:
    return ScenarioError([Problem(place, text)])
