"""Travel times for the estimators, at a few times the cost of a straight line.

The table holds the mean slowness s = travel time / straight distance, which varies gently, against
horizontal distance and the two depths. That space is cut into a grid of boxes. A box is
either a cell, which holds a quadratic, or is halved along each axis into eight. A box is worked
out when it is first looked up, from its place alone, so no result depends on earlier look-ups.
Neighbouring and nested boxes are sampled at many of the same nodes, whose rays are remembered.
"""

import math
import mmap
import threading
from functools import lru_cache
from itertools import product

import numpy as np

from lblnav import _jit
from lblnav._jit import Record, Table, call_at, inline, kernel, record_type, step
from lblnav.errors import InputError
from lblnav.ocean.bounces import DIRECT
from lblnav.ocean.eigenrays import EDGES, GLIDES, RAYS, first_arrival
from lblnav.ocean.layers import DEPTH, FASTEST_ABOVE, SPEED, level_at
from lblnav.ocean.profile import Profile

BOX_WIDTH_M = 256.0  # of the largest boxes
BOX_HEIGHT_M = 16.0  # or a little less, so that the seabed is a border between boxes
HALVINGS = 6  # where the smallest box fits no quadratic, each look-up gets an exact ray
TABULATED_M = 20_000.0  # and so does each one beyond this distance

BOXES_ACROSS = math.ceil(TABULATED_M / BOX_WIDTH_M)
MOST_BOXES_DOWN = 320  # in water deeper than 5,120 m the boxes grow higher
MOST_CELLS = 1 << 16  # a full table is emptied
MOST_LINKS = BOXES_ACROSS * MOST_BOXES_DOWN**2 + 8 * MOST_CELLS
MOST_ROWS = 1 << 15
NODES_KEPT = 32749  # a prime, as a node's place is the remainder of its number
TABLES_KEPT = 5  # for each thread: four profiles, and none

# A link is one of these, or the number of a cell, or minus the place of eight further links.
UNKNOWN, EXACT = 0, 1
SCRATCH = EXACT  # the cell that holds the result for one point only

RAY_TABLE = record_type(
    bent="?",  # false if there is no profile, and then nothing else may be used
    seabed_m="f8",
    steps_per_m="f8",  # smallest boxes in a metre of depth
    filler="i8",  # the address of `_fill`
    point=("f8", 3),  # the argument of `_fill`
    cell="i8",  # and its result
    boxes_down="i8",
    cells_used="i8",
    links_used="i8",
    rows="i8",
    samples=("f8", (27, 8)),  # the nodes of the cell being fitted
    node_numbers=("i8", NODES_KEPT),
    nodes=("f8", (NODES_KEPT, 8)),  # a point, its `Slowness`, and 1 if it is in a shadow
    links=("i4", MOST_LINKS),  # those of the largest boxes come first
    cells=("f8", (MOST_CELLS, 13)),  # a centre, then the factors of the `TERMS`
    water=("f8", (MOST_ROWS, 4)),
)

# A cell is sampled at these offsets from its centre, in half-widths. Its terms have these powers
# of x, y and z, and least squares gives their factors as these mixtures of the samples.
OFFSETS = np.array(list(product((-1, 0, 1), repeat=3)))
CENTRE = len(OFFSETS) // 2
TERMS = "1", "x", "y", "z", "xx", "yy", "zz", "xy", "xz", "yz"
POWERS = np.array([[term.count(axis) for axis in "xyz"] for term in TERMS])
MIXTURES = np.linalg.pinv(np.prod(OFFSETS[:, None] ** POWERS, axis=2))

# Three shares of the microsecond that the table may be wrong by.
MISFIT_S = 0.4e-6  # at a sample
SLOPE_MISFIT_S = 1.5e-6  # over half a cell; a cubic strays by a fifth of this between samples
UNSEEN_S = 0.3e-6  # from rows of the profile between samples
NEARBY = 4.0  # half-widths, within which the edge of an arrival is taken to cross a cell

TRACED_M = 100_000.0  # only a lost solver asks for more, and it gets the water's fastest speed
OVERHANG_M = 10.0  # s keeps its slope this far out of the water, and is held beyond
TOUCHING_M = 1e-6

Slowness = tuple[float, float, float, float]  # s, and its gradients by x, y and z

_thread = threading.local()


def ray_table(profile: Profile | None) -> Record:
    """The table of a profile, to pass to `slowness`.

    A look-up may add cells to it, so each thread has its own. Without a profile, `bent` is false.
    """
    if not hasattr(_thread, "table_of"):
        _thread.table_of = lru_cache(TABLES_KEPT)(_new_table)
    return _thread.table_of(profile)


def needs_compiling() -> bool:
    """Whether the first table of a profile will have to wait for the compiler."""
    return not _jit.is_compiled(_fill)


def _new_table(profile: Profile | None) -> Record:
    # Only the pages that are touched get memory. NumPy would ask for pages of 2 MB.
    space = mmap.mmap(-1, RAY_TABLE.itemsize, access=mmap.ACCESS_COPY)
    table = np.frombuffer(space, RAY_TABLE).view(np.recarray)[0]
    if profile is None:
        return table
    if (rows := len(profile.water)) > MOST_ROWS:
        raise InputError(f"the profile has {rows} rows: thin it to {MOST_ROWS} or fewer")
    table.bent, table.seabed_m, table.rows = True, profile.depth_m[-1], rows
    table.water[:rows] = profile.water
    table.boxes_down = boxes = min(math.ceil(table.seabed_m / BOX_HEIGHT_M), MOST_BOXES_DOWN)
    table.steps_per_m = (boxes << HALVINGS) / table.seabed_m * (1 - 1e-14)  # the seabed is inside
    table.cells_used, table.links_used = SCRATCH + 1, BOXES_ACROSS * boxes**2
    table.filler = _jit.address_of(_fill, table)
    return table


@inline
def slowness(table: Record, horizontal_m: float, depth_m: float, beacon_depth_m: float) -> Slowness:
    """The travel time over the straight distance between two points. For compiled code only.

    Parameters
    ----------
    table : Record
        From `ray_table`, for a profile.
    horizontal_m, depth_m, beacon_depth_m : float
        The horizontal distance and the depths of the two ends. They may lie out of the water.

    Returns
    -------
    tuple of 4 floats
        The mean slowness in s/m, and its gradients by the three lengths in s/m².
    """
    x, y, z = horizontal_m, depth_m, beacon_depth_m
    cell = UNKNOWN
    if (x >= 0) & (x < TABULATED_M) & (y >= 0) & (z >= 0) & (max(y, z) <= table.seabed_m):
        i, j, k = _steps_of(table, x, y, z)
        cell = table.links[_descend(table, i, j, k)[0]]
    if cell <= EXACT:
        table.point[0], table.point[1], table.point[2] = x, y, z
        call_at(table.filler, table)
        cell = table.cell
    return _quadratic(table, cell, x, y, z)


@inline
def _steps_of(table: Record, x: float, y: float, z: float) -> tuple[int, int, int]:
    """Which of the smallest boxes holds a point."""
    per_m = table.steps_per_m
    return int(x * ((1 << HALVINGS) / BOX_WIDTH_M)), int(y * per_m), int(z * per_m)


@inline
def _descend(table: Record, i: int, j: int, k: int) -> tuple[int, int]:
    """The place of the last link on the way to a smallest box, and the halvings still left."""
    left, boxes = HALVINGS, table.boxes_down
    place = ((i >> left) * boxes + (j >> left)) * boxes + (k >> left)
    while table.links[place] < 0:
        left -= 1
        place = ((i >> left & 1) << 2 | (j >> left & 1) << 1 | k >> left & 1) - table.links[place]
    return place, left


@inline
def _quadratic(table: Record, cell: int, x: float, y: float, z: float) -> Slowness:
    """A cell's value at a point, and its three gradients."""
    c = table.cells
    x, y, z = x - c[cell, 0], y - c[cell, 1], z - c[cell, 2]
    on_x = c[cell, 4] + c[cell, 7] * x + c[cell, 10] * y + c[cell, 11] * z
    on_y = c[cell, 5] + c[cell, 8] * y + c[cell, 12] * z
    on_z = c[cell, 6] + c[cell, 9] * z
    by_x, by_y = on_x + c[cell, 7] * x, on_y + c[cell, 8] * y + c[cell, 10] * x
    by_z = on_z + c[cell, 9] * z + c[cell, 11] * x + c[cell, 12] * y
    return c[cell, 3] + on_x * x + on_y * y + on_z * z, by_x, by_y, by_z


@step
def _exact(water: Table, x: float, y: float, z: float) -> tuple[Slowness, bool]:
    """The slowness with its gradients, and whether the point is in a shadow."""
    distance_m = math.hypot(x, y - z)
    if distance_m < TOUCHING_M:
        return (1 / level_at(water, y).speed_mps, 0.0, 0.0, 0.0), False
    for wanted in (RAYS, GLIDES):
        time_s, by_x, by_y, by_z, _ = first_arrival(water, y, z, x, DIRECT, wanted, 0.0)
        if time_s < math.inf:
            break
    s = time_s / distance_m
    # From the gradients of the time to those of s, by the quotient rule.
    by_x, by_y = by_x - s * x / distance_m, by_y - s * (y - z) / distance_m
    by_z -= s * (z - y) / distance_m
    return (s, by_x / distance_m, by_y / distance_m, by_z / distance_m), wanted == GLIDES


@step
def _roughness(water: Table, centre_m: float, half_m: float) -> tuple[float, float]:
    """How far the slowness strays from the lines through three samples: at most, and summed."""
    middle = level_at(water, centre_m)
    top, bottom = level_at(water, centre_m - half_m), level_at(water, centre_m + half_m)
    most = summed = 0.0
    for row in range(top.row + 1, min(bottom.row + 1, len(water) - 1)):
        offset = (water[row, DEPTH] - centre_m) / half_m
        edge_mps = top.speed_mps if offset < 0 else bottom.speed_mps
        line_mps = middle.speed_mps + abs(offset) * (edge_mps - middle.speed_mps)
        stray = abs(1 / water[row, SPEED] - 1 / line_mps)
        most = max(most, stray)
        summed += stray * min(water[row + 1, DEPTH] - water[row - 1, DEPTH], half_m) / 2
    return most, summed


@inline
def _wet(table: Record, depth_m: float) -> float:
    return min(max(depth_m, 0.0), table.seabed_m)


@step
def _node(table: Record, i: int, j: int, k: int) -> int:
    """The row of `table.nodes` for a point that is given in halves of the smallest box."""
    number = 1 + (i << 40 | j << 20 | k)
    row = number % NODES_KEPT
    if table.node_numbers[row] != number:
        table.node_numbers[row], node = number, table.nodes[row]
        x, per_m = i * (BOX_WIDTH_M / (2 << HALVINGS)), 2 * table.steps_per_m
        node[0], node[1], node[2] = x, _wet(table, j / per_m), _wet(table, k / per_m)
        exact = _exact(table.water[: table.rows], x, node[1], node[2])
        (node[3], node[4], node[5], node[6]), node[7] = exact
    return row


@step
def _may_hide_arrival(table: Record, cell: int, w: float, shaded: bool) -> bool:
    """Whether a thin sheet, in which another ray is first, may pass between a cell's samples."""
    water, wanted = table.water[: table.rows], np.int64(EDGES)  # a constant would compile anew
    samples = table.samples
    for sample in range(9, 18):  # those halfway across
        x, y, z = samples[sample, 0], samples[sample, 1], samples[sample, 2]
        edge_s = first_arrival(water, y, z, x, DIRECT, int(wanted), NEARBY * w)[0]
        time_s = _quadratic(table, cell, x, y, z)[0] * math.hypot(x, y - z)
        if edge_s < (math.inf if shaded else time_s - 2 * MISFIT_S):  # in a shadow any ray is first
            return True
    return False


@step
def _fit(table: Record, cell: int, i: int, j: int, k: int, half: int) -> bool:
    """Fit a cell to 3 × 3 × 3 rays, and say if it meets them and their slopes.

    Its centre is the node `i`, `j`, `k`, and its sides are `half` nodes from there.
    """
    water, c, samples = table.water[: table.rows], table.cells[cell], table.samples
    w, h, shaded = half * (BOX_WIDTH_M / (2 << HALVINGS)), half / (2 * table.steps_per_m), False
    for sample in range(27):
        at = OFFSETS[sample]
        row = _node(table, i + at[0] * half, j + at[1] * half, k + at[2] * half)
        for column in range(8):
            samples[sample, column] = table.nodes[row, column]
        shaded |= samples[sample, 7] > 0
    c[0], c[1], c[2] = samples[CENTRE, 0], samples[CENTRE, 1], samples[CENTRE, 2]
    for term in range(10):
        factor = 0.0
        for sample in range(27):
            factor += MIXTURES[term, sample] * samples[sample, 3]
        c[3 + term] = factor / (w ** POWERS[term, 0] * h ** (POWERS[term, 1] + POWERS[term, 2]))

    farthest_m = math.hypot(c[0] + w, abs(c[1] - c[2]) + 2 * h)
    flattest_y = flattest_z = math.inf  # the vertical slowness of the rays, at either end
    for sample in range(27):
        true = samples[sample]
        x, y, z = true[0], true[1], true[2]
        distance_m = math.hypot(x, y - z) + TOUCHING_M
        s, by_x, by_y, by_z = _quadratic(table, cell, x, y, z)
        slope = abs(by_x - true[4]) * w + (abs(by_y - true[5]) + abs(by_z - true[6])) * h
        if not (abs(s - true[3]) * farthest_m < MISFIT_S and slope * distance_m < SLOPE_MISFIT_S):
            return False
        flattest_y = min(flattest_y, abs(by_y * distance_m + s * (y - z) / distance_m))
        flattest_z = min(flattest_z, abs(by_z * distance_m + s * (z - y) / distance_m))

    unseen_s = 0.0
    for centre_m, flattest in ((c[1], flattest_y), (c[2], flattest_z)):
        most, summed = _roughness(water, centre_m, h)
        if most > 0:
            unseen_s += min(most * farthest_m, summed * c[3] / flattest)
    return unseen_s < UNSEEN_S and not _may_hide_arrival(table, cell, w, shaded)


@inline
def _middle(steps: int, size: int) -> int:
    """Along one axis, the middle node of the box of `size` smallest boxes that holds this one."""
    return 2 * (steps - steps % size) + size


@step
def _cell_at(table: Record, x: float, y: float, z: float) -> int:
    """The cell that holds a point in the water, or `EXACT`. Boxes on the way are worked out."""
    if table.cells_used == MOST_CELLS or table.links_used + 8 * HALVINGS > MOST_LINKS:
        for place in range(table.links_used):
            table.links[place] = UNKNOWN
        table.cells_used, table.links_used = SCRATCH + 1, BOXES_ACROSS * table.boxes_down**2
    i, j, k = _steps_of(table, x, y, z)
    while True:
        place, left = _descend(table, i, j, k)
        if table.links[place] != UNKNOWN:
            return table.links[place]
        cell, half = table.cells_used, 1 << left
        if _fit(table, cell, _middle(i, half), _middle(j, half), _middle(k, half), half):
            table.links[place] = cell
            table.cells_used += 1
        elif left == 0:
            table.links[place] = EXACT
        else:
            table.links[place] = -table.links_used
            table.links_used += 8


@inline
def _overhang(beyond_m: float, slope: float) -> tuple[float, float]:
    """What s gains this far out of the water, and its slope there."""
    if abs(beyond_m) <= OVERHANG_M:
        return slope * beyond_m, slope
    return slope * math.copysign(OVERHANG_M, beyond_m), 0.0


@kernel
def _fill(table: Record) -> None:
    """Set `table.cell` to a cell that is good at `table.point`."""
    x, y, z = table.point[0], table.point[1], table.point[2]
    water = table.water[: table.rows]
    s, by_x, by_y, by_z = 1 / water[table.rows - 1, FASTEST_ABOVE], 0.0, 0.0, 0.0
    if 0 <= x <= TRACED_M and math.isfinite(y) and math.isfinite(z):
        wet_y, wet_z = _wet(table, y), _wet(table, z)
        cell = _cell_at(table, x, wet_y, wet_z) if x < TABULATED_M else EXACT
        if cell == EXACT:
            s, by_x, by_y, by_z = _exact(water, x, wet_y, wet_z)[0]
        elif wet_y == y and wet_z == z:
            table.cell = cell
            return
        else:
            s, by_x, by_y, by_z = _quadratic(table, cell, x, wet_y, wet_z)
        gain_y, by_y = _overhang(y - wet_y, by_y)
        gain_z, by_z = _overhang(z - wet_z, by_z)
        s += gain_y + gain_z
    for term, value in enumerate((x, y, z, s, by_x, by_y, by_z)):
        table.cells[SCRATCH, term] = value
    table.cell = SCRATCH
