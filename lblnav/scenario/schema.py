"""The scenario file as a whole, and its small tables."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from lblnav.ocean.sea_state import breaking_height_m
from lblnav.scenario import limits
from lblnav.scenario.acoustics import Echoes, Link
from lblnav.scenario.calibration import CalibrationTable
from lblnav.scenario.estimators import Ekf, Estimator, Nls
from lblnav.scenario.faults import Fault
from lblnav.scenario.fleet import Fleet, Member
from lblnav.scenario.origin import Origin
from lblnav.scenario.plan import Planning
from lblnav.scenario.profiles import ProfileSource
from lblnav.scenario.sensors import NO_ARM, DelaySigma, LeverArm, Sensors
from lblnav.scenario.study import Study
from lblnav.scenario.table import (
    Count,
    Decibels,
    Flag,
    Name,
    NotNegative,
    Number,
    Position,
    Positive,
    Probability,
    SoundSpeed,
    SpeedChange,
    Table,
    row_of,
)
from lblnav.scenario.vehicle import Vehicle

FORMAT = 1
DEFAULT_TIMING_SIGMA_S = 1e-4  # 7.5 cm of range: a wideband transponder on an ordinary day
M2_PERIOD_S = 44714.0  # the main lunar tide: 12.42 hours
DEFAULT_WANDER_S = 1800.0

# Sound is carried to first order in the current, which holds only for a slow one.
Current = Annotated[float, Field(strict=True, ge=-10, le=10)]
Flow = Annotated[tuple[Current, Current], row_of("two numbers, [east, north]")]
Scale = Annotated[Positive, Field(ge=limits.LEAST_PROFILE_SCALE, le=limits.MOST_PROFILE_SCALE)]
Members = Annotated[tuple[Member, ...], Field(min_length=1, max_length=limits.MOST_VEHICLES)]


class Waves(Table):
    """Waves of the Bretschneider spectrum, which heave, pitch and roll the vehicle."""

    significant_height_m: Annotated[NotNegative, Field(le=20)]
    """Four times the standard deviation of the surface's height."""
    peak_period_s: Annotated[float, Field(strict=True, ge=2, le=30)]
    """The period at the peak of the spectrum."""

    @model_validator(mode="after")
    def _unbroken(self) -> Self:
        highest_m = breaking_height_m(self.peak_period_s)
        if self.significant_height_m > highest_m:
            cure = f"keep significant_height_m under {highest_m:.2f}, or lengthen peak_period_s"
            raise ValueError(f"waves this steep would break; {cure}")
        return self


class Ocean(Table):
    """The water and the [seabed](logs.md#bathymetry). [Simulation](simulation.md#the-water)
    explains the models."""

    sound_speed_mps: SoundSpeed = 1500.0
    """The speed of sound if there is no `profile`. Rays are then straight."""
    profile: ProfileSource | None = None
    """The sound speed against depth: a cast file, rows such as `[[0, 1510], [90, 1490]]`, the name
    of a shape, or an `[ocean.profile]` table."""
    profile_scale: Scale = 1.0
    """A factor on all speeds of the profile."""
    sound_speed_sigma_mps: NotNegative = 0.0
    """Error of the sound speed that the estimators assume. A profile is wrong by one factor at all
    depths."""
    seabed_depth_m: Positive | None = None
    """Depth of a flat seabed. The estimators rule out positions below it."""
    bathymetry: Path | None = None
    """A grid of seabed depths. The terrain blocks sound."""
    current_mps: Flow = (0.0, 0.0)
    """The current toward east and north. It carries the sound, and the estimators know it."""
    tide_amplitude_m: Annotated[NotNegative, Field(le=100)] = 0.0
    """Amplitude of the tide in the depth readings. Its phase is drawn for each run."""
    tide_period_s: Annotated[Positive, Field(ge=1)] = M2_PERIOD_S
    """Period of the tide."""
    sound_speed_wander_mps: SpeedChange = 0.0
    """Sigma of a slow random change in the mean sound speed (first-order Gauss-Markov)."""
    sound_speed_wander_s: Annotated[Positive, Field(ge=1)] = DEFAULT_WANDER_S
    """Correlation time of the sound speed's wander and gradient."""
    sound_speed_tide_mps: SpeedChange = 0.0
    """Amplitude of a tidal change in the mean sound speed. Its phase is drawn for each run."""
    sound_speed_gradient_mps_per_km: SpeedChange = 0.0
    """Sigma of the sound speed's horizontal gradient, toward east and toward north."""
    waves: Waves | None = None


class Beacon(Table):
    """One table for each transponder."""

    name: Name
    """Its name in logs and figures."""
    position_m: Position
    """East, north and depth. With `track` or `carried_by`, it is an offset from the moving
    position."""
    track: Path | None = None
    """For a beacon that moves: a file with the columns of a reference track."""
    carried_by: Name | None = None
    """The name of the vehicle in `[[vehicles]]` that carries this beacon."""
    turnaround_s: NotNegative = 0.0
    """The delay between hearing a ping and replying."""
    turnaround_sigma_s: DelaySigma = 0.0
    """Constant error of the turnaround."""
    position_sigma_m: NotNegative = 0.0
    """Survey error."""
    timing_sigma_s: NotNegative | None = None
    """Replaces the timing noise of `[pings]` for this beacon."""
    max_range_m: Positive | None = None
    """Replaces `pings.max_range_m` for this beacon."""
    source_level_db: Decibels | None = None
    """Replaces `link.source_level_db` for this beacon's replies."""
    channel: Annotated[Count, Field(le=1_000_000)] | None = None
    """Replies that overlap on one channel are lost. The default is a channel of its own."""
    loss_probability: Probability | None = None
    """Replaces `pings.loss_probability` for this beacon."""


class PingPlan(Table):
    """When the vehicle pings, and the [errors of the replies](simulation.md#noise)."""

    interval_s: Positive = 2.0
    """Time between pings. The first is sent at time 0."""
    mode: Literal["broadcast", "round_robin"] = "broadcast"
    """Whether each ping interrogates all beacons, or one beacon in turn."""
    one_way: Flag = False
    """The vehicle only listens. Each beacon transmits `turnaround_s` after the start of the
    cycle."""
    clock_offset_sigma_s: Annotated[NotNegative, Field(le=1e6)] = 0.0
    """With `one_way`: error of the vehicle's clock at the first cycle."""
    clock_drift_sigma_ppm: Annotated[NotNegative, Field(le=1e4)] = 0.0
    """With `one_way`: error of the clock's rate, in microseconds per second."""
    max_range_m: Positive | None = None
    """The longest one-way path over which a sound is heard."""
    reply_length_s: NotNegative = 0.0
    """How long a reply lasts. Above 0, replies can collide, and a beacon is deaf while it
    answers."""
    timing_sigma_s: NotNegative | None = None
    """Noise on the whole travel time. The default is 0.0001, unless `range_sigma_m` is given."""
    range_sigma_m: Annotated[NotNegative, Field(le=1e6)] | None = None
    """The timing noise expressed as a range, in place of `timing_sigma_s`."""
    delay_sigma_s: DelaySigma = 0.0
    """Constant error common to the travel times of all beacons."""
    loss_probability: Probability = 0.0
    """The chance that a reply is lost."""
    outlier_probability: Probability = 0.0
    """The chance that a reply is false."""
    outlier_delay_s: Positive = 0.05
    """The mean size of a false reply's error, which is exponentially distributed."""
    outlier_early_share: Probability = 0.2
    """The share of false replies that come early. The rest are late, as echoes are."""
    hyperbolic: Flag = False
    """With `one_way`: each cycle has its own unknown clock offset, so only time differences
    count."""
    lever_arm_m: LeverArm = NO_ARM
    """The transducer's offset: forward, starboard and down."""
    schedule: Path | None = None
    """A pings file whose times and beacons are simulated, in place of `interval_s` and `mode`."""
    timing_degrees_of_freedom: Annotated[float, Field(strict=True, gt=2, le=1e6)] | None = None
    """Makes the timing noise Student's t, with the same standard deviation. Fewer degrees give
    heavier tails."""
    wander_sigma_s: DelaySigma = 0.0
    """Slow random error of each beacon's travel times (first-order Gauss-Markov). The estimators
    are not told of it."""
    wander_correlation_s: Positive = 100.0
    """Correlation time of the error that `wander_sigma_s` gives."""
    max_range_sigma_m: NotNegative = 0.0
    """Makes the range limit vary about `max_range_m` from reply to reply."""
    loss_burst_s: NotNegative = 0.0
    """Makes losses come in bursts, with this correlation time. Their overall share stays the
    same."""
    outlier_burst_s: NotNegative = 0.0
    """Makes false replies come in bursts, with this correlation time."""
    shared_bursts: Flag = False
    """Whether a burst affects all beacons at once."""

    alternatives = "timing_sigma_s", "range_sigma_m"


class Outage(Table):
    """A period in which pings get no reply."""

    start_s: Number
    """Pings sent from this time on get no reply."""
    end_s: Number
    """Pings sent from this time on are answered again."""
    beacons: tuple[Name, ...] | None = None
    """The beacons that fall silent. The default is all."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end_s <= self.start_s:
            raise ValueError("end_s must be later than start_s")
        return self


class LogFiles(Table):
    """The [recorded CSV files](logs.md) to replay."""

    pings: Path
    """Travel times or ranges."""
    depth: Path | None = None
    """Readings of the depth sensor."""
    velocity: Path | None = None
    """Readings of the Doppler log, in the world frame or the body frame."""
    attitude: Path | None = None
    """Heading, and optionally pitch and roll."""
    gnss: Path | None = None
    """Fixes of the satellite receiver's antenna."""
    imu: Path | None = None
    """Readings of the gyros and accelerometers."""
    reference: Path | None = None
    """The track from an independent source, to score against."""
    deck: Flag = False
    """Whether `pings` is a [deck unit's log](calibration.md#deck-logs), which also holds the ship's
    track."""


@dataclass(frozen=True)
class Source:
    """The file that a scenario was read from. Equal scenarios stay equal, whatever their files."""

    file: Path | None = field(default=None, compare=False)


class Scenario(Table):
    """All that defines a run."""

    format: Literal[1] = 1
    """The version of the file format."""
    name: Name = "scenario"
    """The name of the results folder. The default is the file's name without `.toml`."""
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**63)] = 0
    """The seed of all random numbers."""
    run: Annotated[int, Field(strict=True, ge=0, le=10**12)] = 0
    """Which of the seed's independent runs to simulate. A study starts from this one."""
    duration_s: Positive | None = None
    """How long to simulate. The default is until the path or `pings.schedule` ends."""
    origin: Origin | None = None
    ocean: Ocean = Ocean()
    beacons: Annotated[tuple[Beacon, ...], Field(min_length=1, max_length=limits.MOST_BEACONS)]
    vehicle: Vehicle | None = None
    vehicles: Members | None = None
    fleet: Fleet | None = None
    pings: PingPlan = PingPlan()
    echoes: Echoes | None = None
    link: Link | None = None
    sensors: Sensors = Sensors()
    outages: Annotated[tuple[Outage, ...], Field(max_length=limits.MOST_OUTAGES)] = ()
    faults: Annotated[tuple[Fault, ...], Field(max_length=limits.MOST_FAULTS)] = ()
    estimators: Annotated[
        tuple[Estimator, ...], Field(min_length=1, max_length=limits.MOST_ESTIMATORS)
    ] = (Nls(method="nls", name="nls"), Ekf(method="ekf", name="ekf"))
    log: LogFiles | None = None
    calibration: CalibrationTable | None = None
    study: Study | None = None
    plan: Planning | None = None

    _source: Source = Source()

    @property
    def loss_probabilities(self) -> list[float]:
        """The chance that a reply is lost, for each beacon."""
        own = (beacon.loss_probability for beacon in self.beacons)
        return [self.pings.loss_probability if each is None else each for each in own]

    def timing_sigma_s(self, beacon: Beacon, sound_speed_mps: float | None = None) -> float:
        """The timing noise of one beacon, however the file states it.

        Parameters
        ----------
        beacon : Beacon
        sound_speed_mps : float, optional
            What turns `pings.range_sigma_m` into a time. The default is the ocean's.

        Returns
        -------
        float
            One standard deviation of the whole travel time, in seconds.
        """
        if beacon.timing_sigma_s is not None:
            return beacon.timing_sigma_s
        if self.pings.range_sigma_m is not None:
            legs = 1 if self.pings.one_way else 2
            return legs * self.pings.range_sigma_m / (sound_speed_mps or self.ocean.sound_speed_mps)
        if self.pings.timing_sigma_s is not None:
            return self.pings.timing_sigma_s
        return DEFAULT_TIMING_SIGMA_S
