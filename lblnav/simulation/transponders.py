"""Pings that crowd a beacon, played by SimPy: some overlap, and some find it busy with a reply."""

import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Any

import simpy

Process = Generator[simpy.Event, Any, None]


@dataclass(slots=True, eq=False)
class Ping:
    """A ping as a beacon gets it, and what becomes of it."""

    heard_s: float
    is_likely: bool  # to be heard. One that is not gets in no other's way
    beacon: int
    owner: int  # the vehicle that sent it
    is_garbled: bool = False
    is_answered: bool = False


def contend(pings: Sequence[Ping], busy_s: Sequence[float], length_s: float) -> None:
    """Mark the pings that are garbled, and those that are answered. They are in order of arrival.

    Each lasts for `length_s`. A beacon is deaf for its own `busy_s` after a ping that it answers.
    """
    env = simpy.Environment()
    hydrophones = [simpy.Store(env) for _ in busy_s]
    sounding: list[list[Ping]] = [[] for _ in busy_s]

    def water() -> Process:
        for ping in pings:
            yield env.timeout(max(ping.heard_s - env.now, 0.0))
            env.process(sound(ping))

    def sound(ping: Ping) -> Process:
        for other in sounding[ping.beacon] if length_s else ():
            if other.owner != ping.owner:
                ping.is_garbled |= other.is_likely
                other.is_garbled |= ping.is_likely
        sounding[ping.beacon].append(ping)
        yield env.timeout(length_s)
        sounding[ping.beacon].remove(ping)
        if not ping.is_garbled:
            hydrophones[ping.beacon].put(ping)

    def transponder(hydrophone: simpy.Store, deaf_for_s: float) -> Process:
        deaf_until_s = -math.inf
        while True:
            ping = yield hydrophone.get()
            ping.is_answered = ping.heard_s >= deaf_until_s
            if ping.is_answered and ping.is_likely:
                deaf_until_s = ping.heard_s + deaf_for_s

    env.process(water())
    for hydrophone, deaf_for_s in zip(hydrophones, busy_s, strict=True):
        env.process(transponder(hydrophone, deaf_for_s))
    env.run()
