import numpy as np
import pytest
from numpy.testing import assert_array_equal

import lblnav
from lblnav import InputError, InputWarning
from lblnav.formats.logs import read_velocity
from lblnav.formats.replay import read_dive, write_dive

HEADER = "time_s,east_mps,north_mps,down_mps\n"
AIDED = {
    "duration_s": 120,
    "ocean.seabed_depth_m": 100,
    "sensors.depth.bias_sigma_m": 0.2,
    "sensors.velocity": {
        "sigma_mps": 0.02,
        "heading_sigma_deg": 1,
        "scale_sigma": 0.01,
        "loss_probability": 0.1,
        "outages_s": [[30, 50]],
        "max_altitude_m": 95,
    },
}


def read(tmp_path, text):
    (tmp_path / "velocity.csv").write_text(text)
    return read_velocity(tmp_path / "velocity.csv")


def test_the_down_column_is_optional(tmp_path):
    log = read(tmp_path, "north_mps,time_s,east_mps\n4,1,3\n2,0,1\n")
    assert_array_equal(log.time_s, [0, 1])
    assert_array_equal(log.velocity_mps, [[1, 2, np.nan], [3, 4, np.nan]])


@pytest.mark.filterwarnings("error")
def test_rows_without_lock_are_dropped_in_silence(tmp_path):
    log = read(tmp_path, HEADER + "0,1,2,3\n1,,,\n2,NaN,NaN,0\n3,4,5,\n")
    assert_array_equal(log.time_s, [0, 3])
    assert_array_equal(log.velocity_mps, [[1, 2, 3], [4, 5, np.nan]])


def test_half_a_reading_is_dropped_with_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="line 3: a value is missing"):
        assert read(tmp_path, HEADER + "0,1,2,3\n1,1,,3\n").time_s.tolist() == [0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [("0,,,\n", "no row has a value"), ("0,1,2,x\n", "line 2: down_mps must be a finite number")],
)
def test_bad_files_are_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, HEADER + rows)


@pytest.mark.filterwarnings("error")
def test_a_stored_dive_has_the_same_readings_and_sigmas(tmp_path):
    scenario = lblnav.load_scenario("square", AIDED)
    dive = lblnav.simulate(scenario)
    write_dive(tmp_path / "log", dive, scenario)
    back = read_dive(tmp_path / "log")
    assert_array_equal(back.log.velocity.time_s, dive.log.velocity.time_s)
    assert_array_equal(back.log.velocity.velocity_mps, dive.log.velocity.velocity_mps)
    for key in ("velocity_sigma_mps", "heading_sigma_deg", "velocity_scale_sigma"):
        assert getattr(back.belief, key) == getattr(dive.belief, key) > 0
    assert back.belief.depth_bias_sigma_m == 0.2


def test_an_aided_run_replays_to_the_same_bytes(tmp_path):
    methods = ["nls", "ekf", "smoother", "dead_reckoning"]
    keys = AIDED | {"estimators": [{"method": method} for method in methods]}
    lblnav.run(lblnav.load_scenario("square", keys), out=tmp_path, plots=False)
    first, second = tmp_path / "square", tmp_path / "square-replay"
    replay = lblnav.run(lblnav.load_scenario(first / "log/replay.toml"), out=tmp_path, plots=False)
    assert not [text for text in replay.warnings if "no effect" in text]
    tables = [f"{kind}-{method}.csv" for kind in ("track", "replies") for method in methods]
    for name in ("log/velocity.csv", *tables):
        assert (first / name).read_bytes() == (second / name).read_bytes()
