"""A dive's log, made a few rows at a time while its path is still growing.

The timeline, the sensors, the noise and the faults are those of any other dive, and each row gets
the draws that it would get there.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from lblnav.records import Belief, Floats, Log, Pings, arrays_of, joined
from lblnav.scenario import Scenario
from lblnav.simulation.attitude import Compass
from lblnav.simulation.depth import DepthGauge
from lblnav.simulation.doppler import DopplerLog
from lblnav.simulation.faults import with_faults
from lblnav.simulation.gnss import Receiver
from lblnav.simulation.hull import Hull
from lblnav.simulation.processes import gauss_markov, held
from lblnav.simulation.reception import Outcomes, round_trips
from lblnav.simulation.schedule import CLOCK_DECIMALS, Schedule
from lblnav.simulation.simulator import slow_errors_s, travel_times_s
from lblnav.simulation.streams import Source, stream
from lblnav.simulation.timeline import World
from lblnav.simulation.truth import Arrivals, Truth
from lblnav.simulation.wander import ChangingWater

# The sources that draw once for a whole run. All others draw for each row, in order of time.
ONCE_A_RUN = frozenset(
    Source[name]
    for name in (
        *("CLOCK", "TIDE", "SPEED_TIDE", "TURNAROUND", "DELAY", "DEPTH_BIAS", "DEPTH_SCALE"),
        *("VELOCITY_BIAS", "VELOCITY_MOUNTING", "HEADING_BIAS"),
    )
)


class SteppedStreams:
    """A run's streams, to be drawn from in many steps.

    A source of rows goes on where it stopped, and any other starts again each time.
    """

    def __init__(self, scenario: Scenario, run: int, schedule: Schedule) -> None:
        self._address, self._scenario, self._schedule = (scenario.seed, run), scenario, schedule
        self._streams: dict[Source, Any] = {}
        self._starts: dict[Source, Any] = {}
        plan, (time_s, beacon, *_) = scenario.pings, schedule
        chain = np.zeros_like(beacon) if plan.shared_bursts else beacon
        for source, bursts, burst_s, columns in (
            (Source.LOSS, Source.LOSS_BURST, plan.loss_burst_s, 1),
            (Source.FALSE_REPLY, Source.FALSE_REPLY_BURST, plan.outlier_burst_s, 3),
        ):
            if burst_s:  # which has a memory, but none of the path, and so is drawn in advance
                draws = self(source).random((len(time_s), columns))
                draws[:, 0] = held(draws[:, 0], time_s, chain, burst_s, self(bursts))
                self._streams[source] = _Drawn(draws)

    def __call__(self, source: Source) -> Any:
        if (random := self._streams.get(source)) is None:
            random = self._streams[source] = stream(*self._address, source)
            if source in ONCE_A_RUN:
                self._starts[source] = random.bit_generator.state
            elif source in (Source.SPEED_WANDER, Source.SPEED_GRADIENT):
                time_s, columns = self._schedule.time_s, 1 + (source == Source.SPEED_GRADIENT)
                kicks = random.standard_normal((len(time_s), columns))
                wander_s = self._scenario.ocean.sound_speed_wander_s
                random = self._streams[source] = _Drawn(gauss_markov(time_s, wander_s, kicks))
        elif source in ONCE_A_RUN:
            random.bit_generator.state = self._starts[source]
        return random


class _Drawn:
    """Numbers that were drawn in advance, handed out in order."""

    def __init__(self, numbers: Floats) -> None:
        self._left = numbers.ravel()

    def random(self, shape: int | tuple[int, int]) -> Floats:
        count = int(np.prod(shape))
        taken, self._left = self._left[:count], self._left[count:]
        return taken.reshape(shape)


class _SteppedWater(ChangingWater):
    def _wandering(self, count: int, random: np.random.Generator) -> Floats:
        return random.random((len(self._time_s), count))


class Recorder:
    """Gives the rows that a vehicle has recorded by now, and in the end the whole log.

    `planned` is the truth of the same dive along its plan, and `right` the belief that went in.
    """

    def __init__(
        self,
        scenario: Scenario,
        right: Belief,
        planned: Truth,
        world: World,
        schedule: Schedule,
        hull: Hull,
        run: int,
    ) -> None:
        self._right, self._planned, self._schedule, self._hull = right, planned, schedule, hull
        self._world = world._replace(vehicle=hull.point(scenario.pings.lever_arm_m))
        self._random = SteppedStreams(scenario, run, schedule)
        self._slow_s = np.zeros(len(schedule.time_s))
        if scenario.pings.wander_sigma_s:
            self._slow_s = slow_errors_s(scenario.pings, *schedule[:2], self._random)
        unheld = scenario.pings.model_copy(update={"loss_burst_s": 0.0, "outlier_burst_s": 0.0})
        self._scenario = scenario.model_copy(update={"pings": unheld})
        self._sent_s: list[float] = schedule.time_s.tolist()
        self._done = 0  # rows of the schedule
        self._over_s: list[float] = []  # when each of those has left the water, or a later one has
        self._due_s = 0.0  # before which the next cycle cannot be over
        kinds = "depth", "velocity", "attitude", "gnss"
        self._read = {name: 0 for name, x in zip(kinds, planned.sensors, strict=False) if x}
        self._parts: dict[str, list[Any]] = {name: [] for name in ("pings", *self._read)}
        frozen = {each.sensor for each in scenario.faults if each.kind == "frozen"}
        self._healthy: dict[str, Any] = dict.fromkeys(frozen)

    def is_waiting(self, before_s: float) -> bool:
        """Whether replies to the pings before a time are still to come."""
        return self._done < bisect_left(self._sent_s, before_s)

    def new_rows(self, before_s: float) -> Iterator[tuple[str, Any]]:
        """Each sensor's name with its new rows, if it has any. Pings stop at `before_s`."""
        for name, parts in self._parts.items():
            part = self._cycles(before_s) if name == "pings" else self._readings(name)
            if part is not None:
                parts.append(part := self._with_faults(name, part))
                yield name, part

    def log(self) -> Log:
        """All rows so far."""
        return Log(**{name: joined(parts) for name, parts in self._parts.items() if parts})

    def _cycles(self, before_s: float) -> Pings | None:
        """Play the cycles that are under way, and take those whose last reply is in.

        A sound that has arrived by now has met only the part of the path that is settled.
        """
        now_s, sent_s, first = self._hull.now_s, self._sent_s, self._done
        stop = bisect_left(sent_s, min(now_s, before_s))
        if stop <= first or now_s < self._due_s:
            return None
        length_s, start = self._scenario.pings.reply_length_s, first
        if length_s:  # then the replies of earlier cycles may collide with these
            start = bisect_right(self._over_s, sent_s[first])
        played = self._part(slice(start, stop))
        outcomes = round_trips(self._scenario, played, self._world)
        trip_s = np.fmax.reduce(outcomes.travel_time_s, axis=1, initial=0.0)
        over_s = np.maximum.accumulate(played.time_s + trip_s + length_s)[first - start :].tolist()
        if (waiting := first + bisect_right(over_s, now_s)) < stop:
            self._due_s = over_s[bisect_right(sent_s, sent_s[waiting]) - 1 - first]
            if (stop := bisect_left(sent_s, sent_s[waiting])) == first:
                return None
        self._done = stop
        self._over_s += over_s[: stop - first]
        kept = Outcomes(*(each[first - start : stop - start] for each in outcomes))
        return self._drawn(slice(first, stop), kept)

    def _part(self, rows: slice) -> Schedule:
        whole = self._schedule
        time_s = whole.time_s[rows]
        return whole._replace(time_s=time_s, beacon=whole.beacon[rows], logged_s=time_s)

    def _drawn(self, rows: slice, outcomes: Outcomes) -> Pings:
        truth, (time_s, beacon, *_) = copy(self._planned), self._part(rows)
        truth.time_s, truth.beacon = time_s, beacon
        truth.turnaround_s = self._right.turnaround_s[beacon]
        sigma_s = np.hypot(self._right.timing_sigma_s[beacon, None], outcomes.timing_sigma_s)
        truth.arrivals = Arrivals(outcomes, sigma_s)
        if truth.water:
            trips = time_s, beacon, outcomes.likeliest_s()
            truth.water = _SteppedWater(truth.belief, self._world, *trips)
        measured_s = travel_times_s(truth, self._scenario, self._random, self._slow_s[rows])
        return Pings(time_s, beacon, measured_s)

    def _readings(self, name: str) -> Any:
        scenario, hull, first = self._scenario, self._hull, self._read[name]
        interval_s = getattr(scenario.sensors, name).interval_s
        self._read[name] = stop = math.floor(round(hull.now_s / interval_s, CLOCK_DECIMALS)) + 1
        if stop == first:
            return None
        time_s = (np.arange(first, stop) * interval_s).round(CLOCK_DECIMALS)
        if name == "velocity":
            return DopplerLog(scenario, hull, self._world.ground, 0.0, time_s).draw(self._random)
        kind: Any = {"depth": DepthGauge, "attitude": Compass, "gnss": Receiver}[name]
        return kind(scenario, hull, time_s).draw(self._random)

    def _with_faults(self, name: str, part: Any) -> Any:
        first_s, last_s, count = part.time_s[0], part.time_s[-1], len(part.time_s)
        faults = [x for x in self._scenario.faults if x.sensor == name and x.start_s <= last_s]
        if name in self._healthy:  # a frozen sensor repeats a reading of long ago
            part = self._healthy[name] = joined([*filter(None, [self._healthy[name]]), part])
        if any(each.end_s is None or each.end_s > first_s for each in faults):
            records: Any = {"pings": None, name: part}
            part = getattr(with_faults(Log(**records), faults, self._right, self._hull), name)
        if len(part.time_s) == count:
            return part
        return replace(part, **{key: x[-count:].copy() for key, x in arrays_of(part).items()})
