import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from lblnav import lsq
from lblnav.errors import InputError

FORMS = [lsq.CovarianceForm, lsq.InformationForm]


def random_batch(rng, m, n):
    L = rng.normal(size=(m, m))
    return rng.normal(size=(m, n)), rng.normal(size=m), L @ L.T + np.eye(m)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("start", ["prior", "batch", "diffuse"])
@given(
    seed=st.integers(0, 2**32),
    n=st.integers(1, 5),
    sizes=st.lists(st.integers(1, 4), max_size=8),
    forgetting=st.just(1.0) | st.floats(0.7, 1),
)
def test_recursion_equals_the_batch(form, start, seed, n, sizes, forgetting):
    rng = np.random.default_rng(seed)
    batches = [random_batch(rng, m, n) for m in [n + 3, *sizes]]
    if start == "prior":
        _, x0, P0 = random_batch(rng, n, n)
        batches.insert(0, (np.eye(n), x0, P0))
        estimate = form(x0, P0, forgetting=forgetting)
    elif start == "batch":
        H, y, R = batches[0]
        estimate = form.from_batch(H, y, noise_covariance=R, forgetting=forgetting)
    else:
        estimate = form.diffuse(n, forgetting=forgetting)
    for H, y, R in batches if start == "diffuse" else batches[1:]:
        estimate.update(H, y, noise_covariance=R)

    Hs, ys, Rs = zip(*batches, strict=True)
    aged = [R / forgetting**age for age, R in enumerate(Rs[::-1])][::-1]
    batch = lsq.solve(np.vstack(Hs), np.concatenate(ys), noise_covariance=block_diag(*aged))
    tolerance = 1e-4 if (form, start) == (lsq.CovarianceForm, "diffuse") else 1e-9
    assert_allclose(estimate.x, batch.x, tolerance, tolerance)
    assert_allclose(estimate.covariance, batch.covariance, tolerance, tolerance)


def test_the_information_form_gives_no_x_before_it_is_determined():
    estimate = lsq.InformationForm.diffuse(2)
    for _ in range(1000):
        estimate.update([0.1, 0.7], 1, weights=1)
    with pytest.raises(InputError, match="rank 1"):
        _ = estimate.x
    estimate.update([1, 0], 3, weights=1)
    assert_allclose(estimate.x, [3, 1])


def test_wind_up_is_reported():
    estimate = lsq.CovarianceForm([0, 0], 1, forgetting=0.01)
    with pytest.raises(InputError, match="forgetting"):
        for _ in range(200):
            estimate.update([1, 0], 1, weights=1)
    assert np.isfinite(estimate.covariance).all()


def test_a_first_order_system_is_identified_three_ways():
    u, y = np.random.default_rng(1).normal(size=100), np.zeros(101)
    for k in range(100):
        y[k + 1] = 0.9048 * y[k] + 0.0952 * u[k]
    H = np.column_stack([y[:-1], u])
    assert_allclose(lsq.solve(H, y[1:]).x, [0.9048, 0.0952], 1e-12)

    for form in FORMS:
        estimate = form.diffuse(2)
        for row, response in zip(H, y[1:], strict=True):
            estimate.update(row, response, noise_covariance=0.01**2)
        assert_allclose(estimate.x, [0.9048, 0.0952], 1e-8)

    def sampled(x):
        a, b = x
        return H @ [np.exp(a * 0.1), b / a * np.expm1(a * 0.1)]

    fit = lsq.gauss_newton(sampled, y[1:], [5, 5])
    assert fit.converged
    assert_allclose(fit.x, [-1, 1], 5e-4)  # Φ and Γ are rounded to four places
