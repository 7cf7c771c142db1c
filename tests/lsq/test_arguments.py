import numpy as np
import pytest

from lblnav import lsq
from lblnav.errors import InputError

H, y = np.array([[1.0, 0], [1, 1], [1, 2]]), np.array([1.0, 2, 4])
INDEFINITE = [[1, 2, 0], [2, 1, 0], [0, 0, 1]]
LINEAR = {"H": H, "y": y}
NONLINEAR = {"model": H.__matmul__, "y": y, "x0": [0, 0]}
BAD_NOISE = [[1, 2], [1, -1, 1], [1, np.nan, 1], INDEFINITE, np.tri(3), np.eye(2), "heavy"]
BAD_DATA = {
    "y": [[1, 2], [1, np.nan, 2], y[:, None], y * 1j, [], None],
    "weights": BAD_NOISE,
    "noise_covariance": [*BAD_NOISE, 0],
}
BAD_LINEAR = BAD_DATA | {"H": [H * np.nan, [[1, 2], [3]], H[None]]}
BAD_NONLINEAR = BAD_DATA | {
    "model": [3, lambda x: x, lambda x: y * np.nan, lambda x: None],
    "x0": [[0, np.inf], [[0, 0]]],
    "jacobian": [H, lambda x: H.T],
    "loss": ["tukey"],
    "loss_scale": [1],
    "max_iterations": [-1, 2.5],
    "cost_tolerance": [-1, np.nan],
}
BAD_PRIOR = {"x0": [y * np.nan], "covariance": [*BAD_NOISE, 0], "forgetting": [0, 1.1, np.nan]}
CALLS = [
    (lsq.solve, LINEAR, BAD_LINEAR | {"method": ["lu"]}),
    (lsq.solve_bounded, LINEAR | {"max_norm": 1}, BAD_LINEAR | {"max_norm": [0, np.nan]}),
    (
        lsq.solve_constrained,
        LINEAR | {"C": [[1, 1], [2, 2]], "d": [1, 2]},
        BAD_LINEAR | {"C": [[1, 2, 3]], "d": [1, [1, 3]]},
    ),
    (lsq.solve_gridded, {"factors": [H], "y": y}, {"factors": [H, [], [y]], "y": [H]}),
    (lsq.sandwich_covariance, {"H": H, "noise_covariance": 1}, {"noise_covariance": BAD_NOISE}),
    (lsq.polynomial_basis, {"t": y, "degree": 1}, {"t": [H], "degree": [-1, 0.5]}),
    (lsq.fourier_basis, {"t": y, "harmonics": 1, "period": 1}, {"period": [0]}),
    (lsq.gauss_newton, NONLINEAR, BAD_NONLINEAR),
    (lsq.levenberg_marquardt, NONLINEAR, BAD_NONLINEAR),
    (lsq.CovarianceForm, {"x0": y, "covariance": 1}, BAD_PRIOR),
    (lsq.InformationForm, {"x0": y, "covariance": 1}, BAD_PRIOR),
    (lsq.CovarianceForm.from_batch, LINEAR | {"weights": 1}, BAD_LINEAR | {"weights": [None]}),
]


@pytest.mark.parametrize(("call", "good", "bad"), CALLS, ids=[c[0].__name__ for c in CALLS])
def test_errors_name_the_argument(call, good, bad):
    call(**good)
    for name, values in bad.items():
        for value in values:
            with pytest.raises(InputError, match=rf"\b{name}\b"):
                call(**good | {name: value})
