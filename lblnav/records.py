"""What passes between the packages: plain arrays with names.

A `Log` is what a vehicle could have recorded, and a `Belief` is what its navigator takes to be
true. An estimator turns the two into a `Track`, which is scored against a `Reference`.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from lblnav.errors import InputError, warn
from lblnav.ocean import Profile
from lblnav.ocean.bathymetry import Bathymetry
from lblnav.scenario import Estimator, Scenario
from lblnav.scenario.checks import SURVEY_SIGMAS, deepest_m
from lblnav.scenario.imu import ImuErrors
from lblnav.scenario.profiles import Column, ProfileSource
from lblnav.scenario.schema import DEFAULT_WANDER_S, M2_PERIOD_S
from lblnav.scenario.sensors import NO_ARM

Record = TypeVar("Record", bound=Any)
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Codes = NDArray[np.int8]
Mask = NDArray[np.bool_]
Vector = tuple[float, float, float]  # east, north and depth, as plain numbers

AXES = ("east", "north", "depth")
POSITION_COLUMNS = ("east_m", "north_m", "depth_m")
COVARIANCE_COLUMNS = {f"cov_{AXES[i]}_{AXES[j]}_m2": (i, j) for i in range(3) for j in range(i, 3)}


def vector(values: Any) -> Vector:
    """Three numbers as plain floats."""
    east, north, depth = map(float, values)
    return east, north, depth


def by_axis(values_m: Any, prefix: str = "") -> dict[str, Any]:
    """Positions or sigmas, (3,) or (n, 3), as columns named `east_m` and so on."""
    return {prefix + name: np.asarray(values_m).T[k] for k, name in enumerate(POSITION_COLUMNS)}


def arrays_of(record: Any) -> dict[str, np.ndarray]:
    """The fields of a record that are arrays, by name."""
    return {name: each for name, each in vars(record).items() if isinstance(each, np.ndarray)}


def joined(parts: Sequence[Record]) -> Record:
    """The rows of several records of one kind, in one. Its other fields are those of the first."""
    whole = {key: np.concatenate([getattr(x, key) for x in parts]) for key in arrays_of(parts[0])}
    return replace(parts[0], **whole)


class Status(IntEnum):
    """How far a row of a track can be trusted. Files hold the name in lower case."""

    OK = 0
    COASTING = 1  # no usable reply: carried on from earlier cycles
    AMBIGUOUS = 2  # a mirror position fits as well
    NONE = 3  # no position


class Verdict(IntEnum):
    """What an estimator made of a reply. Files hold the name in lower case."""

    UNUSED = 0  # it had no position to judge the reply by, or uses no replies
    USED = 1
    REJECTED = 2  # taken for a false one
    NO_REPLY = 3


@dataclass(frozen=True, eq=False)
class Pings:
    """One row for each beacon that was asked, sorted by time. Rows of one time are a cycle.

    Exactly one of `travel_time_s` and `range_m` is given. It is NaN where no reply came.
    In one-way working, `time_s` starts the cycle on the beacons' clock, and the reception is read
    off the vehicle's, so that a travel time may be 0 or less.
    """

    time_s: Floats  # of sending
    beacon: Ints  # index into the scenario's beacons
    travel_time_s: Floats | None = None  # sending to reception, turnaround included
    range_m: Floats | None = None  # slant range at `time_s`

    @property
    def heard(self) -> Mask:
        """Whether each ping got a reply."""
        measured = self.range_m if self.travel_time_s is None else self.travel_time_s
        return np.isfinite(np.asarray(measured))


@dataclass(frozen=True, eq=False)
class DepthLog:
    """Readings of the depth sensor, sorted by time."""

    time_s: Floats
    depth_m: Floats


@dataclass(frozen=True, eq=False)
class VelocityLog:
    """Readings of the Doppler log, over the ground, sorted by time."""

    time_s: Floats
    velocity_mps: Floats  # (n, 3): east and north are finite; down is NaN if it was not logged
    body: bool = False  # then the axes are forward, starboard and down


@dataclass(frozen=True, eq=False)
class AttitudeLog:
    """Readings of the attitude sensor, sorted by time."""

    time_s: Floats
    angles_deg: Floats  # (n, 3): heading, pitch and roll. The last two are NaN if not logged


@dataclass(frozen=True, eq=False)
class GnssLog:
    """Fixes of the satellite receiver's antenna, sorted by time."""

    time_s: Floats
    position_m: Floats  # (n, 3): the depth is NaN if it was not logged


@dataclass(frozen=True, eq=False)
class ImuLog:
    """Readings of the IMU at rising instants: forward, starboard and down."""

    time_s: Floats
    gyro_radps: Floats  # (n, 3): the rate of turn against the stars
    accel_mps2: Floats  # (n, 3): the specific force


@dataclass(frozen=True, eq=False)
class Log:
    """All that the vehicle recorded. Estimators cannot tell a simulated log from a real one.

    Attributes
    ----------
    pings : Pings
        A row for each beacon of each ping: `time_s` of sending, the index of the `beacon`, and
        either `travel_time_s` or `range_m`, which is NaN where no reply came.
    depth, velocity, attitude, gnss, imu
        None if the vehicle lacks that sensor. Each has `time_s` (n,), and in this order `depth_m`
        (n,), `velocity_mps` (n, 3), `angles_deg` (n, 3), `position_m` (n, 3), and for the IMU
        `gyro_radps` and `accel_mps2` (n, 3).
    """

    pings: Pings
    depth: DepthLog | None = None
    velocity: VelocityLog | None = None
    attitude: AttitudeLog | None = None
    gnss: GnssLog | None = None
    imu: ImuLog | None = None


@dataclass(frozen=True, eq=False)
class Reference:
    """A track known from elsewhere, at rising times, and taken as straight between its rows."""

    time_s: Floats
    position_m: Floats  # (n, 3)

    def at(self, time_s: Floats) -> Floats:
        """Positions at the given times, held at the first and last row outside the span."""
        # Only the rows around these times, as interpolation copies all that it is given.
        earliest_s = np.fmin.reduce(time_s, axis=None, dtype=float, initial=np.inf)
        latest_s = np.fmax.reduce(time_s, axis=None, dtype=float, initial=earliest_s)
        first, last = np.searchsorted(self.time_s, (earliest_s, latest_s), "right")
        near = slice(max(first - 2, 0), last + 2)  # of one row alone, even NaN would get that row
        known_s, known_m = self.time_s[near], self.position_m[near]
        return np.stack([np.interp(time_s, known_s, axis) for axis in known_m.T], -1)


@dataclass(frozen=True, eq=False)
class Belief:
    """What the estimators assume about the beacons, the water and the sensors.

    In a simulation, it differs from the truth by the errors of the survey, the sound speed and a
    fixed depth. The fields that are not listed here hold the scenario's other sigmas and settings.

    Attributes
    ----------
    beacon_names : tuple of str
    beacon_position_m : ndarray, shape (beacons, 3)
    beacon_sigma_m, turnaround_s, timing_sigma_s : ndarray, shape (beacons,)
        Each beacon's survey error, turnaround and timing noise.
    sound_speed_mps : float
        With a profile, this is its harmonic mean down to the beacons' mean depth.
    profile : Profile or None
        None means straight rays.
    """

    beacon_names: tuple[str, ...]
    beacon_position_m: Floats
    beacon_sigma_m: Floats
    turnaround_s: Floats
    timing_sigma_s: Floats
    sound_speed_mps: float
    sound_speed_sigma_mps: float = 0.0
    seabed_depth_m: float | None = None
    depth_sigma_m: float = 0.0
    fixed_depth_m: float | None = None
    profile: Profile | None = None
    profile_scale: float = 1.0  # the believed speeds are the profile's times this
    one_way: bool = False
    clock_offset_sigma_s: float = 0.0  # of the vehicle's clock, at the first cycle
    clock_drift_sigma: float = 0.0  # seconds per second
    current_mps: tuple[float, float] = (0.0, 0.0)  # toward east and north
    tide_amplitude_m: float = 0.0
    tide_period_s: float = M2_PERIOD_S
    # Offsets from `beacon_position_m`, or None for a beacon at rest. Empty if none moves.
    beacon_tracks: tuple[Reference | None, ...] = ()
    # What single estimators believe instead, under their `profile` keys.
    other_profiles: Mapping[ProfileSource, Profile] = field(default_factory=dict)
    depth_bias_sigma_m: float = 0.0
    velocity_sigma_mps: float = 0.0
    heading_sigma_deg: float = 0.0  # of the compass's bias; a positive one turns readings clockwise
    velocity_scale_sigma: float = 0.0  # of the share by which all readings are too fast
    # Of each beacon's constant error in `turnaround_s`. Empty if there is none.
    turnaround_sigma_s: Floats = field(default_factory=lambda: np.zeros(0))
    delay_sigma_s: float = 0.0  # of a constant delay in the travel times of all beacons
    depth_scale_sigma: float = 0.0  # a reading is (1 + scale) · depth + bias
    hyperbolic: bool = False  # one way, and each cycle has an unknown offset of its own
    # From the vehicle's reference point, in its body frame:
    transducer_arm_m: Vector = NO_ARM
    depth_arm_m: Vector = NO_ARM
    velocity_arm_m: Vector = NO_ARM
    gnss_arm_m: Vector = NO_ARM
    velocity_arm_sigma_m: float = 0.0
    velocity_latency_sigma_s: float = 0.0  # a reading stamped t is of the time t - latency
    attitude_sigma_deg: Vector = (0.0, 0.0, 0.0)  # noise of heading, pitch and roll
    heading_bias_sigma_deg: float = 0.0  # of the attitude sensor, at the first cycle
    heading_drift_sigma_deg_per_h: float = 0.0
    gnss_sigma_m: float = 0.0
    imu: ImuErrors | None = None
    latitude_deg: float | None = None  # of the origin
    # The column's mean speed changes by wander + tide + gradient · (middle of the leg - the mean of
    # `beacon_position_m`), and all speeds of a profile in proportion.
    sound_speed_wander_mps: float = 0.0  # sigma of a first-order Gauss-Markov process
    sound_speed_wander_s: float = DEFAULT_WANDER_S  # its correlation time, and the gradient's
    sound_speed_tide_mps: float = 0.0  # amplitude at `tide_period_s`, of unknown phase
    sound_speed_gradient_mps_per_km: float = 0.0  # sigma toward east, and toward north
    slow_errors: tuple[float, float] = (
        0.0,
        math.inf,
    )  # of each beacon's ranges: sigma in m, and memory in s

    @classmethod
    def from_scenario(cls, scenario: Scenario, inputs: Inputs | None = None) -> Belief:
        """Take the scenario's values at their word, as a replay does."""
        inputs = inputs or Inputs()
        ocean, pings = scenario.ocean, scenario.pings
        beacons, depth = scenario.beacons, scenario.sensors.depth
        velocity, attitude = scenario.sensors.velocity, scenario.sensors.attitude
        gnss, imu = scenario.sensors.gnss, scenario.sensors.imu
        tilt_deg = attitude.tilt_sigma_deg if attitude else 0.0
        position_m, tracks = _sites(scenario, inputs)
        column, profile, others = _column(scenario, inputs), None, {}
        speed_mps = ocean.sound_speed_mps
        if ocean.profile:
            profile = column.profile(ocean.profile, inputs.casts, "ocean.profile")
            speed_mps = nominal_speed_mps(profile, ocean.profile_scale, position_m)
        for index, estimator in enumerate(scenario.estimators):
            if key := estimator.profile:
                others[key] = column.profile(key, inputs.casts, f"estimators[{index}].profile")
        return cls(
            beacon_names=tuple(beacon.name for beacon in beacons),
            beacon_position_m=position_m,
            beacon_sigma_m=np.array([beacon.position_sigma_m for beacon in beacons], float),
            turnaround_s=np.array([beacon.turnaround_s for beacon in beacons], float),
            timing_sigma_s=np.array([scenario.timing_sigma_s(each, speed_mps) for each in beacons]),
            sound_speed_mps=speed_mps,
            sound_speed_sigma_mps=ocean.sound_speed_sigma_mps,
            seabed_depth_m=ocean.seabed_depth_m,
            depth_sigma_m=depth.sigma_m if depth else 0.0,
            fixed_depth_m=depth.fixed_m if depth else None,
            profile=profile,
            profile_scale=ocean.profile_scale if profile else 1.0,
            one_way=pings.one_way,
            clock_offset_sigma_s=pings.clock_offset_sigma_s if pings.one_way else 0.0,
            clock_drift_sigma=pings.clock_drift_sigma_ppm * 1e-6 if pings.one_way else 0.0,
            current_mps=ocean.current_mps,
            tide_amplitude_m=ocean.tide_amplitude_m,
            tide_period_s=ocean.tide_period_s,
            beacon_tracks=tracks,
            other_profiles=others,
            depth_bias_sigma_m=depth.bias_sigma_m if depth else 0.0,
            velocity_sigma_mps=velocity.sigma_mps if velocity else 0.0,
            heading_sigma_deg=velocity.heading_sigma_deg if velocity else 0.0,
            velocity_scale_sigma=velocity.scale_sigma if velocity else 0.0,
            turnaround_sigma_s=np.array([beacon.turnaround_sigma_s for beacon in beacons], float),
            delay_sigma_s=pings.delay_sigma_s,
            depth_scale_sigma=depth.scale_sigma if depth else 0.0,
            hyperbolic=pings.hyperbolic,
            transducer_arm_m=pings.lever_arm_m,
            depth_arm_m=depth.lever_arm_m if depth else NO_ARM,
            velocity_arm_m=velocity.lever_arm_m if velocity else NO_ARM,
            gnss_arm_m=gnss.lever_arm_m if gnss else NO_ARM,
            velocity_arm_sigma_m=velocity.lever_arm_sigma_m if velocity else 0.0,
            velocity_latency_sigma_s=velocity.latency_sigma_s if velocity else 0.0,
            attitude_sigma_deg=(
                attitude.heading_sigma_deg if attitude else 0.0,
                tilt_deg,
                tilt_deg,
            ),
            heading_bias_sigma_deg=attitude.heading_bias_sigma_deg if attitude else 0.0,
            heading_drift_sigma_deg_per_h=attitude.heading_drift_sigma_deg_per_h if attitude else 0,
            gnss_sigma_m=gnss.sigma_m if gnss else 0.0,
            imu=imu.errors if imu else None,
            latitude_deg=scenario.origin.latitude_deg if scenario.origin else None,
            sound_speed_wander_mps=ocean.sound_speed_wander_mps,
            sound_speed_wander_s=ocean.sound_speed_wander_s,
            sound_speed_tide_mps=ocean.sound_speed_tide_mps,
            sound_speed_gradient_mps_per_km=ocean.sound_speed_gradient_mps_per_km,
        )

    def as_told_to(self, estimator: Estimator) -> Belief:
        """This belief, but for what one estimator was told instead, to study mis-tuning."""
        # A key of an estimator replaces the field of its name.
        keys = type(estimator).model_fields.keys() & vars(self)
        told = {key: value for key, value in estimator if value is not None and key in keys}
        if estimator.profile is not None:
            told["profile"] = profile = self.other_profiles[estimator.profile]
            told["sound_speed_mps"] = nominal_speed_mps(profile, 1.0, self.beacon_position_m)
        if "sound_speed_mps" in told:
            told = {"profile": None, "profile_scale": 1.0} | told
        if estimator.position_sigma_m is not None:
            told["beacon_sigma_m"] = estimator.position_sigma_m
        for key in told.keys() & {"timing_sigma_s", "beacon_sigma_m", "turnaround_sigma_s"}:
            told[key] = np.full(len(self.beacon_names), told[key])
        return replace(self, **told) if told else self

    def beacons_at(self, time_s: float) -> Floats:
        """Where the beacons are at one time: shape (beacons, 3)."""
        position_m = self.beacon_position_m.copy()
        for beacon, track in enumerate(self.beacon_tracks):
            if track is not None:
                position_m[beacon] += track.at(np.array(time_s))
        return position_m

    def warn_of_short_tracks(self, ping_time_s: Floats) -> None:
        """Warn of each moving beacon whose track misses some of the pings, which are sorted."""
        first_s, last_s = ping_time_s[0], ping_time_s[-1]
        for name, track in zip(self.beacon_names, self.beacon_tracks, strict=False):
            if track and (first_s < track.time_s[0] or last_s > track.time_s[-1]):
                warn(
                    f"beacons: the track of {name!r} spans {track.time_s[0]:.1f} to "
                    f"{track.time_s[-1]:.1f} s, and the pings {first_s:.1f} to {last_s:.1f} s. "
                    "Outside its track the beacon is taken to lie still."
                )


def nominal_speed_mps(profile: Profile, scale: float, beacon_position_m: Floats) -> float:
    """The one speed that stands for a profile: its harmonic mean down to the beacons."""
    # To the nearest metre, so that runs which differ by a survey error share the slow part.
    return scale * _mean_down_to_mps(profile, round(beacon_position_m[:, 2].mean()))


@lru_cache(maxsize=1024)
def _mean_down_to_mps(profile: Profile, depth_m: int) -> float:
    return float(profile.harmonic_mean_mps(0.0, depth_m))


def _sites(scenario: Scenario, inputs: Inputs) -> tuple[Floats, tuple[Reference | None, ...]]:
    """Where each beacon is at the start of its track, and its offsets from there."""
    position_m = np.array([beacon.position_m for beacon in scenario.beacons], float)
    offsets: list[Reference | None] = [None] * len(position_m)
    for index, beacon in enumerate(scenario.beacons):
        if beacon.track is None:
            continue
        if (track := inputs.beacon_tracks.get(beacon.track)) is None:
            raise InputError(f"beacons: {beacon.track} was not read. Pass its rows in `inputs`.")
        position_m[index] += track.position_m[0]
        offsets[index] = Reference(track.time_s, track.position_m - track.position_m[0])
    return position_m, tuple(offsets) if any(offsets) else ()


def _column(scenario: Scenario, inputs: Inputs) -> Column:
    """The water that a scenario's profiles have to fill."""
    depths_m = [deepest_m(scenario)]
    for beacon in scenario.beacons:
        if beacon.track:
            track_m = inputs.beacon_tracks[beacon.track].position_m[:, 2]
            depths_m.append(beacon.position_m[2] + track_m.max())
    if inputs.vehicle_track:
        depths_m.append(inputs.vehicle_track.position_m[:, 2].max())
    if inputs.log and inputs.log.depth:
        depths_m.append(inputs.log.depth.depth_m.max())

    # A simulation leaves room for the errors it draws, so that its replay finds the same water.
    leeway_m = 0.0
    if scenario.log is None:
        sensor, ocean = scenario.sensors.depth, scenario.ocean
        sigmas_m = [beacon.position_sigma_m for beacon in scenario.beacons]
        if sensor:
            scale_m = sensor.scale_sigma * max(depths_m)
            sigmas_m.append(sensor.sigma_m + sensor.bias_sigma_m + scale_m)
        leeway_m = SURVEY_SIGMAS * max(sigmas_m)
        leeway_m += ocean.tide_amplitude_m
    return Column(scenario.ocean.seabed_depth_m, float(max(depths_m)), leeway_m)


@dataclass(frozen=True, eq=False)
class Replies:
    """What an estimator made of each row of the log's pings.

    A residual is the measured range minus the expected one, and `sigma_m` is the spread that the
    estimator expected of it. Both are NaN unless the reply was used or rejected.
    """

    residual_m: Floats
    sigma_m: Floats
    verdict: Codes  # values of `Verdict`


@dataclass(frozen=True)
class Exclusion:
    """A time in which a filter went on without one source, or with a declared value set free."""

    sensor: str
    beacon: int | None  # index into the scenario's beacons
    start_s: float  # when the fault seems to have begun
    alarm_s: float  # when the filter knew
    end_s: float | None = None  # when it took the source back
    freed: str | None = None  # the state that it estimated, in place of leaving anything out


class Estimated(NamedTuple):
    """A quantity besides the position, and one standard deviation of it, for each cycle."""

    value: Floats
    sigma: Floats


class SolvedBeacons(NamedTuple):
    """The beacons as an estimator has them at the end of a log."""

    position_m: Floats  # (beacons, 3)
    covariance_m2: Floats  # (beacons, 3, 3)


@dataclass(frozen=True, eq=False)
class Track:
    """An estimator's answer, with one row for each cycle.

    Attributes
    ----------
    time_s : ndarray, shape (cycles,)
        The instant that each row describes, about half-way through its round trips.
    position_m : ndarray, shape (cycles, 3)
        East, north and depth. It is NaN exactly where the status is `Status.NONE`.
    covariance_m2 : ndarray, shape (cycles, 3, 3)
        It is NaN where the position is.
    status : ndarray, shape (cycles,)
        Values of `Status`: `OK`, `COASTING`, `AMBIGUOUS` or `NONE`.
    replies_used : ndarray, shape (cycles,)
        How many of the cycle's own replies went into the row.
    spare_replies : ndarray or None
        The replies that each fix had beyond those it needs. At 0, the fix is unchecked.
    replies : Replies or None
        The `residual_m`, `sigma_m` and `verdict` of each row of the log's pings.
    protection_m : ndarray or None
        A horizontal radius that should hold 999 errors of 1,000, or NaN in an unchecked row.
    exclusions : tuple of Exclusion
        The periods in which a faulty source was left out.
    states : mapping
        The attitude and the sensors' errors under names such as `heading_deg`, each with a `value`
        and a `sigma` for each cycle.
    beacons : SolvedBeacons or None
        The refined beacons, if any beacon's position was uncertain.
    """

    time_s: Floats
    position_m: Floats
    covariance_m2: Floats
    status: Codes
    replies_used: Ints
    spare_replies: Ints | None = None
    replies: Replies | None = None
    protection_m: Floats | None = None
    exclusions: tuple[Exclusion, ...] = ()
    states: Mapping[str, Estimated] = field(default_factory=dict)
    beacons: SolvedBeacons | None = None

    @property
    def sigma_m(self) -> Floats:
        """One standard deviation east, north and in depth: shape (cycles, 3)."""
        return np.sqrt(np.diagonal(self.covariance_m2, axis1=1, axis2=2))

    def columns(self) -> dict[str, np.ndarray]:
        """The track as a table, with the names that its CSV file has."""
        columns = {
            "time_s": self.time_s,
            **by_axis(self.position_m),
            **by_axis(self.sigma_m, "sigma_"),
            "status": np.array([status.name.lower() for status in Status], object)[self.status],
            **{name: self.covariance_m2[:, i, j] for name, (i, j) in COVARIANCE_COLUMNS.items()},
            "replies_used": self.replies_used,
        }
        if self.spare_replies is not None:
            columns["spare_replies"] = self.spare_replies
        if self.protection_m is not None:
            columns["protection_m"] = self.protection_m
        return columns

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame` with a row for each cycle."""
        return data_frame(self.columns())


@dataclass(frozen=True, eq=False)
class Inputs:
    """The contents of the files that a scenario names, so that no other package has to open one."""

    vehicle_track: Reference | None = None  # for a vehicle whose path is a file
    log: Log | None = None
    reference: Reference | None = None
    casts: Mapping[Path, Profile] = field(default_factory=dict)
    beacon_tracks: Mapping[Path, Reference] = field(default_factory=dict)
    bathymetry: Bathymetry | None = None
    schedule: Pings | None = None  # of `pings.schedule`. Only its times and beacons count


Ending = Literal["finished", "lost", "out_of_time"]


@dataclass(frozen=True, eq=False)
class Steered:
    """How a steered vehicle followed its plan, with a row for each command of its guidance."""

    time_s: Floats
    position_m: Floats  # (n, 3): the true one
    estimate_m: Floats  # (n, 3): what it steered by, or NaN if it had no position
    along_m: Floats  # how far along the plan it took itself to be
    cross_track_m: Floats  # how far it truly was to the right of the plan
    below_plan_m: Floats
    plan_m: Floats  # (points, 3)
    ending: Ending

    @classmethod
    def from_rows(cls, rows: Floats, plan_m: Floats, ending: Ending) -> Steered:
        """From a table (n, 10) with the columns of the fields, in their order."""
        along_m, right_m, below_m = rows.T[7:]
        return cls(
            rows[:, 0], rows[:, 1:4], rows[:, 4:7], along_m, right_m, below_m, plan_m, ending
        )


@dataclass(frozen=True, eq=False)
class Dive:
    """One dive, simulated or recorded.

    Attributes
    ----------
    log : Log
        What the vehicle recorded.
    belief : Belief
        What the estimators assume.
    reference : Reference or None
        The true track where it is known, with `time_s` (n,) and `position_m` (n, 3).
    steered : Steered or None
        How the vehicle followed its plan, if the scenario has `vehicle.steer_by`.
    """

    log: Log
    belief: Belief
    reference: Reference | None = None
    steered: Steered | None = None


def data_frame(data: Any) -> Any:
    """A `pandas.DataFrame` with a copy of these columns, or rows. lblnav installs no pandas."""
    try:
        import pandas
    except ModuleNotFoundError as error:
        if error.name != "pandas":
            raise
        text = "to_pandas() needs pandas, which is not installed; run: pip install pandas"
        raise ModuleNotFoundError(text, name="pandas") from None
    return pandas.DataFrame([*map(with_nan, data)] if isinstance(data, list) else data, copy=True)


def with_nan(figures: Mapping[str, Any]) -> dict[str, Any]:
    """NaN in place of None, so that a column of missing figures is still one of numbers."""
    return {key: math.nan if value is None else value for key, value in figures.items()}
