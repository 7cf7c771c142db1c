import csv
import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from lblnav.errors import InputError
from lblnav.ocean import Profile, gradient, munk, thermocline
from lblnav.ocean.rays import DIRECT, SEABED, SURFACE, ray_fan, ray_points, trace, trace_many

BOUNCES = [DIRECT, SURFACE, SEABED]


def rough_cases(seed, count):
    """Jagged profiles, full of ducts and shadows, each with two depths and a range."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        depth_m = np.append(0, np.cumsum(rng.uniform(3, 40, rng.integers(2, 10))))
        profile = Profile(depth_m, 1500 + rng.normal(0, 6, len(depth_m)))
        start_m, end_m = rng.uniform(0, depth_m[-1], 2)
        yield profile, start_m, end_m if rng.random() < 0.7 else start_m, rng.uniform(10, 3000)


def test_bellhop_travel_times(shared):
    folder = shared / "data/rays"
    rows = list(csv.DictReader((folder / "travel-times.csv").read_text().splitlines()))
    assert len(rows) == 25
    for row in rows:
        profile = Profile(
            *np.loadtxt(folder / f"{row['profile']}.csv", delimiter=",", skiprows=1).T
        )
        ends = [float(row[name]) for name in ("from_depth_m", "to_depth_m", "horizontal_m")]
        direct_s, echo_s = float(row["direct_s"] or "nan"), float(row["surface_bounce_s"] or "nan")
        assert profile.travel_time_s(*ends) == pytest.approx(direct_s, abs=10e-6, nan_ok=True)
        assert trace(profile, *ends, SURFACE).time_s == pytest.approx(
            echo_s, abs=30e-6, nan_ok=True
        )


@pytest.mark.parametrize("g", [0.017, -0.05, 1e-5, 1e-9, -1e-13, 1e-16, 0])
def test_a_constant_gradient_matches_its_closed_form(g):
    depth_m = np.linspace(0, 5000, 11)
    start, end, across = np.ix_([1000, 2000, 2222.2], [1000, 2000.001, 3500], [0, 1e-6, 30, 9000])
    speeds = np.sqrt((1500 + g * start) * (1500 + g * end))
    chord_s = np.hypot(across, start - end) / speeds
    expected_s = 2 / g * np.arcsinh(g * chord_s / 2) if g else chord_s
    for profile in gradient(5000, 1500, g), Profile(depth_m, 1500 + g * depth_m):
        assert profile.travel_time_s(start, end, across) == pytest.approx(expected_s, abs=1e-9)


@pytest.mark.parametrize("across_m", [0, 250])
def test_echoes_in_even_water_come_from_the_mirror_image(across_m):
    even = Profile([10, 100], [1500, 1500])
    for bounce, height_m in (DIRECT, 40), (SURFACE, 100), (SEABED, 100):
        ray = trace(even, 30, 70, across_m, bounce)
        assert ray.length_m == pytest.approx(math.hypot(across_m, height_m), rel=1e-10)
        assert ray.time_s == pytest.approx(ray.length_m / 1500, rel=1e-10)
        points = ray_points(even, 30, 70, across_m, bounce)
        assert np.hypot(*np.diff(points)).sum() == pytest.approx(ray.length_m)


def test_a_level_ray_runs_in_an_even_layer_and_along_its_edges():
    profile = thermocline(100, 1520, 1490, 30, 10)
    for depth_m in 0, 10, 25:
        assert trace(profile, depth_m, depth_m, 3040) == pytest.approx((2, 1 / 1520, 0, 0, 3040))
        assert set(ray_points(profile, depth_m, depth_m, 3040)[1]) == {depth_m}


def test_a_vertical_ray_takes_the_harmonic_mean():
    profile = munk(5000)
    time_s = profile.travel_time_s(12, [12, 40, 5000], 0)
    assert time_s == pytest.approx([0, 28, 4988] / profile.harmonic_mean_mps(12, [12, 40, 5000]))


def test_the_shadow_starts_where_the_circle_grazes_the_seabed():
    radius_m = 1517 / 0.017
    edge_m = 2 * math.sqrt(radius_m**2 - (radius_m - 10) ** 2)
    time_s = gradient(1000, 1500, 0.017).travel_time_s(990, 990, [edge_m - 1e-3, edge_m + 1e-3])
    assert np.isnan(time_s).tolist() == [False, True]


@pytest.mark.parametrize(
    "ends", [(-1, 5, 5), (5, 5001, 5), (math.nan, 5, 5), (5, 5, math.nan), (5, 5, math.inf)]
)
def test_no_ray_leaves_the_water(ends):
    assert np.isnan(trace(munk(5000), *ends)).all()
    assert ray_points(munk(5000), *ends)[0].size == 0


def test_shapes_broadcast():
    profile = munk(5000)
    assert isinstance(profile.travel_time_s(10, 20, 30), float)
    assert profile.travel_time_s([], 20, 30).shape == (0,)
    rays = trace_many(profile, [[10], [20]], 4000, [100, 200, 300], SEABED)
    assert [field[1, 2] for field in rays] == list(trace(profile, 20, 4000, 300, SEABED))


@pytest.mark.parametrize("bounce", BOUNCES)
def test_gradients_match_finite_differences(bounce):
    checked = 0
    for profile, *ends in rough_cases(1, 150):
        ray = trace(profile, *ends, bounce)
        if not math.isnan(ray.time_s):
            more, less = (
                trace_many(profile, *(ends + h * np.eye(3)).T, bounce) for h in (1e-5, -1e-5)
            )
            slopes = (more.time_s - less.time_s) / 2e-5
            if ends[0] != ends[1]:  # there a ray may tie with its mirror image
                assert [ray.by_from_depth, ray.by_to_depth] == pytest.approx(slopes[:2], abs=1e-9)
            assert ray.slowness == pytest.approx(slopes[2], abs=1e-9)
            checked += 1
    assert checked > 60


@given(
    speeds=st.lists(st.floats(1450, 1550), min_size=2, max_size=8),
    shares=st.tuples(st.floats(0, 1), st.floats(0, 1)),
    across_m=st.floats(0, 5000),
    bounce=st.sampled_from(BOUNCES),
)
def test_reciprocity(speeds, shares, across_m, bounce):
    depth_m = np.linspace(0, 256, len(speeds))
    start_m, end_m = (round(256 * share, 3) for share in shares)
    there = trace(Profile(depth_m, speeds), start_m, end_m, across_m, bounce)
    back = trace(Profile(depth_m, speeds), end_m, start_m, across_m, bounce)
    np.testing.assert_equal([there.time_s, there.length_m], [back.time_s, back.length_m])
    if start_m != end_m:
        np.testing.assert_equal(there.by_from_depth, back.by_to_depth)
    # The search always starts from the upper end. In the sea upside down that is the other end.
    flipped = {DIRECT: DIRECT, SURFACE: SEABED, SEABED: SURFACE}[bounce]
    other = trace(Profile(depth_m, speeds[::-1]), 256 - start_m, 256 - end_m, across_m, flipped)
    assert other.time_s == pytest.approx(there.time_s, abs=1e-9, nan_ok=True)


def integrate(profile, depth_m, angle, range_m):
    """The ray equations by Runge-Kutta: depth, angle, time and length against range."""
    gradients = np.diff(profile.sound_speed_mps) / np.diff(profile.depth_m)

    def rates(_, state):
        c, secant = profile.speed_at(state[0]), 1 / math.cos(state[1])
        g = gradients[np.searchsorted(profile.depth_m[1:-1], state[0])]
        return math.tan(state[1]), -g / c, secant / c, secant

    start = [depth_m, angle, 0, 0]
    return solve_ivp(
        rates, (0, range_m), start, rtol=1e-11, atol=1e-13, max_step=10, dense_output=True
    ).sol


def test_turning_rays_obey_the_ray_equations():
    turns = []
    for profile, start_m, end_m, range_m in rough_cases(2, 20):
        ray = trace(profile, start_m, end_m, range_m)
        if not math.isnan(ray.time_s):
            path = integrate(
                profile, start_m, math.atan2(-ray.by_from_depth, ray.slowness), range_m
            )
            depth_m, _, time_s, length_m = path(range_m)
            assert (depth_m, length_m) == pytest.approx((end_m, ray.length_m), abs=0.01)
            assert time_s == pytest.approx(ray.time_s, abs=1e-6)
            along_m, down_m = ray_points(profile, start_m, end_m, range_m)
            assert down_m == pytest.approx(path(along_m)[0], abs=0.01)
            turns.append(np.count_nonzero(np.diff(np.diff(down_m) > 0)))
    assert {1, 2, 3} <= set(turns)


def earliest_of_a_fan(profile, start_m, end_m, range_m, bounce):
    """Brute force with the textbook's formulas: every course of 8,000 rays, with up to 30 laps."""
    z = np.union1d(profile.depth_m, [start_m, end_m])
    c, (upper, lower) = profile.speed_at(z), np.searchsorted(z, sorted([start_m, end_m]))
    cosine = np.cos(np.linspace(1e-3, 1.25, 8000) ** 2)
    p = cosine / c[upper : lower + 1].max()

    def sweep(rows):
        sums, going, layer = np.zeros((2, len(p))), np.ones(len(p), bool), np.zeros(len(p))
        for a, b in itertools.pairwise(rows):
            g = (c[b] - c[a]) / abs(z[b] - z[a])
            cos_a, cos_b = np.minimum(p * c[a], 1), np.minimum(p * c[b], 1)
            sin_a, sin_b = np.sqrt(1 - cos_a**2), np.sqrt(1 - cos_b**2)
            time_s = np.log(cos_b * (1 + sin_a) / (cos_a * (1 + sin_b))) / g
            sums += going * np.array([(sin_a - sin_b) / (p * g), time_s])
            going &= cos_b < 1
            layer += going
        return sums, going, layer

    above, hits_surface, top = sweep(range(upper, -1, -1))
    below, hits_seabed, bottom = sweep(range(lower, len(z)))
    between = sweep(range(upper, lower + 1))[0]
    earliest_s = math.inf
    for rises, dips, laps in itertools.product((0, 1), (0, 1), range(30)):
        ups, downs = rises + laps, dips + laps
        x, t = (1 + 2 * laps) * between + 2 * ups * above + 2 * downs * below
        valid = (ups * hits_surface == (bounce == SURFACE)) & (
            downs * hits_seabed == (bounce == SEABED)
        )
        unbroken = (
            (ups * np.diff(top) == 0) & (downs * np.diff(bottom) == 0) & valid[1:] & valid[:-1]
        )
        for i in np.flatnonzero(unbroken & np.diff(x > range_m)):
            earliest_s = min(earliest_s, t[i] + (range_m - x[i]) * (p[i] + p[i + 1]) / 2)
    return earliest_s


@pytest.mark.parametrize("bounce", BOUNCES)
def test_a_dense_fan_finds_no_earlier_ray(bounce):
    cases = list(rough_cases(3, 60))
    found_s = np.nan_to_num([trace(*case, bounce).time_s for case in cases], nan=math.inf)
    fan_s = np.array([earliest_of_a_fan(*case, bounce) for case in cases])
    assert np.all(found_s <= fan_s + 1e-7)
    assert np.isclose(found_s, fan_s, rtol=0, atol=1e-7).mean() > 0.9  # the fan has gaps


def test_on_the_axis_of_a_duct_the_widest_ray_that_fits_is_first():
    duct = Profile([0, 50, 100], [1505, 1500, 1505])
    longest_hop_m = 2 * math.sqrt(1505**2 - 1500**2) / 0.1
    for range_m in 1, 2000, 3000, 50_000:
        hops = math.ceil(range_m / longest_hop_m)
        expected_s = hops * 2 / 0.1 * math.asinh(0.1 * range_m / hops / 3000)
        assert duct.travel_time_s(50, 50, range_m) == pytest.approx(expected_s, abs=1e-9)


def test_a_fan_is_circles_that_end_at_a_boundary_or_the_range():
    angles_deg = [-30, 0, 3, 90]
    fan = ray_fan(gradient(1000, 1500, 0.017), 500, angles_deg, 4000)
    for angle, (x, z) in zip(np.radians(angles_deg[:3]), fan, strict=False):
        radius_m = 1508.5 / 0.017 / math.cos(angle)
        from_centre_m = np.hypot(x - radius_m * math.sin(angle), z + 1500 / 0.017)
        assert from_centre_m == pytest.approx(radius_m, abs=1e-6)
    assert [fan[0][1][-1], fan[1][0][-1], fan[2][0][-1], fan[3][1][-1]] == [0, 4000, 4000, 1000]


def test_bad_arguments():
    with pytest.raises(InputError, match="bounce"):
        trace(munk(5000), 1, 2, 3, "surface")
    for arguments, name in ((6e3, 0, 1), "depth_m"), ((1, 91, 1), "angles"), ((1, 0, 0), "range_m"):
        with pytest.raises(InputError, match=name):
            ray_fan(munk(5000), *arguments)
