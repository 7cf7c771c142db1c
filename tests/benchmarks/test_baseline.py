import runpy
from pathlib import Path

import numpy as np
import pytest

import lblnav

BASELINE = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "baseline.py"))


def test_the_baseline_is_as_accurate_as_lblnav():
    ours = [lblnav.run("square", seed=seed).metrics for seed in range(3)]
    for name, theirs_m in BASELINE["study"](3).horizontal_rmse_m.items():
        ours_m = np.mean([each[name]["horizontal_rmse_m"] for each in ours])
        assert theirs_m == pytest.approx(ours_m, rel=0.1)


def test_its_jacobian_is_the_slope_of_its_model():
    def model(x):
        return BASELINE["expected"](x[:3].tolist(), x[3:].tolist(), [1.2, 0.8, 0.9, 1.4, 40])

    x = np.array([700, 300, 40, 1.0, -1.1, 0.1])
    slopes = [(model(x + step)[0] - model(x - step)[0]) / 2e-3 for step in 1e-3 * np.eye(6)]
    assert model(x)[1] == pytest.approx(np.transpose(slopes), abs=1e-9)
