"""Travel times for the estimators, at a few times the cost of a straight line.

The table holds the mean slowness s = travel time / straight distance, which varies gently, against
horizontal distance and the two depths. That space is cut into boxes, found by a hash. A box is
either a cell, which holds a quadratic, or is halved along each axis into eight. A box is worked
out when it is first asked for, from its place alone, so no answer depends on earlier questions.
"""

import math
import threading
from functools import cache, lru_cache

import numpy as np

from lblnav._jit import Record, address_of, call_at, inline, is_compiled, record_type
from lblnav.errors import InputError
from lblnav.ocean.profile import Profile

BOX_WIDTH_M = 256.0  # of the largest boxes
BOX_HEIGHT_M = 16.0  # or a little less, so that the seabed is a border between boxes
HALVINGS = 8  # where the smallest box fits no quadratic, each question gets an exact ray
TABULATED_M = 20_000.0  # and so does each one beyond this distance

INDEX_BITS = 20  # for each axis, in the key of a box
SLOT_BITS = 15
SLOTS = 1 << SLOT_BITS
MOST_CELLS = 1 << 16  # a full table is emptied
MOST_LINKS = SLOTS + 8 * MOST_CELLS
MOST_ROWS = 1 << 15
TABLES_KEPT = 4
GOLDEN = -0x61C8864680B583EB  # 2⁶⁴ over the golden ratio, signed: Knuth's multiplicative hash

# A link is one of these, or the number of a cell, or minus the place of eight further links.
UNKNOWN, EXACT = 0, 1
SCRATCH = EXACT  # the cell that holds an answer for one point only

RAY_TABLE = record_type(
    bent="?",  # false if there is no profile, and then nothing else may be used
    seabed_m="f8",
    steps_per_m="f8",  # smallest boxes in a metre of depth
    filler="i8",  # the address of `cells.fill`
    asked=("f8", 3),
    answer="i8",
    boxes_used="i8",
    cells_used="i8",
    links_used="i8",
    rows="i8",
    samples=("f8", (27, 4)),  # room for the rays of the cell being fitted
    keys=("i8", SLOTS),
    links=("i4", MOST_LINKS),
    cells=("f8", (MOST_CELLS, 13)),  # a centre, then the factors of 1 x y z xx yy zz xy xz yz
    water=("f8", (MOST_ROWS, 4)),
)

_thread = threading.local()


def ray_table(profile: Profile | None) -> Record:
    """The table of a profile. Asking it changes it, so it is for the calling thread alone."""
    if profile is None:
        return _no_table()
    if not hasattr(_thread, "table_of"):
        _thread.table_of = lru_cache(TABLES_KEPT)(_new_table)
    return _thread.table_of(profile)


def needs_compiling() -> bool:
    """Whether the first table of a profile will have to wait for the compiler."""
    from lblnav.ocean.cells import fill

    return not is_compiled(fill)


@cache
def _no_table() -> Record:
    return np.zeros(1, RAY_TABLE).view(np.recarray)[0]


def _new_table(profile: Profile) -> Record:
    from lblnav.ocean.cells import fill  # imported here, so that estimators do not depend on it
    from lblnav.ocean.rays import water_of

    water = water_of(profile)
    if len(water) > MOST_ROWS:
        raise InputError(f"the profile has {len(water)} rows: thin it to {MOST_ROWS} or fewer")
    table = np.zeros(1, RAY_TABLE).view(np.recarray)[0]
    table.bent, table.seabed_m = True, profile.depth_m[-1]
    boxes = min(math.ceil(table.seabed_m / BOX_HEIGHT_M), 1 << INDEX_BITS)
    table.steps_per_m = (boxes << HALVINGS) / table.seabed_m * (1 - 1e-14)  # the seabed is inside
    table.rows = len(water)
    table.water[: len(water)] = water
    table.cells_used, table.links_used = SCRATCH + 1, SLOTS
    table.filler = address_of(fill, table)
    return table


@inline
def steps_of(table: Record, x: float, y: float, z: float) -> tuple[int, int, int]:
    """Which of the smallest boxes holds a point."""
    per_m = table.steps_per_m
    return int(x * ((1 << HALVINGS) / BOX_WIDTH_M)), int(y * per_m), int(z * per_m)


@inline
def key_of(i: int, j: int, k: int) -> int:
    return (((i >> HALVINGS) + 1) << INDEX_BITS | j >> HALVINGS) << INDEX_BITS | k >> HALVINGS


@inline
def descend(table: Record, i: int, j: int, k: int) -> tuple[int, int]:
    """The place of the last link on the way to a smallest box, and the halvings still left."""
    key = key_of(i, j, k)
    place = (key * GOLDEN >> (64 - SLOT_BITS)) & (SLOTS - 1)
    while table.keys[place] != key and table.keys[place] != 0:
        place = (place + 1) & (SLOTS - 1)
    left = HALVINGS
    while table.links[place] < 0:
        left -= 1
        place = ((i >> left & 1) << 2 | (j >> left & 1) << 1 | k >> left & 1) - table.links[place]
    return place, left


@inline
def quadratic(
    table: Record, cell: int, x: float, y: float, z: float
) -> tuple[float, float, float, float]:
    """A cell's value at a point, and its three gradients."""
    c = table.cells
    x, y, z = x - c[cell, 0], y - c[cell, 1], z - c[cell, 2]
    on_x = c[cell, 4] + c[cell, 7] * x + c[cell, 10] * y + c[cell, 11] * z
    on_y = c[cell, 5] + c[cell, 8] * y + c[cell, 12] * z
    on_z = c[cell, 6] + c[cell, 9] * z
    return (
        c[cell, 3] + on_x * x + on_y * y + on_z * z,
        on_x + c[cell, 7] * x,
        on_y + c[cell, 8] * y + c[cell, 10] * x,
        on_z + c[cell, 9] * z + c[cell, 11] * x + c[cell, 12] * y,
    )


@inline
def slowness(
    table: Record, horizontal_m: float, depth_m: float, beacon_depth_m: float
) -> tuple[float, float, float, float]:
    """The travel time over the straight distance, and its gradients by the three arguments."""
    x, y, z = horizontal_m, depth_m, beacon_depth_m
    cell = UNKNOWN
    if (x >= 0) & (x < TABULATED_M) & (y >= 0) & (z >= 0) & (max(y, z) <= table.seabed_m):
        i, j, k = steps_of(table, x, y, z)
        cell = table.links[descend(table, i, j, k)[0]]
    if cell <= EXACT:
        table.asked[0], table.asked[1], table.asked[2] = x, y, z
        call_at(table.filler, table)
        cell = table.answer
    return quadratic(table, cell, x, y, z)
