"""The one measurement model: what range should a reply show?

The ping leaves from where the vehicle was at sending, and the reply comes back to where it is at
reception. With position p and velocity v at some instant, and L the length of one leg,

    range = ½ [L(p + v·sent) + L(p + v·received)]

where `sent` and `received` count from that instant. The time of reception was measured, so
nothing has to be iterated.
"""

import math

from lblnav._jit import Record, inline
from lblnav.navigation.problem import Problem

Vector = tuple[float, float, float]

TOUCHING_M = 1e-9  # on top of a beacon a range has no direction, and its gradient is taken as zero


@inline
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def times(factor: float, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@inline
def plus(a: Vector, factor: float, b: Vector) -> Vector:
    """a + factor·b"""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inline
def site_of(problem: Problem, reply: Record) -> Vector:
    """Where the beacon that gave this reply is believed to be."""
    position_m = problem.beacons[reply.beacon].position_m
    return position_m[0], position_m[1], position_m[2]


@inline
def leg(site: Vector, vehicle: Vector) -> tuple[float, Vector]:
    """The length of the sound's way, and its gradient by the vehicle's position."""
    offset = plus(vehicle, -1.0, site)
    length_m = math.sqrt(dot(offset, offset))
    return length_m, times(1 / (length_m + TOUCHING_M), offset)


@inline
def expected_range(
    reply: Record, site: Vector, time_s: float, position: Vector, velocity: Vector
) -> tuple[float, Vector, Vector]:
    """The range, and its gradients by the position and the velocity that hold at `time_s`."""
    sent_s = reply.time_s - time_s + reply.sent_s
    received_s = reply.time_s - time_s + reply.received_s
    out_m, out = leg(site, plus(position, sent_s, velocity))
    back_m, back = leg(site, plus(position, received_s, velocity))
    by_position = times(0.5, plus(out, 1.0, back))
    by_velocity = plus(times(sent_s / 2, out), received_s / 2, back)
    return (out_m + back_m) / 2, by_position, by_velocity


@inline
def bend_m(variance: float, range_m: float) -> float:
    """How far a sphere of this radius leaves its tangent plane, one sigma to the side."""
    return variance / (2 * abs(range_m) + math.sqrt(variance) + TOUCHING_M)
