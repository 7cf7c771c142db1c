"""The first stage: who transmits when, and when each sound arrives. Nothing here is random."""

from collections.abc import Callable, Generator, Sequence
from typing import Any, NamedTuple

import numpy as np
import simpy

from lblnav.records import Floats, Ints
from lblnav.scenario import Beacon
from lblnav.simulation.motion import Motion
from lblnav.simulation.sound import Medium, sound_time_s

Process = Generator[simpy.Event, Any, None]


class Timeline(NamedTuple):
    """The exact round trips, with a row for each beacon that was asked."""

    time_s: Floats  # of sending
    beacon: Ints
    travel_time_s: Floats


class Signal(NamedTuple):
    """A sound as it arrives."""

    row: int  # of the round trip that it is part of
    sent_s: float  # when the vehicle pinged
    age_s: float  # since then. Summed leg by leg, as the clock loses digits on a long dive.


def play(
    ping_times_s: Floats, asked: Ints, beacons: Sequence[Beacon], motion: Motion, medium: Medium
) -> Timeline:
    """Ping until the last reply is in. `asked` has a row of beacon indices for each ping."""
    env = simpy.Environment()
    hydrophones = [simpy.Store(env) for _ in beacons]
    travel_time_s = np.full(asked.size, np.nan)

    def vehicle() -> Process:
        for cycle, sent_s in enumerate(ping_times_s.tolist()):
            yield until(sent_s)
            here_m = motion.position_m(sent_s)
            for row, index in enumerate(asked[cycle].tolist(), start=cycle * asked.shape[1]):
                out_s = medium.travel_time_s(here_m, beacons[index].position_m)
                deliver(Signal(row, sent_s, out_s), hydrophones[index].put)

    def transponder(beacon: Beacon, hydrophone: simpy.Store) -> Process:
        while True:
            row, sent_s, age_s = yield hydrophone.get()
            # The wait runs from the arrival, also for a ping that came during an earlier wait.
            age_s += beacon.turnaround_s
            yield until(sent_s + age_s)
            back_s = sound_time_s(medium, beacon.position_m, sent_s + age_s, motion.position_m)
            deliver(Signal(row, sent_s, age_s + back_s), receive)

    def receive(reply: Signal) -> None:
        travel_time_s[reply.row] = reply.age_s

    def deliver(signal: Signal, listener: Callable[[Signal], object]) -> None:
        def arrive(_: simpy.Event) -> None:
            listener(signal)

        until(signal.sent_s + signal.age_s).callbacks.append(arrive)

    def until(time_s: float) -> simpy.Timeout:
        return env.timeout(max(time_s - env.now, 0.0))

    env.process(vehicle())
    for beacon, hydrophone in zip(beacons, hydrophones, strict=True):
        env.process(transponder(beacon, hydrophone))
    env.run()
    return Timeline(np.repeat(ping_times_s, asked.shape[1]), asked.flatten(), travel_time_s)
