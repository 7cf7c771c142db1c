"""Where the vehicle is at any time: each way of moving, and the `[vehicle]` table that picks it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from lblnav.errors import InputError, check_limit
from lblnav.records import Belief, Floats, Inputs, Ints, Reference, Vector, vector
from lblnav.scenario import Scenario
from lblnav.scenario.limits import LONGEST_ROUND_TRIP_S, MOST_CROSSINGS
from lblnav.scenario.vehicle import Circle, Helix, Lawnmower, Random, Static, TrackFile, Waypoints
from lblnav.simulation.geometry import Arc, Chain, Piece, distinct, rounded
from lblnav.simulation.schedule import duration_of, start_of
from lblnav.simulation.streams import Source, stream

BRAKING_S = 10.0  # 0.15 m/s² from survey speed: as gentle as a turn
TIMES_AT_ONCE = 1 << 14  # to bound the memory

EAST, SOUTH = (1.0, 0.0, 0.0), (0.0, -1.0, 0.0)


class Motion(ABC):
    """The true track. It goes on after its end, since the last replies are still under way."""

    end_s: float | None = None  # None if the path has no end
    top_speed_mps = 0.0

    @abstractmethod
    def rows_m(self, time_s: Floats) -> Floats:
        """East, north and depth for each time: shape (times, 3), in any layout of memory."""

    def position_m(self, time_s: float) -> Vector:
        """The same for one time."""
        return vector(self.rows_m(np.array([time_s], float))[0])


def positions_m(motion: Motion, time_s: Floats) -> Floats:
    """A row of east, north and depth for each of any number of times."""
    position_m = np.empty((len(time_s), 3))
    for first in range(0, len(time_s), TIMES_AT_ONCE):
        rows = slice(first, first + TIMES_AT_ONCE)
        position_m[rows] = motion.rows_m(time_s[rows])
    return position_m


def sites_m(beacons: Sequence[Motion], beacon: Ints, time_s: Floats) -> Floats:
    """Where the beacon of each row is at the time of that row."""
    at_rest_m = [each.at_m if isinstance(each, Still) else (0.0, 0.0, 0.0) for each in beacons]
    position_m = np.array(at_rest_m, float).T.take(beacon, axis=1).T
    for index, site in enumerate(beacons):
        if not isinstance(site, Still):
            position_m[beacon == index] = positions_m(site, time_s[beacon == index])
    return position_m


class Still(Motion):
    """No motion."""

    def __init__(self, position_m: Vector) -> None:
        self.at_m = position_m

    def rows_m(self, time_s: Floats) -> Floats:
        return np.full((len(time_s), 3), self.at_m, float)


class Adrift(Motion):
    """A motion through water that flows."""

    def __init__(self, through_water: Motion, current_mps: tuple[float, float]) -> None:
        self._through_water, self._current_mps = through_water, current_mps
        self.end_s = through_water.end_s
        self.top_speed_mps = through_water.top_speed_mps + math.hypot(*current_mps)

    def rows_m(self, time_s: Floats) -> Floats:
        return self._through_water.rows_m(time_s) + np.outer(time_s, (*self._current_mps, 0.0))


class Logged(Motion):
    """Straight from row to row of a track of offsets, and at rest outside it, as it is believed."""

    def __init__(self, origin_m: Floats, offsets: Reference, start_s: float) -> None:
        velocity_mps = np.diff(offsets.position_m, axis=0) / np.diff(offsets.time_s)[:, None]
        self.top_speed_mps = float(np.linalg.norm(velocity_mps, axis=1).max())
        self._track = Reference(offsets.time_s - start_s, origin_m + offsets.position_m)

    def rows_m(self, time_s: Floats) -> Floats:
        return self._track.at(time_s)


class Route(Motion):
    """Lines and arcs at a steady speed.

    If the dive lasts `until_s`, and that is longer, it comes to rest at the end. Otherwise it
    carries on along the last piece.
    """

    def __init__(
        self, pieces: Sequence[Piece], speed_mps: float, until_s: float | None = None
    ) -> None:
        self._chain = Chain(pieces)
        self.top_speed_mps = speed_mps
        self.end_s = self._chain.length_m / speed_mps
        self._braking_s = min(BRAKING_S, self.end_s)
        # Braking evenly covers half the distance that cruising would.
        stops = _outlasts(until_s, self.end_s)
        self._brakes_at_s = self.end_s - self._braking_s / 2 if stops else math.inf

    def rows_m(self, time_s: Floats) -> Floats:
        if self._brakes_at_s < math.inf:
            braked_s = (time_s - self._brakes_at_s).clip(0.0, self._braking_s)
            cruised_s = np.minimum(time_s, self._brakes_at_s)
            time_s = cruised_s + braked_s - braked_s**2 / (2 * self._braking_s)
        return self._chain.at(self.top_speed_mps * time_s)


class Wander(Motion):
    """A route through random waypoints, which are drawn as they are needed.

    Its arcs lie inside its corners, so it never leaves the area that the waypoints are in.
    """

    SHORTEST_LEG = 0.5  # in radii of the area
    SHARPEST_TURN_RAD = math.radians(120)  # with the slope, still short of needing a loop
    STEEPEST_SLOPE = 0.3  # 17° of pitch
    OPEN_PIECES = 3  # the last two legs and their arc may change when waypoints are added

    def __init__(self, area: Random, random: np.random.Generator) -> None:
        self._area, self._random = area, random
        self.top_speed_mps = area.speed_mps
        self._offsets_m: list[Vector] = [(0.0, 0.0, 0.0)]
        self._extend()

    def rows_m(self, time_s: Floats) -> Floats:
        while time_s.max() > self._settled_s:
            self._extend()
        return self._route.rows_m(time_s)

    def _extend(self) -> None:
        for _ in range(len(self._offsets_m) + self.OPEN_PIECES):
            self._offsets_m.append(self._next_offset_m())
        points_m = np.add(self._offsets_m, self._area.center_m).tolist()
        pieces = rounded(points_m, self._area.turn_radius_m)
        self._route = Route(pieces, self.top_speed_mps)
        settled_m = sum(piece.length_m for piece in pieces[: -self.OPEN_PIECES])
        self._settled_s = settled_m / self.top_speed_mps

    def _next_offset_m(self) -> Vector:
        """A point anywhere in the area that is neither too near nor behind the vehicle."""
        area, last = self._area, self._offsets_m[-1]
        here = complex(*last[:2])
        heading = here - complex(*self._offsets_m[-2][:2]) if len(self._offsets_m) > 1 else 0j
        while True:
            east, north, down = self._random.uniform(-1, 1, 3).tolist()
            there = area.radius_m * complex(east, north)
            leg = there - here
            if abs(there) > area.radius_m or abs(leg) < self.SHORTEST_LEG * area.radius_m:
                continue
            if heading and abs(np.angle(leg / heading)) > self.SHARPEST_TURN_RAD:
                continue
            reach_m = self.STEEPEST_SLOPE * abs(leg)
            depth_m = min(max(down * area.depth_range_m, last[2] - reach_m), last[2] + reach_m)
            return there.real, there.imag, depth_m


class Curve(Motion):
    """A smooth curve through the rows of a track, with time 0 at `start_s` on the track's clock.

    The cubics are monotone (PCHIP), so a gap in the rows never swings the vehicle out of the water.
    """

    SPEED_SAMPLES = 9  # for each cubic

    def __init__(self, track: Reference, start_s: float, until_s: float | None) -> None:
        from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

        time_s = track.time_s - start_s
        velocity_mps = PchipInterpolator(time_s, track.position_m)(time_s, nu=1)
        if _outlasts(until_s, time_s[-1]):
            velocity_mps[-1] = 0.0
        spline = CubicHermiteSpline(time_s, track.position_m, velocity_mps)
        samples_s = np.linspace(time_s[:-1], time_s[1:], self.SPEED_SAMPLES)
        self.top_speed_mps = float(np.linalg.norm(spline(samples_s, nu=1), axis=-1).max())
        self.end_s = float(time_s[-1])

        straight_on = np.array([np.zeros(3), np.zeros(3), velocity_mps[-1], track.position_m[-1]])
        self._cubics = np.concatenate([spline.c, straight_on[:, None]], axis=1).transpose(1, 2, 0)
        self._starts_s = time_s

    def rows_m(self, time_s: Floats) -> Floats:
        row = self._starts_s[1:].searchsorted(time_s, "right")
        t = (time_s - self._starts_s[row])[:, None]
        a, b, c, d = np.moveaxis(self._cubics[row], -1, 0)
        return np.asarray(((a * t + b) * t + c) * t + d)


def _outlasts(until_s: float | None, end_s: float) -> bool:
    """Whether the dive goes on after the path, so that the vehicle has to come to rest."""
    return until_s is not None and until_s > end_s and not math.isclose(until_s, end_s)


def motion_of(scenario: Scenario, inputs: Inputs, run: int = 0) -> Motion:
    """How the scenario's vehicle moves. Only a random path depends on the run."""
    motion = _steered(scenario, inputs, run)
    drifts = scenario.vehicle and scenario.vehicle.drifts
    return Adrift(motion, scenario.ocean.current_mps) if drifts else motion


def beacon_motions(truth: Belief, start_s: float = 0.0) -> list[Motion]:
    """How each beacon moves, given the belief of a navigator who is right.

    Time 0 is at `start_s` on the clock of their tracks.
    """
    sites = zip_longest(truth.beacon_position_m, truth.beacon_tracks)
    return [Logged(at_m, track, start_s) if track else Still(vector(at_m)) for at_m, track in sites]


def _steered(scenario: Scenario, inputs: Inputs, run: int) -> Motion:
    duration_s = scenario.duration_s
    match vehicle := scenario.vehicle:
        case Static():
            return Still(vehicle.position_m)
        case Waypoints():
            points_m = distinct(vehicle.points_m)
            if len(points_m) == 1:
                return Still(points_m[0])
            return Route(rounded(points_m, vehicle.turn_radius_m), vehicle.speed_mps, duration_s)
        case Circle():
            return Route([_laps(vehicle.center_m, vehicle.radius_m, 1, 0.0)], vehicle.speed_mps)
        case Lawnmower():
            pieces = rounded(_lawnmower_corners(vehicle), vehicle.spacing_m / 2)
            return Route(pieces, vehicle.speed_mps, duration_s)
        case Helix():
            sink_m = vehicle.end_depth_m - vehicle.center_m[2]
            helix = _laps(vehicle.center_m, vehicle.radius_m, vehicle.turns, sink_m)
            return Route([helix], vehicle.speed_mps, duration_s)
        case Random():
            under_way_s = (duration_of(scenario, inputs, None) or 0) + LONGEST_ROUND_TRIP_S
            crossings = vehicle.speed_mps * under_way_s / vehicle.radius_m
            fault = f"vehicle.radius_m: the vehicle could cross its area {crossings:,.0f} times"
            check_limit(crossings, MOST_CROSSINGS, fault, "widen the area, or shorten duration_s")
            return Wander(vehicle, stream(scenario.seed, run, Source.PATH))
        case TrackFile():
            track = _checked(inputs.vehicle_track, vehicle)
            start_s = start_of(scenario, inputs) if scenario.pings.schedule else track.time_s[0]
            return Curve(track, start_s, duration_s)
    raise InputError("there is nothing to simulate. Add a [vehicle] table.")


def _laps(center_m: Vector, radius_m: float, laps: float, sink_m: float) -> Arc:
    """Clockwise from the northernmost point."""
    east, north, depth = center_m
    return Arc((east, north + radius_m, depth), EAST, SOUTH, radius_m, laps * math.tau, sink_m)


def _lawnmower_corners(survey: Lawnmower) -> list[Vector]:
    """Square corners half a spacing beyond the lines' ends, which round into half circles."""
    east, north, depth = survey.start_m
    heading_rad = math.radians(survey.heading_deg)
    sin, cos = math.sin(heading_rad), math.cos(heading_rad)
    corners = []
    for line in range(survey.lines):
        run_in_m = survey.spacing_m / 2 if line > 0 else 0.0
        run_out_m = survey.spacing_m / 2 if line < survey.lines - 1 else 0.0
        right_m = line * survey.spacing_m
        for along_m in (-run_in_m, survey.length_m + run_out_m):
            ahead_m = survey.length_m - along_m if line % 2 else along_m
            place_m = east + ahead_m * sin + right_m * cos, north + ahead_m * cos - right_m * sin
            corners.append((*place_m, depth))
    return corners


def _checked(track: Reference | None, vehicle: TrackFile) -> Reference:
    if track is None:
        raise InputError(f"vehicle.file: {vehicle.file} was not read. Pass its rows in `inputs`.")
    finite = np.isfinite(track.time_s).all() and np.isfinite(track.position_m).all()
    if len(track.time_s) < 2 or not finite or (np.diff(track.time_s) <= 0).any():
        fault = f"{vehicle.file} needs at least two complete rows, at rising times."
        raise InputError(f"vehicle.file: {fault}")
    return track
