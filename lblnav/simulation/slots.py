"""How far apart two vehicles must ping, and the shortest schedule that keeps them all so."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lblnav.fleet_records import SlotPlan
from lblnav.records import Floats, Ints
from lblnav.scenario import Scenario
from lblnav.scenario.fleet import Fleet
from lblnav.scenario.members import ping_length_s
from lblnav.simulation.hearing import Hearing
from lblnav.simulation.motion import positions_m, sites_m
from lblnav.simulation.timeline import World

SAMPLES = 256  # along the dive
TICKS_PER_S = 100  # a schedule is given to 10 ms


class Flights(NamedTuple):
    """The least and the most that sound takes between one vehicle and each beacon.

    Arrays are (samples, beacons), and NaN where nothing is heard.
    """

    near_s: Floats
    far_s: Floats

    @property
    def longest_s(self) -> Floats:
        """For each beacon, in the whole dive. The vehicle waits for a reply from no further."""
        return np.fmax.reduce(self.far_s, axis=0)


def channels(scenario: Scenario) -> Ints:
    """A number for each beacon, which is the same for those that reply on one channel."""
    return np.array([each.channel or -index for index, each in enumerate(scenario.beacons)])


def flights_of(scenario: Scenario, world: World, own_s: float, fleet_s: float) -> Flights:
    """Sample the flights of a vehicle whose dive lasts `own_s`, in a fleet's of `fleet_s`."""
    count, step_s = len(world.beacons), fleet_s / (SAMPLES - 1)
    time_s = np.repeat(np.arange(SAMPLES) * step_s, count)
    beacon = np.arange(len(time_s)) % count
    here_m, there_m = positions_m(world.vehicle, time_s), sites_m(world.beacons, beacon, time_s)
    hearing = Hearing(scenario, world.media, world.ground)
    chance = sum(hearing.legs(here_m, there_m, beacon, reply=x).chance for x in (False, True))
    is_heard = (np.asarray(chance) > 0) & (time_s <= own_s + step_s)[:, None]
    flight_s = np.full(is_heard.shape, np.nan)
    for path, medium in enumerate(world.media):
        ends_m = here_m[rows := is_heard[:, path]], there_m[rows]
        there_s, back_s = medium.travel_time_s(*ends_m), medium.travel_time_s(*ends_m[::-1])
        flight_s[rows, path] = (there_s + back_s) / 2
    near_s, far_s = (x.reduce(flight_s, axis=1).reshape(SAMPLES, count) for x in (np.fmin, np.fmax))

    # Both ends move between two samples and during a round trip, and a current carries the sound.
    turnaround_s = np.array([each.turnaround_s for each in scenario.beacons])
    speed_mps = world.vehicle.top_speed_mps + np.array([x.top_speed_mps for x in world.beacons])
    slack_m = speed_mps * (step_s / 2 + 2 * far_s + turnaround_s)
    slack_m += np.hypot(*scenario.ocean.current_mps) * far_s
    slack_s = slack_m / world.media[0].slowest_mps
    return Flights(np.maximum(near_s - slack_s, 0.0), far_s + slack_s)


def gap_s(scenario: Scenario, first: Flights, second: Flights) -> float:
    """How long after one vehicle's ping another's may follow, at any time of the dive."""
    turn_s = np.array([each.turnaround_s for each in scenario.beacons])
    reply_s, channel = scenario.pings.reply_length_s, channels(scenario)
    busy_s = np.maximum(turn_s + reply_s if reply_s else 0.0, ping_length_s(scenario))
    needs_s = [first.far_s + busy_s - second.near_s]  # each beacon is free again

    # Each pair is when something of the first ping ends, and when something of the second starts.
    own_s, crossed_s = 2 * first.far_s + turn_s, first.far_s + turn_s + second.far_s
    next_own_s, next_crossed_s = 2 * second.near_s + turn_s, second.near_s + turn_s + first.near_s
    pairs = []
    if reply_s:  # the replies to the two do not overlap, at either vehicle
        pairs += [(own_s + reply_s, next_crossed_s), (crossed_s + reply_s, next_own_s)]
    if not (scenario.fleet or Fleet()).coded:  # neither is listening when the other's reply comes
        pairs += [(2 * first.longest_s + turn_s, next_crossed_s), (crossed_s, turn_s)]
    for each in np.unique(channel):
        for end_s, start_s in pairs:
            last_s = np.fmax.reduce(end_s[..., channel == each], axis=-1)
            needs_s.append(last_s - np.fmin.reduce(start_s[..., channel == each], axis=-1))
    return float(max(np.nanmax(each, initial=0.0) for each in needs_s))


def shortest_plan(scenario: Scenario, vehicles: Mapping[str, Flights]) -> SlotPlan:
    """The shortest interval in which two or more vehicles can ping in this order, and its slots."""
    from scipy.optimize import linprog  # slow to import

    flights, count = list(vehicles.values()), len(vehicles)
    pairs = [(i, j) for i in range(count) for j in range(count) if i != j]
    gaps = np.floor([TICKS_PER_S * gap_s(scenario, flights[i], flights[j]) + 1 for i, j in pairs])
    # The unknowns are each slot and the interval. An earlier vehicle follows in the next interval.
    unit = np.eye(count + 1)
    apart = np.array([unit[j] - unit[i] + (j < i) * unit[-1] for i, j in pairs])
    bounds = [(0, 0)] + [(0, None)] * count
    ticks = linprog(unit[-1], A_ub=-apart, b_ub=-gaps, bounds=bounds, integrality=1).x
    *slots_s, interval_s = (np.abs(np.round(ticks)) / TICKS_PER_S).tolist()
    length = np.ceil(gaps / [(j - i) % count for i, j in pairs]).max()
    return SlotPlan(
        interval_s, dict(zip(vehicles, slots_s, strict=True)), float(length / TICKS_PER_S)
    )
