"""The linearised equations of a survey, and how they come down to a few for each beacon.

A reply depends on its own beacon and on the water, so nearly all of the Jacobian H is zero, and it
is never formed. An orthogonal transformation turns one beacon's rows of [H | r] into a triangle
with the same sums of squares. Below its first rows, that triangle speaks of the water alone, and
those parts of all triangles become one more. This is Helmert blocking, by QR in place of normal
equations, which would square the condition of a beacon that only its prior holds.
"""

from dataclasses import dataclass, replace

import numpy as np

from lblnav.lsq.arguments import Array
from lblnav.records import Floats, Ints

OWN = 4  # columns that belong to a reply's own beacon: three coordinates, and its whole delay


@dataclass(frozen=True, eq=False)
class Equations:
    """The rows of [H | r], where r holds the residuals."""

    replies: Floats  # (replies, OWN + coefficients + 1): own columns, sound speed, residual
    others: Floats  # (ties + unknowns, unknowns + 1): the ties, and then the priors
    rows_of: list[Ints]  # for each beacon, which replies are its own
    delays_m: Floats  # (beacons, delays): each beacon's whole delay, by the unknown ones

    def times(self, factor: Array) -> "Equations":
        """With a factor on each row."""
        replies, others = np.split(factor[:, None], [len(self.replies)])
        return replace(self, replies=replies * self.replies, others=others * self.others)

    def of_beacons(self) -> Floats:
        """Rows that stand for each beacon's replies: shape (beacons, rows, unknowns + 1)."""
        return self._widened(self._triangles())

    def of_replies(self) -> Floats:
        """Rows that stand for all replies: shape (rows, unknowns + 1)."""
        triangles = self._triangles()
        water = np.asarray(np.linalg.qr(np.vstack([*triangles[:, OWN:, OWN:]]), mode="r"))
        before = self.others.shape[1] - water.shape[1]
        return np.vstack([*self._widened(triangles[:, :OWN]), np.pad(water, ((0, 0), (before, 0)))])

    def condensed(self) -> tuple[Floats, Floats]:
        """A small H and r with the sums of squares of the whole. The priors are the last rows."""
        rows = np.vstack([self.of_replies(), self.others])
        return rows[:, :-1], rows[:, -1]

    def _triangles(self) -> Floats:
        width = self.replies.shape[1]
        triangles = np.zeros((len(self.rows_of), width, width))
        for triangle, rows in zip(triangles, self.rows_of, strict=True):
            triangle[: len(rows)] = np.linalg.qr(self.replies[rows], mode="r")
        return triangles

    def _widened(self, rows: Floats) -> Floats:
        """Each beacon's rows, with a column for every unknown."""
        count, height, _ = rows.shape
        coordinates = np.zeros((count, height, count, 3))
        coordinates[np.arange(count), :, np.arange(count)] = rows[..., :3]
        delays = rows[..., 3:OWN] * self.delays_m[:, None]
        return np.dstack([coordinates.reshape(count, height, -1), delays, rows[..., OWN:]])
