"""NIST's Statistical Reference Datasets for nonlinear regression."""

import re
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import least_squares

from lblnav import lsq

FUNCTIONS = {name: getattr(np, name) for name in ("exp", "sin", "cos", "arctan", "pi")}


@dataclass
class Certified:
    name: str
    formula: str
    columns: dict
    y: np.ndarray
    starts: np.ndarray
    x: np.ndarray
    sigma: np.ndarray

    def model(self, b):
        unknowns = {f"b{i}": value for i, value in enumerate(b, 1)}
        with np.errstate(all="ignore"):
            return eval(self.formula, {"__builtins__": {}}, FUNCTIONS | self.columns | unknowns)

    def four_digits(self, x):
        return np.allclose(x, self.x, rtol=1e-4, atol=0)


def read(path):
    text = path.read_text()
    left, formula = re.search(r"^ +(y|log\[y\]) += (.*?)\+ +e\s*$", text, re.M | re.S).groups()
    formula = " ".join(formula.split()).replace("[", "(").replace("]", ")")
    table = np.loadtxt(re.findall(r"^ +b\d+ += (.*)", text, re.M))
    header, *lines = text.rsplit("Data:", 1)[1].splitlines()
    columns = dict(zip(header.split(), np.loadtxt(lines).T, strict=True))
    y = columns["y"] if left == "y" else np.log(columns["y"])
    return Certified(path.stem, formula, columns, y, table.T[:2], table[:, 2], table[:, 3])


@pytest.fixture(scope="module")
def fits(shared):
    problems = [read(path) for path in sorted((shared / "data" / "nist").glob("*.dat"))]
    assert problems
    return [(p, x0, lsq.levenberg_marquardt(p.model, p.y, x0)) for p in problems for x0 in p.starts]


@pytest.mark.parametrize("method", ["trf", "lm"])
def test_as_many_starts_reach_four_digits_as_with_scipy(fits, method):
    ours = sum(p.four_digits(fit.x) and fit.converged for p, _, fit in fits)
    with np.errstate(all="ignore"):
        theirs = sum(
            p.four_digits(least_squares(lambda b, p=p: p.model(b) - p.y, x0, method=method).x)
            for p, x0, _ in fits
        )
    print(f"of {len(fits)} starts: lblnav {ours}, SciPy's {method} {theirs}")
    assert ours >= theirs > 0


def test_standard_deviations_are_the_certified_ones(fits):
    for p, _, fit in fits:
        if fit.converged:
            assert np.sqrt(np.diag(fit.covariance)) == pytest.approx(p.sigma, rel=1e-4), p.name
