"""The search for the first ray that joins two points.

A ray from the upper end to the lower may first rise and turn, may pass the lower end and come
back up to it, and in a duct may add whole laps. Each such course is searched in turn, band by
band: a band is all the rays that turn in the same layers. Inside a band the range is a falling,
convex part plus a growing, concave part of q². The two ends of any interval therefore bound the
range, its slope and the time within, and the interval is halved until the bounds decide it.
"""

import math
from typing import NamedTuple

from lblnav._jit import Table, inline, kernel, step
from lblnav.ocean import layers
from lblnav.ocean.bounces import DIRECT, SEABED, SURFACE
from lblnav.ocean.layers import DEPTH, FASTEST_ABOVE, FASTEST_BELOW, SPEED, Aim, Level, Stretch, add

HIT = 1e-11  # of the range; the time is stationary, so its error is of the order of the square
SAME_TIME_S = 1e-11  # a ray that can be no earlier than this is not looked for
MOST_HALVINGS = 48
MOST_STEPS = 120
NEWTON_STEPS = 12  # after these every other step is a bisection, which cannot cycle
VERTICAL_M = 1e-30  # stands in for a range of zero, where v is infinite
FARTHEST_M = 1e12

# What a search looks for: rays that hit, paths that glide through a shadow, or the rays at the
# edges of the bands that land nearby.
RAYS, GLIDES, EDGES = range(3)


class Ends(NamedTuple):
    upper: Level
    lower: Level
    range_m: float
    nearby_m: float


class Course(NamedTuple):
    rises: int  # 1 if the ray leaves the upper end upward
    dips: int  # 1 if it comes to the lower end from below
    laps: float


class Band(NamedTuple):
    """The rays that cross all from `top` to `bottom`, and turn in the layers just beyond."""

    over: Level  # the far side of the upper turning layer; `top` itself if there is no turn
    top: Level
    bottom: Level
    under: Level
    c0: float


class Shot(NamedTuple):
    """One ray of a band. A lap is from the top to the bottom and back."""

    aim: Aim
    crossed: Stretch
    turned: Stretch
    lap_crossed: Stretch
    lap_turned: Stretch


class Arrival(NamedTuple):
    time_s: float  # infinite if there is none
    length_m: float
    aim: Aim
    course: Course


@step
def _shoot(water: Table, ends: Ends, band: Band, course: Course, q: float) -> Shot:
    aim, nothing = Aim(band.c0, q), Stretch(0.0, 0.0, 0.0, 0.0)
    (upper, lower, _, _), (far_over, top, bottom, far_under, _) = ends, band
    above = nothing if top == upper else layers.cross(water, top, upper, aim)
    between = layers.cross(water, upper, lower, aim)
    below = nothing if bottom == lower else layers.cross(water, lower, bottom, aim)
    over = nothing if far_over == top else layers.turn(top, far_over, aim)
    under = nothing if far_under == bottom else layers.turn(bottom, far_under, aim)
    lap_crossed = add(add(add(nothing, 2.0, above), 2.0, between), 2.0, below)
    lap_turned = add(add(nothing, 2.0, over), 2.0, under)
    crossed = add(add(between, 2.0 * course.rises, above), 2.0 * course.dips, below)
    turned = add(add(nothing, 2.0 * course.rises, over), 2.0 * course.dips, under)
    return Shot(aim, crossed, turned, lap_crossed, lap_turned)


@inline
def _total(crossing: Shot, turning: Shot, laps: float) -> Stretch:
    """A whole ray if both are one shot. If they are the ends of an interval, a bound."""
    crossed = add(crossing.crossed, laps, crossing.lap_crossed)
    return add(crossed, 1.0, add(turning.turned, laps, turning.lap_turned))


@inline
def _arrival(ends: Ends, course: Course, shot: Shot) -> Arrival:
    _, _, delay_s, length_m = _total(shot, shot, course.laps)
    time_s = layers.horizontal_slowness(shot.aim) * ends.range_m + delay_s
    return Arrival(time_s, length_m, shot.aim, course)


@inline
def _earlier(a: Arrival, b: Arrival) -> Arrival:
    return b if b.time_s < a.time_s else a


@step
def _home_in(
    water: Table, ends: Ends, band: Band, course: Course, q: float, short: float, long: float
) -> Arrival:
    """Newton's method from q, kept between a q that falls short and one that goes too far."""
    steps = 0
    while True:
        shot = _shoot(water, ends, band, course, q)
        range_m, slope, _, _ = _total(shot, shot, course.laps)
        miss_m = range_m - ends.range_m
        if abs(miss_m) <= HIT * ends.range_m or steps == MOST_STEPS:
            return _arrival(ends, course, shot)
        short, long = (q, long) if miss_m < 0 else (short, q)
        # Where the range falls it is nearly 1 / q, so its reciprocal is the better line.
        q -= miss_m / (2 * q * slope) * (range_m / ends.range_m if slope < 0 else 1.0)
        steps += 1
        if not min(short, long) < q < max(short, long) or (steps > NEWTON_STEPS and steps % 2):
            q = (short + long) / 2


@inline
def _may_beat(ends: Ends, course: Course, flat: Shot, steep: Shot, best: Arrival) -> bool:
    """Whether a ray between two shots could hit, and be earlier than the best so far."""
    spare_m = ends.range_m - _total(steep, flat, course.laps).range_m
    excess_m = _total(flat, steep, course.laps).range_m - ends.range_m
    dp = layers.horizontal_slowness(flat.aim) - layers.horizontal_slowness(steep.aim)
    earliest_s = _arrival(ends, course, flat).time_s - spare_m * dp
    return min(spare_m, excess_m) >= -HIT * ends.range_m and earliest_s < best.time_s - SAME_TIME_S


@step
def _search_band(
    water: Table, ends: Ends, band: Band, course: Course, widest: float, duct: bool, best: Arrival
) -> Arrival:
    """Improve on `best` with the rays of 0 ≤ q ≤ `widest`. In a `duct` they may add laps."""
    halvings, piece = 0, 0  # the interval in hand, counted from the steep side
    steep = _shoot(water, ends, band, course, widest)
    while True:
        flat = _shoot(water, ends, band, course, widest * (1 - (piece + 1) / (1 << halvings)))
        laps = course.laps
        if duct:  # the fewest laps that may reach, since each one adds delay
            lacking_m = ends.range_m * (1 - HIT) - _total(flat, steep, 0.0).range_m
            if lacking_m > 0:
                lap_m = flat.lap_crossed.range_m + steep.lap_turned.range_m
                laps = max(laps, float(math.ceil(min(lacking_m / lap_m, 1e15))), 1.0)
        tried = Course(course.rises, course.dips, laps)
        decided = not _may_beat(ends, tried, flat, steep, best)
        if not decided:
            flat_m = _total(flat, flat, laps).range_m - ends.range_m
            steep_m = _total(steep, steep, laps).range_m - ends.range_m
            known = best.course == tried and best.aim.c0 == band.c0
            known = known and flat.aim.q <= best.aim.q <= steep.aim.q
            if min(abs(flat_m), abs(steep_m)) <= HIT * ends.range_m:
                hit = flat if abs(flat_m) < abs(steep_m) else steep
                best = _earlier(best, _arrival(ends, tried, hit))
            elif (flat_m < 0) != (steep_m < 0) and not known:
                short, long = (flat.aim.q, steep.aim.q) if flat_m < 0 else (steep.aim.q, flat.aim.q)
                found = _home_in(water, ends, band, tried, (short + long) / 2, short, long)
                best = _earlier(best, found)
            decided = _total(flat, steep, laps).slope > 0 or _total(steep, flat, laps).slope < 0
            if decided and duct:
                one_more = Course(course.rises, course.dips, laps + 1)
                decided = not _may_beat(ends, one_more, flat, steep, best)
        if not decided and halvings < MOST_HALVINGS:
            halvings, piece = halvings + 1, 2 * piece
            continue
        while piece % 2:
            halvings, piece = halvings - 1, piece // 2
        if halvings == 0:
            return best
        piece, steep = piece + 1, flat


@step
def _widen(water: Table, band: Band, c0: float, up: bool, down: bool) -> Band:
    """The band of the rays that turn just above the speed c0, which the water must exceed."""
    over, top, bottom, under, _ = band
    if up:
        row = top.row
        while water[row, SPEED] <= c0:
            top, row = layers.row_level(water, row), row - 1
        over = layers.row_level(water, row)
    if down:
        while water[bottom.row + 1, SPEED] <= c0:
            bottom = layers.row_level(water, bottom.row + 1)
        under = layers.row_level(water, bottom.row + 1)
    return Band(over, top, bottom, under, c0)


@step
def _search_course(
    water: Table, ends: Ends, band: Band, course: Course, bounce: int, wanted: int, best: Arrival
) -> Arrival:
    """Improve on `best` with what is `wanted` of one course."""
    up = bounce != SURFACE and course.rises + course.laps > 0
    down = bounce != SEABED and course.dips + course.laps > 0
    if not (up or down):
        if wanted == EDGES:
            return best
        flat = _shoot(water, ends, band, course, 0.0)
        if wanted == GLIDES:
            return _earlier(best, _arrival(ends, course, flat))
        if _total(flat, flat, course.laps).range_m < ends.range_m * (1 - HIT):
            return best
        height_m = 2 * (band.bottom.depth_m - band.top.depth_m)
        height_m -= ends.lower.depth_m - ends.upper.depth_m
        straight = band.c0 * height_m / ends.range_m
        return _earlier(best, _home_in(water, ends, band, course, straight, straight, 0.0))

    above_mps = water[band.top.row, FASTEST_ABOVE] if up else math.inf
    ceiling_mps = min(above_mps, water[band.bottom.row, FASTEST_BELOW] if down else math.inf)
    c0 = band.c0
    while c0 < ceiling_mps:
        band = _widen(water, band, c0, up, down)
        steepest = _shoot(water, ends, band, course, layers.aim_turning_at(c0, ceiling_mps).q)
        shortest_m = add(steepest.crossed, course.laps, steepest.lap_crossed).range_m
        if shortest_m > ends.range_m + ends.nearby_m:
            break  # this band overshoots, and so does every wider one
        over_mps = band.over.speed_mps if up else math.inf
        c0 = min(over_mps, band.under.speed_mps if down else math.inf)
        widest = layers.aim_turning_at(band.c0, c0).q
        if wanted == RAYS:
            best = _search_band(water, ends, band, course, widest, up and down, best)
            continue
        edge = _shoot(water, ends, band, course, widest)
        lacking_m, laps = ends.range_m - _total(edge, edge, course.laps).range_m, 0.0
        if up and down and lacking_m > ends.nearby_m:
            lap_m = edge.lap_crossed.range_m + edge.lap_turned.range_m
            laps = float(math.ceil((lacking_m - ends.nearby_m) / lap_m))
            lacking_m -= laps * lap_m
        if lacking_m >= 0 if wanted == GLIDES else abs(lacking_m) <= ends.nearby_m:
            lapped = Course(course.rises, course.dips, course.laps + laps)
            best = _earlier(best, _arrival(ends, lapped, edge))
    return best


@step
def _search(water: Table, ends: Ends, bounce: int, wanted: int) -> Arrival:
    upper, lower, range_m, nearby_m = ends
    top = layers.row_level(water, 0) if bounce == SURFACE else upper
    bottom = layers.row_level(water, len(water) - 1) if bounce == SEABED else lower
    band = Band(top, top, bottom, bottom, layers.fastest_between(water, top, bottom))
    best = Arrival(math.inf, 0.0, Aim(band.c0, 0.0), Course(0, 0, 0.0))
    level = wanted == RAYS and top.depth_m == bottom.depth_m
    if level and (range_m <= VERTICAL_M or _is_even(water, top)):
        best = Arrival(range_m / band.c0, range_m, best.aim, best.course)

    fastest_mps = max(water[len(water) - 1, FASTEST_ABOVE], band.c0)
    steepest = layers.aim_turning_at(band.c0, fastest_mps)
    shortest_m = layers.cross(water, upper, lower, steepest).range_m
    may_turn = shortest_m <= range_m + nearby_m or bounce != DIRECT
    # A glide turns once at most. The eighth course would repeat the fourth with one more lap.
    for bits in range(3 if wanted == GLIDES else 7 if may_turn else 1):
        course = Course(bits & 1, bits >> 1 & 1, float(bits >> 2))
        echoes = (course.rises if bounce == SURFACE else course.dips) + course.laps
        if bounce == DIRECT or echoes == 1:
            best = _search_course(water, ends, band, course, bounce, wanted, best)
    return best


@inline
def _is_even(water: Table, level: Level) -> bool:
    """Whether a layer of even speed holds this level, or borders on it."""
    below = level.row + 1
    above = level.row - 1 if water[level.row, DEPTH] == level.depth_m else level.row
    if below < len(water) and water[below, SPEED] == level.speed_mps:
        return True
    return above >= 0 and water[above, SPEED] == level.speed_mps


@step
def first_arrival(
    water: Table, from_m: float, to_m: float, range_m: float, bounce: int, wanted: int, near: float
) -> tuple[float, float, float, float, float]:
    """The time, its gradients by the range and by the two depths, and the length.

    Of `RAYS` there may be none, and then the time is infinite. In such a shadow one of the `GLIDES`
    follows a ray to the fastest water in reach, runs level there and leaves on a ray. Arrivals
    begin and end at `EDGES`, the rays that turn at a row. Those count that land within `near`
    metres, and their time is carried to the range.
    """
    upper = layers.level_at(water, min(from_m, to_m))
    lower = layers.level_at(water, max(from_m, to_m))
    ends = Ends(upper, lower, max(range_m, VERTICAL_M), near)
    time_s, length_m, aim, course = _search(water, ends, bounce, wanted)
    p = layers.horizontal_slowness(aim)
    by_upper = (2 * course.rises - 1) * p * layers.steepness(aim, upper.speed_mps) / upper.speed_mps
    by_lower = (1 - 2 * course.dips) * p * layers.steepness(aim, lower.speed_mps) / lower.speed_mps
    if range_m == 0 and by_lower == 0:  # the two ends are one point
        time_s = length_m = 0.0
    by_from, by_to = (by_upper, by_lower) if from_m <= to_m else (by_lower, by_upper)
    return time_s, p if range_m else 0.0, by_from, by_to, length_m


@kernel
def trace_one(
    water: Table, from_m: float, to_m: float, range_m: float, bounce: int
) -> tuple[float, float, float, float, float]:
    """The fields of a `Ray`."""
    seabed_m = water[len(water) - 1, DEPTH]
    if 0 <= from_m <= seabed_m and 0 <= to_m <= seabed_m and 0 <= range_m <= FARTHEST_M:
        ray = first_arrival(water, from_m, to_m, range_m, bounce, RAYS, 0.0)
        if ray[0] < math.inf:
            return ray
    return math.nan, math.nan, math.nan, math.nan, math.nan
