"""Lines and arcs, and how to round a chain of waypoints with them."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lblnav.records import Floats, Vector, vector

SAME_POINT_M = 1e-6
STRAIGHT_ON_RAD = 1e-7  # a smaller turn has no plane that rounding errors could tell
SHARPEST_TURN_RAD = math.radians(130)  # an arc in this corner misses the waypoint by 1.4 radii
# The loop that replaces a sharper corner, in turn radii. These leave its arcs their full radius.
LOOP_LENGTH = 4.0
LOOP_HALF_WIDTH = 1.5


class Line(NamedTuple):
    """A straight leg."""

    start_m: Vector
    direction: Vector
    length_m: float


class Arc(NamedTuple):
    """Part of a circle, or of a helix if it sinks."""

    start_m: Vector
    ahead: Vector  # unit vectors in the circle's plane, at the start
    inward: Vector
    radius_m: float
    angle_rad: float
    sink_m: float = 0.0

    @property
    def length_m(self) -> float:
        return math.hypot(self.radius_m * self.angle_rad, self.sink_m)


Piece = Line | Arc


class Chain:
    """Pieces end to end. The first and the last go on beyond their ends."""

    def __init__(self, pieces: Sequence[Piece]) -> None:
        ends_m = np.cumsum([0.0, *(piece.length_m for piece in pieces)])
        self._starts_m, self.length_m = ends_m[:-1], float(ends_m[-1])
        self._terms = np.array([_terms(piece) for piece in pieces], float).T.copy()

    def at(self, along_m: Floats) -> Floats:
        """A row of east, north and depth for each distance from the start."""
        piece = self._starts_m[1:].searchsorted(along_m, "right")
        if piece.min() == piece.max():  # the usual case on a long leg, and much the quickest
            piece = piece[:1]
        terms, along_m = self._terms.take(piece, axis=1), along_m - self._starts_m[piece]
        (start_m, straight, ahead_m, inward_m), turn_radpm = terms[:-1].reshape(4, 3, -1), terms[-1]
        position_m = start_m + along_m * straight
        if turn_radpm.any():
            position_m += np.sin(angle_rad := along_m * turn_radpm) * ahead_m
            position_m += (1 - np.cos(angle_rad)) * inward_m
        return np.asarray(position_m.T)


def _terms(piece: Piece) -> tuple[float, ...]:
    """Either kind as a start, a straight motion, two radii at right angles, and a rate of turn."""
    if isinstance(piece, Line):
        return *piece.start_m, *piece.direction, *(0.0,) * 7
    radii_m = (piece.radius_m * each for each in (*piece.ahead, *piece.inward))
    sinking, turn_radpm = piece.sink_m / piece.length_m, piece.angle_rad / piece.length_m
    return *piece.start_m, 0.0, 0.0, sinking, *radii_m, turn_radpm


def distinct(points_m: Sequence[Vector]) -> list[Vector]:
    """The points, without those that repeat the one before."""
    kept = [points_m[0]]
    for point in points_m[1:]:
        if math.dist(point, kept[-1]) > SAME_POINT_M:
            kept.append(point)
    return kept


def rounded(points_m: Sequence[Vector], radius_m: float) -> list[Piece]:
    """Legs between distinct points, with an arc tangent to both legs in each corner."""
    corners = np.array(points_m, float)
    if radius_m > SAME_POINT_M:
        corners = _with_loops(corners, radius_m)
    directions, lengths_m, turns_rad = _legs(corners)
    turns_rad[(turns_rad < STRAIGHT_ON_RAD) | (radius_m <= SAME_POINT_M)] = 0.0

    # Each arc cuts a stretch off both its legs. Arcs that would overlap shrink in proportion.
    cuts_m = np.pad(radius_m * np.tan(turns_rad / 2), 1)
    fits = lengths_m / np.maximum(cuts_m[:-1] + cuts_m[1:], lengths_m)
    shrink = np.minimum(fits[:-1], fits[1:])
    cuts_m[1:-1] *= shrink

    pieces: list[Piece] = []
    for leg, ahead in enumerate(directions):
        straight_m = max(float(lengths_m[leg] - cuts_m[leg] - cuts_m[leg + 1]), 0.0)
        line = Line(vector(corners[leg] + cuts_m[leg] * ahead), vector(ahead), straight_m)
        pieces.append(line)
        if cuts_m[leg + 1] > 0:
            onward = directions[leg + 1]
            inward = vector(_unit(onward - (onward @ ahead) * ahead))
            arc_radius_m, angle_rad = float(radius_m * shrink[leg]), float(turns_rad[leg])
            start_m = vector(line.start_m + straight_m * ahead)
            pieces.append(Arc(start_m, line.direction, inward, arc_radius_m, angle_rad))
    return pieces


def _with_loops(corners: Floats, radius_m: float) -> Floats:
    """Widen each hairpin into a loop, whose far side runs level through the waypoint.

    An arc inside a hairpin would turn back long before the waypoint, and none fits a reversal.
    """
    directions, lengths_m, turns_rad = _legs(corners)
    widened = [corners[0]]
    for leg, (ahead, onward) in enumerate(pairwise(directions)):
        corner = corners[leg + 1]
        if turns_rad[leg] <= SHARPEST_TURN_RAD:
            widened.append(corner)
            continue
        length_m = min(LOOP_LENGTH * radius_m, lengths_m[leg] / 3, lengths_m[leg + 1] / 3)
        side_m = LOOP_HALF_WIDTH / LOOP_LENGTH * length_m * _level_crossing(ahead, onward)
        widened += [corner - length_m * ahead, corner - side_m]
        widened += [corner + side_m, corner + length_m * onward]
    return np.array([*widened, corners[-1]])


def _level_crossing(ahead: Floats, onward: Floats) -> Floats:
    """The level direction across the tip of a hairpin, from its first leg to its second."""
    tip, across = ahead - onward, ahead + onward
    for east, north in ((tip[1], -tip[0]), (across[0], across[1])):
        if math.hypot(east, north) > STRAIGHT_ON_RAD:
            level = _unit(np.array([east, north, 0.0]))
            return level if level @ across > -STRAIGHT_ON_RAD else -level
    return np.array([1.0, 0.0, 0.0])  # straight down and up again: any direction will do


def _legs(corners: Floats) -> tuple[Floats, Floats, Floats]:
    """The direction and the length of each leg, and the angle of each turn between two."""
    steps_m = np.diff(corners, axis=0)
    lengths_m = np.linalg.norm(steps_m, axis=1)
    directions = steps_m / lengths_m[:, None]
    sines = np.linalg.norm(np.cross(directions[:-1], directions[1:]), axis=1)
    cosines = np.sum(directions[:-1] * directions[1:], axis=1)
    return directions, lengths_m, np.arctan2(sines, cosines)


def _unit(way: Floats) -> Floats:
    return way / np.linalg.norm(way)
