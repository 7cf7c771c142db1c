"""The blocks and sensors of a log, joined into one state. They serve any log that is like it."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lblnav._jit import (
    Record,
    Table,
    address_of,
    call,
    call_at,
    inline,
    kernel,
    new_record,
    pointer_to,
    record_type,
    step,
)
from lblnav._simd import LANES, store, zeros
from lblnav.models.contract import (
    ATTITUDE,
    INERTIAL,
    LINEARISATION,
    MEASUREMENT,
    MOST_STATES,
    MOTION,
    TRANSITION,
    Block,
    Sensor,
)
from lblnav.models.vectors import radius_m_of
from lblnav.records import Floats, Log

MOST_SENSORS = 8
MOST_SOURCES = MOST_SENSORS + 256  # a source is a sensor, or one beacon
MOST_BLOCKS = 16
MOST_COMMON = 7
MOST_SHOWN = 48
HIGHEST_BEACON_M = 5.0  # one farther above zero means a frame whose zero is not the sea's surface

# The kernels of blocks and sensors are called by address, so the estimators are compiled once.
SENSOR = record_type(
    kernel=int,
    settings=int,
    table=int,
    outlier_span=float,
    aids=np.bool_,
    drift_variance=float,
    fixes=np.bool_,
)
BLOCK = record_type(transition=int, reset=int, settings=int)
MODEL = record_type(
    n=int,  # states
    x=(float, MOST_STATES),  # and what is known of them at `start_s`
    variance=(float, MOST_STATES),
    start_s=float,
    sensors=(SENSOR, MOST_SENSORS),
    ranging=int,  # the last of them
    blocks=(BLOCK, MOST_BLOCKS),  # those that change with time
    block_count=int,
    resets=np.bool_,  # whether any has a reset
    common=(int, MOST_COMMON),  # the states besides the motion that all ranges share
    common_count=int,
    offset=int,  # the one of them that adds to all alike, or 0
    hyperbolic=np.bool_,
    inertial=np.bool_,
    shown=(int, MOST_SHOWN),  # the states that have labels
    beacons=int,
    frame_m2=float,  # how far off all beacons together may be
    radius_m=float,  # of the array
    surface_m=float,
    seabed_m=float,
)
_SAMPLES = [new_record(kind) for kind in (TRANSITION, MEASUREMENT, LINEARISATION)]


class Model:
    """All that an estimator is given.

    Attributes
    ----------
    sensors : list of Sensor
        In the order of the measurements' `sensor` numbers. The last is the one that ranges.
    first : dict
        The index of the first state of each block that is in doubt.
    labels : list of Label
        Of the states that are shown.
    compiled : Record
        The same for compiled code. It points into this object, which must outlive it.
    """

    def __init__(
        self,
        motion: Block,
        sensors: list[Sensor],
        start_s: float,
        beacons_m: Floats,
        seabed_m: float | None,
        loose: frozenset[str] = frozenset(),
    ) -> None:
        self.motion, self.sensors = motion, sorted(sensors, key=lambda each: each.ranging)
        self.ranging, self.aided = self.sensors[-1], any(each.aids for each in sensors)
        self._place, self._settings = (start_s, beacons_m, seabed_m), list[Record]()
        self.first: dict[str, int] = {}
        self._sizes: dict[str, int] = {}
        self._loosened: dict[frozenset[str], Model] = {}
        self.compiled = model = new_record(MODEL, start_s=start_s, beacons=len(beacons_m))
        model["radius_m"], model["ranging"] = radius_m_of(beacons_m), len(sensors) - 1
        model["surface_m"] = 0.0 if beacons_m[:, 2].min() > -HIGHEST_BEACON_M else -np.inf
        model["seabed_m"] = np.inf if seabed_m is None else seabed_m
        model["hyperbolic"], model["inertial"] = self.ranging.hyperbolic, len(motion.mean) > MOTION
        self._add_block((motion.name in loose and motion.suspected) or motion, False)
        declared = [motion]
        for number, sensor in enumerate(self.sensors):
            settings = self._own(sensor.settings)
            for block in sensor.reads:
                declared += [block] if block.name not in self.first and any(block.variance) else []
                if block.name in loose:
                    block = block._replace(
                        variance=np.maximum(block.variance, block.fault_variance)
                    )
                if block.name not in self.first and any(block.variance):
                    self._add_block(block, sensor.ranging and not block.per_channel)
                settings[block.name] = self.first.get(block.name, 0)
            bound = [each for each in (settings, sensor.table) if each is not None]
            address = address_of(sensor.linearise, *_SAMPLES[1:], *bound)
            pointers = (*map(pointer_to, bound), 0)[:2]
            model["sensors"][number] = (
                address,
                *pointers,
                sensor.outlier_span,
                sensor.aids,
                sensor.drift_variance,
                sensor.fixes,
            )
        offsets = [self.first[name] for name in self.ranging.common_offsets if name in self.first]
        model["offset"] = max(offsets, key=model["variance"].__getitem__, default=0)
        shown = {
            self.first[block.name] + i: label
            for block in declared
            for i, label in enumerate(block.labels, len(block.mean) - len(block.labels))
            if block.variance[i]
        }
        self.vague_sites = {self.first[b.name] + at: m for b in declared for at, m in b.vague}
        self.labels, model["shown"][: len(shown)] = list(shown.values()), list(shown)
        model["frame_m2"] = max(
            (sum(b.variance) / len(beacons_m) for b in declared if b.per_channel), default=0.0
        )

    def _own(self, settings: Record) -> Record:
        """A copy that lives as long as this model."""
        self._settings.append(np.frombuffer(bytearray(settings.data), settings.dtype)[0])
        return self._settings[-1]

    def _add_block(self, block: Block, is_common: bool) -> None:
        model = self.compiled
        first = self.first[block.name] = int(model["n"])
        self._sizes[block.name] = len(block.mean)
        model["n"] = stop = first + len(block.mean)
        model["x"][first:stop], model["variance"][first:stop] = block.mean, block.variance
        for state in range(first, stop if is_common else 0):
            model["common"][model["common_count"]] = state
            model["common_count"] += 1
        if block.transition:
            settings = self._own(block.settings)
            settings["first"], arguments = first, (_SAMPLES[0], settings)
            reset = address_of(block.reset, *arguments) if block.reset else 0
            address = address_of(block.transition, *arguments)
            model["blocks"][model["block_count"]] = address, reset, pointer_to(settings)
            model["block_count"] += 1
            model["resets"] |= reset != 0

    @cached_property
    def unaided(self) -> "Model":
        """The same with only the sensors that an acoustic fix needs."""
        others = [each for each in self.sensors if not (each.aids or each.fixes)]
        return (
            self if len(others) == len(self.sensors) else Model(self.motion, others, *self._place)
        )

    def loosened(self, names: frozenset[str]) -> "Model":
        """The same, with some blocks as much in doubt as a fault would make them."""
        if names and names not in self._loosened:
            self._loosened[names] = Model(self.motion, self.sensors, *self._place, names)
        return self._loosened.get(names, self)

    def carried_over(self, other: "Model", x: Floats) -> Floats:
        """A state of this model: the prior, but for the blocks that a state of another one has."""
        own = np.array(self.compiled["x"][: self.compiled["n"]])
        for name, size in self._sizes.items() & other._sizes.items():
            own[self.first[name] :][:size] = x[other.first[name] :][:size]
        return own

    def amend_motion(self, **settings: int) -> None:
        """Change settings of the motion's block, here and in each loosened model that keeps it."""
        kept = [x for names, x in self._loosened.items() if self.motion.name not in names]
        for own in (self.motion.settings, *(model._settings[0] for model in (self, *kept))):
            for name, value in settings.items():
                own[name] = value

    def events(self, log: Log) -> Table:
        """The measurements of all sensors, in the order in which they are used."""
        return _merged(self._readings(log), self.ranging.measurements(log), len(self.sensors) - 1)

    def batches(self, log: Log) -> Iterator[Table]:
        """The same up to the last cycle, some cycles at a time."""
        assert self.ranging.batches
        readings, first = self._readings(log), 0
        time_s = readings["time_s"].copy()
        for replies in self.ranging.batches(log):
            stop = int(np.searchsorted(time_s, replies["time_s"][-1], "right"))
            yield _merged(readings[first:stop], replies, len(self.sensors) - 1)
            first = stop

    def _readings(self, log: Log) -> Table:
        merged = np.empty(0, MEASUREMENT)
        for number, sensor in enumerate(self.sensors[:-1]):
            if getattr(log, sensor.name, True) is not None:  # in a feed it may not have begun
                merged = _merged(merged, sensor.measurements(log), number)
        return merged

    def expected(
        self, measurements: Table, x: ArrayLike, time_s: ArrayLike, sensor: int = -1
    ) -> tuple[Floats, Floats]:
        """What a sensor should read in given states, by default the one that ranges.

        Parameters
        ----------
        measurements : Table
            Shape (count,). Their values do not matter.
        x : array_like
            The first so many states, shape (states,) or (count, states). The rest are zero.
        time_s : array_like
            When they hold: one time, or shape (count,).

        Returns
        -------
        values, H : ndarray
            Shape (count,), and their gradients by those states, shape (count, states).
        """
        x, count = np.asarray(x, float), len(measurements)
        table = np.empty((count, 1 + x.shape[-1]))
        table[:, 0], table[:, 1:] = time_s, x
        scratch = np.zeros(1, MEASUREMENT), new_record(LINEARISATION)
        call(
            _expect,
            self.compiled["sensors"][sensor % len(self.sensors)],
            np.ascontiguousarray(measurements),
            table,
            *scratch,
        )
        return table[:, 0], table[:, 1:]

    def variance_of(self, name: str, time_s: ArrayLike = -np.inf) -> Floats:
        """The prior variance of a block's first state at some times, or 0 if it is not in doubt."""
        table = np.array(time_s, float, order="C")
        scratch = new_record(TRANSITION), np.empty(MOST_STATES)
        call(_variances, self.compiled, self.first.get(name, 0), table.reshape(-1), *scratch)
        return table


def _merged(earlier: Table, new: Table, sensor: int) -> Table:
    if not len(earlier):
        new["sensor"] = sensor
        return new
    merged = np.empty(len(earlier) + len(new), MEASUREMENT)
    call(_merge, earlier, new, sensor, merged)
    return merged


@kernel
def _merge(earlier: Table, new: Table, sensor: int, merged: Table) -> None:
    i = j = 0
    for k in range(len(merged)):
        if j == len(new) or (i < len(earlier) and earlier[i].time_s <= new[j].time_s):
            merged[k], i = earlier[i], i + 1
        else:
            merged[k], j = new[j], j + 1
            merged[k].sensor = sensor


@kernel
def _expect(sensor: Record, measurements: Table, table: Floats, one: Table, about: Record) -> None:
    for k in range(len(table)):
        about.time_s, row = table[k, 0], table[k]
        for i in range(len(row) - 1):
            about.x[i] = row[i + 1]
        for i in range(max(len(row) - 1, INERTIAL)):
            about.H[i] = 0.0
        one[0] = measurements[k]
        one[0].value = 0.0
        call_at(sensor.kernel, one[0], about, sensor.settings, sensor.table)
        row[0] = -about.residual
        for i in range(len(row) - 1):
            row[i + 1] = about.H[i]


@kernel
def _variances(model: Record, state: int, table: Floats, steps: Record, variance: Floats) -> None:
    for k in range(len(table)):
        variance_at(model, steps, table[k], variance)
        table[k] = variance[state] if state else 0.0


@step
def variance_at(model: Record, steps: Record, time_s: float, variance: Floats) -> None:
    """What is known of each state at a time, with no measurement. The motion's prior is kept."""
    for i in range(model.n):
        variance[i] = model.variance[i]
    steps.dt_s = max(time_s - model.start_s, 0.0)
    transition(model, steps)
    for c in range(steps.carries):
        to, origin, factor = steps.carry[c].to, steps.carry[c].origin, steps.carry[c].factor
        if to >= MOTION:
            variance[to] += factor * (factor + 2 * (to == origin)) * variance[origin]
    for c in range(steps.noises):
        if steps.noise[c].i == steps.noise[c].j >= MOTION:
            variance[steps.noise[c].i] += steps.noise[c].covariance


@inline
def linearise(model: Record, measurement: Record, about: Record) -> None:
    """Have a measurement's sensor fill `about`."""
    sensor = model.sensors[measurement.sensor]
    about.variance, about.curvature, about.site = 0.0, 0.0, 0
    for i in range(0, model.n, LANES):
        store(about.H, i, zeros())
    call_at(sensor.kernel, measurement, about, sensor.settings, sensor.table)


@inline
def transition(model: Record, steps: Record, blocks: int = MOST_BLOCKS) -> None:
    """Have the blocks, or the first so many, fill `steps` with F and Q."""
    steps.carries = steps.noises = 0
    for b in range(min(blocks, model.block_count)):
        call_at(model.blocks[b].transition, steps, model.blocks[b].settings)


@inline
def start_from(steps: Record, about: Record, time_s: float, x: Floats, P: Floats) -> None:
    """Give the next transition of an inertial model the state that it starts from."""
    steps.given, steps.time_s, about.heading_variance = True, time_s, P[ATTITUDE, ATTITUDE]
    for i in range(INERTIAL):
        steps.x[i], steps.variance[i] = x[i], P[i, i]


@inline
def reset(model: Record, steps: Record) -> None:
    """Have the blocks fill `steps` with the F that follows a correction."""
    steps.carries = steps.noises = 0
    for b in range(model.block_count):
        if model.blocks[b].reset:
            call_at(model.blocks[b].reset, steps, model.blocks[b].settings)


@inline
def source_of(model: Record, measurement: Record) -> int:
    return measurement.sensor + (measurement.channel if measurement.sensor == model.ranging else 0)


@inline
def keeps_depth(model: Record) -> bool:
    return model.variance[MOTION - 1] == 0
