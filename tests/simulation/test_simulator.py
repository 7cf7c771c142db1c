import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lblnav.errors import InputError, InputWarning
from lblnav.records import Inputs, Reference
from lblnav.simulation import Simulator

pytestmark = pytest.mark.filterwarnings("error")

CIRCLE = {"path": "circle", "center_m": [0, 0, 40], "radius_m": 20, "speed_mps": 1.5}
RANDOM = CIRCLE | {"path": "random", "radius_m": 100}
LINE = {"path": "waypoints", "points_m": [[0, 0, 40], [100, 0, 40]], "speed_mps": 2}
FILE = {"path": "file", "file": "track.csv"}


@pytest.mark.parametrize(
    ("duration", "interval", "count"), [(1, 1, 1), (0.1, 2, 1), (2.1, 0.3, 7), (6.001, 2, 4)]
)
def test_pings_start_at_zero_and_end_before_the_duration(scenario, duration, interval, count):
    dive = Simulator(scenario(duration_s=duration, pings={"interval_s": interval})).dive()
    assert np.unique(dive.log.pings.time_s).tolist() == [
        round(k * interval, 6) for k in range(count)
    ]


def test_the_default_duration_is_that_of_the_path(scenario):
    assert Simulator(scenario(duration_s=None, vehicle=LINE)).dive().log.pings.time_s[-1] == 48


@pytest.mark.parametrize("vehicle", [CIRCLE, RANDOM, LINE, {**LINE, "points_m": [[0, 0, 9]] * 2}])
def test_reference_and_depth_reach_past_the_last_reception(scenario, vehicle):
    slow = scenario(
        vehicle=vehicle, each_beacon={"turnaround_s": 9}, sensors={"depth": {"sigma_m": 0}}
    )
    dive = Simulator(slow).dive()
    last_s = np.max(dive.log.pings.time_s + dive.log.pings.travel_time_s)
    assert 60 < last_s < dive.reference.time_s[-1] <= last_s + 0.25
    assert last_s <= dive.log.depth.time_s[-1] < last_s + 1


def test_the_reference_is_within_a_millimetre_of_a_usual_turn(scenario):
    reference = Simulator(scenario(vehicle=CIRCLE)).dive().reference
    assert_array_equal(np.diff(reference.time_s), 0.25)
    time = np.linspace(0, 60, 1777)
    exact = np.column_stack([20 * np.sin(0.075 * time), 20 * np.cos(0.075 * time), 40 + 0 * time])
    assert np.linalg.norm(reference.at(time) - exact, axis=1).max() < 1e-3


def test_a_long_dive_bounds_its_reference_and_says_what_that_costs(scenario, monkeypatch):
    monkeypatch.setattr("lblnav.simulation.truth.MOST_REFERENCE_STEPS", 61)
    with pytest.warns(InputWarning, match=r"every 1 s.* 0\.014 m"):  # v²h²/8r
        assert len(Simulator(scenario(vehicle=CIRCLE)).dive().reference.time_s) == 62
    Simulator(scenario(vehicle=CIRCLE | {"radius_m": 300})).dive()  # under 1 mm: no warning


def test_a_week_at_rest_needs_two_reference_rows(scenario):
    week = scenario(duration_s=7 * 86400, pings={"interval_s": 86400})
    assert_array_equal(Simulator(week).dive().reference.position_m, [[300, 600, 40]] * 2)


@pytest.mark.parametrize("vehicle", [CIRCLE, RANDOM])
def test_a_run_depends_on_its_seed_and_number_alone(scenario, vehicle):
    def pings(simulator, run):
        return simulator.dive(run).log.pings.travel_time_s.tobytes()

    keys = {"vehicle": vehicle, "pings": {"timing_sigma_s": 1e-4}}
    in_order = Simulator(scenario(**keys))
    runs = [pings(in_order, run) for run in range(3)]
    assert len(set(runs)) == 3
    assert pings(in_order, 0) == runs[0]
    assert pings(Simulator(scenario(**keys)), 2) == runs[2]
    assert pings(Simulator(scenario(seed=1, **keys)), 0) not in runs


def test_dives_share_what_is_unchanged_and_cannot_spoil_it(scenario):
    simulator = Simulator(scenario(vehicle=CIRCLE, sensors={"depth": {"sigma_m": 0}}))
    first, second = simulator.dive(0), simulator.dive(1)
    assert first.reference is second.reference
    assert first.log.pings.time_s is second.log.pings.time_s
    for shared in (
        first.log.pings.time_s,
        first.log.pings.beacon,
        first.log.depth.depth_m,
        first.reference.position_m,
        first.belief.beacon_position_m,
    ):
        assert not shared.flags.writeable


def test_each_run_has_its_own_random_path(scenario):
    simulator = Simulator(scenario(vehicle=RANDOM))
    first, second = (simulator.dive(run).reference.position_m[100] for run in (0, 1))
    assert np.linalg.norm(first - second) > 1


def test_a_track_from_a_file_gives_the_pings_of_the_same_path(scenario):
    track = Reference(np.array([1.7e9, 1.7e9 + 50]), np.array(LINE["points_m"], float))
    from_file = Simulator(scenario(duration_s=None, vehicle=FILE), Inputs(track)).dive()
    from_keys = Simulator(scenario(duration_s=None, vehicle=LINE)).dive()
    assert_allclose(from_file.log.pings.travel_time_s, from_keys.log.pings.travel_time_s, 1e-12)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"duration_s": None}, "duration_s is missing"),
        ({"duration_s": None, "vehicle": RANDOM}, "duration_s is missing"),
        ({"vehicle": CIRCLE | {"speed_mps": 1500}}, "vehicle.speed_mps.*supersonic"),
        ({"vehicle": FILE}, "track.csv was not read"),
        ({"vehicle": None, "log": {"pings": "pings.csv"}}, r"\[vehicle\]"),
        ({"vehicle": RANDOM | {"radius_m": 0.001}, "duration_s": 1e4}, "vehicle.radius_m"),
        ({"vehicle": CIRCLE | {"center_m": [5e5, 6e6, 40]}}, "round trip to 'B1'"),
        ({"duration_s": 1e8}, "pings.interval_s"),
        ({"sensors": {"depth": {"sigma_m": 0, "interval_s": 1e-6}}}, "sensors.depth.interval_s"),
    ],
)
def test_what_cannot_be_simulated_is_refused(scenario, keys, message):
    with pytest.raises(InputError, match=message):
        Simulator(scenario(**keys)).dive()


def test_a_jump_in_a_track_file_is_refused(scenario):
    track = Reference(np.arange(4.0), np.outer([0, 1, 5000, 5001], [1.0, 0, 0]))
    with pytest.raises(InputError, match=r"vehicle\.file.*supersonic"):
        Simulator(scenario(vehicle=FILE), Inputs(track))


def test_a_negative_run_is_refused(scenario):
    with pytest.raises(InputError, match="0 or more"):
        Simulator(scenario()).dive(-1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"vehicle": CIRCLE | {"center_m": [0, 0, -40]}}, "40.00 m above the surface"),
        ({"vehicle": CIRCLE | {"center_m": [0, 0, 105]}, "ocean": {"seabed_depth_m": 100}}, "5.00"),
        ({"sensors": {"depth": {"sigma_m": 0.1, "fixed_m": 38}}}, "strays 2.00 m"),
    ],
)
def test_a_path_that_contradicts_the_navigator_is_warned_of(scenario, keys, message):
    with pytest.warns(InputWarning, match=message):
        Simulator(scenario(**keys)).dive()


def test_the_room_starts_without_the_slow_libraries():
    code = "import sys, lblnav.simulation; sys.exit(bool({'numba', 'scipy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
