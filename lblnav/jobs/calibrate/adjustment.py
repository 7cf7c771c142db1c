"""One least-squares fit of a survey.

The unknowns x are the beacons' displacements from where they were believed to be, then the errors
d of any delays that are in doubt, and then the coefficients a of the sound speed:

    range = L(ship, beacon) · (1 + basis(t) · a) + delays(beacon) · d

Each of d and a is scaled to have a prior of 0 ± 1. The rows are the replies, then the ties, then
one prior for each unknown.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lblnav.jobs.calibrate.equations import Equations
from lblnav.jobs.calibrate.survey import Survey
from lblnav.lsq.arguments import Array
from lblnav.lsq.decomposition import Decomposition
from lblnav.lsq.losses import DEFAULT_SCALES
from lblnav.lsq.nonlinear import Rules, iterate
from lblnav.lsq.objective import Objective, Point
from lblnav.records import Floats

COST_TOLERANCE = 1e-7  # the ray table is not smooth enough for much less
STEP_TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False)
class Adjustment:
    """A survey with its weights. An infinite sigma takes a reply or a tie out of the fit."""

    survey: Survey
    basis: Floats  # (replies, coefficients)
    reply_sigma_m: Floats
    tie_sigma_m: Floats
    prior_sigma_m: Floats  # for each beacon

    @property
    def replies(self) -> slice:
        return slice(0, len(self.reply_sigma_m))

    @property
    def ties(self) -> slice:
        return slice(self.replies.stop, self.replies.stop + len(self.tie_sigma_m))

    @property
    def coordinates(self) -> int:
        return 3 * len(self.prior_sigma_m)

    @cached_property
    def delays(self) -> slice:
        return slice(self.coordinates, self.coordinates + self.survey.delays_m.shape[1])

    @property
    def speed(self) -> slice:
        return slice(self.delays.stop, self.delays.stop + self.basis.shape[1])

    @property
    def sigma(self) -> Floats:
        priors = self.prior_sigma_m.repeat(3), np.ones(self.speed.stop - self.coordinates)
        return np.concatenate([self.reply_sigma_m, self.tie_sigma_m, *priors])

    @property
    def measured(self) -> Floats:
        ties_m = [tie.value_m for tie in self.survey.ties]
        return np.concatenate([self.survey.range_m, ties_m, np.zeros(self.speed.stop)])

    def position_m(self, x: Floats) -> Floats:
        return self.survey.belief.beacon_position_m + x[: self.coordinates].reshape(-1, 3)

    def unknowns(self, position_m: Floats) -> Floats:
        """The x of these positions at the believed sound speed and delays."""
        moved_m = position_m - self.survey.belief.beacon_position_m
        return np.concatenate([moved_m.ravel(), np.zeros(self.speed.stop - self.coordinates)])

    def stretch(self, x: Floats) -> Floats:
        return 1 + self.basis @ x[self.speed]

    def model(self, x: Floats) -> Floats:
        position_m = self.position_m(x)
        ties_m = [tie.expected(position_m)[0] for tie in self.survey.ties]
        delay_m = (self.survey.delays_m @ x[self.delays])[self.survey.beacon]
        range_m = self.survey.expected(position_m)[0] * self.stretch(x) + delay_m
        return np.concatenate([range_m, ties_m, x])

    def residuals(self, x: Floats) -> Floats:
        return self.measured - self.model(x)

    def whitened(self, x: Floats) -> Equations:
        """The Jacobian and the residuals, in sigmas."""
        return self.equations(x, self.residuals(x)).times(1 / self.sigma)

    def equations(self, x: Floats, residuals: Array) -> Equations:
        survey, position_m = self.survey, self.position_m(x)
        range_m, by_beacon = survey.expected(position_m)
        own = by_beacon * self.stretch(x)[:, None], np.ones(len(range_m))
        replies = np.column_stack([*own, range_m[:, None] * self.basis, residuals[self.replies]])
        H = np.eye(len(survey.ties) + len(x), len(x), -len(survey.ties))
        for row, tie in enumerate(survey.ties):
            H[row, : self.coordinates] = tie.expected(position_m)[1].ravel()
        others = np.column_stack([H, residuals[self.ties.start :]])
        return Equations(replies, others, survey.rows_of, survey.delays_m)

    def fit(self, x: Floats, loss: str, robust: slice, iterations: int) -> Floats:
        """Improve x by Levenberg-Marquardt.

        Parameters
        ----------
        x : ndarray, shape (unknowns,)
            The start: displacements in metres, then the delays and the sound speed.
        loss : {"huber", "cauchy"}
        robust : slice
            The rows that get this loss. The others get the squared one.
        iterations : int
            At the most.

        Returns
        -------
        ndarray, shape (unknowns,)
        """
        scale = np.full(len(self.sigma), np.inf)
        scale[robust] = DEFAULT_SCALES[loss]
        rules = Rules(iterations, COST_TOLERANCE, STEP_TOLERANCE, residual_tolerance=0.0)
        return iterate(_Condensed(self, x, loss, scale), rules, damped=True).x.astype(float)


class _Condensed(Objective):
    """An adjustment's cost, whose linear problems have a few rows for each beacon."""

    def __init__(self, of: Adjustment, x: Floats, loss: str, scale: Floats) -> None:
        super().__init__(of.model, of.measured, x, None, of.sigma**-2, None, loss, scale)
        self.adjustment = of

    def linearise(self, point: Point) -> tuple[Point, Floats]:
        equations = self.adjustment.equations(point.x.astype(float), self.y - point.f)
        H, r = equations.times(self.weighting.whiten(np.sqrt(point.w))).condensed()
        return point._replace(r=r), H if np.isfinite(H).all() else np.zeros_like(H)

    def decompose(self, H: Array) -> Decomposition:
        return Decomposition(H)  # which is exact, and no numerical derivative
