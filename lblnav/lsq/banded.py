"""Least squares in which each row touches a few neighbouring unknowns, and a few common ones.

The normal equations of the first kind are block tridiagonal, and are solved by cyclic reduction.
NumPy does each step for all blocks at once. SciPy's solvers would take longer to import than a
short run takes.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.float64]

TILE_ROWS = 16  # whose products are summed by one matrix product


class Banded(NamedTuple):
    """A matrix in which the entries of each row stand side by side."""

    entries: Floats  # (rows, width)
    first: NDArray[np.int64]  # (rows,): the column of each row's first entry
    columns: int

    def times(self, x: Floats) -> Floats:
        """The product with a vector (columns,) or a matrix (columns, k)."""
        windows = sliding_window_view(x, self.entries.shape[1], axis=0)
        return np.asarray(np.einsum("ij,i...j->i...", self.entries, windows[self.first]))


def solve_bordered(A: Banded, B: Floats, right: Floats, damping: float) -> tuple[Floats, Floats]:
    """The x and y that bring A x + B y nearest to `right`, by Schur's complement.

    Parameters
    ----------
    A : Banded
    B : ndarray, shape (rows, count)
    right : ndarray, shape (rows,) or (rows, k)
    damping : float
        Added to the diagonal of the normal equations. It holds what nothing determines at zero.

    Returns
    -------
    x : ndarray, shape (columns,) or (columns, k)
    y : ndarray, shape (count,) or (count, k)
    """
    count, both = B.shape[1], np.c_[B, right]
    D, U, cross = _normal_blocks(A, both)
    D += damping * (1 + damping * D.max()) * np.eye(D.shape[1])
    solved, cross = (x.reshape(-1, both.shape[1]) for x in (_reduced(D, U, cross), cross))
    reduced = B.T @ both - cross[:, :count].T @ solved
    y = np.linalg.solve(reduced[:, :count] + damping * np.eye(count), reduced[:, count:])
    x = (solved[:, count:] - solved[:, :count] @ y)[: A.columns]
    return x.reshape(-1, *right.shape[1:]), y.reshape(count, *right.shape[1:])


def _normal_blocks(A: Banded, B: Floats) -> tuple[Floats, Floats, Floats]:
    """The blocks of AᵀA on its diagonal and to the right of it, and those of AᵀB."""
    width = A.entries.shape[1]
    stride = int(np.gcd.reduce(A.first, initial=width))
    size = max(width - stride, stride)  # so that no row reaches past the next block
    block, offset = np.divmod(A.first, size)

    # The rows of each block fill whole tiles, with zeros where they run out.
    counts = np.bincount(block, minlength=A.columns // size + 1)
    tiles = np.maximum(-(-counts // TILE_ROWS), 1)
    starts, place = tiles.cumsum() - tiles, np.empty_like(block)
    shifts = TILE_ROWS * starts - (counts.cumsum() - counts)
    place[np.argsort(block, kind="stable")] = np.arange(len(block)) + shifts.repeat(counts)
    rows = np.zeros((tiles.sum() * TILE_ROWS, 2 * size + B.shape[1]))
    rows[place, 2 * size :] = B
    sliding_window_view(rows, width, axis=1, writeable=True)[place, offset] = A.entries

    rows = rows.reshape(-1, TILE_ROWS, rows.shape[1])
    products = rows[..., : 2 * size].mT @ rows
    sums = products[starts]
    for k in range(1, tiles.max()):
        sums[tiles > k] += products[starts[tiles > k] + k]
    own, following = sums[:, :size], sums[:-1, size:]
    own[1:, :, :size] += following[..., size : 2 * size]
    own[1:, :, 2 * size :] += following[..., 2 * size :]
    return own[..., :size], own[..., size : 2 * size], own[..., 2 * size :]


def _reduced(D: Floats, U: Floats, right: Floats) -> Floats:
    """Solve a symmetric block tridiagonal system, by taking out every other block in turn."""
    if len(D) == 1:
        return np.asarray(np.linalg.solve(D, right), float)
    size, odd, even = D.shape[1], len(D) // 2, (len(D) + 1) // 2
    before, after = U[:-1:2], U[1::2]  # what ties each odd block to its neighbours
    solved = np.linalg.solve(D[1::2], np.concatenate([before.mT, after, right[1::2]], axis=2))
    rest = np.concatenate([D[::2], np.zeros_like(D[::2]), right[::2]], axis=2)
    rest[:odd] -= before @ solved
    passed_on = (after.mT @ solved[..., size:])[: even - 1]
    rest[1:, :, :size] -= passed_on[..., :size]
    rest[1:, :, 2 * size :] -= passed_on[..., size:]

    x = np.zeros((len(D) + 1, *right.shape[1:]))
    x[:-1:2] = _reduced(rest[..., :size], rest[..., size : 2 * size], rest[..., 2 * size :])
    neighbours = np.concatenate([x[:-2:2], x[2::2]], axis=1)
    x[1:-1:2] = solved[..., 2 * size :] - solved[..., : 2 * size] @ neighbours
    return x[:-1]
