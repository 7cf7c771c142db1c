"""Fault detection and exclusion, for any sensor.

After an alarm, fresh filters go through the last cycles, each on another assumption: that nothing
new is wrong, that one source is, that two beacons are, or that a declared value is. The assumption
that explains those cycles at the least cost wins, if the rest then agree and what it leaves out
does not. This is the solution separation of receiver integrity monitoring, run only on demand.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from lblnav.estimation.alarm import ALL_REPLIES, is_out_of_reach
from lblnav.estimation.checkpoint import Checkpoint
from lblnav.estimation.filter import Filter
from lblnav.estimation.history import EXCLUDED, MOST_EVENTS, OK, REJECTED, UNUSED, Rows
from lblnav.estimation.refinement import FIRST_CYCLES, refine
from lblnav.estimation.trials import Assumption, Trial, assess, double_faults, single_faults
from lblnav.estimation.tuning import TUNING
from lblnav.lsq.losses import MEDIAN_DEVIATION
from lblnav.models.blocks.motion import SPEED_SIGMA_MPS
from lblnav.models.model import Model
from lblnav.records import Exclusion, Floats

FEWEST_CYCLES, MOST_CYCLES = 8, 200  # of a trial
CHECKPOINTS, CHECKPOINT_CYCLES = 4, 8  # an inertial filter keeps so many, so far apart
TRAIL = ("held", "ambiguous", "fixed", "start", "x", "variance", "process_noise", "way_m")
SHORT_WAIT, LONG_WAIT = 16, 256  # most cycles to the next trials, if some agreed and if none did


class MonitoredFilter(Filter):
    """A filter that goes on without a faulty source. `exclusions` tells when, and without which."""

    def __init__(self, model: Model, settings: Any, detailed: bool = True) -> None:
        super().__init__(model, settings)
        self.settings, self.assumption, self.patience = settings, Assumption(), 0
        self.shown = len(model.labels) * detailed
        self.refine_at = FIRST_CYCLES * (settings.method == "ekf" and any(model.vague_sites))
        self.state["pause_at"] = CHECKPOINT_CYCLES if model.compiled["inertial"] else self.refine_at
        self.checkpoints: list[Checkpoint] = []
        self.exclusions: list[Exclusion] = []
        # An estimator that was told of another water is there to show what that does.
        mistold = settings.sound_speed_mps or settings.profile
        self.state["monitored"] = not (self.state["deaf"][0] or mistold)
        self.state["detailed"] = detailed

    def fill(self, model: Model, rows: Rows) -> None:
        done, count = 0, len(rows.status)
        while done < count:
            rest = Rows._make(column[done:] for column in rows) if done else rows
            done += super().fill(model.loosened(self.assumption.freed), rest) or 0
            state, k = self.state[0], len(self.history.cycles) - count + done - 1
            if state["cycles"] == state["pause_at"]:
                self._pause(model, k)
            if state["alarm"]:
                state["alarm"] = False
                if not self._has_taken_back(model, k):
                    with np.errstate(all="ignore"):  # a wild value may overflow
                        self._isolate(model, k, rows, done - 1)

    def _pause(self, model: Model, k: int) -> None:
        """Solve vague beacons again, and keep a checkpoint, if either is due."""
        state = self.state[0]
        if state["cycles"] >= self.refine_at > 0:
            wait = refine(model, self, k)
            self.refine_at = wait and state["cycles"] + wait
        state["pause_at"] = self.refine_at
        if model.compiled["inertial"]:
            first = self.history.cycles["first"]
            span = first[k] - first[max(k - CHECKPOINTS * CHECKPOINT_CYCLES, 0)]
            self.checkpoints = [*self.checkpoints[1 - CHECKPOINTS :], Checkpoint(model, self)]
            if span > MOST_EVENTS // 2 or self.assumption.freed or not state["tracking"]:
                self.checkpoints = []
            state["pause_at"] = state["cycles"] + CHECKPOINT_CYCLES

    def last(self, model: Model) -> tuple[Model, Floats, Floats]:
        """The model that is assumed now, and its best state and covariance."""
        best = self.pool[self.state["order"][0, 0]]
        return model.loosened(self.assumption.freed), best["x"], best["P"]

    def _has_taken_back(self, model: Model, k: int) -> bool:
        flags, before = self.snapshot["excluded"][0], self.assumption
        excluded = frozenset(source for source in before.excluded if flags[source])
        self._assume(model, before._replace(excluded=excluded), k, {})
        return excluded != before.excluded

    def _isolate(self, model: Model, k: int, rows: Rows, row: int) -> None:
        """Try each assumption, and go on with the best if it is clearly so."""
        state, first = self.state[0], self._first_cycle(k)
        if self._resumes():
            first = k + 1 - (state["cycles"] - self.checkpoints[0].cycles)
        self._accept_white_noise(model, first, k)
        trials = [self._try(model, each, first, k) for each in single_faults(self, model)]
        if not any(each.agrees for each in trials):
            trials += [self._try(model, each, first, k) for each in double_faults(self, model)]
        present, sound = trials[0], sorted((t for t in trials if t.agrees), key=lambda t: t.cost)
        if state["alarm_wait"] < -self.patience:  # all has been quiet since
            self.patience = 0
        self.patience = min(2 * self.patience + 1, SHORT_WAIT if sound else LONG_WAIT)
        state["alarm_wait"], state["tie_m2"] = self.patience, 0.0
        if not sound:  # no one source is to blame, so the noise was understated
            state["accepted_noise"] = np.maximum(
                state["noise"]["evidence"] / TUNING["dead_band"], 1
            )
        elif sound[0].cost >= present.cost and not self._has_strayed(model, present, rows, row):
            state["cusum"][ALL_REPLIES] = 0.0
        elif self._is_clear(sound, rows, row):
            self._adopt(model, sound[0], first, k, rows, row)
        rows.covariance_m2[row] += np.diag(state["tie_m2"])

    def _accept_white_noise(self, model: Model, first: int, k: int) -> None:
        """Noise that was understated is no fault. It shows in the residuals' second differences.

        They are blind to an offset or a drift. False values would give them heavy tails, or
        if all are false, their own size.
        """
        (events, outcomes, cycles), state = self.history, self.state[0]
        window = slice(cycles["readings"][first], cycles["stop"][k])
        events, outcomes = events[window], outcomes[window]
        for sensor in range(len(model.sensors)):
            own = (events["sensor"] == sensor) & (outcomes["verdict"] != UNUSED)
            misses = outcomes["residual"][own] / np.sqrt(events["variance"][own])
            order = np.argsort(events["channel"][own], kind="stable")
            channel = events["channel"][own][order]
            steps = np.abs(np.diff(misses[order], 2))[channel[2:] == channel[:-2]]
            if len(steps) < 2 * FEWEST_CYCLES:
                continue
            low, middle, high = np.quantile(steps, [0.25, 0.5, 0.9])
            factor = max((middle / MEDIAN_DEVIATION) ** 2 / 6, 1.0)
            sigma = np.sqrt(factor * np.median(events["variance"][own]))
            noise = high < 10 * low and sigma < model.sensors[sensor].outlier_span / 20
            if noise and not 1 / 4 < factor / state["accepted_noise"][sensor] < 9:
                state["accepted_noise"][sensor] = factor
                state["noise"]["evidence"][sensor] = state["adapts"] * factor * TUNING["dead_band"]

    def _has_strayed(self, model: Model, fresh: Trial, rows: Rows, row: int) -> bool:
        """Whether this filter rejects a sensor that a fresh one, at another place, agrees with."""
        sums = self.state["cusum"][0, : model.compiled["ranging"]]
        gap_m2 = np.sum((fresh.rows.position_m[-1] - rows.position_m[row]) ** 2)
        spread_m2 = np.trace(fresh.rows.covariance_m2[-1] + rows.covariance_m2[row])
        elsewhere = fresh.rows.status[-1] == OK and gap_m2 > TUNING["apart"] * spread_m2
        return bool(elsewhere and np.any(sums >= TUNING["alarm_limit"]))

    def _resumes(self) -> bool:
        """Whether trials go on from an earlier state. A fresh IMU would align itself to a fault."""
        return len(self.checkpoints) > 1 and not self.assumption.freed

    def _first_cycle(self, k: int) -> int:
        cycles = self.history.cycles[max(k + 1 - MOST_CYCLES, 0) : k + 1][::-1]
        within = np.count_nonzero(cycles["readings"] >= cycles["first"][0] - MOST_EVENTS)
        wanted = int(np.searchsorted(cycles["heard"].cumsum(), TUNING["trial_replies"])) + 1
        return k + 1 - max(min(max(wanted, FEWEST_CYCLES), int(within)), 1)

    def _try(self, model: Model, assumption: Assumption, first: int, k: int) -> Trial:
        (events, _, cycles), state = self.history, self.state[0]
        events = events[cycles["readings"][first] : cycles["stop"][k]]
        model = model.loosened(assumption.freed)
        trial = Filter(model, self.settings)
        trial.state["detailed"], trial.shown = state["detailed"], self.shown
        trial.state[0]["noise"]["evidence"] = state["accepted_noise"] * TUNING["dead_band"]
        trial.snapshot["excluded"][0, list(assumption.excluded)] = True
        if cycles["held"][first]:  # that keeps it on the same side of a mirror
            trial.snapshot["expected_m"] = cycles["x"][first, :3]
            trial.snapshot["expected_variance"] = np.inf, np.inf, cycles["variance"][first, 2] + 400
        if self._resumes() and assumption.freed <= {model.motion.name}:
            self.checkpoints[0].restore(trial)
        rows = trial.advance(model, events)

        return Trial(assumption, trial, rows, *assess(self, model, assumption, trial))

    def _is_clear(self, sound: list[Trial], rows: Rows, row: int) -> bool:
        """Whether the best trial has no close rival, and is within the vehicle's reach."""
        state, best = self.state[0], sound[0].rows
        gap_m2 = np.sum((best.position_m[-1] - rows.position_m[row])[:2] ** 2)
        if is_out_of_reach(state, TUNING, gap_m2, 2 * SPEED_SIGMA_MPS):
            return False
        close = [each for each in sound if each.cost < sound[0].cost + TUNING["decisive"]]
        places_m = np.array([each.rows.position_m[-1] for each in close])
        if np.all(
            np.ptp(places_m, axis=0) ** 2 <= TUNING["apart"] * best.covariance_m2[-1].diagonal()
        ):
            return True
        state["tie_m2"] = np.nan_to_num((places_m - rows.position_m[row]) ** 2).max(axis=0)
        return False

    def _adopt(self, model: Model, trial: Trial, first: int, k: int, rows: Rows, row: int) -> None:
        """Become the trial's filter, and take its word on the cycles that it went through."""
        (_, outcomes, cycles), old, new = self.history, self.state[0], trial.filter
        start, verdict = cycles["readings"][first], new.history.outcomes["verdict"]
        onset = min(trial.onsets.values(), default=0)
        verdict[:onset][verdict[:onset] == EXCLUDED] = REJECTED  # which a smoother may overturn
        outcomes[start : cycles["stop"][k]] = new.history.outcomes
        for name in TRAIL:
            cycles[name][first : k + 1] = new.history.cycles[name]
        for name in ("monitored", "accepted_noise", "false_share", "cycles", "pause_at"):
            new.state[name] = old[name]
        new.state["retries"] = model.motion.name in trial.assumption.freed
        new.state["cusum"][0, list(trial.assumption.excluded)] = TUNING["alarm_limit"]
        new.pool["rejections"][new.state["order"][0, : new.state["count"][0]]] = 0
        # Without this wait, a log that nothing explains would be tried in each cycle.
        new.state["alarm_wait"] = self.patience
        self.state, self.snapshot, self.pool = new.state, new.snapshot, new.pool
        for column, found in zip(rows, trial.rows, strict=True):
            np.asarray(column)[row] = np.asarray(found)[-1]
        time_s = new.history.events["time_s"]
        onsets_s = {each: time_s[min(at, len(time_s) - 1)] for each, at in trial.onsets.items()}
        self._assume(model, trial.assumption, k, onsets_s, cycles["time_s"][first])

    def _assume(
        self,
        model: Model,
        new: Assumption,
        k: int,
        onsets_s: dict[int, float],
        since_s: float = 0.0,
    ) -> None:
        """Change the assumption, and keep the record of `exclusions`."""
        now_s, ranging = float(self.history.cycles["time_s"][k]), int(model.compiled["ranging"])
        wanted: dict[Any, float] = {
            (x if x == model.motion.name else model.ranging.name, None, x): since_s
            for x in sorted(new.freed)
        }
        for source in sorted(new.excluded):
            beacon = source - ranging if source >= ranging else None
            wanted[model.sensors[min(source, ranging)].name, beacon, None] = onsets_s.get(
                source, now_s
            )
        for i, each in enumerate(self.exclusions):
            if (
                each.end_s is None
                and wanted.pop((each.sensor, each.beacon, each.freed), None) is None
            ):
                self.exclusions[i] = replace(each, end_s=now_s)
        for (sensor, beacon, freed), start_s in wanted.items():
            self.exclusions.append(Exclusion(sensor, beacon, float(start_s), now_s, None, freed))
        self.assumption = new
