"""A robust least-squares adjustment of all measurements, in which a supposed fault can be tried.

The unknowns are the track, as a cubic B-spline, the errors that the scenario declares, and the size
of the fault. The track's acceleration is white noise with heavy tails. So the cost of a fit says
how well the sensors agree with each other, whatever an estimator made of them.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lblnav._jit import Table
from lblnav.lsq.banded import Banded, solve_bordered
from lblnav.lsq.losses import MEDIAN_DEVIATION
from lblnav.models.contract import MOTION
from lblnav.models.model import Model
from lblnav.records import Floats, Reference
from lblnav.scoring.residuals import LEAST_REPLIES, spread

WORST_CHI2 = 16.0  # no measurement counts for more: it may simply be false
LEAST_PROCESS_NOISE = 0.002  # m²/s³, that of a vehicle on a steady course
TAILS = 3.0  # the degrees of freedom of Student's t, for the acceleration
SPARE_KNOTS = 16  # at each end, for readings whose time is corrected
DRIFT_DEGREE = 3  # a declared error that changes with time is a polynomial
LEFT_BY_A_FIT = 0.75  # about this share of a sensor's noise stays in its residuals
DAMPING = 1e-6  # keeps an unknown that nothing determines where it is
MOST_ITERATIONS, SETTLED = 15, 1.0  # a fit ends when its cost changes by less
SIZE_STEP = 1e-3  # for the derivative by the fault's size
DRAWS = 32  # of noise, which give a sigma to an eighth

# The uniform cubic B-spline: 1, u, u² and u³ times this are the weights of four control points.
BASIS = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
BAND = 12  # a measurement depends on four control points, of three axes each
SECOND_DIFFERENCE = np.kron([1.0, -2.0, 1.0, 0.0], np.eye(3))

Repair = Callable[[Floats], Table]  # gives the measurements as they would be without a fault


class Fit(NamedTuple):
    points_m: Floats  # the control points of the track: shape (knots, 3)
    declared: Floats  # the declared errors, in their sigmas
    size: Floats = np.zeros(0)  # of the fault
    z: Floats = np.zeros(0)  # each measurement's residual over its noise, or NaN
    cost: float = np.inf  # -2 log of the likelihood, but for a constant


class Adjustment:
    """The adjustment of some measurements, which are sorted by sensor and then by time.

    Attributes
    ----------
    start : Fit
        The given path, from which fits set out.
    sigma : ndarray
        Each measurement's noise: as stated, or as it scatters if that is more.
    """

    def __init__(self, model: Model, measured: Table, path: Reference, step_s: float) -> None:
        self.model, self.step_s, time_s = model, step_s, measured["time_s"]
        self.first_s, self.span_s = time_s.min(), max(np.ptp(time_s), step_s)
        bounds = np.searchsorted(measured["sensor"], range(len(model.sensors) + 1))
        self.parts = [slice(*bounds[k : k + 2]) for k in range(len(model.sensors))]
        present = [model.sensors[k] for k in np.unique(measured["sensor"])]
        declared = [
            (state, degree, max(variance, float(model.variance_of(name, time_s.max())) * (not k)))
            for name, block in {b.name: b for each in present for b in each.reads}.items()
            if name in model.first
            for k, (state, variance) in enumerate(enumerate(block.variance, model.first[name]))
            for degree in range(1 + DRIFT_DEGREE * bool(block.transition))
        ]
        self.state, self.degree, variance = np.array(declared).reshape(-1, 3).T
        self.state, self.degree = self.state.astype(int), self.degree.astype(int)
        self.declared_sigma = np.sqrt(variance)

        knots = np.arange(-SPARE_KNOTS - 1, self.span_s / step_s + SPARE_KNOTS + 3)
        self.start = Fit(path.at(self.first_s + step_s * knots), np.zeros(len(declared)))
        bends_m = np.abs(np.diff(self.start.points_m, 2, axis=0))
        least_m = (LEAST_PROCESS_NOISE * step_s**3) ** 0.5
        self.bend_sigma_m = max(np.median(bends_m.max(axis=1)), least_m)
        self.sigma = np.sqrt(measured["variance"])
        self.sigma *= self._excess_noise(measured)

    def _excess_noise(self, measured: Table) -> Floats:
        """From one reading of a channel to the next, which is free of faults that last."""
        z, factor = self.normalised(measured, self.start), np.ones(len(measured))
        for part in self.parts:
            channel, known = measured["channel"][part], np.isfinite(z[part])
            series = (z[part][known & (channel == each)] for each in np.unique(channel))
            if steps := [spread(np.diff(each)) for each in series if len(each) >= LEAST_REPLIES]:
                factor[part] = max(np.median(steps) / 2**0.5 / LEFT_BY_A_FIT, 1.0)
        return factor

    def motion(self, time_s: Floats, fit: Fit) -> tuple[Floats, Floats, Any]:
        """Position and velocity (times, 6), their weights (times, 2, 4), and the first point."""
        along = np.clip((time_s - self.first_s) / self.step_s + SPARE_KNOTS, 0, len(fit[0]) - 4)
        first = np.nan_to_num(along).astype(int)
        powers = np.vander(along - first, 4, increasing=True)
        slopes = powers[:, :3] @ (BASIS[1:] * np.c_[1:4] / self.step_s)
        weights = np.stack([powers @ BASIS, slopes], axis=1)
        return (weights @ fit.points_m[first[:, None] + range(4)]).reshape(-1, 6), weights, first

    def _linearised(self, measured: Table, fit: Fit) -> tuple[Floats, Floats, Any, Floats]:
        """z, the model's gradient by four points, the first of those, and by declared errors."""
        time_s, count = measured["time_s"], len(measured)
        x = np.tile(self.model.compiled["x"][: self.model.compiled["n"]], (count, 1))
        x[:, :MOTION], weights, first = self.motion(time_s, fit)
        age = 2 * (time_s - self.first_s) / self.span_s - 1
        shapes = np.polynomial.legendre.legvander(age, DRIFT_DEGREE)[:, self.degree]
        shapes *= self.declared_sigma
        x += (shapes * fit.declared) @ np.eye(x.shape[1])[self.state]
        expected, H = np.empty(count), np.empty_like(x)
        for k, part in enumerate(self.parts):
            expected[part], H[part] = self.model.expected(measured[part], x[part], time_s[part], k)
        H = np.nan_to_num(H / self.sigma[:, None], posinf=0, neginf=0)
        by_points = weights.transpose(0, 2, 1) @ H[:, :MOTION].reshape(-1, 2, 3)
        z = (measured["value"] - expected) / self.sigma
        return z, by_points.reshape(-1, BAND), first, H[:, self.state] * shapes

    def normalised(self, measured: Table, fit: Fit) -> Floats:
        """The residuals of any measurements against a fit, over their noise."""
        return self._linearised(measured, fit)[0]

    def _system(self, repair: Repair, fit: Fit) -> tuple[Fit, Banded, Floats, Floats, Floats]:
        """The fit with its cost, the banded and dense columns, the residuals and their weights.

        The rows are the measurements, the track's bends, and the declared errors.
        """
        z, by_points, first, by_declared = self._linearised(repair(fit.size), fit)
        by_size = self._by_size(repair, fit, z)
        weight = np.concatenate([robust_weights(z[part]) for part in self.parts])
        bends = np.diff(fit.points_m[:-1], 2, axis=0).ravel() / self.bend_sigma_m
        knots, declared = len(bends) // 3, len(fit.declared)
        cost = np.nansum(np.minimum(z**2, WORST_CHI2)) + fit.declared @ fit.declared
        cost += (TAILS + 1) * np.log1p(bends**2 / TAILS).sum()

        by_bends = np.tile(SECOND_DIFFERENCE / self.bend_sigma_m, (knots, 1))
        band = np.vstack([by_points, by_bends, np.zeros((declared, BAND))])
        first = np.r_[first, np.arange(knots).repeat(3), np.zeros(declared, int)]
        banded = Banded(band, 3 * first, fit.points_m.size)
        dense = np.zeros((len(band), declared + len(fit.size)))
        dense[: len(z)] = np.c_[by_declared, by_size]
        dense[len(band) - declared :, :declared] = np.eye(declared)
        residual = np.r_[np.where(weight > 0, z, 0.0), -bends, -fit.declared]
        weight = np.r_[weight, (TAILS + 1) / (TAILS + bends**2), np.ones(declared)]
        return fit._replace(z=z, cost=float(cost)), banded, dense, residual, weight

    def _by_size(self, repair: Repair, fit: Fit, z: Floats) -> Floats:
        steps = SIZE_STEP * np.eye(len(fit.size))
        changes = [z - self.normalised(repair(fit.size + step), fit) for step in steps]
        return np.nan_to_num(changes, posinf=0, neginf=0).reshape(-1, len(z)).T / SIZE_STEP

    def fit(self, repair: Repair, fit: Fit) -> Fit:
        """Improve a fit by Gauss-Newton steps, with new weights at each."""
        for _ in range(MOST_ITERATIONS):
            before, (fit, banded, dense, residual, weight) = fit.cost, self._system(repair, fit)
            points, others = _solve(banded, dense, weight, weight**0.5 * residual)
            moved = weight**0.5 * (banded.times(points) + dense @ others)
            if moved @ moved < SETTLED or (abs(before - fit.cost) < SETTLED > np.abs(moved).max()):
                break
            declared, size = np.split(np.r_[fit.declared, fit.size] + others, [len(fit.declared)])
            fit = Fit(fit.points_m + points.reshape(-1, 3), declared, size, fit.z, fit.cost)
        return fit

    def size_against(self, repair: Repair, fit: Fit, rows: np.ndarray) -> Fit:
        """Fit only the fault's size, to some rows. That is a start for `fit`."""
        for _ in range(MOST_ITERATIONS if len(fit.size) else 0):
            z = self.normalised(repair(fit.size), fit)
            root = robust_weights(z[rows]) ** 0.5
            J = root[:, None] * self._by_size(repair, fit, z)[rows]
            step = np.linalg.lstsq(J, np.where(root > 0, root * z[rows], 0.0))[0]
            fit = fit._replace(size=fit.size + step)
            if np.sum((J @ step) ** 2) < SETTLED:
                break
        return fit

    def predicted_sigma(self, measured: Table, fit: Fit) -> Floats:
        """The sigma of z for a measurement that the fit did not use, by fitting drawn noise."""
        _, banded, dense, _, weight = self._system(lambda _: measured, fit)
        noise = np.random.default_rng(0).normal(size=(len(weight), DRAWS))
        points, others = _solve(banded, dense, weight, noise)
        fitted = (banded.times(points) + dense @ others)[: len(fit.z)]
        return np.sqrt(1 + np.mean(fitted**2, axis=1))


def robust_weights(z: Floats) -> Floats:
    """The weights of Geman and McClure, on a scale that grows where most residuals are large."""
    sizes = np.abs(z[known := np.isfinite(z)])
    variance = max(np.median(sizes) / MEDIAN_DEVIATION, 1.0) ** 2 if len(sizes) else 1.0
    return np.where(known, np.nan_to_num(1 / variance / (1 + z**2 / variance / WORST_CHI2) ** 2), 0)


def _solve(banded: Banded, dense: Floats, weight: Floats, right: Floats) -> tuple[Floats, Floats]:
    """Least squares for both sets of columns. `right` is weighted already."""
    root = weight[:, None] ** 0.5
    weighted = banded._replace(entries=banded.entries * root)
    return solve_bordered(weighted, dense * root, right, DAMPING)
