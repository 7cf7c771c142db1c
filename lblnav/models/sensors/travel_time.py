"""Travel times, held as ranges: what range should a reply show?

The ping leaves from where the vehicle was at sending, and the reply comes back to where it is at
reception. With position p, velocity v and acceleration a at some instant, and L one leg's length,

    range = (1 + k) · ½ [L(p(sent)) + L(p(received))] + clock + delays,    p(t) = p + v·t + a·t²/2

where `sent` and `received` count from that instant, and k is the relative error of the sound speed
at the middle of the leg. The transducer's lever arm adds to p, as the vehicle lay at each time.
The time of reception was measured, so nothing has to be iterated. One way, there is only the second
leg. Along a bent ray, L is the travel time multiplied by the speed that turned times into ranges.
"""

import math
import sys
from collections.abc import Iterator

import numpy as np

from lblnav._jit import Record, Table, call, inline, kernel, new_record, record_type, step
from lblnav.models.blocks.clock import clock, offset_of_each_cycle
from lblnav.models.blocks.gauss_markov import gauss_markov
from lblnav.models.blocks.sound_speed import sound_speed_errors
from lblnav.models.contract import (
    BATCH_REPLIES,
    HORIZONTAL,
    MEASUREMENT,
    SIGMA_FLOOR,
    VERTICAL,
    Block,
    Label,
    Sensor,
    attitude_state,
    constant,
)
from lblnav.models.frames import add_turning, lever_arm
from lblnav.models.model import Model
from lblnav.models.pose import Pose
from lblnav.models.vectors import ZERO, Vector, dot, plus, radius_m_of, times, vector
from lblnav.ocean.table import ray_table, slowness
from lblnav.records import Belief, Floats, Ints, Log, Pings, SolvedBeacons

OUTLIER_SPAN_M = 80.0  # echoes come some tens of milliseconds late
FAULTY_DELAY_S = 0.1  # a turnaround that nobody declared
MOST_SURVEYED = 64  # beacons whose offsets are states; that of any further one is taken as noise
MOST_SLOW = 16  # beacons whose slow errors can be states
MOST_BEACONS = 256
LONGEST_LEG_S = 10.0  # a reply that is minutes late must not drag its cycle's time along
CYCLE_STEP_S = 1e-3  # keeps the cycles' times rising where round trips overtake each other
FARTHEST_RADII = 10.0  # how far from the array a vehicle may start
VAGUE_M = 5.0  # a beacon whose sigma is larger is not surveyed, but solved for
TOUCHING_M = 1e-9  # on top of a beacon a range has no direction, and its gradient is taken as zero

Leg = tuple[float, Vector, float]  # a range, its gradient by the vehicle, and by the site's depth

BEACON = record_type(
    position_m=(float, 3),
    turnaround_s=float,
    variance=float,  # of a range, from timing noise
    offset=int,  # its place in the block of offsets, or -1
    survey_variance=float,
    delayed=int,  # its place in the block of turnarounds, or -1
    delay_variance=float,  # of its range, from its turnaround
)
SETTINGS = record_type(
    sound_speed=int,
    wander=int,
    gradient=int,
    slow=int,
    clock=int,
    delay=int,
    offsets=int,
    turnarounds=int,
    attitude=int,
    timed=np.bool_,  # false for a log of slant ranges
    one_way=np.bool_,
    sound_speed_mps=float,  # that turned the times into ranges
    ray_speed_mps=float,  # that turns the time along a bent ray into a range; 0 for straight rays
    carried=(float, 3),  # the current, over the sound speed; it cancels on a round trip
    center_m=(float, 3),  # of the array
    beacons=(BEACON, MOST_BEACONS),
)


def travel_times(log: Log, belief: Belief) -> Sensor:
    pings, c = log.pings, belief.sound_speed_mps
    timed = pings.travel_time_s is not None
    one_way, bent = timed and belief.one_way, timed and belief.profile is not None
    settings = new_record(SETTINGS, timed=timed, one_way=one_way, sound_speed_mps=c)
    settings["ray_speed_mps"] = c / belief.profile_scale if bent else 0.0
    settings["attitude"] = attitude_state(log, belief.transducer_arm_m)
    settings["center_m"] = belief.beacon_position_m.mean(axis=0)
    settings["carried"][:2] = np.divide(belief.current_mps, c)

    beacons = settings["beacons"][: len(belief.beacon_names)]
    per_s = c / (1 if one_way else 2)
    beacons["position_m"], beacons["turnaround_s"] = belief.beacon_position_m, belief.turnaround_s
    beacons["variance"] = np.maximum(per_s * belief.timing_sigma_s, SIGMA_FLOOR) ** 2
    beacons["survey_variance"] = belief.beacon_sigma_m**2
    beacons["delay_variance"] = np.resize(per_s * belief.turnaround_sigma_s, len(beacons)) ** 2

    offset_sigma_m = _unknown_offset_m(pings, belief) or c * belief.clock_offset_sigma_s
    delay = constant("delay", per_s * belief.delay_sigma_s, Label("delay_s", 1 / per_s))
    labels = (
        Label("clock_offset_s", 1 / c, rough_offset_s(pings, belief)),
        Label("clock_drift_ppm", 1e6 / c),
    )
    timer = clock(offset_sigma_m * one_way, c * belief.clock_drift_sigma * one_way)
    hyperbolic = one_way and belief.hyperbolic
    offsets = _per_beacon("offsets", beacons["survey_variance"], beacons["offset"], 3)
    vague = beacons[(beacons["survey_variance"] > VAGUE_M**2) & (beacons["offset"] >= 0)]
    slow_m, slow_s = belief.slow_errors
    slow = gauss_markov("slow", slow_m**2, slow_s, len(beacons) * (len(beacons) <= MOST_SLOW))
    blocks = (
        *sound_speed_errors(belief),
        offset_of_each_cycle(offset_sigma_m) if hyperbolic else timer._replace(labels=labels),
        delay._replace(fault_variance=(per_s * FAULTY_DELAY_S) ** 2),
        offsets._replace(vague=tuple(zip(vague["offset"], vague["position_m"][:, 2], strict=True))),
        _per_beacon("turnarounds", beacons["delay_variance"], beacons["delayed"], 1),
        slow._replace(per_channel=True),
    )
    plain = not (one_way or bent or any(belief.transducer_arm_m))
    return Sensor(
        "pings",
        lambda log: next(_replies(log, belief, settings, sys.maxsize), np.empty(0, MEASUREMENT)),
        linearise_plain if plain else linearise,
        settings,
        OUTLIER_SPAN_M,
        blocks,
        ray_table(belief.profile if bent else None),
        ranging=True,
        batches=lambda log: _replies(log, belief, settings, BATCH_REPLIES),
        common_offsets=("clock", "delay"),
        hyperbolic=hyperbolic,
    )


def solved_beacons(model: Model, belief: Belief, x: Floats, P: Floats) -> SolvedBeacons | None:
    """The beacons in a state and its covariance, if any is part of it."""
    if "offsets" not in model.first:
        return None
    position_m = belief.beacon_position_m.copy()
    covariance_m2 = belief.beacon_sigma_m[:, None, None] ** 2 * np.eye(3)
    for beacon, place in enumerate(model.ranging.settings["beacons"]["offset"][: len(position_m)]):
        if place >= 0:
            own = slice(model.first["offsets"] + place, model.first["offsets"] + place + 3)
            position_m[beacon], covariance_m2[beacon] = position_m[beacon] + x[own], P[own, own]
    return SolvedBeacons(position_m, covariance_m2)


def _per_beacon(name: str, variance: Floats, place: Ints, size: int) -> Block:
    """A block of `size` states for each beacon that is in doubt. It fills `place`."""
    doubted, place[:] = np.flatnonzero(variance)[:MOST_SURVEYED], -1
    place[doubted] = size * np.arange(len(doubted))
    return Block(
        name, np.zeros(size * len(doubted)), variance[doubted].repeat(size), per_channel=True
    )


def _unknown_offset_m(pings: Pings, belief: Belief) -> float:
    """How far off an unknown clock may still be after `rough_offset_s`, or 0 if it is known."""
    sigma_s = np.inf if belief.hyperbolic else belief.clock_offset_sigma_s
    if not (sigma_s and belief.one_way and len(pings.time_s)):
        return 0.0
    radius_m = radius_m_of(belief.beacons_at(pings.time_s[0]))
    unknown = belief.sound_speed_mps * sigma_s > radius_m
    return FARTHEST_RADII * radius_m * unknown


def rough_offset_s(pings: Pings, belief: Belief) -> float:
    """Take a clock that is unknown to be off by whatever makes the first range the array's radius.

    Ranges and times of reception are then about right, and the estimators find the rest.
    """
    radius_m = _unknown_offset_m(pings, belief) / FARTHEST_RADII
    if not radius_m or pings.travel_time_s is None:
        return 0.0
    heard = np.flatnonzero(np.isfinite(pings.travel_time_s))
    first = heard[pings.time_s[heard] <= pings.time_s[heard].min(initial=np.inf)]
    flight_s = pings.travel_time_s[first] - belief.turnaround_s[pings.beacon[first]]
    return float(np.median(flight_s) - radius_m / belief.sound_speed_mps) if len(first) else 0.0


def _rough_offsets_s(pings: Pings, belief: Belief) -> Floats | float:
    """As `rough_offset_s`, but for each cycle by itself if they are hyperbolic."""
    if not belief.hyperbolic or pings.travel_time_s is None or not len(pings.time_s):
        return rough_offset_s(pings, belief)
    flight_s = pings.travel_time_s - belief.turnaround_s[pings.beacon]
    _, first, cycle = np.unique(pings.time_s, return_index=True, return_inverse=True)
    middle = first + np.maximum(np.add.reduceat(1 * np.isfinite(flight_s), first) - 1, 0) // 2
    radius_m = _unknown_offset_m(pings, belief) / FARTHEST_RADII
    return np.asarray(
        flight_s[np.lexsort((flight_s, cycle))][middle][cycle] - radius_m / belief.sound_speed_mps
    )


def _replies(log: Log, belief: Belief, settings: Record, most: int) -> Iterator[Table]:
    """A measurement for each row of the pings, in whole cycles and about so many at a time."""
    pings, first, last_s = log.pings, 0, -np.inf
    measured = pings.range_m if pings.travel_time_s is None else pings.travel_time_s
    measured = np.asarray(measured, float) - _rough_offsets_s(pings, belief)
    pose = Pose(log, belief, settings["attitude"] > 0) if any(belief.transducer_arm_m) else None
    while first < len(measured):
        end_s = pings.time_s[min(first + most, len(measured)) - 1]
        rows = slice(first, max(int(pings.time_s.searchsorted(end_s, "right")), first + most))
        sent_s, beacon = np.array(pings.time_s[rows], float), np.array(pings.beacon[rows], np.int64)
        replies = np.zeros(len(sent_s), MEASUREMENT)
        last_s = call(_tabulate, sent_s, beacon, measured[rows], settings.base, last_s, replies)
        _move_sites(replies, sent_s, belief, settings)
        if pose:
            _add_arms(replies, pose, belief.transducer_arm_m)
        first = rows.stop
        yield replies


def _move_sites(replies: Table, sent_s: Floats, belief: Belief, settings: Record) -> None:
    """Put each beacon that has a track where it was. A ping needs half of the time in the water."""
    for beacon, track in enumerate(belief.beacon_tracks):
        if track is not None:
            own = replies["channel"] == beacon
            hears_s, turnaround_s = sent_s[own], belief.turnaround_s[beacon] * settings["timed"]
            if settings["timed"] and not settings["one_way"]:
                hears_s += np.nan_to_num(replies["value"][own]) / belief.sound_speed_mps
            replies["site_m"][own] += track.at(np.stack([hears_s, hears_s + turnaround_s], -1))


def _add_arms(replies: Table, pose: Pose, arm_m: Vector) -> None:
    for end, lag_s in enumerate(np.nan_to_num([replies["sent_s"], replies["received_s"]])):
        replies["arm_m"][:, end] = pose.arms(arm_m, replies["time_s"], lag_s)
        replies["variance"] += pose.arm_variances(arm_m, replies["time_s"] + lag_s).mean(axis=1) / 2


@kernel
def _tabulate(
    sent_s: Floats, beacon: Ints, measured: Floats, given: Table, time_s: float, replies: Table
) -> float:
    """Go on from a cycle at `time_s`, and return the time of the last.

    A cycle's time is half-way through its mean round trip, where the velocity matters least.
    """
    settings = given[0]
    per_leg, stop = 1.0 if settings.one_way else 0.5, 0
    while stop < len(sent_s):
        first, heard, total_s = stop, 0, 0.0
        while stop < len(sent_s) and (stop == first or sent_s[stop] == sent_s[first]):
            if settings.timed and np.isfinite(measured[stop]):
                heard, total_s = heard + 1, total_s + measured[stop]
            stop += 1
        middle_s = sent_s[first] + min(max(per_leg * total_s / max(heard, 1), 0.0), LONGEST_LEG_S)
        time_s = middle_s if middle_s > time_s else time_s + CYCLE_STEP_S
        for row in range(first, stop):
            reply, own = replies[row], settings.beacons[beacon[row]]
            reply.time_s, reply.channel, reply.last = time_s, beacon[row], row == stop - 1
            reply.value, reply.variance, reply.sensor = measured[row], own.variance, 0
            reply.sent_s = reply.received_s = sent_s[row] - time_s
            if settings.timed:
                reply.value = (
                    settings.sound_speed_mps * (measured[row] - own.turnaround_s) * per_leg
                )
                reply.received_s += measured[row]
            if not np.isfinite(reply.value):
                reply.value = np.nan
            if settings.one_way:
                reply.sent_s = reply.received_s
            for i in range(3):
                reply.site_m[0, i] = reply.site_m[1, i] = own.position_m[i]
    return time_s


@inline
def _straight(site: Vector, vehicle: Vector) -> Leg:
    offset = plus(vehicle, -1.0, site)
    square_m2 = dot(offset, offset)
    direction = times(math.sqrt(square_m2) * (1 / (square_m2 + TOUCHING_M**2)), offset)
    return math.sqrt(square_m2), direction, -direction[2]


@step
def _bent(c: float, rays: Record, site: Vector, vehicle: Vector) -> Leg:
    offset, (straight_m, direction, _) = plus(vehicle, -1.0, site), _straight(site, vehicle)
    level_m = math.sqrt(offset[0] ** 2 + offset[1] ** 2)
    s, by_level, by_depth, by_site_depth = slowness(rays, level_m, vehicle[2], site[2])
    outward = by_level / (level_m + TOUCHING_M)
    bent = (outward * offset[0], outward * offset[1], by_depth)
    gradient = plus(times(c * s, direction), c * straight_m, bent)
    return c * s * straight_m, gradient, c * (straight_m * by_site_depth - s * direction[2])


@inline
def _ahead(about: Record, time_s: float) -> Vector:
    """Where the vehicle is, so long after the state's time."""
    position = plus(vector(about.x, 0), time_s, vector(about.x, 3))
    return plus(position, min(time_s**2, LONGEST_LEG_S**2) / 2, vector(about.acceleration_mps2, 0))


@kernel
def linearise(reply: Record, about: Record, settings: Record, rays: Record) -> None:
    _linearise(reply, about, settings, rays, False)


@kernel
def linearise_plain(reply: Record, about: Record, settings: Record, rays: Record) -> None:
    """For round trips along straight rays with no lever arm, which the compiler makes quicker."""
    _linearise(reply, about, settings, rays, True)


@inline
def _linearise(reply: Record, about: Record, settings: Record, rays: Record, plain: bool) -> None:
    x, H, beacon = about.x, about.H, settings.beacons[reply.channel]
    one_way, attitude = settings.one_way and not plain, 0 if plain else settings.attitude
    clock, c = 0 if plain else settings.clock, 0.0 if plain else settings.ray_speed_mps
    offset = settings.offsets + beacon.offset if beacon.offset >= 0 else 0
    moved = vector(x, offset) if offset else ZERO
    sent_s = reply.time_s - about.time_s + reply.sent_s
    received_s = read_s = reply.time_s - about.time_s + reply.received_s
    clock_m = 0.0
    if clock:  # the reception was read off the vehicle's clock
        clock_m = x[clock] + read_s * x[clock + 1]
        received_s -= clock_m / settings.sound_speed_mps

    hearer, sender = vector(reply.site_m[0], 0), vector(reply.site_m[1], 0)
    hearer, sender = plus(hearer, 1.0, moved), plus(sender, 1.0, moved)
    if one_way:  # then both legs are the reply's
        hearer, sent_s = sender, received_s
    pinger, receiver = _ahead(about, sent_s), _ahead(about, received_s)
    out_arm = back_arm = ZERO
    if not plain:
        out_arm = lever_arm(about, attitude, reply.arm_m[0])
        back_arm = lever_arm(about, attitude, reply.arm_m[1])
        pinger, receiver = plus(pinger, 1.0, out_arm), plus(receiver, 1.0, back_arm)
    if c:
        back = _bent(c, rays, sender, receiver)
        out = back if one_way else _bent(c, rays, hearer, pinger)
    else:
        out, back = _straight(hearer, pinger), _straight(sender, receiver)
    range_m, by_site_depth = (out[0] + back[0]) / 2, (out[2] + back[2]) / 2
    by_p = times(0.5, plus(out[1], 1.0, back[1]))
    by_v = plus(times(sent_s / 2, out[1]), received_s / 2, back[1])
    if one_way:
        range_m -= dot(vector(settings.carried, 0), plus(receiver, -1.0, sender))
        by_p = plus(by_p, -1.0, vector(settings.carried, 0))
        by_v = times(received_s, by_p)

    stretch = 1.0
    for state in (settings.sound_speed, settings.wander):
        if state:
            stretch, H[state] = stretch + x[state], range_m
    for i in range(2 if settings.gradient else 0):
        middle_m = (pinger[i] + hearer[i] + sender[i] + receiver[i]) / 4 - settings.center_m[i]
        stretch += x[settings.gradient + i] * middle_m
        H[settings.gradient + i] = range_m * middle_m
    about.residual = reply.value - stretch * range_m - clock_m
    about.curvature = 1 / (abs(range_m) + 1e-3)
    for i in range(3):
        H[i], H[i + 3] = stretch * by_p[i], stretch * by_v[i]
    if attitude:
        add_turning(about, attitude, out_arm, times(stretch / 2, out[1]))
        add_turning(about, attitude, back_arm, times(stretch / 2, back[1]))
    if clock:
        H[clock] = 1 - stretch * dot(by_p, vector(x, 3)) / settings.sound_speed_mps
        H[clock + 1] = H[clock] * read_s
    if offset:
        H[offset], H[offset + 1], H[offset + 2] = -H[0], -H[1], stretch * by_site_depth
        about.site = offset if beacon.survey_variance > VAGUE_M**2 else 0
    else:
        about.variance += beacon.survey_variance
    for delay in (
        settings.delay,
        settings.slow + reply.channel if settings.slow else 0,
        settings.turnarounds + beacon.delayed if beacon.delayed >= 0 else 0,
    ):
        if delay:
            about.residual, H[delay] = about.residual - x[delay], 1.0
    about.variance += beacon.delay_variance if beacon.delayed < 0 else 0.0
    # Even within one round trip the vehicle does not keep to a straight line.
    q = about.process_noise
    cubes_s3 = min(abs(reply.sent_s) ** 3 + abs(reply.received_s) ** 3, 2 * LONGEST_LEG_S**3)
    along = q[HORIZONTAL] * (by_p[0] ** 2 + by_p[1] ** 2) + q[VERTICAL] * by_p[2] ** 2
    about.variance += along * cubes_s3 * (1 / 12)
