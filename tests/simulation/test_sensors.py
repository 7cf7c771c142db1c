"""The Doppler log and the depth sensor's bias, against closed forms and their distributions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from lblnav import InputError, InputWarning
from lblnav.ocean.bathymetry import Bathymetry
from lblnav.records import Inputs
from lblnav.simulation import Simulator
from lblnav.simulation.streams import Source, stream

UNLIKELY = 1e-3  # a p-value that fails a test
CIRCLE = {"path": "circle", "center_m": [500, 500, 40], "radius_m": 20, "speed_mps": 2}
# 1 m/s east and 0.75 m/s down.
SINKING = {"path": "waypoints", "points_m": [[0, 9, 0], [120, 9, 90]], "speed_mps": 1.25}


@pytest.fixture
def aided(scenario):
    def make(vehicle=CIRCLE, ocean=None, **keys):
        sensors = {"velocity": {"sigma_mps": 0} | keys}
        return scenario(vehicle=vehicle, ocean=ocean or {}, sensors=sensors)

    return make


def readings(scenario, run=0):
    return Simulator(scenario).dive(run).log.velocity


def assert_gaussian(sigma, values):
    assert stats.kstest(np.ravel(values), stats.norm(0, sigma).cdf).pvalue > UNLIKELY


@pytest.mark.parametrize("center_m", [[500, 500, 40], [500_000, 5_000_000, 40]])
def test_exact_readings_on_a_circle(scenario, center_m):
    beacons = [{"name": "B", "position_m": center_m}]
    sensors = {"velocity": {"sigma_mps": 0, "interval_s": 0.5}}
    log = readings(
        scenario(vehicle=CIRCLE | {"center_m": center_m}, beacons=beacons, sensors=sensors)
    )
    assert_array_equal(log.time_s, np.arange(120) / 2)
    angle_rad = 2 * log.time_s / 20
    expected_mps = 2 * np.c_[np.cos(angle_rad), -np.sin(angle_rad), 0 * angle_rad]
    assert_allclose(log.velocity_mps, expected_mps, rtol=0, atol=1e-6)


def test_readings_are_over_the_ground(aided):
    log = readings(aided(SINKING | {"drifts": True}, {"current_mps": [0.1, -0.3]}))
    assert_allclose(log.velocity_mps - [1.1, -0.3, 0.75], 0, atol=1e-9)


def test_noise_is_gaussian_on_each_axis(aided):
    log = readings(aided(SINKING, sigma_mps=0.02, interval_s=0.05))
    for axis in (log.velocity_mps - [1, 0, 0.75]).T:
        assert_gaussian(0.02, axis)


def test_heading_and_scale_are_constant_in_a_run_and_gaussian_over_runs(aided):
    simulator = Simulator(aided(heading_sigma_deg=2, scale_sigma=0.01))
    # As north + i east, so that the angle is a heading.
    true_mps = readings(aided()).velocity_mps @ [1j, 1, 0]
    read_mps = [simulator.dive(run).log.velocity.velocity_mps @ [1j, 1, 0] for run in range(400)]
    ratio = read_mps / true_mps
    assert_allclose(ratio - ratio[:, :1], 0, atol=1e-12)
    assert_gaussian(2, np.angle(ratio[:, 0], deg=True))
    assert_gaussian(0.01, np.abs(ratio[:, 0]) - 1)

    drawn = stream(0, 0, Source.VELOCITY_BIAS).standard_normal()
    assert np.angle(ratio[0, 0], deg=True) == pytest.approx(2 * drawn)  # positive is clockwise


def test_lost_readings_leave_the_others_as_they_were(aided):
    keys = {"sigma_mps": 0.02, "interval_s": 0.02, "heading_sigma_deg": 1}
    whole, thinned = readings(aided(**keys)), readings(aided(**keys, loss_probability=0.3))
    kept = np.isin(whole.time_s, thinned.time_s)
    assert stats.binomtest(int(kept.sum()), len(kept), 0.7).pvalue > UNLIKELY
    assert_array_equal(thinned.velocity_mps, whole.velocity_mps[kept])


def test_an_outage_holds_from_its_start_until_its_end(aided):
    log = readings(aided(outages_s=[[10, 13], [40.5, 42]]))
    assert np.setdiff1d(np.arange(60), log.time_s).tolist() == [10, 11, 12, 41]


def test_lock_comes_as_the_vehicle_nears_the_seabed(aided):
    log = readings(aided(SINKING, {"seabed_depth_m": 100}, max_altitude_m=80))
    assert_array_equal(log.time_s, np.arange(27, 60))  # 20 m deep after 26.7 s


@pytest.mark.parametrize(("ocean", "later_s"), [({}, []), ({"seabed_depth_m": 100}, range(27, 60))])
def test_altitude_is_above_the_terrain_where_it_is_known(aided, ocean, later_s):
    shelf = Bathymetry(np.array([2.5, 5.5]), np.array([5.0, 15.0]), np.full((2, 2), 50.0))
    scenario = aided(SINKING, ocean | {"bathymetry": "shelf.xyz"}, max_altitude_m=80)
    with pytest.warns(InputWarning, match="no depth at"):
        log = Simulator(scenario, Inputs(bathymetry=shelf)).dive().log.velocity
    assert log.time_s.tolist() == [3, 4, 5, *later_s]


@pytest.mark.parametrize("keys", [{"loss_probability": 1}, {"max_altitude_m": 5}])
def test_no_lock_at_all_gives_a_warning_and_no_log(aided, keys):
    with pytest.warns(InputWarning, match="never has bottom lock"):
        assert readings(aided(ocean={"seabed_depth_m": 100}, **keys)) is None


def test_dead_reckoning_without_any_lock_is_refused(scenario):
    sensors = {"velocity": {"sigma_mps": 0, "outages_s": [[0, 99]]}}
    blind = scenario(sensors=sensors, estimators=[{"method": "dead_reckoning"}])
    with pytest.warns(InputWarning), pytest.raises(InputError, match="dead_reckoning needs"):
        readings(blind)


def test_a_depth_bias_is_constant_in_a_run_and_gaussian_over_runs(scenario):
    simulator = Simulator(scenario(sensors={"depth": {"sigma_m": 0, "bias_sigma_m": 0.4}}))
    error_m = np.array([simulator.dive(run).log.depth.depth_m for run in range(400)]) - 40
    assert not np.ptp(error_m, axis=1).any()
    assert_gaussian(0.4, error_m[:, 0])


def test_the_sensors_change_no_other_draw_and_the_navigator_knows_their_sigmas(scenario):
    velocity = {"sigma_mps": 0.02, "heading_sigma_deg": 1, "scale_sigma": 0.01}
    more = {"depth": {"sigma_m": 0.1, "bias_sigma_m": 0.4}, "velocity": velocity}
    pings = {"timing_sigma_s": 1e-4, "loss_probability": 0.2}
    plain, aided = (
        Simulator(scenario(pings, sensors=sensors)).dive()
        for sensors in ({"depth": {"sigma_m": 0.1}}, more)
    )
    assert_array_equal(aided.log.pings.travel_time_s, plain.log.pings.travel_time_s)
    assert np.ptp(aided.log.depth.depth_m - plain.log.depth.depth_m) < 1e-12
    belief = aided.belief
    assert (belief.depth_bias_sigma_m, belief.velocity_sigma_mps) == (0.4, 0.02)
    assert (belief.heading_sigma_deg, belief.velocity_scale_sigma) == (1, 0.01)


@pytest.mark.parametrize(
    "key", ["depth_bias_sigma_m", "velocity_sigma_mps", "heading_sigma_deg", "velocity_scale_sigma"]
)
def test_one_estimator_can_be_told_another_sigma(scenario, key):
    estimators = [{"method": "ekf", key: 0.07}, {"method": "nls"}]
    mistuned = scenario(sensors={"velocity": {"sigma_mps": 0}}, estimators=estimators)
    belief = Simulator(mistuned).dive().belief
    assert [getattr(belief.as_told_to(each), key) for each in mistuned.estimators] == [0.07, 0]
