"""The `[[faults]]` tables: what goes wrong with a sensor in a simulation."""

from typing import Literal, Self, get_args

from pydantic import model_validator

from lblnav.scenario.table import Name, Number, Position, Table

SensorName = Literal["pings", "depth", "velocity", "attitude", "gnss", "imu"]
Kind = Literal[
    "offset",
    "scale",
    "late",
    "frozen",
    "constant",
    "swapped",
    "rotated",
    "body_frame",
    "moved",
    "false_cluster",
]
ALL = get_args(SensorName)
# The kinds that suit only some sensors. The others suit any.
ONLY_FOR = {
    "swapped": ("pings", "velocity", "gnss", "imu"),
    "rotated": ("velocity", "imu"),
    "body_frame": ("velocity",),
    "moved": ("pings",),
    "false_cluster": ("pings",),
}
WITHOUT_SIZE = ("frozen", "swapped", "body_frame")
EAST = (1.0, 0.0, 0.0)


class Fault(Table):
    """A period in which a simulated sensor misreads. The estimators are not told of it.
    [Simulation](simulation.md#faults) explains each kind, and the sensors that it applies to."""

    sensor: SensorName
    """The sensor that fails."""
    kind: Kind
    """How the sensor fails."""
    size: Number | None = None
    """A factor for `scale`, seconds for `late`, degrees for `rotated`, and metres for `moved` and
    `false_cluster`. For `offset` and `constant` it has the readings' unit: s, m, m/s, degrees,
    rad/s or m/s²."""
    direction: Position = EAST
    """The direction of `moved` and `false_cluster`, as east, north and down. For an `offset`, it
    follows the reading's components, such as heading, pitch and roll. Its length does not
    matter."""
    part: Literal["gyro", "accel"] | None = None
    """The half of an IMU that fails. The default is both, except for an `offset`."""
    beacons: tuple[Name, ...] | None = None
    """The beacons whose replies are affected. The default is all."""
    start_s: Number = 0.0
    """Readings taken, or pings sent, from this time on are affected."""
    end_s: Number | None = None
    """From this time on the sensor is healthy again. The default is never."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end_s is not None and self.end_s <= self.start_s:
            raise ValueError("end_s must be later than start_s")
        return self

    @model_validator(mode="after")
    def _suits_the_sensor(self) -> Self:
        kinds = [each for each in get_args(Kind) if self.sensor in ONLY_FOR.get(each, ALL)]
        if self.kind not in kinds:
            text = f"kind = {self.kind!r} does not suit sensor = {self.sensor!r}"
            raise ValueError(f"{text}; give one of: {', '.join(kinds)}")
        return self

    @model_validator(mode="after")
    def _has_its_size(self) -> Self:
        if self.kind in WITHOUT_SIZE and self.size is not None:
            raise ValueError(f"kind = {self.kind!r} has no size; remove size")
        if self.kind not in WITHOUT_SIZE and self.size is None:
            raise ValueError(f"kind = {self.kind!r} needs a size; add size")
        is_vector = self.kind == "offset" and self.sensor not in ("pings", "depth")
        if self.direction != EAST and not (is_vector or self.kind in ("moved", "false_cluster")):
            raise ValueError("this fault has no direction; remove direction")
        if not any(self.direction):
            raise ValueError("direction must not be all zeros; [0, 1, 0] is north")
        return self

    @model_validator(mode="after")
    def _has_its_part(self) -> Self:
        if self.part and self.sensor != "imu":
            raise ValueError("only a fault of the imu has a part; remove part")
        if self.part and self.kind == "late":
            raise ValueError("one clock stamps both parts, so both are late; remove part")
        if (self.sensor, self.kind, self.part) == ("imu", "offset", None):
            raise ValueError('add part = "gyro" for a size in rad/s, or part = "accel" for m/s²')
        return self

    @model_validator(mode="after")
    def _has_its_beacons(self) -> Self:
        count = len(set(self.beacons or ()))
        if self.beacons is not None and self.sensor != "pings":
            raise ValueError("only a fault of the pings has beacons; remove beacons")
        if self.beacons is not None and self.kind == "late":
            raise ValueError("one clock stamps all pings, so all are late; remove beacons")
        if (self.sensor, self.kind) == ("pings", "swapped") and count != 2:
            raise ValueError('name the two beacons that are swapped, as in beacons = ["B1", "B2"]')
        if self.beacons == ():
            raise ValueError("beacons is empty; name a beacon, or remove beacons to affect all")
        return self
