"""The vehicle as a rigid body: its attitude along its path, and the points that it carries.

Angles are heading, pitch and roll, in radians. The heading is not wrapped, so that it is smooth.
"""

import math
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from lblnav.records import Floats, Vector
from lblnav.scenario import Scenario
from lblnav.scenario.limits import LONGEST_ROUND_TRIP_S
from lblnav.simulation.motion import Motion, positions_m
from lblnav.simulation.spline import STEP_S, Spline, Sum, blurred
from lblnav.simulation.streams import Source, stream
from lblnav.simulation.waves import ride

LEAD_STEPS = 40  # before time 0: further than all the smoothing reaches
# Sigmas of bell curves in time. A hull that is much quicker than this would cone between the
# readings of an IMU, and a navigation-grade one would then drift by metres in ten minutes.
JITTER_S = 1.0  # over which the course is averaged
RESPONSE_S = 4.0  # over which the hull follows it
STEERAGE_MPS = 0.01  # slower through the water than this, a vehicle has no course to follow
LEVEL_MPS = 0.3  # a slower vehicle changes its depth more by thrust or buoyancy than by pitch
STEEPEST_PITCH_RAD = math.radians(30)
ROLL_RAD_PER_MPS2 = math.radians(15)  # 1.7° in a turn of 20 m at 1.5 m/s
STEEPEST_ROLL_RAD = math.radians(10)

NORTH_FIRST = [1, 0, 2]  # between east, north, down and north, east, down
PLANES = ((0, 1), (2, 0), (1, 2))  # the axes that heading, pitch and roll turn


class Angles(Protocol):
    """Heading, pitch and roll in time, with a row for each time."""

    top_rate: float

    def __call__(self, time_s: Floats) -> Floats: ...


class Carrier(Protocol):
    """What sensors are mounted on: a `Body`, or the `Hull` of a steered vehicle."""

    @property
    def attitude(self) -> Angles: ...

    def point(self, arm_m: Vector) -> Motion: ...

    def heave_m(self, time_s: Floats) -> Floats: ...


class Body:
    """A vehicle on its path. Its attitude is worked out only if a sensor asks for it.

    With an IMU the path is smoothed, for all sensors alike, as no accelerometer can read a corner.
    `calm` is that path, and `motion` is the same in the waves of one run.
    """

    def __init__(self, scenario: Scenario, path: Motion, duration_s: float, run: int) -> None:
        self._path, self._current_mps = path, scenario.ocean.current_mps
        self._steps = math.ceil((duration_s + LONGEST_ROUND_TRIP_S) / STEP_S) + LEAD_STEPS
        self.calm = Smoothed(path, self._spline(self._track_m)) if scenario.sensors.imu else path
        self.motion, self._ride = self.calm, None
        if waves := scenario.ocean.waves:
            random = stream(scenario.seed, run, Source.WAVES)
            self._ride = ride(waves, path, duration_s + LONGEST_ROUND_TRIP_S, random)
            self.motion = Heaved(self.calm, self._ride.heave_m)

    def heave_m(self, time_s: Floats, derivative: int = 0) -> Floats:
        """What the waves add to the path: a row of east, north and down for each time."""
        return self._ride.heave_m(time_s, derivative) if self._ride else np.zeros((len(time_s), 3))

    @cached_property
    def attitude(self) -> Spline | Sum:
        """The hull points along its way through the water, leans into turns, and rides waves."""
        ground_mps = np.gradient(self._track_m, STEP_S, axis=0)
        east, north, down = (blurred(ground_mps, JITTER_S) - (*self._current_mps, 0.0)).T
        level_mps, steps = np.hypot(east, north), np.arange(len(east))
        steers = level_mps > STEERAGE_MPS
        heading = np.zeros(len(steps))
        if steers.any():
            heading = np.interp(steps, steps[steers], np.unwrap(np.arctan2(east, north)[steers]))
        pitch = np.arctan2(-down, np.maximum(level_mps, LEVEL_MPS))
        roll = ROLL_RAD_PER_MPS2 * level_mps * np.gradient(heading, STEP_S)
        most = np.array([np.inf, STEEPEST_PITCH_RAD, STEEPEST_ROLL_RAD])
        angles = np.stack([heading, pitch, roll], -1).clip(-most, most)
        steered = self._spline(blurred(angles, RESPONSE_S))
        return Sum(steered, self._ride.tilt_rad) if self._ride else steered

    def point(self, arm_m: Vector) -> Motion:
        """The motion of the end of a lever arm."""
        return Mounted(self.motion, self.attitude, arm_m) if any(arm_m) else self.motion

    @cached_property
    def _track_m(self) -> Floats:
        """The path at each step. Before time 0 it is mirrored, which keeps the first velocity."""
        track_m = positions_m(self._path, np.arange(self._steps, dtype=float) * STEP_S)
        return np.pad(track_m, ((LEAD_STEPS, 0), (0, 0)), "reflect", reflect_type="odd")

    @staticmethod
    def _spline(rows: Floats) -> Spline:
        return Spline(-LEAD_STEPS * STEP_S, rows)


class Smoothed(Motion):
    """A path with its corners eased, so that its acceleration is smooth."""

    def __init__(self, path: Motion, spline: Spline) -> None:
        self.end_s, self.top_speed_mps, self.spline = path.end_s, path.top_speed_mps, spline

    def rows_m(self, time_s: Floats) -> Floats:
        return self.spline(time_s)


class Heaved(Motion):
    """A path that waves lift and lower."""

    def __init__(self, path: Motion, heave_m: Spline) -> None:
        self._path, self._heave_m = path, heave_m
        self.end_s, self.top_speed_mps = path.end_s, path.top_speed_mps + heave_m.top_rate

    def rows_m(self, time_s: Floats) -> Floats:
        return self._path.rows_m(time_s) + self._heave_m(time_s)


class Mounted(Motion):
    """A point that is fixed to the hull."""

    def __init__(self, motion: Motion, attitude: Angles, arm_m: Vector) -> None:
        self._motion, self._attitude, self._arm_m = motion, attitude, arm_m
        self.top_speed_mps = motion.top_speed_mps + math.hypot(*arm_m) * attitude.top_rate

    def rows_m(self, time_s: Floats) -> Floats:
        angles_rad = self._attitude(time_s).T
        cosines, sines, axes = np.cos(angles_rad), np.sin(angles_rad), list[Any](self._arm_m)
        for cos, sin, (a, b) in zip(cosines[::-1], sines[::-1], PLANES[::-1], strict=True):
            axes[a], axes[b] = cos * axes[a] - sin * axes[b], sin * axes[a] + cos * axes[b]
        north_m, east_m, down_m = axes
        return self._motion.rows_m(time_s) + np.array([east_m, north_m, down_m]).T


def in_body_frame(angles_rad: Floats, vectors: Floats) -> Floats:
    """Rows of north, east and down as forward, starboard and down. Both arrays are (n, 3)."""
    axes = list(vectors.T)
    for angle_rad, (a, b) in zip(angles_rad.T, PLANES, strict=True):
        cos, sin = np.cos(angle_rad), np.sin(angle_rad)
        axes[a], axes[b] = cos * axes[a] + sin * axes[b], cos * axes[b] - sin * axes[a]
    return np.stack(axes, -1)
