import numpy as np
import pytest

from lblnav.lsq.banded import Banded, solve_bordered


@pytest.mark.parametrize(("width", "stride"), [(12, 3), (5, 1), (4, 4), (1, 1)])
@pytest.mark.parametrize("places", [1, 2, 7, 40])
@pytest.mark.parametrize(("count", "sides"), [(0, ()), (3, (2,))])
def test_the_solution_is_that_of_the_full_matrix(width, stride, places, count, sides):
    random, damping = np.random.default_rng(places), 1e-9
    first = stride * np.r_[np.arange(places).repeat(2 * width + 1), np.zeros(50, int)]
    first, columns = random.permutation(first), first.max() + width
    A = Banded(random.normal(size=(len(first), width)), first, columns)
    B, right = random.normal(size=(len(first), count)), random.normal(size=(len(first), *sides))
    full = np.zeros((len(first), columns))
    np.put_along_axis(full, first[:, None] + range(width), A.entries, axis=1)

    x, y = solve_bordered(A, B, right, damping)
    expected = np.linalg.lstsq(np.c_[full, B], right)[0]
    np.testing.assert_allclose(np.r_[x, y], expected, atol=1e-6)
    np.testing.assert_allclose(A.times(x), full @ x, atol=1e-12)


def test_an_unknown_that_no_row_touches_stays_at_zero():
    A = Banded(np.ones((2, 1)), np.array([0, 4]), 6)
    x, _ = solve_bordered(A, np.zeros((2, 0)), np.array([2.0, 3.0]), 1e-9)
    np.testing.assert_allclose(x, [2, 0, 0, 0, 3, 0], atol=1e-6)
