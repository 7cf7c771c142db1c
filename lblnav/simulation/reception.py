"""What each round trip may come to: one of several arrivals, or none."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lblnav.records import Floats, Ints
from lblnav.scenario import Scenario
from lblnav.simulation.hearing import Legs

LIKELY = 0.5  # a sound that is heard at least this often keeps a receiver from hearing others


class Outcomes(NamedTuple):
    """A row for each beacon that was asked, and a column for each pair of paths, out and back.

    The first column is the direct pair. The chances of a row add up to that of any reply.
    """

    travel_time_s: Floats
    chance: Floats
    timing_sigma_s: Floats  # from the SNR

    def likeliest_s(self) -> Floats:
        """The likeliest travel time of each row, or NaN where no reply can come."""
        time_s = self.travel_time_s[np.arange(len(self.chance)), self.chance.argmax(axis=1)]
        return np.where(self.chance.any(axis=1), time_s, np.nan)


def outcomes_of(out_s: Floats, travel_time_s: Floats, out: Legs, back: Legs) -> Outcomes:
    """Let the beacon, and then the vehicle, take the first arrival that each detects."""
    woken = _taken(out_s, out.chance)
    chance = woken[:, :, None] * _taken(travel_time_s, back.chance[:, None, :])
    sigma_s = np.hypot(out.timing_sigma_s[:, :, None], back.timing_sigma_s[:, None, :])
    return Outcomes(*(each.reshape(len(out_s), -1) for each in (travel_time_s, chance, sigma_s)))


def _taken(time_s: Floats, detected: Floats) -> Floats:
    """The chance that each arrival along the last axis is detected, and no earlier one."""
    order = np.argsort(time_s, axis=-1, kind="stable")
    in_turn = np.take_along_axis(np.where(np.isnan(time_s), 0.0, detected), order, -1)
    in_turn[..., 1:] *= np.cumprod(1 - in_turn, axis=-1)[..., :-1]
    return np.take_along_axis(in_turn, np.argsort(order, axis=-1), -1)


def collided(scenario: Scenario, time_s: Floats, beacon: Ints, of: Outcomes) -> NDArray[np.bool_]:
    """Whether each reply overlaps, at the vehicle, another on its channel."""
    length_s = scenario.pings.reply_length_s
    own = (each.channel or -index for index, each in enumerate(scenario.beacons))
    channel = np.fromiter(own, np.int64)[beacon]
    arrival_s, loud = time_s + of.likeliest_s(), of.chance.sum(axis=1) >= LIKELY
    overlaps = np.zeros(len(beacon), np.int64)
    for each in np.unique(channel):
        rows = channel == each
        loud_s = np.sort(arrival_s[rows & loud])
        overlaps[rows] = np.searchsorted(loud_s, arrival_s[rows] + length_s, "left")
        overlaps[rows] -= np.searchsorted(loud_s, arrival_s[rows] - length_s, "right")
    return overlaps > loud  # a loud reply has counted itself
