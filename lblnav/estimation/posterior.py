"""The posterior Cramér-Rao bounds: the least covariance that a filter or a smoother can have.

For Gaussian noise the bound follows the covariance recursion of a Kalman filter whose gradients are
taken at the truth (Tichavský, Muravchik and Nehorai, IEEE Transactions on Signal Processing 46,
1998). Here they are taken along the one path that the vehicle took. This is no estimator: it is
given the truth.
"""

from typing import NamedTuple

import numpy as np

from lblnav._jit import Record, Table, call, kernel, new_record
from lblnav._simd import aligned_zeros, padded
from lblnav.estimation.history import CYCLE, OUTCOME, USED, History, blank_rows
from lblnav.estimation.kalman import correct, predict, project
from lblnav.estimation.passes import PLAN, SCRATCH, new_work, smooth
from lblnav.estimation.tuning import TUNING
from lblnav.models.contract import HORIZONTAL, MOTION, VERTICAL
from lblnav.models.model import Model, linearise, transition, variance_at
from lblnav.records import Floats, Log, Reference

FALSE_SIGMAS = 5.0  # a healthy measurement misses the truth by more once in 1.7 million
AXES = ([0, 1], [2])  # of the HORIZONTAL and the VERTICAL process noise


class Posterior(NamedTuple):
    """The bounds (cycles, 3, 3) of the position, or NaN where it is not determined."""

    filter_m2: Floats
    smoother_m2: Floats | None


def posterior_bounds(
    model: Model,
    log: Log,
    path: Reference,
    *,
    smoother: bool,
    heard_cycles: int | None = None,
    readiness: float = 0.0,
) -> Posterior:
    """The bounds along a simulated dive, from the measurements that are not false.

    Parameters
    ----------
    model : Model
        Of a navigator who is right in everything, with the sensors that count.
    log : Log
    path : Reference
        Where the vehicle was, on an even grid of times.
    smoother : bool
        Whether the smoother's bound is wanted too.
    heard_cycles : int, optional
        Only the replies of the first so many cycles count. The default is all.
    readiness : float, optional
        A process noise in m²/s³ that is added to the path's own, as by a navigator who has to stay
        ready for a turn.
    """
    n, center_m = int(model.compiled["n"]), model.compiled["x"][:3]
    size_m = np.linalg.norm(path.position_m - center_m, axis=1).max() + model.compiled["radius_m"]
    truth, scratch, parts = _TrueMotion(path), new_record(SCRATCH), list[Floats]()
    prior, P, spare = (aligned_zeros((rows, padded(n))) for rows in (n + 1, n + 1, 2))  # P, and x
    done, last_s = 0, None  # how many cycles there were so far, and the time of the last
    for events in [model.events(log)] if smoother else model.batches(log):
        is_reply = events["sensor"] == model.compiled["ranging"]
        history = _history_of(events, is_reply & events["last"])
        cycles, time_s = history.cycles, history.cycles["time_s"]
        if heard_cycles is not None and heard_cycles < done + len(cycles):
            late = np.arange(len(events)) >= cycles["readings"][max(heard_cycles - done, 0)]
            events["value"][is_reply & late] = np.nan
        plan = truth.plan(time_s, last_s)
        plan["process_noise"] += readiness
        if last_s is None:
            P[:n, :n] = prior[:n, :n] = np.diag(_first_variance(model, plan["x"][0, 3:], size_m))
            scratch["about"]["time_s"] = events["time_s"][0]
        parts.append(np.empty((len(cycles), 3, 3)))
        motion, done, last_s = truth.at(events["time_s"]), done + len(cycles), time_s[-1]
        call(_filter_along, model.compiled, history, plan, motion, parts[-1], scratch, P, spare)

    filter_m2, smoother_m2 = np.concatenate(parts), None
    vague = filter_m2[:, 0, 0] + filter_m2[:, 1, 1] > (TUNING["vague_share"] * size_m) ** 2
    filter_m2[vague] = np.nan
    if smoother:
        work, rows = new_work(model.compiled, history, plan), blank_rows(len(cycles))
        work.saved[0], work.scratch["noise"] = prior, 1.0
        call(smooth, work, rows)
        smoother_m2 = np.where(vague[:, None, None], np.nan, rows.covariance_m2)
    return Posterior(filter_m2, smoother_m2)


def _history_of(events: Table, ends_cycle: np.ndarray) -> History:
    stops = np.flatnonzero(ends_cycle) + 1
    cycles = np.zeros(len(stops), CYCLE)
    cycles["readings"], cycles["stop"] = np.r_[0, stops[:-1]], stops
    cycles["time_s"] = events["time_s"][stops - 1]
    cycles["range_m"] = np.inf  # so that the smoother adds nothing for an ellipse that bends
    return History(events, np.zeros(len(events), OUTCOME), cycles)


def _first_variance(model: Model, velocity_mps: Floats, size_m: float) -> Floats:
    """The model's priors, but for the motion.

    The start is known to within the size of the geometry, as a wider prior would only cost digits.
    The velocity is in doubt by its own size, so a vehicle at rest is known to be at rest.
    """
    variance = np.array(model.compiled["variance"][: model.compiled["n"]])
    variance[:3] = np.minimum(variance[:3], size_m**2)
    variance[3:5], variance[5] = np.mean(velocity_mps[:2] ** 2), velocity_mps[2] ** 2
    return variance


def _rate(series: Reference) -> Reference:
    return Reference(series.time_s, np.gradient(series.position_m, series.time_s, axis=0))


class _TrueMotion:
    def __init__(self, path: Reference) -> None:
        self.path, self.velocity = path, _rate(path)
        self.acceleration = _rate(self.velocity)
        # Summed step by step, so that changes between two cycles do not cancel.
        steps_mps = np.diff(self.velocity.position_m, axis=0, prepend=self.velocity.position_m[:1])
        self.total_mps = [np.linalg.norm(steps_mps[:, axes], axis=1).cumsum() for axes in AXES]

    def at(self, time_s: Floats) -> Floats:
        """Position and velocity, (times, 6)."""
        return np.hstack([self.path.at(time_s), self.velocity.at(time_s)])

    def plan(self, time_s: Floats, before_s: float | None) -> Table:
        """The path at each cycle, and the process noise that accounts for its manoeuvres.

        White acceleration of density q changes a velocity by √(q dt) on each axis, RMS. So q is
        made to give just the change since the last cycle, and is zero on a straight line.
        """
        plan, first = np.zeros(len(time_s), PLAN), int(before_s is None)
        plan["x"], plan["acceleration_mps2"] = self.at(time_s), self.acceleration.at(time_s)
        time_s = time_s if before_s is None else np.r_[before_s, time_s]
        for part, axes in enumerate(AXES):
            change_mps = np.diff(np.interp(time_s, self.path.time_s, self.total_mps[part]))
            plan["process_noise"][first:, part] = change_mps**2 / (len(axes) * np.diff(time_s))
        return plan


@kernel
def _filter_along(
    model: Record,
    history: History,
    plan: Table,
    motion: Floats,
    bounds_m2: Floats,
    scratch: Record,
    P: Floats,
    spare: Floats,
) -> None:
    """Mark as USED each event that fits the true `motion`, and carry P through those."""
    (events, outcomes, cycles), about, steps = history, scratch.about, scratch.transition
    n, x, PH, declared = model.n, P[model.n], spare[0], spare[1]
    for k in range(len(cycles)):
        for part in (HORIZONTAL, VERTICAL):
            steps.process_noise[part] = about.process_noise[part] = plan[k].process_noise[part]
        for axis in range(3):
            about.acceleration_mps2[axis] = plan[k].acceleration_mps2[axis]
        for i in range(cycles[k].readings, cycles[k].stop):
            event = events[i]
            steps.dt_s, about.time_s = event.time_s - about.time_s, event.time_s
            if steps.dt_s > 0 or i == 0:
                transition(model, steps)
                predict(x, P, n, steps)
                variance_at(model, steps, event.time_s, declared)
            if np.isnan(event.value):
                continue
            for j in range(MOTION):
                about.x[j] = motion[i, j]
            linearise(model, event, about)
            R, allowed = event.variance, event.variance + about.variance
            for j in range(MOTION, n):
                allowed += about.H[j] ** 2 * declared[j]
            if about.residual**2 < FALSE_SIGMAS**2 * allowed:
                # What the model leaves out is no noise of the sensor, though the smoother adds it.
                outcomes[i].verdict, event.variance = USED, R - about.variance
                correct(x, P, about.H, PH, n, 0.0, project(P, about.H, PH, n) + R, R)
        for i in range(3):
            for j in range(3):
                bounds_m2[k, i, j] = P[i, j]
