"""The work of a navigator: measurements in, one at a time, and estimates out."""

import math
from typing import Any

import numpy as np

from lblnav.errors import InputError
from lblnav.estimation import needs_compiling
from lblnav.estimation.live import LiveEstimator
from lblnav.estimation.live_plugin import LivePlugin
from lblnav.formats.measurements import FORMS, LARGEST, RowReader, number
from lblnav.jobs.estimators import announce_compiling, told_of_profile
from lblnav.jobs.navigator.backlog import Backlog
from lblnav.jobs.navigator.estimate import Estimate
from lblnav.records import Belief, Status, Track
from lblnav.scenario import Estimator, Scenario
from lblnav.scenario.estimators import Plugin

LEAST_LATE_S = 10.0
ROWS_AT_ONCE = 256  # of measurements, after which the cycles that are due are worked through
STATUS_NAMES = [each.name.lower() for each in Status]


class Follower:
    """A `Navigator` that is told what to believe, and so simulates and reads nothing itself.

    `timed` says whether the pings have travel times, and `body` whether the velocities are in the
    body frame.
    """

    def __init__(
        self,
        scenario: Scenario,
        settings: Estimator,
        belief: Belief,
        late_s: float | None,
        sensors: set[str],
        timed: bool,
        body: bool,
    ) -> None:
        self.scenario, self.estimator = scenario, settings
        self.belief = belief = told_of_profile(belief, settings)
        self.late_s = _usual_late_s(belief) if late_s is None else number("late_s", late_s)
        if self.late_s < 0:
            raise InputError(f"late_s must be 0 or more, not {late_s}")
        if needs_compiling(settings):
            announce_compiling(settings.method)
        self._sensors = sensors | {"pings"} | ({"depth"} if scenario.sensors.depth else set())
        self._reader = RowReader(belief.beacon_names, belief.one_way, scenario.origin)
        kind = LivePlugin if isinstance(settings, Plugin) else LiveEstimator
        self._live: LiveEstimator | LivePlugin = kind(belief, settings, sensors, timed, body)
        self._forms: dict[str, int] = {}
        self._now_s = self._last_s = self._earliest_s = -math.inf
        self._backlog, self._unworked = Backlog(settings.method == "nls"), 0

    def add(self, /, sensor: str, **row: Any) -> None:
        """Take one row of a log.

        Parameters
        ----------
        sensor : str
            "pings", "depth", "velocity", "attitude", "gnss" or "imu".
        **row
            `time_s`, and the other columns of that sensor's file. A ping's time is that of its
            sending, and a reply that did not come is None.

        Raises
        ------
        InputError
            If the row is bad, or later than `late_s` allows. The navigator then stays as it was.
        """
        form, values = self._reader.read(sensor, row)
        if values is None:
            return
        if (time_s := values[0]) < self._earliest_s:
            raise InputError(
                f"{sensor} at {time_s:.10g} s came too late: the track is finished up to "
                f"{self._earliest_s:.10g} s. Check its clock, or raise late_s from {self.late_s:g}"
            )
        if self._forms.get(sensor) != form:
            self._note_form(sensor, form)
        self._live.add(sensor, values)
        if time_s != self._last_s:
            # One wild time must not make all others late: a leap counts once a second row follows.
            sure_s = time_s if time_s - self._now_s <= self.late_s else min(time_s, self._last_s)
            self._last_s = time_s
            if sure_s > self._now_s:
                self._now_s = sure_s
                self._earliest_s = max(self._earliest_s, sure_s - self.late_s)
        self._unworked += 1
        if self._unworked >= ROWS_AT_ONCE:
            self._finish(self._earliest_s)

    def estimate(self, time_s: float | None = None) -> Estimate:
        """Estimate the position from all rows so far. The call does not affect later results.

        Parameters
        ----------
        time_s : float, optional
            A time to predict for, or one within the last `late_s`. The default is that of the
            newest measurement; for a cycle, that is half-way through its round trips.

        Returns
        -------
        Estimate
            With `time_s`, `position_m` (3,), `covariance_m2` (3, 3), `sigma_m` (3,),
            `velocity_mps` (3,), `status`, `protection_m`, `findings` and `beacons`.
        """
        live, is_now = self._live, time_s is None
        if time_s is None:
            time_s = max(self._now_s, self._last_s, live.done_s)
        elif (time_s := number("time_s", time_s)) < max(self._now_s - self.late_s, live.done_s):
            raise InputError(
                f"{time_s:.10g} s is too long ago for an estimate: the track is finished up to "
                f"{self._earliest_s:.10g} s. Take its rows from finished()"
            )
        if self._unworked and live.is_undone(LARGEST if is_now else time_s):
            self._finish(self._earliest_s)
        now = live.present(time_s, is_now, self.late_s or LEAST_LATE_S)
        own = self.estimator.name, self.belief, live.exclusions, live.failure, now.health
        status = STATUS_NAMES[now.status]
        return Estimate(now[0], now[1], now[2], now[3], status, now[5], now[6], *own)

    def finished(self) -> Track:
        """Return the track's rows that have been finished since the last call.

        A cycle is finished once no measurement that affects it can still arrive. Its row then
        equals that of `lblnav.navigate`. Up to 50,000 rows are kept between calls.
        """
        self._finish(self._earliest_s)
        return self._backlog.take()

    def flush(self) -> Track:
        """End the feed: finish every cycle, and take the rows as `finished` does.

        More may be added afterwards, from after the last row's time.
        """
        self._finish(math.inf)
        self._earliest_s = max(self._earliest_s, math.nextafter(self._live.done_s, math.inf))
        return self.finished()

    def _note_form(self, sensor: str, form: int) -> None:
        """The first row says which of two forms a sensor has, unless the track has begun."""
        if sensor not in self._sensors:
            key = f"log.{sensor}" if self.scenario.log else f"[sensors.{sensor}]"
            raise InputError(f"{sensor}: the scenario has no such sensor; add {key}")
        forms = self._live.forms
        if name := {"pings": "timed", "velocity": "body"}.get(sensor):
            wanted = bool(form) != (name == "timed")
            if wanted != forms[name] and (sensor in self._forms or self._live.done_s > -math.inf):
                usual, given = (FORMS[sensor][each][0][-1] for each in (1 - form, form))
                cure = "; set sensors.velocity.frame" * (sensor == "velocity")
                raise InputError(f"{sensor}: the rows must have {usual}, and not {given}{cure}")
            forms[name] = wanted
        self._forms[sensor] = form

    def _finish(self, sure_s: float) -> None:
        self._unworked = 0
        if rows := self._live.finish(sure_s):
            self._backlog.put(rows)


def declared(scenario: Scenario) -> tuple[set[str], bool, bool]:
    """The `sensors`, `timed` and `body` of a `Follower`, as a scenario's tables have them."""
    sensors = {name for name in FORMS if getattr(scenario.sensors, name, None)}
    velocity = scenario.sensors.velocity
    return sensors, True, bool(velocity and velocity.frame == "body")


def _usual_late_s(belief: Belief) -> float:
    sites_m = belief.beacon_position_m
    across_m = math.hypot(*np.ptp(sites_m[:, :2], axis=0), np.abs(sites_m[:, 2]).max())
    trip_s = 2 * across_m / belief.sound_speed_mps + belief.turnaround_s.max()
    return max(LEAST_LATE_S, float(math.ceil(2 * trip_s)))
