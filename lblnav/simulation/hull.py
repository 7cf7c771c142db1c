"""A vehicle whose path is not known in advance: it grows by one step for each command.

The hull moves along its own axis through the water, and the current carries it. Within a step its
rate of turn, its pitch and its speed change evenly, so that no sensor meets a jump.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lblnav.records import Floats, Vector, vector
from lblnav.simulation.motion import Motion
from lblnav.simulation.pose import ROLL_RAD_PER_MPS2, STEEPEST_ROLL_RAD, Mounted

ACCELERATION_MPS2 = 0.15  # as a route brakes

Cubic = tuple[float, float, float, float]  # the highest power first


class Command(NamedTuple):
    """What the hull is to do at the end of a step."""

    turn_radps: float
    pitch_rad: float
    speed_mps: float  # through the water


class Limits(NamedTuple):
    """The most that a hull can do. It pitches no faster than it turns."""

    turn_radps: float
    pitch_rad: float
    speed_mps: float
    shallowest_m: float  # it cannot climb out of the water


class Cubics:
    """Three numbers in time. Beyond the last step they go on at their last rates."""

    def __init__(self, values: Sequence[float], rates: Sequence[float], top_rate: float) -> None:
        self.top_rate = top_rate
        self._starts_s, self._cubics = [0.0], [_straight(values, rates)]

    def extend(self, cubics: list[Cubic], end_s: float, rates: Sequence[float]) -> None:
        """Add a step that lasts until `end_s`, and the rates that hold from there on."""
        self._cubics[-1] = cubics
        self._cubics.append(_straight(self.at(end_s), rates))
        self._starts_s.append(end_s)

    def at(self, time_s: float) -> Vector:
        row = bisect_right(self._starts_s, time_s, lo=1) - 1
        t = time_s - self._starts_s[row]
        (a, b, c, d), (e, f, g, h), (i, j, k, m) = self._cubics[row]
        x, y = ((a * t + b) * t + c) * t + d, ((e * t + f) * t + g) * t + h
        return x, y, ((i * t + j) * t + k) * t + m

    def __call__(self, time_s: Floats) -> Floats:
        return np.fromiter(map(self.at, time_s.tolist()), np.dtype((float, 3)), len(time_s))


def _straight(values: Sequence[float], rates: Sequence[float]) -> list[Cubic]:
    return [(0.0, 0.0, rate, value) for value, rate in zip(values, rates, strict=True)]


class Hull(Motion):
    """The path so far, and the attitude along it. Sensors read it as they read a `Body`."""

    def __init__(
        self,
        start_m: Vector,
        heading_rad: float,
        first: Command,
        limits: Limits,
        current_mps: tuple[float, float],
    ) -> None:
        self.limits, self.current_mps = limits, current_mps
        self.top_speed_mps = limits.speed_mps + math.hypot(*current_mps)
        self.now_s, self.heading_rad, self.state = 0.0, heading_rad, self._allowed(first)
        velocity_mps = self._velocity_mps(heading_rad, *self.state[1:])
        self._path = Cubics(start_m, velocity_mps, self.top_speed_mps)
        angles = heading_rad, self.state.pitch_rad, _roll_rad(self.state)
        self.attitude = Cubics(angles, (self.state.turn_radps, 0, 0), 3 * limits.turn_radps)

    def advance(self, command: Command, until_s: float) -> None:
        """Follow a command for one step, as far as the limits allow."""
        old, heading, step_s = self.state, self.heading_rad, until_s - self.now_s
        here_m = self.position_m(self.now_s)
        room = (here_m[2] - self.limits.shallowest_m) / (4 * step_s * old.speed_mps)
        pitch = min(command.pitch_rad, math.asin(clamped(room, 1.0)))
        pitch = old.pitch_rad + clamped(pitch - old.pitch_rad, self.limits.turn_radps * step_s)
        faster_mps = clamped(command.speed_mps - old.speed_mps, ACCELERATION_MPS2 * step_s)
        new = self._allowed(Command(command.turn_radps, pitch, old.speed_mps + faster_mps))
        turning, pitching, speeding = ((b - a) / step_s for a, b in zip(old, new, strict=True))

        def velocity_mps(t: float) -> Vector:
            turned = heading + (old.turn_radps + turning * t / 2) * t
            return self._velocity_mps(
                turned, old.pitch_rad + pitching * t, old.speed_mps + speeding * t
            )

        # The integral of the parabola through three velocities.
        first, middle, last = map(velocity_mps, (0.0, step_s / 2, step_s))
        path = [
            (2 * (a - 2 * b + c) / (3 * step_s**2), (4 * b - 3 * a - c) / (2 * step_s), a, x)
            for a, b, c, x in zip(first, middle, last, here_m, strict=True)
        ]
        rolling = (_roll_rad(new) - _roll_rad(old)) / step_s
        tilts = _straight((old.pitch_rad, _roll_rad(old)), (pitching, rolling))
        angles = [(0.0, turning / 2, old.turn_radps, heading), *tilts]
        self._path.extend(path, until_s, last)
        self.attitude.extend(angles, until_s, (new.turn_radps, pitching, rolling))
        self.now_s, self.heading_rad, self.state = until_s, self.attitude.at(until_s)[0], new

    def position_m(self, time_s: float) -> Vector:
        return self._path.at(time_s)

    def rows_m(self, time_s: Floats) -> Floats:
        return self._path(time_s)

    at = rows_m  # as a fault reads a `Reference`

    def point(self, arm_m: Vector) -> Motion:
        """The motion of the end of a lever arm."""
        return Mounted(self, self.attitude, arm_m) if any(arm_m) else self

    def heave_m(self, time_s: Floats) -> Floats:
        """It rides no waves."""
        return np.zeros((len(time_s), 3))

    def _allowed(self, command: Command) -> Command:
        return Command(*map(clamped, command, self.limits[:3]))

    def _velocity_mps(self, heading_rad: float, pitch_rad: float, speed_mps: float) -> Vector:
        level_mps, (east_mps, north_mps) = speed_mps * math.cos(pitch_rad), self.current_mps
        east_mps += level_mps * math.sin(heading_rad)
        north_mps += level_mps * math.cos(heading_rad)
        return vector((east_mps, north_mps, -speed_mps * math.sin(pitch_rad)))


def _roll_rad(state: Command) -> float:
    return clamped(ROLL_RAD_PER_MPS2 * state.speed_mps * state.turn_radps, STEEPEST_ROLL_RAD)


def clamped(value: float, most: float) -> float:
    """A value, but no further from 0 than `most`."""
    return min(max(value, -most), most)
