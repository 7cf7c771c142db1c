"""The estimators by name, and the way from a log to their tracks."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lblnav._jit import Table, address_of, call, compiled, is_compiled, kernel, new_table
from lblnav.errors import InputError
from lblnav.estimation.filter import follow
from lblnav.estimation.history import NONE, OK, REJECTED, UNUSED, History, Rows, blank_rows
from lblnav.estimation.integrity import MonitoredFilter
from lblnav.estimation.nls import Fixes, fix_each_cycle
from lblnav.estimation.passes import smooth
from lblnav.estimation.plugins import Function, run_plugin, try_plugin
from lblnav.estimation.recursion import Recursion
from lblnav.estimation.search import locate
from lblnav.estimation.slow_errors import with_slow_errors
from lblnav.estimation.smoother import smoothed
from lblnav.estimation.snapshot import SNAPSHOT
from lblnav.estimation.state import FILTER, HYPOTHESIS
from lblnav.estimation.tuning import TUNING
from lblnav.models.contract import BATCH_REPLIES
from lblnav.models.model import MODEL, Model
from lblnav.models.sensors import model_of
from lblnav.models.sensors.travel_time import solved_beacons
from lblnav.records import Belief, Codes, Estimated, Floats, Log, Replies, Track, Verdict
from lblnav.scenario import Estimator
from lblnav.scenario.estimators import Plugin, Smoother
from lblnav.scenario.plugins import function_of


class Method(NamedTuple):
    state: Callable[[Model, Any, bool], Recursion]  # from the model, the settings and `details`
    kernel: Callable[..., Any]  # the last compiled loop that it needs
    aided: bool = True  # whether it uses the sensors of the motion
    caution: float = 1.0  # a factor on its protection level


# Two false replies can mislead a snapshot, and `rls` lags in a turn by more than it knows.
METHODS = {
    "nls": Method(Fixes, fix_each_cycle, aided=False, caution=1.25),
    "rls": Method(MonitoredFilter, follow, aided=False, caution=1.7),
    "ekf": Method(MonitoredFilter, follow),
    "smoother": Method(MonitoredFilter, smooth),
    "dead_reckoning": Method(MonitoredFilter, follow),
}


class Estimators:
    """Some estimators and their models, for one log and any others that differ only in noise."""

    def __init__(
        self,
        log: Log,
        belief: Belief,
        estimators: Iterable[Estimator],
        find: Callable[[str], Function] = function_of,
    ) -> None:
        self.belief, self.find = belief, find
        self.each: list[tuple[Estimator, Model | None]] = []
        models: dict[Any, Model] = {}
        for estimator in estimators:
            if isinstance(estimator, Plugin):
                self.each.append((estimator, None))
                continue
            method, told = METHODS[estimator.method], belief.as_told_to(estimator)
            own = _given_to(estimator, log)
            if (key := (told, estimator.ignore)) not in models:
                models[key] = model_of(own, told)
            check_sensors(estimator, own, told, models[key])
            self.each.append((estimator, models[key] if method.aided else models[key].unaided))

    def tracks(self, log: Log, details: bool = False) -> Iterator[Track]:
        """The track of each. `details` adds protection levels, and what became of each reply."""
        events: dict[Model, Table] = {}
        for estimator, model in self.each:
            own = _given_to(estimator, log)
            if isinstance(estimator, Plugin):
                yield try_plugin(estimator, own, self.belief.as_told_to(estimator), self.find)
                continue
            assert model
            if own.imu and METHODS[estimator.method].aided:
                model = model_of(own, self.belief.as_told_to(estimator), with_imu=True)
            if len(own.pings.time_s) > BATCH_REPLIES and not isinstance(estimator, Smoother):
                yield self._track(estimator, own, model, model.batches(own), details)
                continue
            if model not in events:
                events[model] = model.events(own)
            yield self._track(estimator, own, model, [events[model]], details)

    def _track(
        self, estimator: Estimator, log: Log, model: Model, batches: Iterable[Table], details: bool
    ) -> Track:
        method, last = METHODS[estimator.method], None
        state, count = method.state(model, estimator, details), len(log.pings.time_s)
        replies = Replies(*map(np.empty, [count] * 3, (float, float, np.int8))) if details else None
        rows = _advance(state, model, batches, replies)
        if isinstance(state, MonitoredFilter) and estimator.method in ("ekf", "smoother"):
            last = state.last(model)
        if last and isinstance(estimator, Smoother):
            told = self.belief.as_told_to(estimator)
            last = smoothed(model, estimator, state, rows, last)
            if widened := with_slow_errors(told, model, state.history, rows):
                wider = model_of(log, widened, with_imu=True)
                again = smoothed(wider, estimator, state, rows, last)
                last = again if told.beacon_sigma_m.all() else last
        spare = rows.spare_replies if estimator.method == "nls" else None
        track = Track(*rows[:5], spare, exclusions=tuple(getattr(state, "exclusions", ())))
        if not replies:
            return track
        _note_replies(replies, count, model, state.history)
        told = self.belief.as_told_to(estimator)
        replies.verdict[~log.pings.heard] = Verdict.NO_REPLY
        return replace(
            track,
            replies=replies,
            protection_m=protection_m(rows, estimator.method),
            states=_states(model, rows) if method.aided else {},
            beacons=last and solved_beacons(last[0], told, *last[1:]),
        )


def _advance(
    state: Recursion, model: Model, batches: Iterable[Table], replies: Replies | None
) -> Rows:
    """Go through all events. Before each batch, note the `replies` that may be forgotten."""
    parts, done = [], 0
    for events in batches:
        if replies:
            _note_replies(replies, done, model, state.history)
            done += int(np.count_nonzero(events["sensor"] == model.compiled["ranging"]))
        parts.append(state.advance(model, events))
    if len(parts) == 1:
        return parts[0]
    return Rows._make(map(np.concatenate, zip(*parts, strict=True)))


def check_sensors(estimator: Estimator, log: Log, belief: Belief, model: Model) -> None:
    """Refuse a log that lacks a sensor which the estimator needs."""
    aided = METHODS[estimator.method].aided
    if estimator.method == "dead_reckoning" and not (model.aided or log.imu):
        raise InputError("dead_reckoning needs a log with velocities; add [sensors.velocity]")
    if any(belief.transducer_arm_m[:2]) and not (log.attitude or (log.imu and aided)):
        raise InputError(
            f"{estimator.name} needs the vehicle's attitude for pings.lever_arm_m; "
            "add [sensors.attitude], and do not ignore it"
        )


def _given_to(estimator: Estimator, log: Log) -> Log:
    ignored: dict[str, Any] = dict.fromkeys(estimator.ignore)
    return replace(log, **ignored) if ignored else log


def estimate(log: Log, belief: Belief, estimator: Estimator) -> Track:
    """Run one estimator over a log. A plug-in that fails raises `PluginError`."""
    if isinstance(estimator, Plugin):
        return run_plugin(estimator, _given_to(estimator, log), belief.as_told_to(estimator))
    return next(Estimators(log, belief, [estimator]).tracks(log, details=True))


def protection_m(rows: Rows, method: str) -> Floats:
    """A radius for the Gaussian error, plus the shift by a false reply, in rows that are `ok`."""
    radius_m = rows.unseen_m.copy()
    call(_protect, TUNING.base, METHODS[method].caution, rows.covariance_m2, rows.status, radius_m)
    return radius_m


@kernel
def _protect(tuning: Table, caution: float, C: Floats, status: Codes, radius_m: Floats) -> None:
    for k in range(len(status)):
        a, b, c = C[k, 0, 0], C[k, 0, 1], C[k, 1, 1]
        major_m = np.sqrt((a + c) / 2 + np.hypot((a - c) / 2, b))
        sum_m = tuning[0].protection_sigmas * major_m + tuning[0].unseen_margin * radius_m[k]
        radius_m[k] = caution * sum_m if status[k] == OK else np.nan


def _states(model: Model, rows: Rows) -> dict[str, Estimated]:
    values, variances = np.where(rows.status == NONE, np.nan, rows.states.transpose(1, 2, 0))
    states = {}
    for (name, factor, origin), value, variance in zip(
        model.labels, values, variances, strict=True
    ):
        value = origin + factor * value
        value = value % 360 if name == "heading_deg" else value
        states[name] = Estimated(value, abs(factor) * np.sqrt(variance))
    return states


def _note_replies(replies: Replies, stop: int, model: Model, history: History) -> None:
    """Copy the outcomes of the replies that a history still holds, which end at the ping `stop`."""
    own = np.flatnonzero(history.events["sensor"] == model.compiled["ranging"])
    outcomes, rows = history.outcomes.take(own), slice(stop - len(own), stop)
    verdict = np.minimum(outcomes["verdict"], REJECTED)
    judged = (verdict != UNUSED) & np.isfinite(outcomes["variance"])
    replies.residual_m[rows] = np.where(judged, outcomes["residual"], np.nan)
    replies.sigma_m[rows] = np.sqrt(np.where(judged, outcomes["variance"], np.nan))
    replies.verdict[rows] = verdict


def needs_compiling(estimator: Estimator) -> bool:
    """Whether this estimator's first use will have to wait for the compiler."""
    return estimator.method in METHODS and not is_compiled(METHODS[estimator.method].kernel)


def compile_filter() -> None:
    """Compile the filter's loop now, and nothing else."""
    tables = new_table(MODEL), TUNING.base, *map(new_table, (SNAPSHOT, FILTER, HYPOTHESIS))
    compiled(follow, tables, Recursion.history, 0, blank_rows(1))


def compile_search() -> None:
    address_of(locate, new_table(MODEL)[0], TUNING, new_table(SNAPSHOT)[0])
