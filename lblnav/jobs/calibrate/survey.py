"""The measurements of a calibration, and what they should read for given beacon positions."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lblnav._jit import Table
from lblnav.errors import InputError
from lblnav.models.contract import SIGMA_FLOOR
from lblnav.models.model import Model
from lblnav.models.sensors import model_of
from lblnav.records import Belief, Dive, Floats, Ints, Log, Mask
from lblnav.scenario import Scenario
from lblnav.scoring.accuracy import covers
from lblnav.scoring.bounds import delay_variances_m2

ON_A_ROW_S = 0.01  # this near to a row of the track, even a gap's edge gives the position
TIE_STREAM = 1000  # the random source of simulated ties, clear of those of the dive


class Tie(NamedTuple):
    """A baseline from `beacon` to `other`, or with no other a measured depth."""

    beacon: int
    other: int | None
    value_m: float
    sigma_m: float

    def expected(self, position_m: Floats) -> tuple[float, Floats]:
        """What it should read, and the gradient by all positions: shape (beacons, 3)."""
        gradient = np.zeros_like(position_m)
        if self.other is None:
            gradient[self.beacon, 2] = 1.0
            return float(position_m[self.beacon, 2]), gradient
        offset_m = position_m[self.beacon] - position_m[self.other]
        length_m = float(np.linalg.norm(offset_m))
        gradient[self.beacon] = offset_m / (length_m or 1.0)
        gradient[self.other] = -gradient[self.beacon]
        return length_m, gradient


@dataclass(frozen=True, eq=False)
class Survey:
    """Each array has a row for each reply for which the ship's position is known."""

    model: Model  # whose states after the motion are one offset, of whichever beacon replies
    belief: Belief
    ties: tuple[Tie, ...]
    replies: Table
    observation: Ints  # index into the replies that came
    beacon: Ints
    time_s: Floats  # of sending
    ship_m: Floats  # the transducer, at sending
    velocity_mps: Floats  # the mean from sending to reception
    range_m: Floats
    sigma_m: Floats  # as stated
    is_steady: bool = False  # whether the sound speed is held constant in time

    def only(self, chosen: Mask | Ints) -> "Survey":
        arrays = {k: each[chosen] for k, each in vars(self).items() if isinstance(each, np.ndarray)}
        return replace(self, **arrays)  # type: ignore[arg-type]

    @cached_property
    def rows_of(self) -> list[Ints]:
        """For each beacon, the rows of its replies, in order."""
        counts = np.bincount(self.beacon, minlength=len(self.belief.beacon_names))
        return np.split(np.argsort(self.beacon, kind="stable"), counts.cumsum()[:-1])

    def expected(self, position_m: Floats) -> tuple[Floats, Floats]:
        """Each reply's range at the believed sound speed, and its gradient by its beacon."""
        moved_m = (position_m - self.belief.beacon_position_m)[self.beacon]
        x = np.hstack([self.ship_m, self.velocity_mps, moved_m])
        range_m, H = self.model.expected(self.replies, x, self.time_s)
        return range_m, H[:, 6:]

    @property
    def delays_m(self) -> Floats:
        """What one sigma of each declared delay adds to each beacon's range: (beacons, delays)."""
        own_m2, common_m2 = delay_variances_m2(self.belief)
        delays_m2 = np.column_stack([np.diag(own_m2), np.full(len(own_m2), common_m2)])
        return np.sqrt(delays_m2[:, delays_m2.any(axis=0)])

    @property
    def surface_m(self) -> float:
        """No beacon is above both zero and the ship, wherever the frame has its zero."""
        return float(self.ship_m[:, 2].min(initial=0.0))


def survey_of(scenario: Scenario, dive: Dive) -> Survey:
    """Pair each reply with the ship's motion. Replies that the track does not cover are left out.

    Parameters
    ----------
    scenario : Scenario
        Its `[calibration]` gives the ties.
    dive : Dive
        Its reference is the track of the ship, from which a lever arm may lead to the transducer.

    Raises
    ------
    InputError
        If there is no track, or no reply along it.
    """
    pings, belief, track = dive.log.pings, dive.belief, dive.reference
    if track is None:
        raise InputError(
            "log.reference: missing; a calibration needs the track of the ship, "
            "as a file with time_s, east_m, north_m and depth_m"
        )
    first = np.eye(len(belief.beacon_names))[0]
    sure = replace(belief, sound_speed_sigma_mps=0, clock_offset_sigma_s=0, clock_drift_sigma=0)
    sure = replace(sure, beacon_sigma_m=first, turnaround_sigma_s=0 * first, delay_sigma_s=0)
    model = model_of(Log(pings), sure)
    replies = model.ranging.measurements(dive.log)
    row = np.flatnonzero(np.isfinite(replies["value"]))
    replies, beacon = replies[row], pings.beacon[row]
    replies["channel"] = 0
    if not len(row):
        raise InputError("no beacon replied to any ping, so there is nothing to calibrate from")
    sent_s = pings.time_s[row]
    trip_s = np.zeros(len(row)) if pings.travel_time_s is None else pings.travel_time_s[row]
    # The lever arm goes into the track, as the starts and the mirrors are the transducer's too.
    ends_m = track.at(np.column_stack([sent_s, sent_s + trip_s])) + replies["arm_m"]
    ship_m, replies["arm_m"] = ends_m[:, 0], 0.0
    velocity_mps = (ends_m[:, 1] - ship_m) / np.where(trip_s, trip_s, 1.0)[:, None]
    sigma_m = np.sqrt(replies["variance"])
    covered = covers(track, sent_s, ON_A_ROW_S) & covers(track, sent_s + trip_s, ON_A_ROW_S)
    if not covered.any():
        raise InputError(
            f"log.reference: it covers no reply. It spans {track.time_s[0]:.1f} to "
            f"{track.time_s[-1]:.1f} s, and the pings {pings.time_s[0]:.1f} to "
            f"{pings.time_s[-1]:.1f} s; put both on one clock"
        )
    columns = np.arange(len(row)), beacon, sent_s, ship_m, velocity_mps, replies["value"], sigma_m
    return Survey(model, belief, tuple(_ties(scenario)), replies, *columns).only(covered)


def _ties(scenario: Scenario) -> Iterator[Tie]:
    """The baselines and measured depths. Those without a value are drawn from the truth."""
    if (table := scenario.calibration) is None:
        return
    index = {beacon.name: k for k, beacon in enumerate(scenario.beacons)}
    true_m = np.array([beacon.position_m for beacon in scenario.beacons])
    random = np.random.default_rng([scenario.seed, scenario.run, TIE_STREAM])
    lines = [(*map(index.get, x.beacons), x.range_m, x.sigma_m) for x in table.baselines]
    depths = [(index[x.beacon], None, x.depth_m, x.sigma_m) for x in table.depths]
    for tie in map(Tie._make, [*lines, *depths]):
        drawn_m = random.normal(tie.expected(true_m)[0], tie.sigma_m)
        value_m = drawn_m if tie.value_m is None else tie.value_m
        yield tie._replace(value_m=value_m, sigma_m=max(tie.sigma_m, SIGMA_FLOOR))
