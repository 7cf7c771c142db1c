"""The `[[vehicles]]` tables, and the `[fleet]` table that says how they share the water."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from lblnav.scenario import limits, vehicle
from lblnav.scenario.estimators import Estimator
from lblnav.scenario.faults import Fault
from lblnav.scenario.sensors import LeverArm, Sensors
from lblnav.scenario.table import Count, Flag, Name, NotNegative, Positive, Table

Estimators = Annotated[
    tuple[Estimator, ...], Field(min_length=1, max_length=limits.MOST_ESTIMATORS)
]


class MemberKeys(Table):
    """What a vehicle of a fleet has besides the keys of `[vehicle]`."""

    name: Name
    """Its name in figures, and the name of its results folder."""
    slot_s: NotNegative | None = None
    """When it pings, counted from the start of each ping interval. The default spreads the vehicles
    evenly, in order."""
    navigates: Flag = True
    """With `false`, the vehicle only carries beacons. It sends no pings and has no results."""
    lever_arm_m: LeverArm | None = None
    """Replaces `pings.lever_arm_m` for this vehicle."""
    sensors: Sensors | None = None
    estimators: Estimators | None = None
    faults: Annotated[tuple[Fault, ...], Field(max_length=limits.MOST_FAULTS)] | None = None


class StaticMember(MemberKeys, vehicle.Static):
    """A vehicle that holds still."""


class WaypointsMember(MemberKeys, vehicle.Waypoints):
    """A vehicle that follows waypoints."""


class CircleMember(MemberKeys, vehicle.Circle):
    """A vehicle on a circle."""


class LawnmowerMember(MemberKeys, vehicle.Lawnmower):
    """A vehicle on survey lines."""


class HelixMember(MemberKeys, vehicle.Helix):
    """A vehicle on a helix."""


class RandomMember(MemberKeys, vehicle.Random):
    """A vehicle that wanders."""


class TrackFileMember(MemberKeys, vehicle.TrackFile):
    """A vehicle that follows the rows of a file."""


Member = Annotated[
    StaticMember
    | WaypointsMember
    | CircleMember
    | LawnmowerMember
    | HelixMember
    | RandomMember
    | TrackFileMember,
    Field(discriminator="path"),
]


class Fleet(Table):
    """How the `[[vehicles]]` [share the beacons](fleets.md)."""

    size: Count | None = None
    """How many of the vehicles navigate, counted from the first. The default is all."""
    slot_length_s: Positive | None = None
    """Gives each vehicle in turn a time slot of this length. It replaces `pings.interval_s` and
    each `slot_s`."""
    unslotted: Flag = False
    """Each vehicle sends at a random time in each ping interval, drawn anew for each run."""
    coded: Flag = False
    """Each reply identifies the vehicle that pinged, so that no other vehicle mistakes it for its
    own."""
    ping_length_s: NotNegative | None = None
    """Pings of two vehicles that overlap at a beacon are both lost. The default is
    `pings.reply_length_s`."""

    @model_validator(mode="after")
    def _slots_or_none(self) -> Self:
        if self.unslotted and self.slot_length_s:
            raise ValueError("give slot_length_s or unslotted = true, not both")
        return self
