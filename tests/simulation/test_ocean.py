"""Profiles, echoes, currents, clocks and moving beacons, against closed forms."""

import math
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq

from lblnav import InputWarning
from lblnav.records import Inputs, Reference
from lblnav.simulation import Simulator

C, G = 1500.0, 0.016
NANOSECOND = {"rtol": 0, "atol": 1e-9}
GRADIENT = {"shape": "gradient", "surface_mps": C, "gradient_per_s": G}


@pytest.fixture
def pair(scenario):
    """Makes the simulator of one beacon and a vehicle at rest."""

    def make(beacon_m, vehicle_m, turnaround_s=0, **keys):
        beacons = [{"name": "B", "position_m": beacon_m, "turnaround_s": turnaround_s}]
        vehicle = {"path": "static", "position_m": vehicle_m}
        return Simulator(scenario(**{"beacons": beacons, "vehicle": vehicle} | keys))

    return make


def times(simulator, run=0):
    return simulator.dive(run).log.pings.travel_time_s


def arc_s(a, b, g=G):
    """The travel time in a constant gradient."""
    speeds = (C + g * a[2]) * (C + g * b[2])
    return 2 * math.asinh(abs(g) * math.dist(a, b) / (2 * math.sqrt(speeds))) / abs(g)


@pytest.mark.parametrize("profile", [GRADIENT, [[0, C], [5000, C + 5000 * G]]])
def test_a_run_past_a_beacon_on_the_seabed_matches_the_circular_ray(pair, profile):
    line = {"path": "waypoints", "points_m": [[-60, 0, 200], [900, 0, 200]], "speed_mps": 3}
    ocean = {"profile": profile, "seabed_depth_m": 3000}
    pings = pair([0, 0, 3000], None, 0.1, vehicle=line, ocean=ocean).dive().log.pings

    def leg(time):
        return arc_s((0, 0, 3000), (3 * time - 60, 0, 200))

    def trip(sent):
        return brentq(lambda t: leg(sent) + 0.1 + leg(sent + t) - t, 0, 20, xtol=1e-13)

    assert_allclose(pings.travel_time_s, list(map(trip, pings.time_s)), **NANOSECOND)


def test_the_sound_speed_error_scales_the_believed_profile_alone(pair):
    ocean = {"profile": GRADIENT, "profile_scale": 1.01, "sound_speed_sigma_mps": 2}
    simulator = pair([0, 0, 3000], [0, 0, 0], ocean=ocean)
    beliefs = [simulator.dive(run).belief for run in range(400)]
    mean_mps = 3000 / arc_s((0, 0, 0), (0, 0, 3000))
    speeds = np.array([each.sound_speed_mps for each in beliefs])
    assert_allclose(times(simulator, 7), 6000 / mean_mps / 1.01, **NANOSECOND)
    assert_allclose(speeds, [mean_mps * each.profile_scale for each in beliefs])
    assert speeds.mean() == pytest.approx(1.01 * mean_mps, abs=0.3)
    assert speeds.std() == pytest.approx(2, rel=0.1)
    assert beliefs[0].profile is beliefs[1].profile


def test_a_shadow_starts_where_the_ray_grazes_the_seabed(pair):
    radius_m = C / G + 500
    edge_m = sum(math.sqrt(radius_m**2 - (radius_m - height) ** 2) for height in (2, 3))
    ocean = {"profile": GRADIENT, "seabed_depth_m": 500}
    assert np.isfinite(times(pair([0, 0, 498], [edge_m - 1, 0, 497], ocean=ocean))).all()
    ends = [0, 0, 498], [edge_m + 1, 0, 497]
    with pytest.warns(InputWarning, match="no reply ever comes from 'B'"):
        assert np.isnan(times(pair(*ends, ocean=ocean))).all()

    def via_surface(east_m):
        return sum(arc_s(end, (east_m, 0, 0)) for end in ends)

    echo_s = min(map(via_surface, np.linspace(600, 750, 3000)))
    assert_allclose(times(pair(*ends, ocean=ocean, echoes={})), 2 * echo_s, **NANOSECOND)


@pytest.mark.parametrize("water", [{}, {"profile": [[0, C], [100, C]]}])
@pytest.mark.parametrize(("echoes", "drop_m"), [({}, 70), ({"seabed": False}, 130)])
def test_a_missed_direct_path_gives_way_to_the_earliest_echo(pair, water, echoes, drop_m):
    echoes = echoes | {"direct_miss_probability": 0.3}
    ocean = water | {"seabed_depth_m": 100}
    simulator = pair([0, 0, 90], [400, 0, 40], ocean=ocean, echoes=echoes)
    found_s = np.concatenate([times(simulator, run) for run in range(200)])
    direct_s, echo_s = math.hypot(400, 50) / C, math.hypot(400, drop_m) / C
    expected_s = np.array([2 * direct_s, direct_s + echo_s, 2 * echo_s])
    shares = np.mean(np.abs(found_s[:, None] - expected_s) < 1e-9, axis=0)
    assert shares.sum() == pytest.approx(1)
    assert_allclose(shares, [0.49, 0.42, 0.09], atol=0.02)


def test_a_current_carries_the_sound(pair):
    ends, flow = ([0, 0, 90], [900, 400, 40]), {"current_mps": [0.8, -0.3]}
    offset_m, current_mps = np.subtract(ends[1], ends[0]), np.array([0.8, -0.3, 0])
    exact_s = brentq(lambda t: np.linalg.norm(offset_m - current_mps * t) - C * t, 0, 9)
    for water in ({}, {"profile": [[0, C], [100, C]]}):
        one_way = pair(*ends, ocean=flow | water, pings={"one_way": True})
        assert_allclose(times(one_way), exact_s, rtol=(0.9 / C) ** 2)
    assert_allclose(times(pair(*ends, ocean=flow)), times(pair(*ends)), **NANOSECOND)


def test_a_vehicle_drifts_if_told_to(pair):
    vehicle = {"path": "static", "position_m": [5, 5, 40], "drifts": True}
    dive = pair([0, 0, 90], None, vehicle=vehicle, ocean={"current_mps": [0.5, -1]}).dive()
    assert_allclose(dive.reference.at(np.array([50.0])), [[30, -45, 40]])


def test_one_way_times_hold_the_wait_one_flight_and_the_clock(pair):
    clock = {"one_way": True, "clock_offset_sigma_s": 3, "clock_drift_sigma_ppm": 20}
    simulator = pair([0, 0, 100], [0, 0, 25], 0.2, pings=clock)
    errors_s = np.array([times(simulator, run) for run in range(600)]) - 0.25
    time_s = simulator.dive().log.pings.time_s
    drift, offset_s = np.polyfit(time_s, errors_s.T, 1)
    assert_allclose(errors_s, offset_s[:, None] + np.outer(drift, time_s), **NANOSECOND)
    assert_allclose([offset_s.std(), drift.std()], [3, 20e-6], rtol=0.1)
    assert errors_s.min() < -1
    assert_allclose(times(pair([0, 0, 100], [0, 0, 25], 0.2, pings={"one_way": True})), 0.25)


def test_a_one_way_range_noise_is_that_of_one_leg(pair):
    plan = {"one_way": True, "timing_sigma_s": None, "range_sigma_m": 0.3}
    assert_allclose(pair([0, 0, 9], [0, 0, 1], pings=plan).dive().belief.timing_sigma_s, 0.3 / C)


def test_a_moving_beacon_hears_in_one_place_and_replies_from_another(scenario):
    track = Reference(np.array([0.0, 100]), np.array([[600.0, 0, 0], [800, 0, 0]]))
    buoy = {"name": "B", "position_m": [0, 0, 5], "track": "b.csv", "turnaround_s": 0.5}
    keys = {"beacons": [buoy], "vehicle": {"path": "static", "position_m": [0, 0, 5]}}
    inputs = Inputs(beacon_tracks={Path("b.csv"): track})
    dive = Simulator(scenario(**keys), inputs).dive()
    sent_s = dive.log.pings.time_s
    out_s = (600 + 2 * sent_s) / (C - 2)
    expected_s = out_s + 0.5 + (600 + 2 * (sent_s + out_s + 0.5)) / C
    assert_allclose(dive.log.pings.travel_time_s, expected_s, **NANOSECOND)
    assert_array_equal(dive.belief.beacon_position_m, [[600, 0, 5]])
    assert_allclose(dive.belief.beacon_tracks[0].at(np.array([50.0])), [[100, 0, 0]])
    with pytest.warns(InputWarning, match="taken to lie still"):
        Simulator(scenario(duration_s=200, **keys), inputs)


def test_the_tide_is_a_sine_on_the_depth_readings_alone(scenario):
    sensors = {"depth": {"sigma_m": 0}}
    ocean = {"tide_amplitude_m": 0.7, "tide_period_s": 40}
    simulator = Simulator(scenario(ocean=ocean, sensors=sensors))
    first, second = (simulator.dive(run).log.depth.depth_m - 40 for run in range(2))
    assert_allclose(np.hypot(first[:-10], first[10:]), 0.7)  # a quarter of a period apart
    assert_allclose(first[:-20], -first[20:], atol=1e-12)
    assert not np.allclose(first, second)
    assert_array_equal(times(simulator), times(Simulator(scenario())))
