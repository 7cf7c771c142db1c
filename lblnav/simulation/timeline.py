"""The first stage: when each sound arrives, and which pings are answered. Nothing here is random.

The flight of a sound depends on no other sound, so flights are solved for whole arrays. Pings can
get in each other's way only at a beacon, and SimPy plays that out in `transponders.py`.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lblnav.ocean.bathymetry import Bathymetry
from lblnav.records import Floats, Ints, Mask
from lblnav.scenario import Scenario
from lblnav.simulation.hearing import LIKELY
from lblnav.simulation.motion import Motion, sites_m
from lblnav.simulation.schedule import Schedule
from lblnav.simulation.sound import JITTER_S, Medium, sound_time_s

SOUNDS_AT_ONCE = 1 << 13  # their arrays then fit into the processor's cache


class World(NamedTuple):
    """All that moves, the water between, and the terrain."""

    vehicle: Motion  # of its transducer
    beacons: Sequence[Motion]
    media: Sequence[Medium]  # one for each path, with the direct one first
    ground: Bathymetry | None


class Heard(NamedTuple):
    """Pings as their beacons get them, with a row for each."""

    time_s: Floats  # of the first arrival that is likely to be heard, or else of any, or NaN
    is_likely: Mask
    beacon: Ints
    owner: Ints  # the vehicle that sent it


def play(
    scenario: Scenario, schedule: Schedule, world: World, chance: Floats
) -> tuple[Floats, Floats]:
    """Ping until the last reply is in.

    `chance` is that of the beacon's detecting a ping, with the rows of the schedule and a column
    for each path.

    Returns the exact times, with the rows of `chance`, and NaN where no sound goes: from the ping
    to the beacon, (rows, paths out), and of the round trip, (rows, paths out, paths back).
    """
    if scenario.pings.one_way:  # nothing is sent: the beacon's own clock gives it the cue
        out_s = np.zeros(chance.shape)
    else:
        out_s = to_beacons_s(schedule, world, chance)
        if scenario.pings.reply_length_s:  # or else a beacon is never busy
            out_s[~answered(scenario, heard_of(schedule, out_s, chance))[0]] = np.nan
    return out_s, round_trips_s(scenario, schedule, world, out_s)


def to_beacons_s(schedule: Schedule, world: World, chance: Floats) -> Floats:
    """The flight of each ping along each path on which it has a `chance`, and NaN on the others."""
    out_s = np.full(chance.shape, np.nan)
    for path, medium in enumerate(world.media):
        for rows in _in_blocks(chance[:, path] > 0):
            sent_s, beacon = schedule.time_s[rows], schedule.beacon[rows]
            here_m = world.vehicle.rows_m(sent_s)
            out_s[rows, path] = sound_time_s(medium, here_m, sent_s, world.beacons, beacon)
    return out_s


def heard_of(schedule: Schedule, out_s: Floats, chance: Floats, owner: int = 0) -> Heard:
    """When the pings of one vehicle are heard, from their flights."""
    likely_s = np.fmin.reduce(np.where(chance >= LIKELY, out_s, np.nan), axis=1)
    is_likely = ~np.isnan(likely_s)
    age_s = np.where(is_likely, likely_s, np.fmin.reduce(out_s, axis=1))
    return Heard(schedule.time_s + age_s, is_likely, schedule.beacon, np.full(len(age_s), owner))


def answered(scenario: Scenario, pings: Heard, length_s: float = 0.0) -> tuple[Mask, Mask]:
    """Whether each ping is answered, and whether one of another vehicle has garbled it.

    A ping lasts for `length_s`. One that has its beacon to itself is always answered.
    """
    is_answered, is_garbled = ~np.isnan(pings.time_s), np.zeros(len(pings.time_s), bool)
    reply_s = scenario.pings.reply_length_s
    busy_s = np.array([x.turnaround_s + reply_s if reply_s else 0.0 for x in scenario.beacons])
    order = np.lexsort((pings.time_s, pings.beacon))
    beacon, needs_s = pings.beacon[order], np.maximum(busy_s, length_s) + JITTER_S
    is_close = (np.diff(beacon) == 0) & (np.diff(pings.time_s[order]) < needs_s[beacon[1:]])
    if is_close.any():
        from lblnav.simulation.transponders import Ping, contend  # SimPy is slow to import

        rows = np.union1d(order[:-1][is_close], order[1:][is_close])
        rows = rows[np.argsort(pings.time_s[rows], kind="stable")]
        crowd = list(map(Ping, *(each[rows].tolist() for each in pings)))
        contend(crowd, busy_s.tolist(), length_s)
        is_answered[rows] = [each.is_answered for each in crowd]
        is_garbled[rows] = [each.is_garbled for each in crowd]
    return is_answered, is_garbled


def round_trips_s(scenario: Scenario, schedule: Schedule, world: World, out_s: Floats) -> Floats:
    """Follow the reply to each arrival of a ping. Which one is taken is left to chance."""
    turnaround_s = np.array([each.turnaround_s for each in scenario.beacons])
    travel_time_s = np.full((*out_s.shape, len(world.media)), np.nan)
    for out, flight_s in enumerate(out_s.T):
        for rows in _in_blocks(~np.isnan(flight_s)):
            # Times count from the sending, leg by leg: the clock loses digits on a long dive.
            age_s = flight_s[rows] + turnaround_s[beacon := schedule.beacon[rows]]
            replied_s = schedule.time_s[rows] + age_s
            site_m = sites_m(world.beacons, beacon, replied_s)
            for back, medium in enumerate(world.media):
                back_s = sound_time_s(medium, site_m, replied_s, [world.vehicle])
                travel_time_s[rows, out, back] = age_s + back_s
    return travel_time_s


def _in_blocks(is_wanted: Mask) -> Iterator[Ints]:
    for first in range(0, len(is_wanted), SOUNDS_AT_ONCE):
        if len(rows := is_wanted[first : first + SOUNDS_AT_ONCE].nonzero()[0]):
            yield first + rows
