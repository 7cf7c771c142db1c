"""What passes between the rooms: plain arrays with names.

A `Log` is what a vehicle could have recorded, and a `Belief` is what its navigator takes to be
true. An estimator turns the two into a `Track`, which is scored against a `Reference`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from lblnav.ocean import Profile
    from lblnav.scenario import Estimator, Scenario

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Codes = NDArray[np.int8]


class Status(IntEnum):
    """How far a row of a track can be trusted. Files hold the name in lower case."""

    OK = 0
    COASTING = 1  # no usable reply: carried on from earlier cycles
    AMBIGUOUS = 2  # a mirror position fits as well
    NONE = 3  # no position


@dataclass(frozen=True, eq=False)
class Pings:
    """One row for each beacon that was asked, sorted by time. Rows of one time are a cycle.

    Exactly one of `travel_time_s` and `range_m` is given. It is NaN where no reply came.
    """

    time_s: Floats  # of sending
    beacon: Ints  # index into the scenario's beacons
    travel_time_s: Floats | None = None  # sending to reception, turnaround included
    range_m: Floats | None = None  # slant range at `time_s`


@dataclass(frozen=True, eq=False)
class DepthLog:
    """Readings of the depth sensor, sorted by time."""

    time_s: Floats
    depth_m: Floats


@dataclass(frozen=True, eq=False)
class Log:
    """All that the vehicle recorded. Estimators cannot tell a simulated log from a real one."""

    pings: Pings
    depth: DepthLog | None = None


@dataclass(frozen=True, eq=False)
class Reference:
    """A track known from elsewhere, at rising times, and taken as straight between its rows."""

    time_s: Floats
    position_m: Floats  # (n, 3)

    def at(self, time_s: Floats) -> Floats:
        """Positions at the given times, held at the first and last row outside the span."""
        return np.stack([np.interp(time_s, self.time_s, axis) for axis in self.position_m.T], -1)


@dataclass(frozen=True, eq=False)
class Belief:
    """What the navigator takes to be true, and how sure it is. Arrays have a row per beacon."""

    beacon_names: tuple[str, ...]
    beacon_position_m: Floats  # (beacons, 3)
    beacon_sigma_m: Floats
    turnaround_s: Floats
    timing_sigma_s: Floats
    sound_speed_mps: float  # with a profile: its harmonic mean down to the beacons' mean depth
    sound_speed_sigma_mps: float = 0.0
    seabed_depth_m: float | None = None
    depth_sigma_m: float = 0.0
    fixed_depth_m: float | None = None
    profile: Profile | None = None  # None for straight rays
    profile_scale: float = 1.0  # the believed speeds are the profile's times this
    one_way: bool = False
    clock_offset_sigma_s: float = 0.0  # of the vehicle's clock, at the first cycle
    clock_drift_sigma: float = 0.0  # seconds per second
    current_mps: tuple[float, float] = (0.0, 0.0)  # toward east and north
    tide_amplitude_m: float = 0.0
    tide_period_s: float = 44714.0
    # Offsets from `beacon_position_m`, or None for a beacon at rest. Empty if none moves.
    beacon_tracks: tuple[Reference | None, ...] = ()

    @classmethod
    def from_scenario(cls, scenario: Scenario) -> Belief:
        """Take the scenario's values at their word, as a replay does."""
        beacons, depth = scenario.beacons, scenario.sensors.depth
        return cls(
            beacon_names=tuple(beacon.name for beacon in beacons),
            beacon_position_m=np.array([beacon.position_m for beacon in beacons], float),
            beacon_sigma_m=np.array([beacon.position_sigma_m for beacon in beacons], float),
            turnaround_s=np.array([beacon.turnaround_s for beacon in beacons], float),
            timing_sigma_s=np.array([scenario.timing_sigma_s(beacon) for beacon in beacons], float),
            sound_speed_mps=scenario.ocean.sound_speed_mps,
            sound_speed_sigma_mps=scenario.ocean.sound_speed_sigma_mps,
            seabed_depth_m=scenario.ocean.seabed_depth_m,
            depth_sigma_m=depth.sigma_m if depth else 0.0,
            fixed_depth_m=depth.fixed_m if depth else None,
        )

    def as_told_to(self, estimator: Estimator) -> Belief:
        """This belief, but for what one estimator was told instead, to study mis-tuning."""
        belief = self
        for key in ("sound_speed_mps", "sound_speed_sigma_mps", "depth_sigma_m"):
            if (value := getattr(estimator, key)) is not None:
                belief = replace(belief, **{key: value})
        count = len(self.beacon_names)
        if estimator.timing_sigma_s is not None:
            belief = replace(belief, timing_sigma_s=np.full(count, estimator.timing_sigma_s))
        if estimator.position_sigma_m is not None:
            belief = replace(belief, beacon_sigma_m=np.full(count, estimator.position_sigma_m))
        return belief


@dataclass(frozen=True, eq=False)
class Track:
    """An estimator's answer, with one row for each cycle.

    Position and covariance are NaN exactly where the status is `Status.NONE`.
    """

    time_s: Floats  # the instant that the row describes: about half-way through the round trips
    position_m: Floats  # (cycles, 3)
    covariance_m2: Floats  # (cycles, 3, 3)
    status: Codes  # values of `Status`
    replies_used: Ints  # how many of the cycle's own replies went into the row

    @property
    def sigma_m(self) -> Floats:
        """One standard deviation east, north and in depth: shape (cycles, 3)."""
        return np.sqrt(np.diagonal(self.covariance_m2, axis1=1, axis2=2))


@dataclass(frozen=True, eq=False)
class Inputs:
    """The contents of the files that a scenario names, so that no other room has to open one."""

    vehicle_track: Reference | None = None  # for a vehicle whose path is a file
    log: Log | None = None
    reference: Reference | None = None


@dataclass(frozen=True, eq=False)
class Dive:
    """One outing, simulated or recorded: the log, the belief, and the truth where it is known."""

    log: Log
    belief: Belief
    reference: Reference | None = None
