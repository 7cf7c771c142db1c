"""How long sound takes: between two points, and to a vehicle that moves meanwhile."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from lblnav.ocean import rays
from lblnav.ocean.bounces import DIRECT, SEABED, SURFACE
from lblnav.records import Belief, Floats, Ints
from lblnav.scenario import Scenario
from lblnav.simulation.motion import Motion, Still, sites_m

# Each step shrinks the error by the Mach number. Up to the top one, a last step within the
# tolerance leaves under 1 ns, and is reached in under 300 steps. An AUV needs four.
TOP_MACH = 0.9
TOLERANCE_S = 1e-10
MOST_STEPS = 500
JITTER_S = 1e-6
STILL_WATER = (0.0, 0.0)


class Medium(Protocol):
    """The water, as sound finds it along one path. The timeline knows it in no other way.

    Times and lengths are NaN where there is no such path.
    """

    bounce: int  # `DIRECT`, `SURFACE` or `SEABED`
    slowest_mps: float

    def travel_time_s(self, from_m: Floats, to_m: Floats) -> Floats:
        """Along the paths between the rows of two (n, 3) arrays."""

    def length_m(self, from_m: Floats, to_m: Floats) -> Floats:
        """Of those paths."""

    def depths_m(self, from_m: Floats, to_m: Floats, shares: Floats) -> Floats:
        """A row for each path, of its depth at its row of shares of the horizontal distance."""


class UniformWater:
    """One sound speed everywhere, and so straight rays. An echo aims at the receiver's image."""

    def __init__(self, truth: Belief, bounce: int) -> None:
        self.bounce, self.current_mps = bounce, truth.current_mps
        self.slowest_mps = self.speed_mps = truth.sound_speed_mps
        self.mirror_m = {SURFACE: 0.0, SEABED: truth.seabed_depth_m}.get(bounce)

    def travel_time_s(self, from_m: Floats, to_m: Floats) -> Floats:
        gained_m = _carried_m(self.current_mps, from_m, to_m, self.speed_mps)
        return (self.length_m(from_m, to_m) - gained_m) / self.speed_mps

    def length_m(self, from_m: Floats, to_m: Floats) -> Floats:
        way_m = to_m - from_m
        if self.mirror_m is not None:
            way_m[:, 2] = self._image_m(from_m[:, 2], to_m[:, 2]) - from_m[:, 2]
        east_m2, north_m2, down_m2 = np.square(way_m.T)
        return np.asarray(np.sqrt(east_m2 + north_m2 + down_m2))

    def depths_m(self, from_m: Floats, to_m: Floats, shares: Floats) -> Floats:
        start_m = from_m[:, 2:]
        depth_m = start_m + shares * (self._image_m(start_m, to_m[:, 2:]) - start_m)
        if self.mirror_m is None:
            return depth_m
        side = 1 if self.bounce == SURFACE else -1
        return self.mirror_m + side * np.abs(depth_m - self.mirror_m)

    def _image_m(self, from_depth_m: Floats, to_depth_m: Floats) -> Floats:
        """Where the receiver seems to be. Even for an end out of the water, no echo is early."""
        if self.mirror_m is None:
            return to_depth_m
        side = -1 if self.bounce == SURFACE else 1
        way_m = abs(from_depth_m - self.mirror_m) + abs(to_depth_m - self.mirror_m)
        return from_depth_m + side * way_m


class LayeredWater:
    """Linear layers, in which rays bend. An end that is out of the water counts as at its edge."""

    def __init__(self, truth: Belief, bounce: int) -> None:
        assert truth.profile
        self.bounce, self.current_mps, self.profile = bounce, truth.current_mps, truth.profile
        self.scale = truth.profile_scale  # on all speeds, which leaves the rays where they are
        self.nominal_mps = truth.sound_speed_mps
        self.slowest_mps = self.scale * float(self.profile.sound_speed_mps.min())

    def travel_time_s(self, from_m: Floats, to_m: Floats) -> Floats:
        ray = rays.trace_many(self.profile, *self._ends(from_m, to_m), self.bounce)
        gained_m = _carried_m(self.current_mps, from_m, to_m, self.nominal_mps)
        return np.asarray(ray.time_s / self.scale - gained_m / self.nominal_mps)

    def length_m(self, from_m: Floats, to_m: Floats) -> Floats:
        return rays.trace_many(self.profile, *self._ends(from_m, to_m), self.bounce).length_m

    def depths_m(self, from_m: Floats, to_m: Floats, shares: Floats) -> Floats:
        depth_m = np.empty(shares.shape)
        for row, (start_m, end_m, across_m) in enumerate(np.transpose(self._ends(from_m, to_m))):
            points = rays.ray_points(self.profile, start_m, end_m, across_m, self.bounce)
            depth_m[row] = np.interp(shares[row] * across_m, *points)
        return depth_m

    def _ends(self, from_m: Floats, to_m: Floats) -> tuple[Floats, Floats, Floats]:
        start_m, end_m = np.clip([from_m[:, 2], to_m[:, 2]], 0.0, self.profile.depth_m[-1])
        return start_m, end_m, np.hypot(*(to_m - from_m).T[:2])


def _carried_m(
    current_mps: tuple[float, float], from_m: Floats, to_m: Floats, speed_mps: float
) -> Floats | float:
    """By how much a current shortens each leg, to first order in its Mach number."""
    if current_mps == STILL_WATER:
        return 0.0
    east_m, north_m, _ = (to_m - from_m).T
    return np.asarray(current_mps[0] * east_m + current_mps[1] * north_m) / speed_mps


def media_of(scenario: Scenario, truth: Belief) -> list[Medium]:
    """The water along each path that a scenario has, with the direct one first."""
    bounces = [DIRECT]
    if scenario.echoes and scenario.echoes.surface:
        bounces.append(SURFACE)
    if scenario.echoes and scenario.echoes.seabed and truth.seabed_depth_m:
        bounces.append(SEABED)
    return [(LayeredWater if truth.profile else UniformWater)(truth, each) for each in bounces]


def sound_time_s(
    medium: Medium,
    source_m: Floats,
    sent_s: Floats,
    receivers: Sequence[Motion],
    index: Ints | None = None,
) -> Floats:
    """The time that each sound takes to catch up with a moving receiver, or NaN if it never does.

    `source_m` has a row for each sound. With several receivers, `index` says which it is for.

    Solves `flight = travel_time(source, receiver(sent + flight))` by aiming, again and again, at
    where the receiver would be after the last guess.
    """
    found_s, rows = np.empty(len(sent_s)), np.arange(len(sent_s))
    flight_s: Floats = np.zeros(len(sent_s))
    earlier_s = guess_s = flight_s
    at_rest = all(isinstance(each, Still) for each in receivers)
    for _ in range(MOST_STEPS):
        earlier_s, guess_s, at_s = guess_s, flight_s, sent_s + flight_s
        to_m = receivers[0].rows_m(at_s) if index is None else sites_m(receivers, index[rows], at_s)
        found_s[rows] = flight_s = medium.travel_time_s(source_m, to_m)
        is_open = np.abs(flight_s - guess_s) > TOLERANCE_S
        if at_rest or not (count := np.count_nonzero(is_open)):
            return found_s
        if count < len(rows):
            rows, source_m, sent_s = rows[is_open], source_m[is_open], sent_s[is_open]
            earlier_s, guess_s, flight_s = earlier_s[is_open], guess_s[is_open], flight_s[is_open]
    for at_s in sent_s[np.abs(flight_s - earlier_s) > JITTER_S]:
        raise ArithmeticError(f"the travel time of the sound sent at {at_s:g} s did not converge")
    found_s[rows] = np.maximum(flight_s, guess_s)  # to and fro, across the edge of a bent ray
    return found_s
