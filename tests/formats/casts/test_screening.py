import numpy as np
import pytest

from lblnav.errors import InputWarning
from lblnav.formats.casts import read_cast


def write(tmp_path, header, *columns):
    np.savetxt(tmp_path / "cast", np.column_stack(columns), "%.3f", header=header, comments="")
    return tmp_path / "cast"


def test_the_soak_the_heave_and_the_upcast_leave_no_trace(tmp_path):
    legs = [(0.2, 10, 5), (10, 0.1, 5), (0.1, 60, 0), (59.9, 57, 2), (57, 100, 0), (99, 0, 1)]
    depth_m = np.concatenate([np.linspace(start, end, 80) for start, end, _ in legs])
    error_mps = np.repeat([error for *_, error in legs], 80)
    error_mps[159] = 0
    path = write(tmp_path, "FTP NEW", depth_m, 1500 - 0.1 * depth_m + error_mps)
    profile = read_cast(path, 0).profile
    assert profile.depth_m[[0, -1]] == pytest.approx([0.1, 100])
    assert profile.sound_speed_mps == pytest.approx(1500 - 0.1 * profile.depth_m, abs=1e-3)


@pytest.mark.parametrize("after_mps", [0, 1460, 1560])
def test_nothing_below_a_broken_wire_is_believed(tmp_path, after_mps):
    depth_m = np.arange(0, 700, 0.5)
    speed_mps = np.where(depth_m < 400, 1490.0, after_mps)
    speed_mps[-30:] = 1500
    path = write(tmp_path, "Probe Type: T-7\nDepth (m) - Sound Velocity (m/s)", depth_m, speed_mps)
    with pytest.warns(InputWarning, match="below 400 m"):
        profile = read_cast(path).profile
    assert profile.depth_m[-1] == 399.5
    assert set(profile.sound_speed_mps) == {1490}


def test_a_lake_is_not_taken_for_air(tmp_path):
    header = "# name 0 = d: Depth [m]\n# name 1 = t: Temperature [C]\n# name 2 = s: Salinity\n*END*"
    salinity = np.append(0.005, np.full(20, 0.1))
    profile = read_cast(write(tmp_path, header, np.arange(21), np.full(21, 20), salinity)).profile
    assert profile.depth_m.tolist() == [1, 20]
    assert profile.sound_speed_mps[0] == pytest.approx(1482.35, abs=0.2)  # pure water at 20 °C
