"""Noise-free travel times, against solutions that share no code with the simulator."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq

from lblnav.ocean.bounces import DIRECT
from lblnav.records import Belief
from lblnav.simulation import Simulator
from lblnav.simulation.motion import Adrift, Still
from lblnav.simulation.sound import UniformWater, sound_time_s
from lblnav.simulation.timeline import Heard, answered

C = 1500.0
NANOSECOND = {"rtol": 0, "atol": 1e-9}
ORIGINS = pytest.mark.parametrize("origin", [(0, 0, 0), (712_345.678, 9_876_543.21, 0)])


def line(start, end, speed):
    return {"path": "waypoints", "points_m": [list(start), list(end)], "speed_mps": speed}


def straight_round_trip(offset, velocity, sent, turnaround):
    """The root of |offset + velocity·back| = C·back, for a beacon at the origin."""
    out = np.linalg.norm(offset + np.outer(sent, velocity), axis=1) / C
    at_reply = offset + np.outer(sent + out + turnaround, velocity)
    a, b, c = C**2 - velocity @ velocity, at_reply @ velocity, np.sum(at_reply**2, axis=1)
    return out + turnaround + (b + np.sqrt(b**2 + a * c)) / a


def test_at_rest_a_round_trip_is_twice_the_range_and_the_turnaround(scenario):
    hover = scenario()
    pings = Simulator(hover).dive().log.pings
    each = [2 * math.dist(b.position_m, (300, 600, 40)) / C + b.turnaround_s for b in hover.beacons]
    assert_allclose(pings.travel_time_s, np.tile(each, 30), **NANOSECOND)
    assert_array_equal(pings.time_s, np.repeat(np.arange(0, 60, 2), 4))
    assert_array_equal(pings.beacon, np.tile(np.arange(4), 30))


@ORIGINS
@pytest.mark.parametrize("speed", [3, 1340])
@pytest.mark.parametrize("turnaround", [0, 0.3, 7.7])
def test_a_straight_run_through_a_beacon_matches_the_closed_form(
    scenario, origin, speed, turnaround
):
    beacon, velocity = np.add(origin, [0, 0, 50]), speed * np.array([0.6, 0.8, 0])
    run = scenario(
        duration_s=None,
        beacons=[{"name": "B", "position_m": list(beacon), "turnaround_s": turnaround}],
        vehicle=line(beacon - 10 * velocity, beacon + 10 * velocity, speed),
        pings={"interval_s": 0.5},  # shorter than the round trips, and than the longest wait
    )
    pings = Simulator(run).dive().log.pings
    assert 10.0 in pings.time_s  # on top of the beacon
    expected = straight_round_trip(-10 * velocity, velocity, pings.time_s, turnaround)
    assert_allclose(pings.travel_time_s, expected, **NANOSECOND)


@ORIGINS
@pytest.mark.parametrize("duration", [200, 7 * 86400])
@pytest.mark.filterwarnings("ignore:duration_s")
def test_a_circle_matches_brentq(scenario, origin, duration, monkeypatch):
    monkeypatch.setattr("lblnav.simulation.truth.MOST_REFERENCE_STEPS", 100)
    beacon = np.array([3000, -500, 2500])
    circle = {"path": "circle", "center_m": [*origin[:2], 40], "radius_m": 25, "speed_mps": 4}
    run = scenario(
        duration_s=duration,
        beacons=[
            {"name": "B", "position_m": list(beacon + origin * np.ones(3)), "turnaround_s": 1}
        ],
        vehicle=circle,
        pings={"interval_s": duration / 100},
    )

    def one_way(time):
        angle = 4 * time / 25
        return math.dist(beacon, (25 * math.sin(angle), 25 * math.cos(angle), 40)) / C

    def round_trip(sent):
        return brentq(lambda t: one_way(sent) + 1 + one_way(sent + t) - t, 0, 20, xtol=1e-13)

    pings = Simulator(run).dive().log.pings
    assert_allclose(pings.travel_time_s, list(map(round_trip, pings.time_s)), **NANOSECOND)


def test_round_robin_asks_each_beacon_in_turn(scenario):
    in_turn = Simulator(scenario(pings={"mode": "round_robin"})).dive().log.pings
    at_once = Simulator(scenario()).dive().log.pings
    assert_array_equal(in_turn.time_s, np.arange(0, 60, 2))
    assert_array_equal(in_turn.beacon, np.arange(30) % 4)
    assert_array_equal(in_turn.travel_time_s, at_once.travel_time_s[:30])


def test_the_sound_time_raises_when_the_receiver_outruns_the_sound(scenario):
    water = UniformWater(Belief.from_scenario(scenario(ocean={"sound_speed_mps": C})), DIRECT)
    fleeing = Adrift(Still((10, 0, 0)), (1.01 * C, 0))
    with pytest.raises(ArithmeticError, match="did not converge"):
        sound_time_s(water, np.zeros((1, 3)), np.zeros(1), [fleeing])


@pytest.mark.parametrize("length_s", [0.0, 0.05])
def test_crowded_beacons_answer_as_if_each_ping_were_set_against_all_others(scenario, length_s):
    crowded, random = scenario(pings={"reply_length_s": 0.2}), np.random.default_rng(3)
    time_s, is_likely = random.uniform(0, 60, 400), random.random(400) < 0.8
    beacon, owner = random.integers(4, size=(2, 400))
    time_s[::50] = np.nan
    is_answered, is_garbled = answered(crowded, Heard(time_s, is_likely, beacon, owner), length_s)

    overlap = (np.abs(time_s[:, None] - time_s) < length_s) & (beacon[:, None] == beacon)
    assert_array_equal(is_garbled, (overlap & (owner[:, None] != owner) & is_likely).any(axis=1))
    expected, deaf_until_s = np.zeros(400, bool), np.zeros(4)
    for row in np.argsort(time_s):
        expected[row] = time_s[row] >= deaf_until_s[own := beacon[row]] and not is_garbled[row]
        if expected[row] and is_likely[row]:
            deaf_until_s[own] = time_s[row] + crowded.beacons[own].turnaround_s + 0.2
    assert_array_equal(is_answered, expected)
    assert 200 < expected.sum() < 350
