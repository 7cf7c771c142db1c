"""Water with a sound-speed profile, in which rays bend."""

import math
from dataclasses import dataclass

import numpy as np

from lblnav.ocean import Profile, rays
from lblnav.records import Floats
from lblnav.simulation.geometry import Point
from lblnav.simulation.sound import Bounce, carried_m

CODES = {Bounce.DIRECT: rays.DIRECT, Bounce.SURFACE: rays.SURFACE, Bounce.SEABED: rays.SEABED}


@dataclass(frozen=True)
class LayeredWater:
    """A `Medium` of linear layers. An end that is out of the water counts as at its edge."""

    profile: Profile
    scale: float  # on all speeds, which leaves the rays where they are
    nominal_mps: float
    current_mps: tuple[float, float]
    bounce: Bounce

    @property
    def slowest_mps(self) -> float:
        return self.scale * float(self.profile.sound_speed_mps.min())

    def travel_time_s(self, from_m: Point, to_m: Point) -> float:
        bottom_m = float(self.profile.depth_m[-1])
        start_m, end_m = min(max(from_m[2], 0.0), bottom_m), min(max(to_m[2], 0.0), bottom_m)
        across_m = math.dist(from_m[:2], to_m[:2])
        ray = rays.trace(self.profile, start_m, end_m, across_m, CODES[self.bounce])
        gained_m = carried_m(self.current_mps, from_m, to_m, self.nominal_mps)
        return ray.time_s / self.scale - gained_m / self.nominal_mps

    def length_m(self, from_m: Floats, to_m: Floats) -> Floats:
        return rays.trace_many(self.profile, *self._ends(from_m, to_m), CODES[self.bounce]).length_m

    def depths_m(self, from_m: Floats, to_m: Floats, shares: Floats) -> Floats:
        depth_m = np.empty(shares.shape)
        for row, (start_m, end_m, across_m) in enumerate(np.transpose(self._ends(from_m, to_m))):
            points = rays.ray_points(self.profile, start_m, end_m, across_m, CODES[self.bounce])
            depth_m[row] = np.interp(shares[row] * across_m, *points)
        return depth_m

    def _ends(self, from_m: Floats, to_m: Floats) -> tuple[Floats, Floats, Floats]:
        start_m, end_m = np.clip([from_m[:, 2], to_m[:, 2]], 0.0, self.profile.depth_m[-1])
        return start_m, end_m, np.hypot(*(to_m - from_m).T[:2])
