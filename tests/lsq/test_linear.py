import tracemalloc
from functools import reduce

import numpy as np
import pytest
from numpy.linalg import inv
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from lblnav import lsq
from lblnav.errors import InputError, InputWarning

METHODS = ["normal", "qr", "svd"]
rng = np.random.default_rng(1)
H, y, L = rng.normal(size=(12, 3)), rng.normal(size=12), rng.normal(size=(12, 12))
R, w = L @ L.T + np.eye(12), rng.uniform(0.5, 4, 12)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("given", "W"),
    [
        ({"weights": w}, np.diag(w)),
        ({"weights": R}, R),
        ({"noise_covariance": w}, np.diag(1 / w)),
        ({"noise_covariance": R}, inv(R)),
        ({"noise_covariance": 4}, np.eye(12) / 4),
    ],
)
def test_weighted_fits_follow_the_formula(method, given, W):
    fit, P = lsq.solve(H, y, method=method, **given), inv(H.T @ W @ H)
    assert_allclose(fit.x, P @ H.T @ W @ y)
    assert_allclose(fit.covariance, P)
    assert_allclose(fit.residuals, y - H @ fit.x)
    assert_allclose(fit.cost, fit.residuals @ W @ fit.residuals)
    assert_allclose(fit.condition_number**2, np.linalg.cond(P))
    assert_allclose(lsq.projection_matrix(H, **given), H @ P @ H.T @ W)


def test_without_weights_the_residuals_tell_the_noise():
    x, P = np.polyfit(w, y, 2, cov=True)
    fit = lsq.solve(lsq.polynomial_basis(w, 2), y)
    assert_allclose(fit.x, x[::-1])
    assert_allclose(fit.covariance, P[::-1, ::-1])
    assert np.isinf(np.diag(lsq.solve(H[:3], y[:3]).covariance)).all()


@pytest.mark.parametrize("method", METHODS)
def test_rank_deficiency_is_reported(method):
    twice = np.column_stack([H, 5 * H[:, 0]])
    with pytest.warns(InputWarning, match=r"rank 3 but 4 columns.*\[0, 3\]"):
        fit = lsq.solve(twice, y, method=method)
    assert (fit.rank, fit.condition_number) == (3, np.inf)
    assert_allclose(fit.x, np.linalg.pinv(twice) @ y)
    assert np.isinf(np.diag(fit.covariance)).tolist() == [True, False, False, True]
    assert_allclose(fit.covariance[1, 1], lsq.solve(H, y).covariance[1, 1])


@pytest.mark.parametrize("method", METHODS)
def test_units_do_not_change_the_rank(method):
    units = np.array([1e-12, 1, 1e12])
    assert_allclose(lsq.solve(H * units, y, method=method).x * units, lsq.solve(H, y).x)


def test_normal_equations_refuse_what_qr_can_solve():
    basis = lsq.polynomial_basis(np.linspace(0, 1, 40), 11)
    assert_allclose(lsq.solve(basis, basis.sum(axis=1), method="qr").x, 1, atol=1e-6)
    with pytest.raises(InputError, match="ill-conditioned"):
        lsq.solve(basis, basis.sum(axis=1), method="normal")


@pytest.mark.parametrize("W", [np.diag(w), R])
def test_the_sandwich_is_the_covariance_under_wrong_weights(W):
    G = inv(H.T @ W @ H) @ H.T @ W
    assert_allclose(lsq.sandwich_covariance(H, weights=W, noise_covariance=R), G @ R @ G.T)
    assert_allclose(lsq.sandwich_covariance(H, weights=W, noise_covariance=w), G * w @ G.T)


def test_constraints_agree_with_lagrange_multipliers():
    C, d = np.array([[1.0, 2, 3]]), np.array([4.0])
    K = inv(np.block([[H.T * w @ H, C.T], [C, np.zeros((1, 1))]]))
    for rows, values in [(C[0], 4), (np.vstack([C, 2 * C]), [4, 8])]:
        fit = lsq.solve_constrained(H, y, rows, values, weights=w)
        assert_allclose(fit.x, (K @ np.r_[H.T * w @ y, d])[:3])
        assert_allclose(fit.covariance, K[:3, :3])


def test_constraints_may_fix_a_datum_or_everything():
    differences = [[-1, 1, 0], [0, -1, 1]]
    assert_allclose(lsq.solve_constrained(differences, [2, 3], [1, 0, 0], 10).x, [10, 12, 15])
    assert_allclose(lsq.solve_constrained(H, y, np.eye(3), [1, 2, 3]).x, [1, 2, 3])
    with pytest.raises(InputError, match="rank-deficient"):
        lsq.solve_constrained(differences, [2, 3], [1, 0, -1], 0)


def test_a_bound_agrees_with_scipy():
    inside = {"type": "ineq", "fun": lambda x: 0.1**2 - x @ x}
    best = minimize(lambda x: w @ (y - H @ x) ** 2, np.zeros(3), constraints=inside, tol=1e-13)
    assert_allclose(lsq.solve_bounded(H, y, 0.1, weights=w).x, best.x, atol=1e-6)
    assert_allclose(lsq.solve_bounded(H, y, 100).x, lsq.solve(H, y).x)


def test_a_bounded_fit_states_its_scatter():
    noisy = y + np.random.default_rng(2).normal(0, 0.01, (600, 12))
    scatter = np.std([lsq.solve_bounded(H, row, 0.1).x for row in noisy], axis=0)
    stated = lsq.solve_bounded(H, y, 0.1, noise_covariance=0.01**2).covariance
    assert_allclose(np.sqrt(np.diag(stated)), scatter, rtol=0.1)


def test_a_quintic_surface_is_right_to_1e_11():
    t = np.linspace(-2, 2, 21)
    z = np.polynomial.polynomial.polygrid2d(t, t, np.ones((6, 6)))
    assert np.abs(lsq.solve_gridded([lsq.polynomial_basis(t, 5)] * 2, z).x - 1).max() < 1e-11


@pytest.mark.parametrize("dimensions", [1, 2, 3, 4])
def test_a_grid_equals_the_large_problem(dimensions):
    rng = np.random.default_rng(3)
    factors = [rng.normal(size=(4 + k, 2 + k % 2)) for k in range(dimensions)]
    z = rng.normal(size=[len(factor) for factor in factors])
    grid, large = lsq.solve_gridded(factors, z), lsq.solve(reduce(np.kron, factors), z.ravel())
    for name in ("x", "covariance", "residuals", "cost", "rank", "condition_number"):
        assert_allclose(np.ravel(getattr(grid, name)), np.ravel(getattr(large, name)))


def test_the_fourier_basis_agrees_with_the_fft():
    x = lsq.solve(lsq.fourier_basis(np.arange(12), 3, period=12), y).x
    spectrum = np.fft.rfft(y) / 12
    assert_allclose(x[0], spectrum[0].real)
    assert_allclose(x[1::2] - 1j * x[2::2], 2 * spectrum[1:4])


def test_a_wave_sampled_at_its_zeros_is_undetermined():
    with pytest.warns(InputWarning, match=r"unknowns \[4\]"):
        lsq.solve(lsq.fourier_basis(np.arange(12), 2, period=4), y)


def test_vector_weights_are_never_expanded():
    m = 3000
    tall, ones = lsq.polynomial_basis(np.linspace(0, 1, m), 2), np.ones(m)
    tracemalloc.start()
    lsq.solve(tall, ones, weights=ones, method="qr")
    lsq.solve_constrained(tall, ones, [1, 1, 1], 1, noise_covariance=ones)
    lsq.solve_bounded(tall, ones, 0.5, weights=ones)
    lsq.sandwich_covariance(tall, weights=ones, noise_covariance=ones)
    lsq.CovarianceForm.diffuse(3).update(tall, ones, weights=ones)
    lsq.levenberg_marquardt(tall.__matmul__, ones, [0, 0, 0], weights=ones, loss="huber")
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak_bytes < m * m
