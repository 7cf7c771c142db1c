import numpy as np
import pytest
from numpy.testing import assert_allclose

from lblnav import InputError, InputWarning
from lblnav.formats.grids import read_bathymetry

# All hold the plane: depth = 100 + east / 10 + north.
ESRI = "NCOLS 3\nnrows 2\nxllcorner -5\nyllcorner -5\ncellsize 10\n110 111 112\n100 101 102\n"
XYZ = "x,y,z\n" + "".join(f"{e},{n},{100 + e / 10 + n}\n" for e in (20, 0, 10) for n in (0, 10))


def read(tmp_path, text):
    (tmp_path / "grid").write_text(text)
    return read_bathymetry(tmp_path / "grid")


def assert_is_the_plane(ground):
    found_m = ground.depth_at(np.array([0, 13, 20, 21]), np.array([0, 4, 10, 4]))
    assert_allclose(found_m, [100, 105.3, 112, np.nan])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text", [ESRI, ESRI.replace("corner -5", "center 0"), XYZ, XYZ.replace(",", "\t")]
)
def test_a_grid_is_read_the_right_way_up(tmp_path, text):
    assert_is_the_plane(read(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (XYZ.replace("0,1", "0,-1").replace(",-10,", ",10,"), "elevations"),
        (XYZ + "3,4,104.3", "even"),
    ],
)
def test_a_guess_is_told(tmp_path, text, warning):
    with pytest.warns(InputWarning, match=warning):
        assert_is_the_plane(read(tmp_path, text))


def test_no_data_is_unknown_ground(tmp_path):
    ground = read(tmp_path, ESRI.replace("110", "NODATA_value 7\n7"))
    assert_allclose(ground.depth_at(np.array([5, 15]), np.array([5, 5])), [np.nan, 106.5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no area"),
        ("1 2 3\n4 5\n", "line 2: 2 cells"),
        ("1 2 3\n4 5 deep\n", "line 2: .* number, not 'deep'"),
        ("0 0 5\n1 1 5\n5 5 5\n", "on one line"),
        (ESRI + "1", "2 rows of 3, but 7"),
        (ESRI.replace("cellsize 10\n", ""), "needs cellsize"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
