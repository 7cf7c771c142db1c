"""From the links at each place to its fix: the Cramér-Rao bound, and what that leaves unsaid."""

from collections.abc import Iterator

import numpy as np

from lblnav.estimation.single_fix import images
from lblnav.estimation.tuning import TUNING
from lblnav.jobs.plan.links import LinkModel, Links
from lblnav.jobs.plan.places import Places, grid_m
from lblnav.jobs.plan.prediction import SOURCES, Coverage, Fixes, Performance, Quality
from lblnav.models.contract import BATCH_REPLIES, SIGMA_FLOOR, from_sites
from lblnav.records import Floats, Mask
from lblnav.scenario.plan import Planning
from lblnav.scoring.bounds import fix_covariance_m2
from lblnav.simulation.hearing import Hearing
from lblnav.simulation.reception import Outcomes, collided
from lblnav.simulation.sound import TOP_MACH

KNOWN_DEPTH_SHARE = 1e-5  # of a range's variance: for the dilution, a sensor's depth is exact
NUDGE = 1e-4  # the share of a variance by which the budget differentiates
# Noise moves a lead of L in χ² by a sigma of 2√L. This one stays decisive to two such sigmas.
SAFE_LEAD = (2 + (4 + TUNING["decisive"]) ** 0.5) ** 2
SHARP_SIGMAS = 8.0  # a fix whose ranges are linear this far out hides no mirror in its own error
RAYS_PER_CELL = 8  # so a shadow's edge is placed to within a sixteenth of a cell


def predict(
    model: LinkModel,
    places: Places,
    links: Links,
    *,
    dilution: bool = True,
    each_lost: bool = False,
) -> Fixes:
    """Predict the fix at each place.

    Parameters
    ----------
    model : LinkModel
    places : Places
    links : Links
        Arrays of (places, sites) for one layout, or of (layouts, places, sites) for several.
    dilution : bool, optional
        Whether to work out the HDOP, which is otherwise NaN.
    each_lost : bool, optional
        Predict the fixes of one layout without each of its replies in turn. Whether a fix has a
        mirror, and which replies collide, is still judged with all of them.

    Returns
    -------
    Fixes
        Arrays of (places,) or of (layouts, places), or with `each_lost` of (sites, places).
    """
    shape, wet = links.heard.shape[:-1], model.in_water(places.position_m)
    clock_m2 = model.ranges.variance_of("clock", places.clock_age_s) + model.delay_m2
    clock_m2 = np.broadcast_to(clock_m2, shape)
    place_m = np.broadcast_to(places.position_m, (*shape, 3))
    links = links._replace(heard=_received(model, links) & wet[..., None])

    heard, has_depth = links.heard.sum(axis=-1), model.scenario.sensors.depth is not None
    if each_lost:
        heard = heard - links.heard.T
    clock_unknown = clock_m2 > (TUNING["offset_share"] * links.range_m.max(axis=-1)) ** 2
    spare = heard - (3 - has_depth) - clock_unknown
    depth_m2 = model.depth_variance_m2(place_m)
    bound_m2 = _bound_m2(model, links, depth_m2, clock_m2, each_lost=each_lost)
    horizontal_m, depth_m = _sigmas_m(bound_m2, spare >= 0)

    fixed, mirrored = np.isfinite(horizontal_m), np.zeros(shape, bool)
    own = links.take(some := fixed.any(axis=0) if each_lost else fixed)
    # The bound is local. So give the estimators' search the ranges without their noise.
    replies = from_sites(own.site_m, np.where(own.heard, own.range_m, np.nan))
    known = place_m[some, 2], depth_m2[some], clock_m2[some]
    variance_m2 = own.timing_variance_m2 + own.survey_variance_m2
    found = images(model.ranges, replies, variance_m2, *known, decisive=SAFE_LEAD)
    mirrored[some] = found.ambiguous
    faults = {
        Quality.OUT_OF_WATER: ~wet,
        Quality.TOO_FEW_BEACONS: spare < 0,
        Quality.WEAK_GEOMETRY: ~fixed,
        Quality.AMBIGUOUS: mirrored,
        Quality.NO_REDUNDANCY: spare == 0,
    }
    quality = np.select(list(faults.values()), list(faults), Quality.OK)

    hdop = np.full(heard.shape, np.nan)
    if dilution:
        unit_m2 = SIGMA_FLOOR**2
        known_m2 = KNOWN_DEPTH_SHARE * unit_m2 if has_depth else np.inf
        ranges = links.gradient, links.range_m, unit_m2, links.heard
        geometry_m2 = fix_covariance_m2(*ranges, depth_variance_m2=known_m2, each_lost=each_lost)
        hdop = _sigmas_m(geometry_m2, fixed)[0] / SIGMA_FLOOR
    place_m = np.broadcast_to(place_m, (*heard.shape, 3))
    return Fixes(place_m, heard, spare, hdop, horizontal_m, depth_m, quality)


def predict_path(model: LinkModel, path: Places, settings: Planning) -> tuple[Fixes, Performance]:
    """The fixes along a path, and their statistics with all beacons and with one lost."""
    links = model.links(path.position_m, model.sites_m(path.time_s))
    fixes = predict(model, path, links)
    losses = zip(model.belief.beacon_names, _losses(model, path, links, fixes), strict=True)
    without = {name: Coverage.of(each, settings) for name, each in losses}
    budget_m, interval_s = _budget_m(model, path, links, fixes), _interval_s(model, path, links)
    return fixes, Performance(Coverage.of(fixes, settings), budget_m, without, interval_s)


def predict_map(model: LinkModel, site_m: Floats, path: Places | None, settings: Planning) -> Fixes:
    """The fix in each cell of the map, in arrays of (north, east), for sites (beacons, 3)."""
    cell_m = grid_m(site_m, path, settings)
    if settings.altitude_m is not None:
        cell_m[..., 2] = model.seabed_m(cell_m[..., 0], cell_m[..., 1]) - settings.altitude_m
    step_m = (cell_m[1, 1, :2] - cell_m[0, 0, :2]).min() / RAYS_PER_CELL
    clock_age_s = np.sqrt(np.mean(path.clock_age_s**2)) if path else 0.0
    place_m, parts = cell_m.reshape(-1, 3), []
    for batch_m in np.array_split(place_m, 1 + len(place_m) * len(site_m) // BATCH_REPLIES):
        links = model.links(np.nan_to_num(batch_m), site_m, step_m=step_m)
        parts.append(predict(model, Places(batch_m, np.full(len(batch_m), clock_age_s)), links))
    return Fixes._make(map(np.concatenate, zip(*parts, strict=True))).as_map()


def _losses(model: LinkModel, path: Places, links: Links, whole: Fixes) -> Iterator[Fixes]:
    """The fixes along a path without each beacon in turn.

    The search for a mirror cannot be taken apart by beacon, as the bound can. But where half of the
    beacons give a sharp fix of the same quality as all do, losing one of the others cannot change
    it. Only the remaining places are searched anew for each loss, and those where the loss frees
    a reply from a collision.
    """
    received = _received(model, links)
    half_of = np.random.default_rng(0).permutation(received.shape[1]) % 2  # not one side of a grid
    # Within √(2 σ r) of a place, the circle of a range r strays from a line by less than its σ.
    bend_m2 = 2 * np.sqrt(links.timing_variance_m2 + links.survey_variance_m2) * links.range_m
    straight_m, settled = np.sqrt(bend_m2.min(axis=1, where=received, initial=np.inf)), []
    for lost in (0, 1):
        half = links._replace(heard=received & (half_of != lost))
        fixes = predict(model, path, half, dilution=False)
        sharp = SHARP_SIGMAS * np.hypot(fixes.horizontal_rmse_m, fixes.depth_rmse_m) < straight_m
        settled.append(sharp & (fixes.quality == whole.quality))
    all_losses = predict(model, path, links, each_lost=True)
    for beacon, fixes in enumerate(map(Fixes._make, zip(*all_losses, strict=True))):
        rows = links.heard[:, beacon] & ~(received[:, beacon] & settled[half_of[beacon]])
        if rows.any():
            own = links.take(rows)
            rest = own._replace(heard=own.heard & (own.beacon != beacon))
            for old, new in zip(fixes[1:], predict(model, path.take(rows), rest)[1:], strict=True):
                old[rows] = new
        yield fixes


def _interval_s(model: LinkModel, path: Places, links: Links) -> float | None:
    """The time from a ping to the end of the last reply that may be detected, echoes included."""
    beacon, to_m = links.beacon.ravel(), links.site_m.reshape(-1, 3)
    from_m = path.position_m.repeat(links.beacon.shape[1], axis=0)
    out, back = model.legs(Hearing(model.scenario, model.media, model.ground), from_m, to_m, beacon)

    def latest_s(start_m: Floats, end_m: Floats, chance: Floats) -> Floats:
        time_s = np.full(chance.shape, np.nan)
        for ray, rows in enumerate(chance.T > 0):
            time_s[rows, ray] = model.media[ray].travel_time_s(start_m[rows], end_m[rows])
        return np.fmax.reduce(time_s, axis=1)

    trip_s = model.belief.turnaround_s[beacon] + latest_s(to_m, from_m, back.chance)
    if not model.belief.one_way:
        trip_s += latest_s(from_m, to_m, out.chance)
    if np.isnan(trip_s).all():
        return None
    mach = min(path.top_speed_mps / model.media[0].slowest_mps, TOP_MACH)  # it may be running away
    return float(np.nanmax(trip_s)) / (1 - mach) + model.scenario.pings.reply_length_s


def _budget_m(model: LinkModel, path: Places, links: Links, fixes: Fixes) -> dict[str, float]:
    """What each source adds to the horizontal RMS error over the places that have a fix.

    Scaling all variances scales the bound alike. So by Euler's theorem the bound is the sum of
    each variance times the derivative by it, and that term is what the source puts into the fix.
    """
    fixed = np.isfinite(fixes.horizontal_rmse_m)
    if not fixed.any():
        return {}
    links = links._replace(heard=_received(model, links)).take(fixed)
    clock_m2 = model.ranges.variance_of("clock", path.clock_age_s[fixed]) + model.delay_m2
    depth_m2 = model.depth_variance_m2(path.position_m[fixed])

    def mean_m2(lessened: str = "") -> float:
        bound_m2 = _bound_m2(model, links, depth_m2, clock_m2, lessened)
        return float(np.mean(bound_m2[:, 0, 0] + bound_m2[:, 1, 1]))

    whole_m2 = mean_m2()
    return {each: (max(0.0, whole_m2 - mean_m2(each)) / NUDGE) ** 0.5 for each in SOURCES}


def _bound_m2(
    model: LinkModel,
    links: Links,
    depth_m2: Floats,
    clock_m2: Floats,
    lessened: str = "",
    each_lost: bool = False,
) -> Floats:
    """The bound (..., 3, 3), with the variance of one of the `SOURCES` `lessened` by a nudge."""
    factor = {source: 1 - NUDGE * (source == lessened) for source in SOURCES}
    return fix_covariance_m2(
        links.gradient,
        links.range_m,
        factor["timing"] * links.timing_variance_m2,
        links.heard,
        depth_variance_m2=factor["depth"] * depth_m2,
        survey_variance_m2=factor["survey"] * links.survey_variance_m2,
        scale_variance=factor["sound_speed"] * model.ranges.variance_of("sound_speed"),
        clock_variance_m2=factor["clock"] * clock_m2,
        each_lost=each_lost,
    )


def _sigmas_m(bound_m2: Floats, wanted: Mask) -> tuple[Floats, Floats]:
    """The horizontal and the vertical RMS."""
    variance_m2 = np.where(wanted[..., None], np.diagonal(bound_m2, axis1=-2, axis2=-1), np.nan)
    return np.sqrt(variance_m2[..., :2].sum(axis=-1)), np.sqrt(variance_m2[..., 2])


def _received(model: LinkModel, links: Links) -> Mask:
    """The replies that are heard, less those that overlap on one channel."""
    pings = model.scenario.pings
    if not pings.reply_length_s or pings.mode != "broadcast":
        return links.heard
    trip_s = np.ravel(links.range_m / model.range_per_time_mps)
    trip_s += model.belief.turnaround_s[links.beacon].ravel()
    cycle = np.arange(len(trip_s)) // links.heard.shape[-1]
    sent_s = cycle * 2 * (trip_s.max() + pings.reply_length_s)  # so that no two cycles meet
    chance = links.heard.reshape(-1, 1).astype(float)
    outcomes = Outcomes(trip_s[:, None], chance, np.zeros_like(chance))
    lost = collided(model.scenario, sent_s, links.beacon.ravel(), outcomes)
    return links.heard & ~lost.reshape(links.heard.shape)
