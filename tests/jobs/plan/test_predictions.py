import math

import numpy as np
import pytest

import lblnav
from lblnav.jobs.plan.prediction import Quality
from lblnav.ocean import Profile
from lblnav.records import Status

SQUARE_M = [[0, 0, 98], [1000, 0, 98], [1000, 1000, 98], [0, 1000, 98]]
LINE_M = [[0, 0, 98], [500, 0, 98], [1000, 0, 98]]
SUMMER = [[0, 1530], [10, 1529.5], [25, 1505], [40, 1495], [100, 1492]]
RISING = [[0, 1480], [100, 1490]]
SURVEY = {"beacons.*.position_sigma_m": 0.3}
NO_DEPTH = {"sensors.depth": None}


def at_rest(position_m, duration_s):
    return {"vehicle": {"path": "static", "position_m": position_m}, "duration_s": duration_s}


def test_the_middle_of_a_square_has_the_closed_form(array):
    plan = lblnav.plan(array(), at=[500, 500, 40])
    slant_m = math.hypot(500, 500, 58)
    hdop = slant_m / math.hypot(500, 500)
    assert plan.path.hdop == pytest.approx([hdop])
    assert plan.horizontal_rmse_m == pytest.approx(0.1 * hdop)
    assert (plan.beacons_heard, plan.reason) == (4, None)
    assert plan.outlook.shortest_interval_s == pytest.approx(2 * slant_m / 1500)
    # The two that remain on one diagonal halve its variance, and the other has one beacon.
    assert plan.outlook.without["B1"].horizontal_rmse_m == pytest.approx(0.1 * 1.5**0.5, rel=0.01)


@pytest.mark.parametrize(
    "changes",
    [
        {"pings.max_range_m": 600, "ocean.sound_speed_sigma_mps": 1},
        {"pings.reply_length_s": 0.02, "beacons.*.channel": 1},
        NO_DEPTH | {"ocean.seabed_depth_m": None},
    ],
)
def test_the_loss_of_a_beacon_is_the_plan_without_it(array, changes):
    sites_m = np.random.default_rng(0).uniform([0, 0, 90], [1000, 300, 98], (12, 3)).tolist()
    circle = {"path": "circle", "center_m": [500, 500, 40], "radius_m": 400, "speed_mps": 50}
    changes = changes | {"vehicle": circle, "duration_s": 50}
    without = lblnav.plan(array(sites_m, changes)).outlook.without
    for lost in (0, 7):
        rest = lblnav.plan(array(sites_m[:lost] + sites_m[lost + 1 :], changes)).outlook.coverage
        found, expected = dict(vars(without[f"B{lost + 1}"])), dict(vars(rest))
        assert found.pop("shares") == expected.pop("shares")
        assert found == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("changes", "runs", "duration_s"),
    [({}, 40, 400), ({"ocean.profile": SUMMER}, 40, 400), (SURVEY, 2000, 10)],
    ids=["timing", "profile", "survey"],
)
def test_a_point_agrees_with_a_study(array, changes, runs, duration_s):
    point_m = [250, 700, 30]
    scenario = array(changes=changes | at_rest(point_m, duration_s))
    found = lblnav.study(scenario, runs=runs, jobs=1).summary()["points"][0]["estimators"]["nls"]
    planned_m = lblnav.plan(scenario, at=point_m).horizontal_rmse_m
    assert planned_m == pytest.approx(found["horizontal_rmse_m"], rel=0.03)


def test_the_budget_is_what_each_source_puts_into_a_weighted_fix(array):
    point_m = np.array([1300.0, 200, 20])
    changes = SURVEY | {"ocean.sound_speed_sigma_mps": 1.5, "sensors.depth.sigma_m": 2}
    plan = lblnav.plan(array(changes=changes), at=point_m)

    range_m = np.linalg.norm(point_m - SQUARE_M, axis=1)
    H = np.vstack([(point_m - SQUARE_M) / range_m[:, None], [0, 0, 1]])
    ranges, stretch_m = np.diag([1.0, 1, 1, 1, 0]), np.append(range_m / 1000, 0)
    noises = {
        "timing": 0.1**2 * ranges,
        "survey": 0.3**2 * ranges,
        "depth": 2**2 * (np.eye(5) - ranges),
        "sound_speed": np.outer(stretch_m, stretch_m),
    }
    W = np.linalg.inv(sum(noises.values()))
    K = np.linalg.solve(H.T @ W @ H, H.T @ W)[:2]
    expected_m = {name: np.trace(K @ R @ K.T) ** 0.5 for name, R in noises.items()}
    assert plan.outlook.budget_m == pytest.approx(expected_m | {"clock": 0}, rel=1e-3)
    assert plan.horizontal_rmse_m == pytest.approx(math.hypot(*expected_m.values()))


@pytest.mark.parametrize(
    ("sites_m", "changes", "ambiguous"),
    [
        (LINE_M, {}, True),
        (LINE_M[::2], {}, True),
        ([[0, 0, 98], [500, 0.1, 98], [1000, 0, 98]], {}, True),
        ([[0, 0, 98], [500, 5, 98], [1000, 0, 98]], {}, False),
        (SQUARE_M, NO_DEPTH, False),
        (SQUARE_M, NO_DEPTH | {"ocean.seabed_depth_m": None}, True),
        (SQUARE_M, NO_DEPTH | {"ocean.seabed_depth_m": None, "beacons.B1.position_m.2": 60}, False),
    ],
)
def test_a_fix_is_ambiguous_where_nls_says_so(array, sites_m, changes, ambiguous):
    scenario = array(sites_m, changes | at_rest([300, 400, 30], 40))
    assert (lblnav.plan(scenario).path.quality[0] == Quality.AMBIGUOUS) == ambiguous
    status = lblnav.navigate(lblnav.simulate(scenario), "nls").status
    assert (np.mean(status == Status.AMBIGUOUS) > 0.5) == ambiguous


@pytest.mark.parametrize("north_m", [1, 3, 30])
def test_two_beacons_leave_a_mirror_however_near_it_is(array, north_m):
    plan = lblnav.plan(array(LINE_M[::2]), at=[300, north_m, 30])
    assert plan.path.quality[0] == Quality.AMBIGUOUS and "mirror" in plan.reason


def test_three_ranges_and_no_depth_have_no_redundancy(array):
    plan = lblnav.plan(array(SQUARE_M[:3], NO_DEPTH), at=[600, 300, 30])
    assert plan.path.quality[0] == Quality.NO_REDUNDANCY
    assert plan.outlook.coverage.share_met == 1
    assert plan.outlook.without["B1"].horizontal_rmse_m is None
    strict = lblnav.plan(
        array(SQUARE_M[:3], NO_DEPTH | {"plan.spare_replies": 1}), at=[600, 300, 30]
    )
    assert strict.outlook.coverage.share_met == 0


@pytest.mark.parametrize(
    ("sites_m", "changes", "reason"),
    [
        (SQUARE_M, {"pings.max_range_m": 300}, "too few beacons are heard: 1 of the 2"),
        (SQUARE_M, {"pings.max_range_m": 10}, "0 of the 2"),
        (LINE_M, {}, "determine no position"),
    ],
)
def test_a_point_with_no_fix_gives_a_reason(array, sites_m, changes, reason):
    plan = lblnav.plan(array(sites_m, changes), at=[200, 0, 30])
    assert plan.horizontal_rmse_m is None
    assert reason in plan.reason and reason in plan.verdict[0]


def test_the_map_has_the_shadows_of_exact_rays(array):
    plan = lblnav.plan(array(changes={"ocean.profile": RISING, "plan.cells": 40}), at=[0, 0, 97])
    across_m = np.linalg.norm(
        plan.map.position_m[..., None, :2] - np.array(SQUARE_M)[:, :2], axis=-1
    )
    profile, slack_m = Profile(*np.transpose(RISING)), 1500 / 40 / 16
    most, least = (
        np.isfinite(profile.travel_time_s(97, 98, across_m + x)).sum(-1)
        for x in (-slack_m, slack_m)
    )
    assert len(np.unique(least)) > 2
    assert np.all((least <= plan.map.beacons_heard) & (plan.map.beacons_heard <= most))


@pytest.mark.parametrize("water", [{}, {"ocean.profile": [[0, 1500], [100, 1500.2]]}])
def test_a_ridge_hides_the_beacons_behind_it(array, ridge, water):
    changes = water | {"ocean.bathymetry": ridge, "plan.cells": 15}
    plan = lblnav.plan(array(changes=changes), at=[200, 500, 60])
    assert plan.beacons_heard == 2
    on_ridge = plan.map.position_m[..., 0] == 500
    assert np.array_equal(plan.map.quality == Quality.OUT_OF_WATER, on_ridge)
    assert np.all(plan.map.beacons_heard[~on_ridge] == 2)

    level = lblnav.plan(array(changes=changes | {"plan.altitude_m": 10})).map
    assert level.position_m[..., 2] == pytest.approx(np.where(on_ridge, 10, 90))


def test_replies_that_collide_are_not_heard(array):
    scenario = array(changes={"pings.reply_length_s": 0.01, "beacons.*.channel": 1})
    heard = [lblnav.plan(scenario, at=[*x, 40]).beacons_heard for x in ([500, 500], [200, 400])]
    assert heard == [0, 4]


def test_the_share_of_a_path_and_its_interval_are_those_of_a_dive(array):
    vehicle = {"path": "waypoints", "points_m": [[500, 500, 98], [2500, 500, 98]], "speed_mps": 10}
    scenario = array(changes={"vehicle": vehicle, "pings.max_range_m": 1300})
    outlook = lblnav.plan(scenario).outlook
    # The western pair is heard as far as east = 1200, and the eastern as far as 2200.
    assert outlook.coverage.share_met == pytest.approx(700 / 2000, abs=0.002)
    assert outlook.coverage.shares["too_few_beacons"] == pytest.approx(300 / 2000, abs=0.002)
    longest_s = np.nanmax(lblnav.simulate(scenario).log.pings.travel_time_s)
    assert longest_s <= outlook.shortest_interval_s < 1.03 * longest_s


def test_a_scale_error_of_the_depth_counts_as_the_bias_that_it_gives_there():
    def error_m(**keys):
        scenario = lblnav.load_scenario("hover", {"sensors.depth": {"sigma_m": 0.05, **keys}})
        return lblnav.plan(scenario, at=[1500, 500, 40]).horizontal_rmse_m

    assert error_m(scale_sigma=0.02) == pytest.approx(error_m(bias_sigma_m=0.8), rel=1e-9)
    assert error_m(scale_sigma=0.02) > error_m()


def test_an_unknown_turnaround_costs_what_it_does_in_a_study():
    keys = {"beacons.*.turnaround_sigma_s": 0.002, "estimators": [{"method": "nls"}]}
    scenario = lblnav.load_scenario("hover", keys | {"duration_s": 20})
    study = lblnav.study(scenario, runs=300, jobs=1, plots=False)
    rmse_m = study.points[0].estimators["nls"].metrics["horizontal_rmse_m"]
    assert lblnav.plan(scenario).horizontal_rmse_m == pytest.approx(rmse_m, rel=0.15)
