"""Several vehicles on one timeline: pings that collide, busy beacons, and each other's replies."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lblnav.fleet_records import Fate, Traffic
from lblnav.records import Floats, Ints, Mask
from lblnav.scenario import Scenario
from lblnav.scenario.fleet import Fleet
from lblnav.scenario.members import ping_length_s
from lblnav.simulation.hearing import LIKELY, Hearing
from lblnav.simulation.motion import positions_m, sites_m
from lblnav.simulation.reception import Outcomes, legs_of, outcomes_of
from lblnav.simulation.schedule import Schedule, silenced
from lblnav.simulation.slots import Flights, channels
from lblnav.simulation.sound import sound_time_s
from lblnav.simulation.timeline import Heard, World, answered, heard_of, round_trips_s, to_beacons_s


class Sender(NamedTuple):
    """One vehicle in the water."""

    scenario: Scenario
    schedule: Schedule
    world: World
    flights: Flights


class _Replies(NamedTuple):
    """The replies on one channel, in order of sending."""

    time_s: Floats
    beacon: Ints
    owner: Ints  # of the ping


def shared_round_trips(
    scenario: Scenario, senders: Sequence[Sender]
) -> list[tuple[Outcomes, Traffic]]:
    """All that may come of each vehicle's pings, and what the other vehicles did to them."""
    counts = [len(each.schedule.time_s) for each in senders]
    time_s = np.concatenate([each.schedule.time_s for each in senders])
    order = np.argsort(time_s, kind="stable")
    rows_of = np.split(np.argsort(order), np.cumsum(counts)[:-1])
    outs = [legs_of(*each[:3], each.schedule.time_s, reply=False) for each in senders]
    outs_s, heard = [], []
    for index, ((_, schedule, world, _), out) in enumerate(zip(senders, outs, strict=True)):
        outs_s.append(to_beacons_s(schedule, world, out.chance))
        heard.append(heard_of(schedule, outs_s[-1], out.chance, index))
    pings = Heard._make(np.concatenate(each)[order] for each in zip(*heard, strict=True))
    heard_s, counts_for, beacon, owner = pings
    is_answered, is_garbled = answered(scenario, pings, ping_length_s(scenario))

    merged = Schedule(time_s[order], beacon, time_s[order], float(time_s.max()))
    counts_for[silenced(scenario, merged)] = False
    fate = np.where(counts_for & ~is_answered, Fate.BEACON_BUSY, Fate.CLEAR).astype(np.int8)
    fate[counts_for & is_garbled] = Fate.PINGS_COLLIDED
    replied_s = heard_s + np.array([each.turnaround_s for each in scenario.beacons])[beacon]
    sent = np.flatnonzero(counts_for & is_answered)
    sent = sent[np.argsort(replied_s[sent], kind="stable")]
    channel = channels(scenario)[beacon]
    on = {each: sent[channel[sent] == each] for each in np.unique(channel).tolist()}
    replies = {each: _Replies(replied_s[x], beacon[x], owner[x]) for each, x in on.items()}

    found = []
    for index, (sender, rows, out) in enumerate(zip(senders, rows_of, outs, strict=True)):
        out_s = np.where(is_answered[rows, None], outs_s[index], np.nan)
        outcomes = outcomes_of(*sender[:3], out, out_s, round_trips_s(*sender[:3], out_s))
        traffic = undisturbed(sender.schedule, outcomes, heard_s[rows])
        traffic.fate[:] = fate[rows]
        for each, own in replies.items():
            _receive(scenario, sender, index, channel[rows] == each, own, outcomes, traffic)
        found.append((outcomes, traffic))
    return found


def undisturbed(schedule: Schedule, outcomes: Outcomes, heard_s: Floats) -> Traffic:
    """The traffic of a vehicle that no other gets in the way of."""
    time_s, beacon, count = schedule.time_s, schedule.beacon, len(heard_s)
    is_loud = outcomes.chance.sum(axis=1) >= LIKELY
    received_s = np.where(is_loud, time_s + outcomes.likeliest_s(), np.nan)
    fate, is_mistaken = np.zeros(count, np.int8), np.zeros(count, bool)
    return Traffic(time_s, beacon, heard_s, received_s, fate, is_mistaken)


def _receive(
    scenario: Scenario,
    sender: Sender,
    index: int,
    on_channel: Mask,
    replies: _Replies,
    outcomes: Outcomes,
    traffic: Traffic,
) -> None:
    """Let the others' replies on one channel collide with a vehicle's own, or pass for them."""
    length_s, longest_s = scenario.pings.reply_length_s, np.nan_to_num(sender.flights.longest_s)
    rows = np.flatnonzero(on_channel)
    beacon, sent_s, own_s = traffic.beacon[rows], traffic.time_s[rows], traffic.received_s[rows]
    opens_s = sent_s + np.array([each.turnaround_s for each in scenario.beacons])[beacon]
    closes_s = opens_s + 2 * longest_s[beacon]

    # Only the replies that can arrive while it listens are followed to the vehicle.
    first = np.searchsorted(replies.time_s, opens_s - longest_s.max() - length_s)
    counts = np.searchsorted(replies.time_s, closes_s + length_s) - first
    near = np.unique(np.repeat(first - counts.cumsum() + counts, counts) + np.arange(counts.sum()))
    near = near[replies.owner[near] != index]
    others_s, sigma_s = _arrivals(sender, replies.time_s[near], replies.beacon[near])
    if not len(others_s):
        return

    any_own_s = sent_s + outcomes.likeliest_s()[rows]  # also one that is seldom heard
    lost = _overlaps(any_own_s, others_s, length_s) > 0
    outcomes.chance[rows[lost]] = 0.0
    traffic.fate[rows[lost & ~np.isnan(own_s)]] = Fate.REPLIES_COLLIDED
    if (scenario.fleet or Fleet()).coded:
        return
    is_clear = _overlaps(others_s, np.sort(np.r_[others_s, own_s]), length_s) <= 1  # itself
    clear_s, sigma_s = np.r_[others_s[is_clear], np.inf], sigma_s[is_clear]
    taken = np.searchsorted(clear_s, opens_s, "right")
    wrong = clear_s[taken] < np.fmin(closes_s, np.where(lost, np.nan, own_s))
    rows, taken = rows[wrong], taken[wrong]
    outcomes.chance[rows] = np.eye(outcomes.chance.shape[1])[0]
    outcomes.travel_time_s[rows, 0] = clear_s[taken] - sent_s[wrong]
    outcomes.timing_sigma_s[rows, 0] = sigma_s[taken]
    traffic.is_mistaken[rows] = True


def _arrivals(sender: Sender, replied_s: Floats, beacon: Ints) -> tuple[Floats, Floats]:
    """When each reply is first likely to be heard by a vehicle, rising, and its timing noise."""
    world = sender.world
    site_m = sites_m(world.beacons, beacon, replied_s)
    hearing = Hearing(sender.scenario, world.media, world.ground)
    legs = hearing.legs(positions_m(world.vehicle, replied_s), site_m, beacon, reply=True)
    time_s = np.full(legs.chance.shape, np.inf)
    for path, medium in enumerate(world.media):
        if (heard := legs.chance[:, path] >= LIKELY).any():
            flight_s = sound_time_s(medium, site_m[heard], replied_s[heard], [world.vehicle])
            time_s[heard, path] = np.fmin(replied_s[heard] + flight_s, np.inf)
    rows = np.argsort(time_s.min(axis=1))[: np.isfinite(time_s).any(axis=1).sum()]
    paths = time_s[rows].argmin(axis=1)
    return time_s[rows, paths], legs.timing_sigma_s[rows, paths]


def _overlaps(time_s: Floats, others_s: Floats, length_s: float) -> Ints:
    """How many of some sounds, which start at rising times, overlap each of these."""
    ahead = np.searchsorted(others_s, time_s + length_s, "left")
    return ahead - np.searchsorted(others_s, time_s - length_s, "right")
