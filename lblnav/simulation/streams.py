"""Addressed randomness: each source of each run has a stream of its own."""

from enum import IntEnum

import numpy as np


class Source(IntEnum):
    """All that is random. Stored results depend on these numbers: add to them, never change one."""

    PATH = 0
    TIMING = 1
    LOSS = 2
    FALSE_REPLY = 3
    DEPTH = 4
    SURVEY = 5
    SOUND_SPEED = 6
    FIXED_DEPTH = 7
    DETECTION = 8
    CLOCK = 9
    TIDE = 10
    DEPTH_BIAS = 11
    VELOCITY = 12
    VELOCITY_BIAS = 13
    VELOCITY_LOSS = 14


def stream(seed: int, run: int, source: Source) -> np.random.Generator:
    """The same numbers for the same address, whatever else has been drawn."""
    address = np.random.SeedSequence(seed, spawn_key=(run, int(source)))
    # Named, because NumPy is free to change the generator behind `default_rng`.
    return np.random.Generator(np.random.SFC64(address))
