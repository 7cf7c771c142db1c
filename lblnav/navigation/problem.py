"""A log and a belief, laid out as tables for the compiled loops.

Travel times become ranges here, so that all that follows is in metres.
"""

from typing import Any, NamedTuple

import numpy as np

from lblnav._jit import Record, Table, inline, kernel, record_type
from lblnav.records import Belief, DepthLog, Floats, Ints, Log

REPLY, DEPTH = range(2)

SIGMA_FLOOR_M = 1e-3  # zero noise is valid, but infinite weights are not
LONGEST_LEAD_S = 10.0  # a reply that is minutes late must not drag its cycle's stamp along
STAMP_STEP_S = 1e-3  # keeps stamps rising where round trips overtake each other
SINK_BASELINE_S = 4.0  # the sink rate is taken between depth readings at least this far apart
SINK_SIGMA_MPS = 0.5  # how fast a vehicle may sink, before anything is known
SINK_CHANGE_MPS2 = 0.01  # and how fast that rate usually changes

OBSERVATION = record_type(
    time_s=float,  # of a reading; for a reply, its cycle's stamp
    value=float,  # a range or a depth
    sent_s=float,  # when the ping left the vehicle, from `time_s`
    received_s=float,  # when the reply reached it, from `time_s`
    kind=np.int32,
    beacon=np.int32,
)
CYCLE = record_type(
    time_s=float,  # the stamp: half-way through the mean round trip
    first=int,  # observations first..replies are the sensor readings since the last stamp,
    replies=int,  # and replies..stop are the replies
    stop=int,
    range_m=float,  # the mean of its ranges
    depth_m=float,  # the last depth reading, carried on to the stamp
    depth_variance=float,  # infinite if there is none
    sink_mps=float,
    sink_variance=float,
)
BEACON = record_type(
    position_m=(float, 3),
    turnaround_s=float,
    variance=float,  # of a range, from timing noise
    survey_variance=float,
)
WORLD = record_type(
    sound_speed_mps=float,
    scale_variance=float,  # of the share by which a wrong sound speed stretches all ranges
    surface_m=float,
    seabed_m=float,
    depth_variance=float,
    fixed_depth_m=float,  # NaN if the vehicle keeps no fixed depth
    center_m=(float, 3),  # of the array
    radius_m=float,
)


class Problem(NamedTuple):
    """All that an estimator is given."""

    observations: Table
    cycles: Table
    beacons: Table
    world: Record


def prepare(log: Log, belief: Belief) -> Problem:
    """Merge replies and sensor readings into one table, in the order in which they are used."""
    pings, depth = log.pings, log.depth
    if depth is None or belief.fixed_depth_m is not None:
        depth = DepthLog(np.empty(0), np.empty(0))
    timed = pings.travel_time_s is not None
    problem = Problem(
        np.empty(len(pings.time_s) + len(depth.time_s), OBSERVATION),
        np.empty(np.count_nonzero(pings.time_s[1:] != pings.time_s[:-1]) + 1, CYCLE)[
            : len(pings.time_s)
        ],
        _beacons(belief),
        _world(belief),
    )
    count = _merge(
        problem,
        _plain(pings.time_s, float),
        _plain(pings.beacon, np.int64),
        _plain(pings.travel_time_s if timed else pings.range_m, float),
        timed,
        _plain(depth.time_s, float),
        _plain(depth.depth_m, float),
    )
    return problem._replace(observations=problem.observations[:count])


def _plain(values: Any, dtype: type) -> Any:
    """A contiguous read-only view, as numba would compile anew for each other kind of array."""
    view: Any = np.ascontiguousarray(values, dtype).view()
    view.flags.writeable = False
    return view


def _beacons(belief: Belief) -> Table:
    beacons = np.empty(len(belief.beacon_names), BEACON)
    beacons["position_m"] = belief.beacon_position_m
    beacons["turnaround_s"] = belief.turnaround_s
    sigma_m = belief.timing_sigma_s * belief.sound_speed_mps / 2
    beacons["variance"] = np.maximum(sigma_m, SIGMA_FLOOR_M) ** 2
    beacons["survey_variance"] = belief.beacon_sigma_m**2
    return beacons


def _world(belief: Belief) -> Record:
    world = np.zeros(1, WORLD)[0]
    world["sound_speed_mps"] = belief.sound_speed_mps
    world["scale_variance"] = (belief.sound_speed_sigma_mps / belief.sound_speed_mps) ** 2
    # Beacons above zero mean a frame whose zero is not the sea's surface.
    world["surface_m"] = 0.0 if belief.beacon_position_m[:, 2].min() >= 0 else -np.inf
    world["seabed_m"] = np.inf if belief.seabed_depth_m is None else belief.seabed_depth_m
    world["depth_variance"] = max(belief.depth_sigma_m, SIGMA_FLOOR_M) ** 2
    world["fixed_depth_m"] = np.nan if belief.fixed_depth_m is None else belief.fixed_depth_m
    world["center_m"] = center_m = belief.beacon_position_m.mean(axis=0)
    world["radius_m"] = np.sqrt(((belief.beacon_position_m - center_m) ** 2).sum(axis=1).max())
    return world


@kernel
def _merge(
    problem: Problem,
    sent_s: Floats,
    beacon: Ints,
    measured: Floats,
    timed: bool,
    depth_time_s: Floats,
    depth_m: Floats,
) -> int:
    observations, world = problem.observations, problem.world
    count = stop = read = earlier = 0
    stamp_s = -np.inf
    for cycle in problem.cycles:
        start, heard, total = stop, 0, 0.0
        while stop < len(sent_s) and sent_s[stop] == sent_s[start]:
            if np.isfinite(measured[stop]):
                heard += 1
                total += measured[stop]
            stop += 1
        lead_s = min(max(total / (2 * heard), 0.0), LONGEST_LEAD_S) if timed and heard else 0.0
        ahead = sent_s[start] + lead_s > stamp_s
        stamp_s = sent_s[start] + lead_s if ahead else stamp_s + STAMP_STEP_S
        cycle.time_s, cycle.first = stamp_s, count

        while read < len(depth_m) and depth_time_s[read] <= stamp_s:
            reading = observations[count]
            reading.kind, reading.time_s, reading.value = DEPTH, depth_time_s[read], depth_m[read]
            while depth_time_s[read] - depth_time_s[earlier + 1 if earlier < read else read] >= (
                SINK_BASELINE_S
            ):
                earlier += 1
            count += 1
            read += 1
        _carry_depth(cycle, world, depth_time_s, depth_m, earlier, read - 1)

        cycle.replies, total = count, 0.0
        for row in range(start, stop):
            if np.isfinite(measured[row]):
                reply = observations[count]
                reply.kind, reply.time_s, reply.beacon = REPLY, stamp_s, beacon[row]
                reply.sent_s = reply.received_s = sent_s[row] - stamp_s
                reply.value = measured[row]
                if timed:
                    in_water_s = measured[row] - problem.beacons[beacon[row]].turnaround_s
                    reply.value = world.sound_speed_mps * in_water_s / 2
                    reply.received_s += measured[row]
                total += abs(reply.value)
                count += 1
        cycle.stop, cycle.range_m = count, total / max(heard, 1)
    return count


@inline
def _carry_depth(
    cycle: Record, world: Record, time_s: Floats, depth_m: Floats, earlier: int, last: int
) -> None:
    """Say what the depth sensor alone knows of the depth and the sink rate at the stamp."""
    cycle.depth_m, cycle.depth_variance = 0.0, np.inf
    cycle.sink_mps, cycle.sink_variance = 0.0, SINK_SIGMA_MPS**2
    if not np.isnan(world.fixed_depth_m):
        cycle.depth_m, cycle.depth_variance = world.fixed_depth_m, world.depth_variance
        cycle.sink_variance = SIGMA_FLOOR_M**2
    elif last >= 0:
        age_s, baseline_s = cycle.time_s - time_s[last], time_s[last] - time_s[earlier]
        if baseline_s > 0:
            sink_mps = (depth_m[last] - depth_m[earlier]) / baseline_s
            noise = 2 * world.depth_variance / baseline_s**2
            if sink_mps**2 > 9 * noise:  # a rate that is only noise would make the depth worse
                cycle.sink_mps = sink_mps
            change = (SINK_CHANGE_MPS2 * (age_s + baseline_s) / 2) ** 2
            cycle.sink_variance = min(noise + change, cycle.sink_variance)
        cycle.depth_m = depth_m[last] + cycle.sink_mps * age_s
        cycle.depth_variance = world.depth_variance + cycle.sink_variance * age_s**2
