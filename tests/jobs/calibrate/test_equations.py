import numpy as np
import pytest

from lblnav.jobs.calibrate.equations import Equations


@pytest.mark.parametrize(("coefficients", "delays"), [(0, 0), (6, 3)])
def test_the_condensed_rows_have_the_sums_of_the_whole_jacobian(coefficients, delays):
    random, unknowns = np.random.default_rng(0), 12 + delays + coefficients
    beacon = random.permutation(np.repeat(range(4), [40, 0, 2, 25]))
    replies, delays_m = random.normal(size=(67, 5 + coefficients)), random.random((4, delays))
    others = random.normal(size=(unknowns + 2, unknowns + 1))
    whole = np.zeros((67, unknowns + 1))
    for row, reply, k in zip(whole, replies, beacon, strict=True):
        row[3 * k : 3 * k + 3], row[12:] = reply[:3], [*reply[3] * delays_m[k], *reply[4:]]
    rows_of = [np.flatnonzero(beacon == k) for k in range(4)]
    equations = Equations(replies, others, rows_of, delays_m)

    condensed = np.column_stack(equations.condensed())
    assert condensed.T @ condensed == pytest.approx(whole.T @ whole + others.T @ others)
    for rows, own in zip(equations.of_beacons(), rows_of, strict=True):
        assert rows.T @ rows == pytest.approx(whole[own].T @ whole[own])
