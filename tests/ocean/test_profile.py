import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import quad

from lblnav.errors import InputError
from lblnav.ocean import Profile, gradient, munk, thermocline

CAST = Profile([5, 20, 30, 100], [1520, 1520, 1490, 1495])


def test_speed_is_linear_between_rows_and_held_beyond():
    assert CAST.speed_at([0, 25, 65, 200]).tolist() == [1520, 1505, 1492.5, 1495]


@pytest.mark.parametrize("ends", [(0, 100), (22, 27), (90, 7), (20, 30), (1, 3), (50, 150)])
def test_the_harmonic_mean_matches_quadrature(ends):
    time_s = quad(lambda z: 1 / CAST.speed_at(z), *ends, points=CAST.depth_m)[0]
    assert CAST.harmonic_mean_mps(*ends) == pytest.approx((ends[1] - ends[0]) / time_s, rel=1e-12)


def test_the_harmonic_mean_at_one_depth_is_the_speed_there():
    assert CAST.harmonic_mean_mps([25, 30], [25, 30]).tolist() == [1505, 1490]


def test_a_profile_is_a_value():
    depth_m = np.array([0.0, 10.0])
    profile = Profile(depth_m, [1500, 1501])
    depth_m[1] = 20
    copy = pickle.loads(pickle.dumps(profile))
    assert len({profile, copy, Profile([0, 10], [1500, 1501])}) == 1
    assert profile != Profile([0, 10], [1500, 1502])
    with pytest.raises(ValueError, match="read-only"):
        copy.depth_m[0] = 1
    with pytest.raises(AttributeError):
        profile.depth_m = depth_m


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Profile([0], [1500]), "depth_m must be a flat list"),
        (lambda: Profile([0, 1], [1500] * 3), "one speed for each depth"),
        (lambda: Profile([0, 5, 5], [1500] * 3), r"depth_m\[2\] is 5"),
        (lambda: Profile([-1, 5], [1500] * 2), "positive down"),
        (lambda: Profile([0, 5], [1500, np.nan]), r"sound_speed_mps\[1\] is nan"),
        (lambda: Profile([0, 5], [0, 1500]), r"sound_speed_mps\[0\] is 0"),
        (lambda: Profile(["top", 5], [1500] * 2), "depth_m must hold numbers"),
        (lambda: CAST.travel_time_s(1, 2, -3), "horizontal_m"),
        (lambda: CAST.travel_time_s([1, 2], [1, 2, 3], 5), "do not broadcast"),
        (lambda: munk(-1), "bottom_m"),
        (lambda: gradient(100, 1500, -20), "gradient_per_s"),
        (lambda: thermocline(100, 1520, 1490, 30, 0), "thickness_m"),
    ],
)
def test_bad_input_names_its_argument(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_munk_matches_the_reference_profile(shared):
    depth_m, speed_mps = np.loadtxt(shared / "data/rays/munk.csv", delimiter=",", skiprows=1).T
    assert munk(5000).speed_at(depth_m) == pytest.approx(speed_mps, abs=1e-3)


def test_the_simple_shapes():
    assert gradient(1000, 1500, 0.017) == Profile([0, 1000], [1500, 1517])
    assert thermocline(100, 1520, 1490, 30, 10) == Profile(
        [0, 25, 35, 100], [1520, 1520, 1490, 1490]
    )
    assert thermocline(30, 1520, 1490, 30, 10) == Profile([0, 25, 30], [1520, 1520, 1505])


def test_numba_waits_for_the_first_ray():
    code = "import sys, lblnav.ocean.rays; lblnav.ocean.munk(99); sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
