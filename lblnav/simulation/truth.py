"""What a perfect vehicle would have recorded: all that the runs of a scenario have in common."""

import math
import warnings
from dataclasses import dataclass

import numpy as np

from lblnav.errors import InputWarning
from lblnav.records import Belief, DepthLog, Floats, Ints, Reference
from lblnav.scenario import Scenario
from lblnav.simulation.motion import Motion
from lblnav.simulation.schedule import silenced, ticks_s
from lblnav.simulation.timeline import Timeline

REFERENCE_STEP_S = 0.25  # chords stay within 1 mm of a 20 m turn at 1.5 m/s
REFERENCE_TOLERANCE_M = 1e-3
MOST_REFERENCE_STEPS = 1_000_000  # 32 MB, and 69 hours on the finest grid
LONGEST_WAIT_S = 60.0  # for one more depth reading after the end


@dataclass(frozen=True, eq=False)
class Truth:
    """A dive without noise. Its arrays are read-only, because many dives share them."""

    time_s: Floats  # this and the next four have a row for each beacon that was asked
    beacon: Ints
    travel_time_s: Floats  # NaN in an outage
    turnaround_s: Floats
    timing_sigma_s: Floats
    depth: DepthLog | None
    reference: Reference
    belief: Belief  # of a navigator who is right in everything


def truth_of(scenario: Scenario, motion: Motion, timeline: Timeline, duration_s: float) -> Truth:
    """Apply the outages to a timeline, and follow the vehicle until the last reply is in."""
    time_s, beacon, travel_time_s = timeline
    end_s = max(duration_s, float(np.nanmax(time_s + travel_time_s)))
    travel_time_s = travel_time_s.copy()
    travel_time_s[silenced(scenario, time_s, beacon)] = np.nan
    belief = Belief.from_scenario(scenario)
    truth = Truth(
        time_s=time_s,
        beacon=beacon,
        travel_time_s=travel_time_s,
        turnaround_s=belief.turnaround_s[beacon],
        timing_sigma_s=belief.timing_sigma_s[beacon],
        depth=_depth_log(scenario, motion, end_s),
        reference=_reference(motion, end_s),
        belief=belief,
    )
    for record in filter(None, (truth, truth.depth, truth.reference, belief)):
        for value in vars(record).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
    return truth


def _depth_log(scenario: Scenario, motion: Motion, end_s: float) -> DepthLog | None:
    """Exact readings, up to the first at or after the end."""
    sensor = scenario.sensors.depth
    if sensor is None or sensor.fixed_m is not None:
        return None
    time_s = ticks_s(
        sensor.interval_s, end_s + min(sensor.interval_s, LONGEST_WAIT_S), "sensors.depth"
    )
    return DepthLog(time_s, _positions_m(motion, time_s)[:, 2].copy())


def _reference(motion: Motion, end_s: float) -> Reference:
    """The true track, on an even grid that reaches past the end."""
    steps = math.floor(end_s / REFERENCE_STEP_S) + 1
    stride = steps if motion.top_speed_mps == 0 else math.ceil(steps / MOST_REFERENCE_STEPS)
    time_s = np.arange(math.ceil(steps / stride) + 1, dtype=float) * (stride * REFERENCE_STEP_S)
    position_m = _positions_m(motion, time_s)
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


def _positions_m(motion: Motion, time_s: Floats) -> Floats:
    points = map(motion.position_m, time_s.tolist())
    return np.fromiter(points, np.dtype((float, 3)), len(time_s))
