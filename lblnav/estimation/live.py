"""An estimator that is fed as the measurements arrive.

It runs twice. One state takes a cycle only when no measurement that bears on it can still come,
and so gives the rows of a replay. A `Forecast` of that state goes on through the other cycles, and
starts again when a late row undoes it. A forecast of that one goes on to the time that is asked.
"""

import math
from bisect import bisect_left
from typing import Any

import numpy as np

from lblnav._jit import Table, call, new_table, pointer_to
from lblnav.estimation.feed import WIDTHS, Feed, log_of
from lblnav.estimation.forecast import Forecast
from lblnav.estimation.history import COASTING, NONE, OK, blank_rows
from lblnav.estimation.integrity import MonitoredFilter
from lblnav.estimation.present import Present, blank_health, is_fresh, note_health, nowhere
from lblnav.estimation.registry import METHODS, check_sensors, protection_m
from lblnav.estimation.staging import OVERTAKEN_S, SAME_S, PlainEvents, last_cycle_s, stage
from lblnav.models.blocks.inertial import LONGEST_GAP_S
from lblnav.models.pose import QUICK_S, SLOWER
from lblnav.models.sensors import model_of
from lblnav.models.sensors.travel_time import LONGEST_LEG_S
from lblnav.records import Belief, Exclusion, Floats, Track
from lblnav.scenario import Estimator

MOST_IMU_ROWS = 2**18  # that trials and restarts can go back over
MOST_EXCLUSIONS = 100  # that have ended, and are still told of
REMADE = ("model", "plain", "ahead", "beyond")  # after pickling
INF = math.inf


class LiveEstimator(Feed):
    """One of lblnav's own estimators in a feed."""

    failure = None
    ahead_s: float  # the time of the forecast's last cycle, or infinite if it is of no use

    def __init__(
        self, belief: Belief, estimator: Estimator, sensors: set[str], timed: bool, body: bool
    ) -> None:
        self.method = estimator.method
        used = sensors if METHODS[self.method].aided else sensors - {"imu", "velocity", "gnss"}
        super().__init__(belief, estimator, used, timed, body)
        self.first_heard = np.empty((0, 3))
        self.done_rows = self.ahead_rows = blank_rows(0)  # the last of each state
        self.begun: Any = None  # what the model was made from
        self._begin(0.0)

    @property
    def exclusions(self) -> tuple[Exclusion, ...]:
        return tuple(getattr(self.state, "exclusions", ()))

    def finish(self, sure_s: float) -> Track | None:
        """Take each cycle that nothing at or after this time bears on. Gives their rows."""
        margin_s, pings = self._margin_s(), self.series["pings"]
        self.break_silence(sure_s := sure_s - margin_s)
        if not pings.count or pings.time_s[0] >= sure_s:
            return None
        self._begin(pings.time_s[0])
        merged, state, after_s = self._events(self.done_s), self.state, self.done_s
        if (last_s := call(last_cycle_s, merged, self.ranging, sure_s, self.posed)) <= after_s:
            return None
        state.make_room(len(merged) + 1, len(merged) + 1)
        place = state.buffer.events, len(state.history.events), self.ranging
        count, _, cycles, _, _ = call(stage, merged, *place, after_s, last_s, 0.0)
        if last_s > self.ahead_s or self.model.vague_sites:  # which it may solve again
            self.ahead_s = INF
        self.done_s, self.done_rows = last_s, (rows := blank_rows(cycles))
        state.take(self.model, count, rows)
        self._forget(margin_s)
        spare = rows.spare_replies if self.method == "nls" else None
        return Track(*rows[:5], spare, None, protection_m(rows, self.method))

    def is_undone(self, time_s: float) -> bool:
        """Whether the forecast has to start again, to give the estimate at a time."""
        return (
            self.ahead_s > time_s + SAME_S
            or (self.earliest_s < INF if self.posed else self.earliest_s <= self.ahead_s)
            or self.ahead.alarm
            or self.ahead.twin.buffer.events is not self.state.buffer.events
        )

    def present(self, time_s: float, to_the_end: bool, fresh_s: float) -> Present:
        """The estimate at a time, or with `to_the_end` at the last cycle, if that is later.

        Between cycles, the status is that of the last one, for `fresh_s` at the most.
        """
        if time_s == -INF:
            return nowhere(math.nan, blank_health(len(self.belief.beacon_names)))
        time_s, readings = self._run_ahead(time_s, OVERTAKEN_S * to_the_end)
        rows, history = self.ahead_rows, self.ahead.twin.history
        call(note_health, history, health := np.empty((len(self.belief.beacon_names), 5)))
        if time_s > self.ahead_s + SAME_S:
            last, fresh = rows, is_fresh(history.cycles["time_s"], time_s, fresh_s)
            if self.method != "nls":  # a fix is not carried on
                self.beyond.start(self.ahead.twin, self.ahead.model)
                rows, history = self.beyond.run(readings + 1, 1), self.beyond.twin.history
                rows.replies_used[0] = last.replies_used[-1] if fresh else 0
                if fresh and rows.status[0] in (OK, COASTING) and last.status[-1] != NONE:
                    rows.unseen_m[0] = last.unseen_m[-1]
                    rows.status[0] = (
                        rows.status[0] if last.status[-1] == COASTING else last.status[-1]
                    )
            elif not fresh:
                return nowhere(time_s, health)
        if (status := rows.status.item(-1)) == NONE:
            return nowhere(time_s, health)
        known = self.method != "nls"
        return Present(
            rows.time_s.item(-1),
            rows.position_m[-1].copy(),
            rows.covariance_m2[-1].copy(),
            history.cycles["x"][-1, 3:].copy() if known else np.full(3, np.nan),
            status,
            protection_m(rows, self.method).item(-1),
            rows.replies_used.item(-1),
            health,
        )

    def _run_ahead(self, time_s: float, reach_s: float) -> tuple[float, int]:
        """Take the cycles up to a time, or as much later. Gives the end, and the readings left."""
        if self.done_s == -INF:
            pings = self.series["pings"]
            first_s = min(x.time_s[0] if x.count else time_s for x in self.series.values())
            self._begin(pings.time_s[0] if pings.count else first_s)
        state, ahead, again = self.state, self.ahead, self.is_undone(time_s + reach_s)
        if not again:
            merged, (past, _, cycles) = self._events(self.ahead_s), ahead.twin.history
            spare = min(
                len(state.buffer.events) - len(past), len(state.buffer.cycles) - len(cycles)
            )
            again = len(merged) >= spare
        if again:
            merged = self._events(self.done_s)
            state.make_room(2 * len(merged) + 1, 2 * len(merged) + 1)
            freed = state.assumption.freed if isinstance(state, MonitoredFilter) else frozenset()
            ahead.start(state, self.model.loosened(freed))
            self.ahead_s, self.ahead_rows = self.done_s, self.done_rows
        place = state.buffer.events, len(ahead.twin.history.events), self.ranging
        whole, count, cycles, self.ahead_s, time_s = call(
            stage, merged, *place, self.ahead_s, time_s, reach_s
        )
        if cycles:
            self.ahead_rows = ahead.run(whole, cycles)
        self.earliest_s = INF
        return time_s, count - whole

    def _begin(self, start_s: float) -> None:
        """Start afresh, if nothing is finished and the first ping or the rows' form is news."""
        if self.done_s == -INF and (begun := (start_s, *self.forms.values())) != self.begun:
            self.begun = begun
            self._make_model()
            self.state = METHODS[self.method].state(self.model, self.estimator, True)
            self.state.shown = 0
            self._make_forecasts()

    def _make_model(self) -> None:
        start_s, timed, body = self.begun
        tables = {name: np.zeros((1, WIDTHS[name])) for name in self.series}
        tables["pings"][0] = start_s, 0, math.nan
        log, belief = log_of(tables, timed, body), self.belief
        self.model = model = model_of(log, belief, with_imu=True)
        check_sensors(self.estimator, log, belief, model)
        self.ranging = len(model.sensors) - 1
        arms_m = belief.transducer_arm_m, belief.depth_arm_m, belief.gnss_arm_m
        moving = body or belief.velocity_latency_sigma_s or belief.velocity_arm_sigma_m
        moving = log.velocity and (moving or any(belief.velocity_arm_m))
        # Then a measurement depends on the readings around it: see `pose`.
        self.posed = bool(log.imu or moving or any(map(any, arms_m)))
        timeless = belief.hyperbolic or belief.clock_offset_sigma_s
        is_plain = not (self.posed or timeless or belief.beacon_tracks)
        self.plain = PlainEvents(model, log, self.series) if is_plain else None

    def _make_forecasts(self) -> None:
        self.ahead, self.beyond = Forecast(self.state), Forecast(self.state)
        self.ahead_s = INF

    def _events(self, after_s: float) -> Table:
        """The events after a time, and some before it."""
        if self.plain:
            return self.plain.after(after_s)
        tables = {"pings": self.series["pings"].between(start_s := after_s - OVERTAKEN_S, INF)}
        if self.belief.one_way:  # an unknown clock is set by the first replies
            tables["pings"] = np.concatenate([self._first_heard(start_s), tables["pings"]])
        start_s = start_s - self._margin_s() if self.posed else after_s
        for name, series in self.series.items():
            if name != "pings" and series.count:
                tables[name] = series.between(start_s, INF, 1)
        if imu := self.series.get("imu"):
            tables.setdefault("imu", np.zeros((1, WIDTHS["imu"])))
            self.model.amend_motion(readings=pointer_to(imu.table), count=imu.count)
        with np.errstate(all="ignore"):
            return self.model.events(log_of(tables, **self.forms))

    def _margin_s(self) -> float:
        """How far from a measurement the readings lie that its rates are taken from."""
        if not self.posed:
            return 0.0
        step_s = 0.0
        for name in ("attitude", "velocity"):
            if name in self.series and len(time_s := self.series[name].time_s[-9:]) > 1:
                step_s = max(step_s, float(np.median(np.diff(time_s))))
        step_s = min(step_s, LONGEST_LEG_S)
        return SLOWER / 2 * max(QUICK_S, step_s) + max(step_s, LONGEST_GAP_S)

    def _first_heard(self, before_s: float) -> Floats:
        """The first cycle that had a reply, if that was before a time."""
        if len(self.first_heard):
            return self.first_heard
        rows = self.series["pings"].between(-INF, before_s)
        return np.asarray(rows[rows[:, 0] == rows[np.isfinite(rows[:, 2]), 0].min(initial=INF)])

    def _forget(self, margin_s: float) -> None:
        start_s = self.done_s - OVERTAKEN_S
        for name, series in self.series.items():
            if name == "imu":
                if series.count > 1.25 * MOST_IMU_ROWS:
                    old = bisect_left(series.time_s, start_s - margin_s) - 1
                    series.forget(min(series.count - MOST_IMU_ROWS, old))
            elif series.count > 200:
                self.first_heard = self._first_heard(start_s)
                series.forget(bisect_left(series.time_s, start_s - margin_s) - 9)
        if isinstance(self.state, MonitoredFilter) and len(self.state.exclusions) > MOST_EXCLUSIONS:
            ended = [each for each in self.state.exclusions if each.end_s is not None]
            for each in ended[:-MOST_EXCLUSIONS]:
                self.state.exclusions.remove(each)

    def __getstate__(self) -> dict[str, Any]:
        """The model holds addresses, and most of the pool and of the buffer was never written."""
        own, n = vars(self.state).copy(), int(self.model.compiled["n"]) + 16
        own["history"] = own["buffer"] = self.state.history
        for name in ("state", "snapshot"):
            own[name] = own[name].dtype, own[name].tobytes()
        if len(pool := self.state.pool):
            small = {key: pool[key].copy() for key in pool.dtype.names if key != "P"}
            own["pool"] = pool.dtype, small, pool["P"][:, :n, :n].copy()
        kept = {key: x for key, x in vars(self).items() if key not in REMADE}
        return kept | {"state": (type(self.state), own)}

    def __setstate__(self, kept: dict[str, Any]) -> None:
        vars(self).update(kept)
        kind, own = kept["state"]
        for name in ("state", "snapshot"):
            dtype, data = own[name]
            own[name] = new_table(dtype)
            own[name].base[:] = data
        if "pool" in own:
            dtype, small, P = own["pool"]
            own["pool"] = pool = new_table(dtype, len(P), np.empty)
            pool["P"][:, : P.shape[1], : P.shape[1]] = P
            for key, values in small.items():
                pool[key] = values
        self.state = kind.__new__(kind)
        vars(self.state).update(own)
        self._make_model()
        self._make_forecasts()
