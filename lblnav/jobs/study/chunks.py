"""A worker's share of a study: a chunk of runs, simulated, navigated and reduced."""

import pickle
import threading
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from lblnav.errors import InputError, noting_warnings, quietly
from lblnav.estimation import Estimators
from lblnav.estimation.plugins import Failed
from lblnav.jobs.dives import simulator_of
from lblnav.jobs.study import steering
from lblnav.jobs.study.alarms import Alarms, monitors
from lblnav.jobs.study.design import Case
from lblnav.jobs.study.statistics import Statistics, statistics_of
from lblnav.records import Belief, Dive, Floats, Inputs, Track
from lblnav.scenario import Scenario
from lblnav.scenario.members import each_alone
from lblnav.scoring.bounds import cycle_bounds_m2
from lblnav.scoring.metrics import METRICS, Scorer
from lblnav.scoring.steering import steering_of
from lblnav.simulation.fleet import FleetSimulator, Outing, fleet_has_own_timelines
from lblnav.simulation.simulator import has_own_timelines
from lblnav.simulation.steering import SteeredSimulator

CHUNK_PINGS = 400_000  # about a tenth of a second: cheap to hand out, and little to lose
MOST_CHUNK_RUNS = 200
TIMELINE_COST = 30  # roughly how much longer a run takes that plays its own timeline
PLUGIN_COST = 100  # and one with an estimator in plain Python
STEERED_COST = 100

# A few runs take each stage together, which finds its code still in the processor's caches.
MOST_ABREAST, ROWS_ABREAST = 16, 100_000  # runs, and the rows of their logs

# The bound costs more than the run. Where it differs from run to run, a sample of runs gets one.
FIRST_BOUNDED_RUNS = 50
BOUNDED_EVERY = 20

RUN_COLUMNS = ("run", *METRICS, "bias_east_m", "bias_north_m", "bias_depth_m", "diverged")


class Chunk(NamedTuple):
    """Some runs of one point. It holds all that a worker needs, and no file is opened for it."""

    packed: bytes  # the point's scenario, the contents of its files, and the plug-ins
    runs: range


# What a chunk gives for each estimator: its statistics, and under its name the `run_columns`.
Outcome = tuple[list[Statistics], dict[str, list[np.ndarray]]]


def run_columns(cases: list[Case]) -> list[str]:
    """What is kept of each run. A sweep may give some points more faults than others."""
    faults = max(len(own.faults) for case in cases for own in each_alone(case.scenario).values())
    steered = steering.COLUMNS * any(steering.is_steered(case.scenario) for case in cases)
    return [*RUN_COLUMNS, "false_alarm", *(f"fault_{k}_alarm_s" for k in range(faults)), *steered]


def chunks_of(case: Case, runs: range) -> Iterator[Chunk]:
    """Cut runs into chunks. Their size depends on the case alone, so any workers add up alike."""
    parts = case.scenario, case.inputs, case.plugins
    packed = pickle.dumps(parts, protocol=5)  # which keeps arrays read-only
    is_drawn = has_own_timelines(case.scenario) or fleet_has_own_timelines(case.scenario)
    cost = case.pings * (TIMELINE_COST if is_drawn else 1)
    if case.plugins:
        cost *= PLUGIN_COST
    cost = case.pings * STEERED_COST if steering.is_steered(case.scenario) else cost
    size = min(max(CHUNK_PINGS // cost, 1), MOST_CHUNK_RUNS)
    return (Chunk(packed, runs[start : start + size]) for start in range(0, len(runs), size))


_thread = threading.local()
_one_at_a_time = threading.Lock()  # catching warnings is not safe in threads


def work(chunk: Chunk) -> Outcome:
    """Do a chunk. A worker keeps the timeline of its latest point."""
    if getattr(_thread, "packed", None) != chunk.packed:
        with _one_at_a_time:
            scenario, inputs, plugins = pickle.loads(chunk.packed)
            kind = _FleetExperiment if scenario.vehicles else _Experiment
            _thread.experiment, _thread.packed = kind(scenario, inputs, plugins), chunk.packed
    return _thread.experiment.repeat(chunk.runs)


def forget() -> None:
    """Free the timeline that this thread keeps."""
    vars(_thread).clear()


class _Experiment:
    """What the runs of one point share."""

    def __init__(self, scenario: Scenario, inputs: Inputs, plugins: Any) -> None:
        self.scenario, self.find = scenario, cache(lambda method: plugins[method].opened())
        with quietly(), noting_warnings() as self.warnings:
            self.simulator = simulator_of(scenario, inputs)
            self.belief = Belief.from_scenario(scenario, inputs)
            first = self._dive(scenario.run)
        self.time_s = np.unique(first.log.pings.time_s)
        if isinstance(self.simulator, SteeredSimulator):  # its runs end at different times
            self.time_s = np.unique(self.simulator.longest.time_s)
        by_chance = scenario.link or scenario.echoes or scenario.pings.max_range_sigma_m
        varies = by_chance or any(scenario.loss_probabilities) or has_own_timelines(scenario)
        self.shared_bound_m2 = None if varies or first.steered else self._bound_m2(first)
        rows = sum(len(each.time_s) for each in vars(first.log).values() if each)
        is_alone = plugins or first.steered or has_own_timelines(scenario)
        self.abreast = 1 if is_alone else min(ROWS_ABREAST // rows + 1, MOST_ABREAST)

    def repeat(self, runs: range) -> Outcome:
        estimators, cycles = self.scenario.estimators, len(self.time_s)
        tallies = [
            (Scorer(len(runs), cycles), Alarms(self.scenario, len(runs), self.time_s[0]))
            for _ in estimators
        ]
        bounds_m2 = [] if self.shared_bound_m2 is None else [self.shared_bound_m2]
        failures: list[list[str]] = [[] for _ in estimators]
        steered = []
        for row, (run, dive, tracks) in enumerate(self._navigated(runs)):
            if dive.steered and self.scenario.vehicle:
                steered.append(steering_of(dive.steered, self.scenario.vehicle))
            sampled = run - self.scenario.run < FIRST_BOUNDED_RUNS or run % BOUNDED_EVERY == 0
            if (bound_m2 := self.shared_bound_m2) is None and sampled:
                bounds_m2.append(bound_m2 := self._bound_m2(dive))
            for k, track in enumerate(tracks):
                scorer, alarms = tallies[k]
                if isinstance(track, Failed):
                    failures[k].append(f"run {run}: {track.reason}")
                scorer.add(row, track, dive.reference, bound_m2)
                alarms.add(row, track.exclusions)
        shared = runs, self.time_s, np.reshape(bounds_m2, (-1, cycles)), self.warnings
        pairs = zip(estimators, tallies, strict=True)
        tables = {each.name: _table(*tally, runs, monitors(each)) for each, tally in pairs}
        both = zip(tallies, failures, strict=True)
        statistics = [statistics_of(a, b, *shared, own) for (a, b), own in both]
        if steered:
            columns = steering.columns_of(steered)
            tables = {name: [*own, *columns] for name, own in tables.items()}
            statistics = [each._replace(steering=steering.sums_of(columns)) for each in statistics]
        return statistics, tables

    def _navigated(self, runs: range) -> Iterator[tuple[int, Dive, list[Track]]]:
        """Each run's number, its dive, and the track of each estimator."""
        suite: Estimators | None = None
        for start in range(0, len(runs), self.abreast):
            some = runs[start : start + self.abreast]
            dives, tracks = [self._dive(run) for run in some], []
            for dive in dives:
                # A sensor that reads on one steered path may never do so on another.
                if dive.steered or not (suite and suite.belief is dive.belief):
                    suite = Estimators(dive.log, dive.belief, self.scenario.estimators, self.find)
                tracks.append(list(suite.tracks(dive.log)))
            yield from zip(some, dives, tracks, strict=True)

    def _dive(self, run: int) -> Dive:
        try:
            return self.simulator.dive(run)
        except InputError as error:
            raise InputError(f"run {run}: {error}") from None

    def _bound_m2(self, dive: Dive) -> Floats:
        assert dive.reference is not None  # as in every simulated dive
        truth = replace(self.belief, timing_sigma_s=dive.belief.timing_sigma_s)
        bound_m2 = cycle_bounds_m2(dive.log, truth, dive.reference)
        not_flown = 0, len(self.time_s) - len(bound_m2)
        return np.pad(bound_m2[:, 0, 0] + bound_m2[:, 1, 1], not_flown, constant_values=np.nan)


class _FleetExperiment:
    """The same for a fleet, in which each vehicle is an experiment on the common timeline."""

    def __init__(self, scenario: Scenario, inputs: Inputs, plugins: Any) -> None:
        with quietly(), noting_warnings() as self.warnings:
            self.simulator = FleetSimulator(scenario, inputs)
            first = self.simulator.outings(scenario.run)
        self._kept = {scenario.run: first}
        self._vehicles = {
            name: _Member(outing.scenario, outing.inputs, plugins, self)
            for name, outing in first.items()
        }

    def outing(self, name: str, run: int) -> Outing:
        """A timeline that is drawn for each run is played once, and kept for the other vehicles."""
        if run not in self._kept and self.simulator.has_own_timelines:
            self._kept[run] = self.simulator.outings(run)
        return (self._kept.get(run) or self.simulator.outings(run, name))[name]

    def repeat(self, runs: range) -> Outcome:
        statistics: list[Statistics] = []
        tables: dict[str, list[np.ndarray]] = {}
        for name, vehicle in self._vehicles.items():
            vehicle.disturbed = 0
            own, columns = vehicle.repeat(runs)
            counts: Any = {"round_trips": len(runs) * vehicle.pings, "disturbed": vehicle.disturbed}
            statistics += [each._replace(**counts, warnings=self.warnings) for each in own]
            tables |= {f"{name}/{estimator}": each for estimator, each in columns.items()}
        self._kept.clear()
        return statistics, tables


class _Member(_Experiment):
    """One vehicle of a fleet. It counts the round trips that the others disturb."""

    def __init__(
        self, scenario: Scenario, inputs: Inputs, plugins: Any, fleet: _FleetExperiment
    ) -> None:
        self._fleet, self.pings, self.disturbed = fleet, 0, 0
        super().__init__(scenario, inputs, plugins)
        if fleet.simulator.has_own_timelines:
            self.shared_bound_m2, self.abreast = None, 1

    def _dive(self, run: int) -> Dive:
        _, inputs, dive, traffic = self._fleet.outing(self.scenario.name, run)
        if self._fleet.simulator.has_own_timelines:  # a beacon's carrier may take another path
            self.belief = Belief.from_scenario(self.scenario, inputs)
        self.pings = len(traffic.fate)
        self.disturbed += int(traffic.is_disturbed.sum())
        return dive


def _table(scorer: Scorer, alarms: Alarms, runs: range, is_monitored: bool) -> list[np.ndarray]:
    found = scorer.columns() | {"diverged": scorer.sums["diverged"].astype(int)}
    of_alarms = [alarms.false, *alarms.time_to_alarm_s] if is_monitored else []
    return [np.array(runs), *(found[key] for key in RUN_COLUMNS[1:]), *of_alarms]
