"""Range limits, the link budget, terrain, collisions and deaf beacons."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

from lblnav import InputWarning
from lblnav.ocean.bathymetry import Bathymetry
from lblnav.ocean.link import absorption_db_per_km
from lblnav.records import Inputs
from lblnav.simulation import Simulator

pytestmark = pytest.mark.filterwarnings("ignore:beacons. no reply ever")

AT_ORIGIN = {"path": "static", "position_m": [0, 0, 50]}
LINK = {"frequency_hz": 25000, "source_level_db": 180, "noise_density_db": 60, "bandwidth_hz": 1000}
SNR_AT_2_KM_DB = 180 - 20 * math.log10(2000) - 2 * absorption_db_per_km(25000, 10, 35, 50, 8) - 90


def east(*ranges_m, **keys):
    return [{"name": f"B{r}", "position_m": [r, 0, 50], **keys} for r in ranges_m]


def cycles(scenario, inputs=None, runs=1):
    """Travel times, with a column for each beacon."""
    simulator = Simulator(scenario, inputs or Inputs())
    found = [simulator.dive(run).log.pings.travel_time_s for run in range(runs)]
    return np.reshape(found, (-1, len(scenario.beacons)))


def heard(*arguments, **keys):
    return np.isfinite(cycles(*arguments, **keys)).mean(axis=0).tolist()


def test_the_range_limit_is_sharp_and_a_beacon_may_have_its_own(scenario):
    beacons = east(999, 1001) + east(1500, max_range_m=2000) + east(500, max_range_m=400)
    limited = scenario(beacons=beacons, vehicle=AT_ORIGIN, pings={"max_range_m": 1000})
    assert heard(limited) == [1, 0, 1, 0]


@pytest.mark.parametrize("one_way", [False, True])
def test_each_leg_is_detected_as_the_sonar_equation_says(scenario, one_way):
    link = LINK | {"threshold_db": float(SNR_AT_2_KM_DB) - 1.5}
    beacons = east(2000) + east(-2000, source_level_db=177)
    faint = scenario(beacons=beacons, vehicle=AT_ORIGIN, link=link, pings={"one_way": one_way})
    out = 1 if one_way else norm.cdf(0.5)
    assert_allclose(heard(faint, runs=300), out * norm.cdf([0.5, -0.5]), atol=0.015)


def test_timing_noise_follows_the_snr_and_the_navigator_is_told(scenario):
    link = LINK | {"threshold_db": 0, "fading_sigma_db": 0, "timing_from_snr": True}
    noisy = scenario({"timing_sigma_s": 5e-5}, beacons=east(2000), vehicle=AT_ORIGIN, link=link)
    leg_s2 = 3 / (2 * math.pi**2 * 1000**2 * 10 ** (SNR_AT_2_KM_DB / 10))
    sigma_s = math.sqrt(5e-5**2 + 2 * leg_s2)
    assert cycles(noisy, runs=200).std() == pytest.approx(sigma_s, rel=0.03)
    assert_allclose(Simulator(noisy).dive().belief.timing_sigma_s, sigma_s)


@pytest.mark.parametrize(("loss_db", "share"), [(4, 1), (6, 0)])
def test_a_bounce_costs_its_loss(scenario, loss_db, share):
    link = LINK | {"threshold_db": float(SNR_AT_2_KM_DB) - 5, "fading_sigma_db": 0}
    echoes = {"direct_miss_probability": 1, "surface_loss_db": loss_db}
    assert heard(scenario(beacons=east(2000), vehicle=AT_ORIGIN, link=link, echoes=echoes)) == [
        share
    ]


def ridge(top_m):
    """A seabed at 100 m, with a ridge along east = 500."""
    east_m = np.arange(-1000.0, 1001, 50)
    depth_m = np.tile(np.where(east_m == 500, top_m, 100.0), (2, 1))
    return Inputs(bathymetry=Bathymetry(east_m, np.array([-100.0, 100]), depth_m))


def test_a_ridge_blocks_the_direct_path_and_the_echo_goes_over_it(scenario):
    keys = {"beacons": east(1000, -1000), "vehicle": AT_ORIGIN}
    assert heard(scenario(**keys), ridge(50.1)) == [1, 1]
    assert heard(scenario(**keys), ridge(49.9)) == [0, 1]
    found_s = cycles(scenario(echoes={}, **keys), ridge(49.9))[0]
    assert_allclose(found_s, [math.hypot(1000, 100) / 750, 1000 / 750])


def test_a_ridge_is_tried_against_the_bent_ray(scenario):
    ocean = {"profile": {"shape": "gradient", "gradient_per_s": -0.1}}
    radius_m = math.hypot(15000 - 50, 500)
    apex_m = 15000 - radius_m  # 8.4 m above the chord
    bent = scenario(beacons=east(1000), vehicle=AT_ORIGIN, ocean=ocean)
    assert heard(bent, ridge(apex_m + 0.1)) == [1]
    assert heard(bent, ridge(apex_m - 0.1)) == [0]


def test_a_beacon_on_or_in_the_ground_is_heard(scenario):
    beacons = [{"name": f"B{z}", "position_m": [-900, 0, z]} for z in (100, 103)]
    with pytest.warns(InputWarning, match="'B103' is 3.0 m under the ground"):
        assert heard(scenario(beacons=beacons, vehicle=AT_ORIGIN), ridge(60)) == [1, 1]


def test_replies_collide_if_they_overlap_on_one_channel(scenario):
    # 10 ms of reply are 7.5 m of range.
    beacons = east(300, 307, 315, channel=1) + east(301, channel=2) + east(302, 303)
    crowded = {"pings": {"reply_length_s": 0.01}, "beacons": beacons, "vehicle": AT_ORIGIN}
    assert heard(scenario(**crowded)) == [0, 0, 1, 1, 1, 1]
    outage = {"start_s": 0, "end_s": 99, "beacons": ["B307"]}
    assert heard(scenario(outages=[outage], **crowded)) == [1, 0, 1, 1, 1, 1]


def test_a_reply_collides_with_one_of_the_next_cycle(scenario):
    beacons = east(300, 1800, channel=1)  # 2 s apart, as the pings are
    found = cycles(scenario({"reply_length_s": 0.01}, beacons=beacons, vehicle=AT_ORIGIN))
    assert np.argwhere(np.isfinite(found)).tolist() == [[0, 0], [29, 1]]


def test_a_beacon_is_deaf_until_its_reply_ends(scenario):
    beacons = east(300, turnaround_s=1.85) + east(600, turnaround_s=1.95)
    found = cycles(scenario({"reply_length_s": 0.1}, beacons=beacons, vehicle=AT_ORIGIN))
    assert_array_equal(np.isfinite(found), [[True, True], [True, False]] * 15)
