"""An uneven seabed, and the paths that it cuts."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

GRAZE_M = 0.01  # a path may dip this far into the ground, so that one along it is not cut
SAMPLES_PER_CELL = 4
MOST_SAMPLES = 20_000  # along one path


@dataclass(frozen=True, eq=False)
class Bathymetry:
    """Depths at the nodes of an even grid, bilinear in between, and NaN where unknown."""

    east_m: Floats  # rising
    north_m: Floats  # rising
    depth_m: Floats  # (north, east)

    def depth_at(self, east_m: Floats, north_m: Floats) -> Floats:
        """The depth of the seabed. It is NaN outside the grid, and beside an unknown node."""
        i, y = _cell(self.north_m, north_m)
        j, x = _cell(self.east_m, east_m)
        z = self.depth_m
        south_m = (1 - x) * z[i, j] + x * z[i, j + 1]
        return (1 - y) * south_m + y * ((1 - x) * z[i + 1, j] + x * z[i + 1, j + 1])

    def shares(self, horizontal_m: float) -> Floats:
        """Where to look along a path this long, from 0 to 1, so as to miss no hill."""
        cell_m = min(self.east_m[1] - self.east_m[0], self.north_m[1] - self.north_m[0])
        steps = min(math.ceil(SAMPLES_PER_CELL * horizontal_m / cell_m), MOST_SAMPLES)
        return np.linspace(0, 1, steps + 2)

    def cuts(self, from_m: Floats, to_m: Floats, depth_m: Floats) -> NDArray[np.bool_]:
        """Whether the ground is in the way of each path. Unknown ground never is.

        `from_m` and `to_m` are (n, 3). `depth_m` has a row for each path, of its depths at even
        steps from end to end.
        """
        share = np.linspace(0, 1, depth_m.shape[1])
        east_m, north_m = (from_m[:, [k]] + share * (to_m - from_m)[:, [k]] for k in (0, 1))
        under_m = depth_m - self.depth_at(east_m, north_m)
        # A grid is too coarse to tell that a beacon is buried: such an end is lifted out.
        first_m, last_m = np.fmax(under_m[:, :1], 0.0), np.fmax(under_m[:, -1:], 0.0)
        return np.asarray(np.any(under_m > first_m + share * (last_m - first_m) + GRAZE_M, axis=1))


def _cell(nodes_m: Floats, at_m: Floats) -> tuple[NDArray[np.int64], Floats]:
    """The cell that each point is in, and how far across it: NaN if it is in none."""
    place = (at_m - nodes_m[0]) / (nodes_m[-1] - nodes_m[0]) * (len(nodes_m) - 1)
    cell = np.clip(place, 0, len(nodes_m) - 2).astype(np.int64)
    return cell, np.where((nodes_m[0] <= at_m) & (at_m <= nodes_m[-1]), place - cell, np.nan)
