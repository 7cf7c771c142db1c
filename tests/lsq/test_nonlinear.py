import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

from lblnav import lsq
from lblnav.errors import InputWarning

both = pytest.mark.parametrize("solver", [lsq.gauss_newton, lsq.levenberg_marquardt])
t = np.arange(26.0)


def decay(x):
    return x[0] * np.exp(x[1] * t)


DECAY = decay([2, -0.1]) + np.random.default_rng(1).normal(0, 0.01, len(t))


@pytest.mark.parametrize("jacobian", [None, lambda x: 3 * x**2 + 12 * x + 11])
@pytest.mark.parametrize(
    ("path", "root"),
    [
        ([0, -0.5455, -0.8490, -0.9747, -0.9991], -1),
        ([-1.6, -2.2462, -1.9635, -2.0001], -2),
        ([-5, -4.0769, -3.5006, -3.1742, -3.0324, -3.0015], -3),
    ],
)
def test_newtons_method_on_a_cubic(jacobian, path, root):
    fit = lsq.gauss_newton(lambda x: x**3 + 6 * x**2 + 11 * x + 6, 0, path[0], jacobian=jacobian)
    assert_allclose([step.x[0] for step in fit.history[: len(path)]], path, atol=5e-5)
    assert fit.converged
    assert_allclose(fit.x, root, 1e-12)


def projectile(x):
    k, (rate, omega, delta) = x[:5], x[5:].reshape(3, 3, 1)
    turns = k[:3] @ np.exp(rate * t + 1j * (omega * t + delta))
    return np.r_[turns.real + k[3], turns.imag + k[4]]


TRUTH = np.array([0.2, 0.1, 0.05, 1e-4, 1e-4, -0.1, -0.05, -0.025, 0.25, 0.5, 1, 0, 0, 0])


def fit_projectile(solver, first_rate, seed):
    y = projectile(TRUTH) + np.random.default_rng(seed).normal(0, 0.0002, 52)
    x0 = [0.5, 0.25, 0.125, 0, 0, first_rate, -0.06, -0.03, 0.26, 0.55, 0.95, 0.01, 0.01, 0.01]
    return solver(projectile, y, x0, noise_covariance=0.0002**2)


@pytest.mark.parametrize("seed", range(6))
def test_a_projectile_from_a_near_start(seed):
    fit = fit_projectile(lsq.gauss_newton, -0.15, seed)
    sigma = np.sqrt(np.diag(fit.covariance))
    assert fit.converged and 4 <= fit.iterations <= 7
    assert_allclose(sigma[[0, 12]], [0.0006, 0.0048], 0.08)
    assert (np.abs(fit.x - TRUTH) < 4 * sigma).all()


@pytest.mark.parametrize("seed", range(6))
def test_a_projectile_from_a_far_start_needs_damping(seed):
    assert fit_projectile(lsq.gauss_newton, -0.85, seed).reason == "diverged"
    fit = fit_projectile(lsq.levenberg_marquardt, -0.85, seed)
    assert fit.converged
    assert_allclose(fit.x, fit_projectile(lsq.gauss_newton, -0.15, seed).x, atol=1e-6)
    assert (np.diff([step.cost for step in fit.history]) < 0).all()


@both
@pytest.mark.parametrize(("rule", "tolerance"), [("cost", 1e-6), ("step", 1e-6), ("residual", 0.1)])
def test_each_rule_says_that_it_stopped_the_fit(solver, rule, tolerance):
    rules = {"cost_tolerance": 0, "step_tolerance": 0, f"{rule}_tolerance": tolerance}
    fit = solver(decay, DECAY, [1, -0.2], **rules)
    assert (fit.reason, fit.converged) == (rule, True)
    assert_allclose(fit.x, [2, -0.1], 0.03)
    assert_allclose(fit.history[-1].residual_norm, np.linalg.norm(DECAY - decay(fit.x)))


@both
def test_the_count_and_an_unreachable_residual_are_no_success(solver):
    fit = solver(decay, DECAY, [1, -0.2], max_iterations=2)
    assert (fit.reason, fit.converged, fit.iterations) == ("iterations", False, 2)
    rules = {"cost_tolerance": 0, "step_tolerance": 0, "residual_tolerance": 1e-6}
    assert solver(decay, DECAY, [1, -0.2], **rules).reason in ("iterations", "stalled")


def test_divergence_is_reported_and_damping_cures_it():
    for model, y, x0, root in [(np.arctan, 0, 2, 0), (lambda x: math.log(x[0]), -3, 1, np.exp(-3))]:
        assert lsq.gauss_newton(model, y, x0).reason == "diverged"
        fit = lsq.levenberg_marquardt(model, y, x0)
        assert fit.converged
        assert_allclose(fit.x, root, atol=1e-12)


@both
def test_redundant_unknowns_are_singular(solver):
    fit = solver(lambda x: decay([x[0] * x[1], x[2]]), DECAY, [1, 3, -0.2])
    assert (fit.reason, fit.converged) == ("singular", False)
    assert np.isinf(np.diag(fit.covariance)).tolist() == [True, True, False]


def test_a_wrong_jacobian_is_no_success():
    fit = lsq.levenberg_marquardt(lambda x: x * t, t, 3, jacobian=lambda x: -t)
    assert (fit.reason, fit.converged) == ("stalled", False)


@both
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_units_do_not_matter(solver, unit):
    fit = solver(lambda x: decay(x * [1, unit]), DECAY, [1, -0.2 / unit])
    reference = least_squares(lambda x: decay(x) - DECAY, [1, -0.2], xtol=1e-14, ftol=1e-14)
    assert fit.converged
    assert_allclose(fit.x * [1, unit], reference.x, 1e-6)


@both
@pytest.mark.parametrize("origin", [[0, 0, 0], [5e5, 5e6, 0]])
def test_the_numerical_jacobian_holds_at_zero_and_far_from_it(solver, origin):
    beacons = np.array([[10, 10, 10], [-50, 20, 10], [60, -70, 5], [25, 60, 50]])
    ranges = np.linalg.norm(beacons, axis=1)
    H = beacons / ranges[:, None]
    x0 = np.add(origin, [1.0, 2, 3])
    fit = solver(lambda x: np.linalg.norm(x - origin - beacons, axis=1), ranges, x0, weights=1)
    assert fit.converged
    assert_allclose(fit.x - origin, 0, atol=1e-8)
    assert_allclose(fit.covariance, np.linalg.inv(H.T @ H), 1e-6)


@both
@pytest.mark.parametrize("loss", ["huber", "cauchy"])
def test_robust_losses_agree_with_scipy(solver, loss):
    y = DECAY + 3 * np.isin(t, [4, 17])
    fit = solver(decay, y, [1.9, -0.11], noise_covariance=0.01**2, loss=loss, loss_scale=2)
    reference = least_squares(
        lambda x: (decay(x) - y) / 0.01, [2, -0.1], loss=loss, f_scale=2, ftol=1e-14, xtol=1e-14
    )
    assert fit.converged
    assert_allclose(fit.x, reference.x, 1e-5)
    assert_allclose(fit.cost, 2 * reference.cost)
    assert np.flatnonzero(fit.loss_weights < 0.1).tolist() == [4, 17]


@pytest.mark.parametrize("loss", ["huber", "cauchy"])
@pytest.mark.parametrize("noise", [{"weights": 1}, {"loss_scale": 2}])
def test_a_robust_fit_states_its_scatter(loss, noise):
    rng = np.random.default_rng(4)
    ys = rng.normal(size=(200, 100)) + (rng.random((200, 100)) < 0.1) * rng.normal(
        0, 99, (200, 100)
    )
    fits = [lsq.gauss_newton(lambda x: x.repeat(100), y, 0, loss=loss, **noise) for y in ys]
    assert 0.85 < np.std([fit.x / np.sqrt(fit.covariance) for fit in fits]) < 1.25


def test_an_infinite_loss_scale_spares_a_prior():
    fit = lsq.levenberg_marquardt(
        lambda x: x.repeat(3), [10, 10, 0], 0, weights=1, loss="huber", loss_scale=[1, 1, np.inf]
    )
    assert_allclose(fit.x, 2)  # each outlier pulls with 1, and the prior with x


def test_a_robust_loss_without_a_scale_warns():
    with pytest.warns(InputWarning, match="loss_scale"):
        lsq.gauss_newton(decay, DECAY, [2, -0.1], loss="huber")
