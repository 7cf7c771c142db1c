"""The round trips of a dive: their times from the timeline, and their chances from the hearing."""

import numpy as np

from lblnav.records import Floats, Ints
from lblnav.scenario import Scenario
from lblnav.simulation.hearing import Hearing, Legs
from lblnav.simulation.motion import positions_m
from lblnav.simulation.reception import Outcomes, collided, outcomes_of
from lblnav.simulation.schedule import silenced
from lblnav.simulation.timeline import World, play


def trips_of(
    scenario: Scenario, ping_times_s: Floats, asked: Ints, world: World, hearing: Hearing
) -> Outcomes:
    """All that may come of each ping, with a row for each beacon that it asks."""
    time_s, beacon = np.repeat(ping_times_s, asked.shape[1]), asked.flatten()
    certain = Legs(np.ones((len(beacon), 1)), np.zeros((len(beacon), 1)))

    def legs(at_s: Floats, reply: bool) -> Legs:
        if hearing.is_perfect or (scenario.pings.one_way and not reply):
            return certain
        beacon_m = np.empty((len(beacon), 3))
        for index, site in enumerate(world.beacons):
            beacon_m[beacon == index] = positions_m(site, at_s[beacon == index])
        return hearing.legs(positions_m(world.vehicle, at_s), beacon_m, beacon, reply=reply)

    out = legs(time_s, reply=False)
    out_s, travel_time_s = play(scenario, ping_times_s, asked, world, out.chance)
    first_s = np.fmin.reduce(travel_time_s, axis=(1, 2))
    back = legs(time_s + np.nan_to_num(first_s), reply=True)

    outcomes = outcomes_of(out_s, travel_time_s, out, back)
    outcomes.chance[silenced(scenario, time_s, beacon)] = 0.0
    if scenario.pings.reply_length_s:
        outcomes.chance[collided(scenario, time_s, beacon, outcomes)] = 0.0
    return outcomes
