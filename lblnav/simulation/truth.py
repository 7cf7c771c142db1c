"""What a perfect vehicle would have recorded: all that the runs of a scenario have in common."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lblnav.errors import InputWarning
from lblnav.ocean.bathymetry import Bathymetry
from lblnav.records import Belief, DepthLog, Floats, Ints, Reference
from lblnav.scenario import Scenario
from lblnav.simulation.doppler import Doppler, doppler_of
from lblnav.simulation.motion import Motion, positions_m
from lblnav.simulation.reception import Outcomes
from lblnav.simulation.schedule import reading_times_s

REFERENCE_STEP_S = 0.25  # chords stay within 1 mm of a 20 m turn at 1.5 m/s
REFERENCE_TOLERANCE_M = 1e-3
MOST_REFERENCE_STEPS = 1_000_000  # 32 MB, and 69 hours on the finest grid
LONGEST_WAIT_S = 60.0  # for one more depth reading after the end


class Lottery(NamedTuple):
    """The outcomes of each round trip, for a uniform number to pick from. The last is no reply."""

    thresholds: Floats  # (outcomes - 1, rows): the chance of each outcome or an earlier one
    travel_time_s: Floats  # (rows, outcomes)
    timing_sigma_s: Floats


@dataclass(frozen=True, eq=False)
class Truth:
    """A dive without noise. Its arrays are read-only, because many dives share them."""

    time_s: Floats  # this and the next four have a row for each beacon that was asked
    beacon: Ints
    travel_time_s: Floats  # the likeliest, or NaN where no reply can come
    turnaround_s: Floats
    timing_sigma_s: Floats
    lottery: Lottery | None  # None if no detection is left to chance
    depth: DepthLog | None
    doppler: Doppler | None
    reference: Reference
    belief: Belief  # of a navigator who is right in everything


def truth_of(
    scenario: Scenario,
    belief: Belief,
    motion: Motion,
    time_s: Floats,
    beacon: Ints,
    outcomes: Outcomes,
    duration_s: float,
    ground: Bathymetry | None,
) -> Truth:
    """Lay the round trips out for drawing, and follow the vehicle until the last reply is in."""
    end_s = float(np.nanmax(time_s[:, None] + outcomes.travel_time_s, initial=duration_s))
    sigma_s = np.hypot(belief.timing_sigma_s[beacon, None], outcomes.timing_sigma_s)
    if outcomes.timing_sigma_s.any():
        belief = replace(belief, timing_sigma_s=_typical_s(belief, beacon, outcomes, sigma_s))
    truth = Truth(
        time_s=time_s,
        beacon=beacon,
        travel_time_s=outcomes.likeliest_s(),
        turnaround_s=belief.turnaround_s[beacon],
        timing_sigma_s=sigma_s[np.arange(len(beacon)), outcomes.chance.argmax(axis=1)],
        lottery=_lottery(outcomes, sigma_s),
        depth=_depth_log(scenario, motion, end_s),
        doppler=doppler_of(scenario, motion, ground, end_s),
        reference=_reference(motion, end_s),
        belief=belief,
    )
    for record in filter(
        None, (truth, truth.depth, truth.doppler, truth.reference, belief, *belief.beacon_tracks)
    ):
        for value in vars(record).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
    return truth


def _lottery(outcomes: Outcomes, sigma_s: Floats) -> Lottery | None:
    if np.isin(outcomes.chance, (0, 1)).all():
        return None
    one_more = ((0, 0), (0, 1))
    return Lottery(
        np.ascontiguousarray(outcomes.chance.cumsum(axis=1).T),
        np.pad(outcomes.travel_time_s, one_more, constant_values=np.nan),
        np.pad(sigma_s, one_more),
    )


def _typical_s(belief: Belief, beacon: Ints, outcomes: Outcomes, sigma_s: Floats) -> Floats:
    """The RMS timing noise of the replies that come from each beacon."""
    count = len(belief.beacon_names)
    replies = np.bincount(beacon, outcomes.chance.sum(axis=1), count)
    squares_s2 = np.bincount(beacon, (outcomes.chance * sigma_s**2).sum(axis=1), count)
    return np.sqrt(np.divide(squares_s2, replies, out=belief.timing_sigma_s**2, where=replies > 0))


def _depth_log(scenario: Scenario, motion: Motion, end_s: float) -> DepthLog | None:
    """Exact readings, up to the first at or after the end."""
    sensor = scenario.sensors.depth
    if sensor is None or sensor.fixed_m is not None:
        return None
    time_s = reading_times_s(
        sensor.interval_s, end_s + min(sensor.interval_s, LONGEST_WAIT_S), "sensors.depth"
    )
    return DepthLog(time_s, positions_m(motion, time_s)[:, 2].copy())


def _reference(motion: Motion, end_s: float) -> Reference:
    """The true track, on an even grid that reaches past the end."""
    steps = math.floor(end_s / REFERENCE_STEP_S) + 1
    stride = steps if motion.top_speed_mps == 0 else math.ceil(steps / MOST_REFERENCE_STEPS)
    time_s = np.arange(math.ceil(steps / stride) + 1, dtype=float) * (stride * REFERENCE_STEP_S)
    position_m = positions_m(motion, time_s)
    if stride > 1:
        # A chord misses the curve by an eighth of the second difference.
        miss_m = np.linalg.norm(np.diff(position_m, 2, axis=0), axis=1).max(initial=0.0) / 8
        if miss_m > REFERENCE_TOLERANCE_M:
            warnings.warn(
                f"duration_s: a dive this long keeps its reference track only every {time_s[1]:g} "
                f"s, which adds up to about {miss_m:.2g} m to the errors in turns.",
                InputWarning,
                stacklevel=2,
            )
    return Reference(time_s, position_m)
