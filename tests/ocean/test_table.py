import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

from lblnav._jit import kernel
from lblnav.ocean import Profile, gradient, munk, thermocline
from lblnav.ocean.rays import trace_many
from lblnav.ocean.table import MOST_CELLS, ray_table, slowness


@kernel
def _look_up(table, points, results):
    for i in range(len(points)):
        result = slowness(table, points[i, 0], points[i, 1], points[i, 2])
        results[0, i], results[1, i], results[2, i], results[3, i] = result


def look_up(profile, points):
    results = np.empty((4, len(points)))
    _look_up(ray_table(profile), np.ascontiguousarray(points, dtype=float), results)
    return results


def table_time_s(profile, points):
    x, y, z = np.transpose(points)
    return look_up(profile, points)[0] * np.hypot(x, y - z)


def exact_time_s(profile, points):
    x, y, z = np.transpose(points)
    return profile.travel_time_s(y, z, x)


def scattered(profile, count, seed=0):
    seabed_m = profile.depth_m[-1]
    box = [max(3000, 2 * seabed_m), seabed_m, seabed_m]
    return np.random.default_rng(seed).uniform(0, box, (count, 3))


def shadow_edges(profile, points):
    """Points that are lit and points that are not, a millimetre apart."""
    dark = points[np.isnan(exact_time_s(profile, points))]
    lit = dark * [0, 1, 1]
    for _ in range(24):
        middle = (lit + dark) / 2
        in_shadow = np.isnan(exact_time_s(profile, middle))[:, None]
        lit, dark = np.where(in_shadow, lit, middle), np.where(in_shadow, middle, dark)
    return lit, dark


@pytest.mark.parametrize("name", ["munk", "sagami", "summer"])
def test_the_error_is_under_a_microsecond(shared, name):
    profile = Profile(*np.loadtxt(shared / f"data/rays/{name}.csv", delimiter=",", skiprows=1).T)
    seabed_m = profile.depth_m[-1]
    anywhere = scattered(profile, 400)
    shallow = anywhere * [1, 100 / seabed_m, 100 / seabed_m]
    on_seabed = anywhere * [1, 1, 0] + [0, 0, seabed_m]
    edges = shadow_edges(profile, shallow)[0][:100]
    assert len(edges) > 10
    close = anywhere[:, [0, 1, 1]] * [0.001, 1, 0.9999]
    points = np.vstack([anywhere, anywhere[:, [0, 1, 1]], shallow, on_seabed, edges, close])
    assert np.isfinite(look_up(profile, points)).all()
    assert np.nanmax(abs(table_time_s(profile, points) - exact_time_s(profile, points))) < 1e-6


def test_a_thin_sheet_of_earlier_arrivals_is_not_missed(shared):
    profile = Profile(*np.loadtxt(shared / "data/rays/sagami.csv", delimiter=",", skiprows=1).T)
    points = np.linspace([2480, 35.83, 20.97], [2550, 35.83, 20.97], 70)
    slopes = trace_many(profile, 35.83, 20.97, points[:, 0]).slowness
    assert np.diff(1 / slopes).min() < -0.3  # the rays that graze the surface layer end here
    assert table_time_s(profile, points) == pytest.approx(exact_time_s(profile, points), abs=1e-6)


def test_a_thin_layer_between_the_samples_is_not_missed():
    profile = Profile([0, 34, 35, 36, 160], [1500, 1500, 1490, 1500, 1500])
    points = np.linspace([100, 30, 150], [100, 42, 150], 200)
    assert table_time_s(profile, points) == pytest.approx(exact_time_s(profile, points), abs=1e-6)


def test_gradients_match_the_rays():
    profile = munk(5000)
    points = scattered(profile, 200) * [0.5, 0.8, 0.02] + [0, 0, 4800]
    (x, y, z), (s, *slopes) = points.T, look_up(profile, points)
    distance_m = np.hypot(x, y - z)
    by_point = np.array(slopes) * distance_m + s * np.array([x, y - z, z - y]) / distance_m
    assert by_point == pytest.approx(np.array(trace_many(profile, y, z, x)[1:4]), abs=2e-7)


def test_results_do_not_depend_on_earlier_look_ups():
    profile = thermocline(100, 1520, 1490, 30, 10)
    points = scattered(profile, 300) * [0.2, 1.1, 1]
    first = look_up(profile, points)
    with ThreadPoolExecutor(1) as other:
        assert other.submit(ray_table, profile).result() is not ray_table(profile)
        backwards = other.submit(look_up, profile, points[::-1]).result()
    assert np.array_equal(first, backwards[:, ::-1])
    ray_table(profile).cells_used = MOST_CELLS
    look_up(profile, [[9000, 50, 50]])
    assert ray_table(profile).cells_used < 10
    assert np.array_equal(first, look_up(profile, points))


@pytest.mark.parametrize("g", [0.05, -0.05])
def test_time_is_continuous_into_a_shadow_and_out_of_the_water(g):
    profile = gradient(100, 1500, g)
    points = scattered(profile, 100) * [2, 1, 1]
    lit, dark = shadow_edges(profile, points)
    assert len(lit) > 10
    assert table_time_s(profile, dark) == pytest.approx(exact_time_s(profile, lit), abs=2e-6)
    for depth_m in -10, 0, 100, 110:
        above, below = (points * [1, 0, 1] + [0, depth_m + h, 0] for h in (-1e-6, 1e-6))
        assert table_time_s(profile, above) == pytest.approx(table_time_s(profile, below), abs=1e-8)


def test_a_beacon_just_under_the_last_row_is_nearly_exact():
    points = [[500, 10, 1001], [2000, 400, 1000.5]]
    expected_s = exact_time_s(gradient(2000, 1500, 0.017), points)
    assert table_time_s(gradient(1000, 1500, 0.017), points) == pytest.approx(expected_s, abs=1e-6)


def test_a_lost_solver_gets_a_sensible_result():
    profile = munk(5000)
    wild = [0, 1e-300, -1e300, -3, 1300, 5000, 30_000, 1e5, 1e300]
    results = look_up(profile, list(itertools.product(wild, repeat=3)))
    assert np.isfinite(results).all()
    assert np.all((1 / results[0] > 1490) & (1 / results[0] < 1560))
    assert np.isnan(
        look_up(profile, [[math.nan, 1, 1], [1, math.nan, 1], [1, 1, math.nan]])[0]
    ).all()
    assert 1 / look_up(profile, [[0, 1300, 1300]])[0] == pytest.approx(1500, abs=0.01)


def test_tables_are_kept_and_all_have_one_type():
    assert ray_table(munk(5000)) is ray_table(munk(5000))
    assert numba.typeof(ray_table(None)) == numba.typeof(ray_table(munk(5000)))
    assert ray_table(munk(5000)).bent
    assert not ray_table(None).bent
