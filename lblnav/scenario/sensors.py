"""The `[sensors]` tables: what the vehicle measures besides travel times."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from lblnav.scenario.imu import ImuSensor
from lblnav.scenario.limits import MOST_OUTAGES
from lblnav.scenario.table import NotNegative, Number, Positive, Probability, Table, row_of

DelaySigma = Annotated[NotNegative, Field(le=1)]  # also catches most that are meant in ms
HeadingSigma = Annotated[NotNegative, Field(le=180)]
ScaleSigma = Annotated[NotNegative, Field(le=0.1)]  # also catches most that are meant in per cent
Offset = Annotated[Number, Field(ge=-500, le=500)]
LeverArm = Annotated[
    tuple[Offset, Offset, Offset], row_of("three numbers, [forward, starboard, down]")
]
NO_ARM = (0.0, 0.0, 0.0)
Spans = tuple[Annotated[tuple[Number, Number], row_of("two numbers, [start, end]")], ...]


class DepthSensor(Table):
    """A pressure gauge, or a known constant depth."""

    sigma_m: NotNegative
    """Noise of each reading. With `fixed_m`, the uncertainty of that depth."""
    interval_s: Positive = 1.0
    """Time between readings."""
    bias_sigma_m: NotNegative = 0.0
    """Constant error of all readings."""
    scale_sigma: ScaleSigma = 0.0
    """Constant scale error, as from a wrong water density. 0.01 is 1 %."""
    fixed_m: Number | None = None
    """The constant depth of the vehicle. There are then no readings."""
    lever_arm_m: LeverArm = NO_ARM
    """The sensor's offset: forward, starboard and down."""

    @model_validator(mode="after")
    def _one_constant_error(self) -> Self:
        for key in ("bias_sigma_m", "scale_sigma"):
            if self.fixed_m is not None and getattr(self, key):
                raise ValueError(f"with fixed_m, sigma_m is the constant error; remove {key}")
        return self


class VelocitySensor(Table):
    """A Doppler log, which reads the velocity over the ground."""

    sigma_mps: NotNegative
    """Noise of each reading."""
    interval_s: Positive = 1.0
    """Time between readings."""
    heading_sigma_deg: HeadingSigma = 0.0
    """Constant error of the log's heading: its compass bias or its mounting angle."""
    scale_sigma: ScaleSigma = 0.0
    """Constant scale error. 0.01 is 1 %."""
    loss_probability: Probability = 0.0
    """The chance that a reading is lost."""
    outages_s: Annotated[Spans, Field(max_length=MOST_OUTAGES)] = ()
    """Start and end of each time without bottom lock, such as `[[600, 700], [900, 950]]`."""
    max_altitude_m: Positive | None = None
    """The greatest height above the seabed at which the log has bottom lock."""
    frame: Literal["world", "body"] = "world"
    """The axes of a simulated log: east, north and down, or forward, starboard and down. A recorded
    log's columns decide its frame."""
    lever_arm_m: LeverArm = NO_ARM
    """The sensor's offset: forward, starboard and down."""
    lever_arm_sigma_m: Annotated[NotNegative, Field(le=100)] = 0.0
    """Constant error of the lever arm."""
    latency_sigma_s: Annotated[NotNegative, Field(le=2)] = 0.0
    """Constant error of the time stamps."""

    @field_validator("outages_s", mode="before")
    @classmethod
    def _in_pairs(cls, spans_s: Any) -> Any:
        if isinstance(spans_s, list) and any(isinstance(each, int | float) for each in spans_s):
            raise ValueError("give each outage brackets of its own, as in [[600, 700]]")
        return spans_s

    @field_validator("outages_s")
    @classmethod
    def _in_order(cls, spans_s: Spans) -> Spans:
        if any(end_s <= start_s for start_s, end_s in spans_s):
            raise ValueError("each outage is [start, end], and must end later than it starts")
        return spans_s


class AttitudeSensor(Table):
    """A compass with tilt sensors, or any other source of heading, pitch and roll."""

    heading_sigma_deg: HeadingSigma
    """Noise of each heading."""
    tilt_sigma_deg: Annotated[NotNegative, Field(le=45)] = 0.1
    """Noise of each pitch and each roll."""
    interval_s: Positive = 1.0
    """Time between readings."""
    heading_bias_sigma_deg: HeadingSigma = 0.0
    """Constant error of all headings."""
    heading_drift_sigma_deg_per_h: Annotated[NotNegative, Field(le=3600)] = 0.0
    """Constant rate at which the heading's error grows, from the first cycle on."""


class GnssSensor(Table):
    """A satellite receiver, which has a fix while its antenna is at the surface."""

    sigma_m: NotNegative
    """Noise of each fix."""
    interval_s: Positive = 1.0
    """Time between fixes."""
    max_depth_m: Number = 0.5
    """A simulated antenna has no fix when it is deeper than this."""
    lever_arm_m: LeverArm = NO_ARM
    """The antenna's offset: forward, starboard and down."""


class Sensors(Table):
    """What the vehicle measures besides travel times. No table, no sensor."""

    depth: DepthSensor | None = None
    velocity: VelocitySensor | None = None
    attitude: AttitudeSensor | None = None
    gnss: GnssSensor | None = None
    imu: ImuSensor | None = None
