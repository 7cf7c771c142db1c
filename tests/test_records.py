import numpy as np
import pytest

from lblnav.records import Reference


@pytest.mark.parametrize(
    "time_s",
    [
        2.5,
        [],
        [-1, 0.5],
        [3, 3],
        [[1.5, 9]],
        [np.nan],
        [np.nan, 2.25],
        [np.nan, -1],
        [np.inf],
        [-np.inf],
    ],
)
def test_a_reference_is_read_as_if_all_its_rows_were_interpolated(time_s):
    known_s = np.arange(6.0)
    known_m = np.c_[known_s**2, -known_s, np.sqrt(known_s)]
    expected_m = np.stack([np.interp(time_s, known_s, axis) for axis in known_m.T], -1)
    np.testing.assert_array_equal(Reference(known_s, known_m).at(time_s), expected_m)
