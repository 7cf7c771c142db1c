import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from lblnav.errors import InputError
from lblnav.records import Inputs, Reference
from lblnav.simulation.motion import motion_of

FILE = {"path": "file", "file": "track.csv"}


@pytest.fixture(scope="module")
def motion(scenario):
    def make(duration_s=None, track=None, run=0, **vehicle):
        return motion_of(scenario(duration_s=duration_s, vehicle=vehicle), Inputs(track), run)

    return make


def follow(motion, end_s, step_s=0.05):
    """Positions, speeds and accelerations, by finite differences."""
    position = motion.rows_m(np.arange(0.0, end_s, step_s))
    speed, acceleration = (
        np.linalg.norm(np.diff(position, n, axis=0), axis=1) / step_s**n for n in (1, 2)
    )
    return position, speed, acceleration


def waypoints(*points, **keys):
    return {"path": "waypoints", "points_m": points, "speed_mps": 2} | keys


def test_a_right_angle_becomes_a_quarter_circle(motion):
    route = motion(**waypoints([0, 0, 5], [100, 0, 5], [100, 100, 5]))
    assert route.end_s == pytest.approx((160 + 10 * math.pi) / 2)
    side = 20 / math.sqrt(2)
    assert_allclose(route.position_m(route.end_s / 2), [80 + side, 20 - side, 5])


def test_turns_shrink_to_fit_a_short_leg(motion):
    route = motion(**waypoints([0, 0, 5], [100, 0, 5], [100, 10, 5], [0, 10, 5]))
    assert route.end_s == pytest.approx((190 + 5 * math.pi) / 2)


def test_a_radius_of_zero_leaves_corners(motion):
    route = motion(**waypoints([0, 0, 5], [100, 0, 5], [0, 0, 5], turn_radius_m=0))
    assert route.end_s == 100
    assert route.position_m(50) == (100, 0, 5)


@pytest.mark.parametrize(
    ("tip", "end"),
    [
        ([300, 0, 0], [0, 0, 0]),
        ([300, 0, 0], [0, 40, 0]),
        ([300, 0, 0], [0, -40, 0]),
        ([300, 0, 0], [0, 0, 60]),
        ([0, 0, 300], [0, 0, 0]),
        ([0, 0, 300], [30, 30, 0]),
    ],
)
def test_a_hairpin_loops_smoothly_through_its_waypoint(motion, tip, end):
    route = motion(**waypoints([0, 0, 0], tip, tip, end))
    position, speed, acceleration = follow(route, route.end_s)
    assert np.linalg.norm(position - tip, axis=1).min() < 0.1
    assert_allclose(speed, 2, rtol=1e-4)
    assert acceleration.max() == pytest.approx(2**2 / 20, rel=0.1)
    assert position[:, 2].min() > -1e-9


@given(st.lists(st.tuples(*[st.sampled_from([0, 30, 60])] * 3), min_size=2, max_size=6))
def test_any_waypoints_give_a_continuous_velocity(motion, points):
    route = motion(**waypoints(*points))
    if len(set(points)) == 1:
        assert route.end_s is None
        return
    position, speed, acceleration = follow(route, route.end_s + 1)
    assert_allclose(position[0], points[0], atol=1e-9)
    assert_allclose(route.position_m(route.end_s), points[-1], atol=1e-9)
    assert_allclose(speed, 2, rtol=1e-3)
    assert acceleration.max() < 4  # a kink of 6° would exceed this


def test_a_circle_starts_north_and_keeps_going_clockwise(motion):
    circle = motion(1e4, path="circle", center_m=[5, 6, 7], radius_m=10, speed_mps=2)
    assert circle.end_s == pytest.approx(10 * math.pi)
    assert_allclose(circle.position_m(0), [5, 16, 7])
    assert_allclose(circle.position_m(3.25 * circle.end_s), [15, 6, 7])


def test_a_helix_sinks_evenly_at_its_speed(motion):
    helix = motion(
        path="helix", center_m=[0, 0, 10], radius_m=10, end_depth_m=90, turns=2.5, speed_mps=2
    )
    assert helix.end_s == pytest.approx(math.hypot(50 * math.pi, 80) / 2)
    assert_allclose(helix.position_m(helix.end_s / 2), [10, 0, 50], atol=1e-9)
    assert_allclose(follow(helix, helix.end_s + 5)[1], 2, rtol=1e-4)


@pytest.mark.parametrize(("lines", "end"), [(1, [101, 2]), (2, [1, -28]), (3, [101, -58])])
def test_a_lawnmower_joins_whole_lines_by_half_circles(motion, lines, end):
    keys = {"start_m": [1, 2, 3], "length_m": 100, "spacing_m": 30, "heading_deg": 90}
    survey = motion(path="lawnmower", lines=lines, speed_mps=2, **keys)
    assert survey.end_s == pytest.approx((100 * lines + 15 * math.pi * (lines - 1)) / 2)
    assert_allclose(survey.position_m(50), [101, 2, 3])
    assert_allclose(survey.position_m(survey.end_s), [*end, 3])
    assert follow(survey, survey.end_s)[2].max() < 1.001 * 2**2 / 15


@pytest.mark.parametrize("duration", [None, 20, 50])
def test_the_vehicle_carries_on_while_the_last_replies_come(motion, duration):
    assert_allclose(motion(duration, **waypoints([0, 0, 5], [100, 0, 5])).position_m(53)[0], 106)


@pytest.mark.parametrize("length", [100, 8])
def test_the_vehicle_comes_gently_to_rest_when_the_dive_outlasts_the_path(motion, length):
    position, speed, acceleration = follow(motion(80, **waypoints([0, 0, 5], [length, 0, 5])), 80)
    assert_allclose(position[-1], [length, 0, 5])
    assert position[:, 0].max() <= length + 1e-9
    assert speed[0] == pytest.approx(2)
    assert speed[-1] == 0
    assert acceleration.max() < 0.51


@pytest.mark.parametrize(("radius", "depth_range"), [(200, 0), (200, 10), (25, 300)])
def test_a_random_path_is_smooth_and_stays_in_its_area(motion, radius, depth_range):
    area = {"center_m": [50, 60, 400], "radius_m": radius, "depth_range_m": depth_range}
    position, speed, acceleration = follow(motion(path="random", speed_mps=2, **area), 3000, 0.1)
    offset = position - area["center_m"]
    assert_array_equal(offset[0], 0)
    assert 0.7 * radius < np.hypot(*offset[:, :2].T).max() <= radius
    assert 0.1 * depth_range <= np.abs(offset[:, 2]).max() <= depth_range
    assert_allclose(speed, 2, rtol=1e-3)
    assert acceleration.max() < 2  # a kink of 6° would exceed this


def test_a_random_path_depends_on_the_run_and_not_on_how_far_it_was_drawn(motion):
    area = {"path": "random", "center_m": [0, 0, 40], "radius_m": 30, "speed_mps": 2}
    fresh, drawn_ahead = motion(**area), motion(**area)
    drawn_ahead.position_m(5000)
    assert_array_equal(follow(fresh, 1000, 1)[0], follow(drawn_ahead, 1000, 1)[0])
    assert motion(run=1, **area).position_m(100) != fresh.position_m(100)


@pytest.mark.parametrize("duration", [None, 500])
def test_a_track_file_is_followed_smoothly_from_its_first_row(motion, duration):
    time = np.array([0, 10, 25, 30, 200, 210.0])
    rows = np.array([[0, 0, 0], [20, 0, 1], [40, 9, 0], [45, 15, 2], [0, 99, 2], [-9, 99, 0.0]])
    curve = motion(duration, Reference(1.7e9 + time, rows), **FILE)
    assert curve.end_s == 210
    assert_allclose([curve.position_m(each) for each in time], rows, atol=1e-9)
    position, speed, acceleration = follow(curve, 215)
    assert acceleration.max() < 1
    assert position[:4200, 2].min() >= 0
    assert curve.top_speed_mps == pytest.approx(speed.max(), rel=0.02)
    assert (speed[-1] == 0) == (duration is not None)


def test_two_rows_make_a_straight_run(motion):
    track = Reference(np.array([5, 15.0]), np.array([[0, 0, 5], [30, 0, 5.0]]))
    assert_allclose(motion(track=track, **FILE).position_m(4), [12, 0, 5])


@pytest.mark.parametrize("time", [[0.0], [0.0, 0.0], [0.0, math.nan]])
def test_an_unusable_track_is_refused(motion, time):
    with pytest.raises(InputError, match=r"track\.csv needs at least two"):
        motion(track=Reference(np.array(time), np.zeros((len(time), 3))), **FILE)


@pytest.mark.parametrize("radius", [1e-320, 1e308])
def test_a_size_beyond_arithmetic_is_refused(motion, radius):
    with pytest.raises(ValueError, match="radius_m"):
        motion(path="circle", center_m=[0, 0, 5], radius_m=radius, speed_mps=2)
