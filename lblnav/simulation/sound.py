"""How long sound takes: between two points, and to a vehicle that moves meanwhile."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from lblnav.simulation.geometry import Point

# Each step shrinks the error by the Mach number. Up to the top one, a last step within the
# tolerance leaves under 1 ns, and is reached in under 300 steps. An AUV needs four.
TOP_MACH = 0.9
TOLERANCE_S = 1e-10
MOST_STEPS = 500


class Medium(Protocol):
    """The water, as sound finds it. The timeline knows it in no other way."""

    @property
    def slowest_mps(self) -> float: ...

    def travel_time_s(self, from_m: Point, to_m: Point) -> float: ...


@dataclass(frozen=True)
class UniformWater:
    """One sound speed everywhere, and so straight rays."""

    sound_speed_mps: float

    @property
    def slowest_mps(self) -> float:
        return self.sound_speed_mps

    def travel_time_s(self, from_m: Point, to_m: Point) -> float:
        return math.dist(from_m, to_m) / self.sound_speed_mps


def sound_time_s(
    medium: Medium, source_m: Point, sent_s: float, receiver_m: Callable[[float], Point]
) -> float:
    """The time that a sound takes to catch up with a moving receiver.

    Solves `flight = travel_time(source, receiver(sent + flight))` by aiming, again and again, at
    where the receiver would be after the last guess.
    """
    flight_s = 0.0
    for _ in range(MOST_STEPS):
        guess_s, flight_s = flight_s, medium.travel_time_s(source_m, receiver_m(sent_s + flight_s))
        if abs(flight_s - guess_s) <= TOLERANCE_S:
            return flight_s
    raise ArithmeticError(f"the travel time of the sound sent at {sent_s:g} s did not converge")
