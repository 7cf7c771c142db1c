"""A plan in plain sentences, with the most important first, and in tables."""

import math
from collections.abc import Iterator

from lblnav._wording import counted, metres, percent
from lblnav.formats.briefing import Table
from lblnav.jobs.plan.prediction import SOURCES, Coverage, Fixes, Performance, Prediction, Quality
from lblnav.scenario.plan import Planning

FAULTS = {
    Quality.OUT_OF_WATER: "the vehicle is in the ground or out of the water",
    Quality.TOO_FEW_BEACONS: "too few beacons are heard",
    Quality.WEAK_GEOMETRY: "the beacons' directions determine no position",
    Quality.AMBIGUOUS: "the fix is ambiguous, as a mirror position fits as well",
    Quality.NO_REDUNDANCY: "the fix has no reply to spare, so a false one passes unseen",
}


def tables(plan: Prediction) -> Iterator[Table]:
    """The beacons, and then, if there is a fix, the error budget and the loss of each beacon."""
    rows = [[name, *(f"{x:.1f}" for x in site)] for name, site in plan.beacons_m.items()]
    yield Table("Beacons", ["beacon", "east (m)", "north (m)", "depth (m)"], rows)
    if not (plan.outlook and plan.outlook.budget_m):
        return
    rows = [[SOURCES[name], metres(x)] for name, x in plan.outlook.budget_m.items() if x]
    rows.append(["all", metres(plan.horizontal_rmse_m)])
    note = "The squares of the parts add up to that of the whole."
    yield Table("Error budget", ["source", "horizontal RMS"], rows, (note,))

    rows = [_loss_row("all beacons", plan.outlook.coverage)]
    rows += [_loss_row(f"without {name}", rest) for name, rest in plan.outlook.without.items()]
    headings = ["array", "met", "ambiguous", "horizontal RMS", "worst"]
    note = "Met is the share that meets the requirement. Errors are over the places with a fix."
    yield Table("If a beacon is lost", headings, rows, (note,))


def _loss_row(name: str, found: Coverage) -> list[str]:
    shares = percent(found.share_met), percent(found.shares["ambiguous"])
    return [name, *shares, metres(found.horizontal_rmse_m), metres(found.horizontal_worst_m)]


def reason_of(path: Fixes | None) -> str | None:
    """Why the error is missing, or cannot be trusted as it stands."""
    if path is None:
        return "the scenario has no path, and no point was given"
    worst = Quality(path.quality.max())
    if worst < Quality.AMBIGUOUS:
        return None
    if len(path.quality) > 1:
        return f"on {percent((path.quality == worst).mean())} of the path {FAULTS[worst]}"
    heard = int(path.beacons_heard[0])
    counts = f": {heard} of the {heard - path.spare_replies[0]} needed"
    return FAULTS[worst] + counts * (worst == Quality.TOO_FEW_BEACONS)


def sentences(plan: Prediction) -> Iterator[str]:
    """The sentences, from the most important on."""
    if plan.path is not None and plan.outlook:
        found = plan.outlook.coverage
        yield from _along_path(plan, found) if plan.moves else _at_point(plan, plan.path, found)
        yield from _placed(plan, found)
        yield from _filtered(plan, found)
        yield from _weaknesses(plan.outlook)
    if plan.outlook and (shortest_s := plan.outlook.shortest_interval_s) is not None:
        own_s = plan.scenario.pings.interval_s
        text = f"The shortest safe ping interval is {math.ceil(shortest_s * 100) / 100:g} s"
        late = f"; at the scenario's {own_s:g} s, replies come after the next ping"
        yield text + late * (own_s < shortest_s and not plan.scenario.pings.schedule) + "."
    share = percent(Coverage.of(plan.map, plan.settings).share_met)
    yield f"On the map {level_of(plan)}, {share} of the cells have {_wanted(plan.settings)}."
    yield from _left_out(plan)


def level_of(plan: Prediction) -> str:
    """Where the map lies."""
    if plan.settings.altitude_m is not None:
        return f"{plan.settings.altitude_m:g} m above the seabed"
    return f"at a depth of {plan.map.position_m[0, 0, 2]:.5g} m"


def _wanted(settings: Planning) -> str:
    within = f" within {settings.required_m:g} m RMS" if settings.required_m else ""
    spare = f" with {counted(settings.spare_replies, 'reply', 'replies')} to spare"
    return f"an unambiguous fix{within}{spare if settings.spare_replies else ''}"


def _at_point(plan: Prediction, path: Fixes, found: Coverage) -> Iterator[str]:
    where = "At [{:.10g}, {:.10g}, {:.10g}]".format(*path.position_m[0])
    if found.horizontal_rmse_m is None:
        yield f"{where} there is no fix, because {reason_of(path)}."
        return
    quality = Quality(path.quality[0])
    error = f"a horizontal error of {metres(found.horizontal_rmse_m)} RMS"
    heard = f"{found.beacons_heard} of {len(plan.beacons_m)} beacons heard"
    if quality == Quality.AMBIGUOUS:
        yield f"{where} {FAULTS[quality]}."
        yield f"On the right side of the mirror, expect {error}, with {heard}."
    else:
        yield f"{where}, expect {error} in each fix, with {heard}."
    if plan.settings.required_m or plan.settings.spare_replies:
        outcome = "meets" if found.share_met else "misses"
        yield f"That {outcome} the requirement: {_wanted(plan.settings)}."
    if quality == Quality.NO_REDUNDANCY:
        yield f"There {FAULTS[quality]}."


def _along_path(plan: Prediction, found: Coverage) -> Iterator[str]:
    share = {0.0: "None", 1.0: "All"}.get(found.share_met) or f"Only {percent(found.share_met)}"
    yield f"{share} of the path has {_wanted(plan.settings)}."
    if found.horizontal_rmse_m is not None:
        whole = found.shares["ok"] + found.shares["no_redundancy"] > 1 - 1e-9
        expect = "Expect" if whole else "With a fix, and on the right side of any mirror, expect"
        rms, worst = metres(found.horizontal_rmse_m), metres(found.horizontal_worst_m)
        yield f"{expect} a horizontal error of {rms} RMS, and {worst} at the worst place."
    for quality, fault in FAULTS.items():
        if part := found.shares[quality.name.lower()]:
            yield f"On {percent(part)} of the path {fault}."


def _placed(plan: Prediction, found: Coverage) -> Iterator[str]:
    if (placement := plan.placement) is None:
        return
    count, before = len(plan.beacons_m), placement.before
    if plan.settings.beacons == "fewest" and placement.tried[count]:
        yield f"The fewest beacons with which the search met the requirement are {count}."
    elif plan.settings.beacons == "fewest":
        yield f"The search found no layout of up to {count} beacons that meets the requirement."
    aim, key = placement.objective, f"horizontal_{placement.objective}_m"
    if aim == "filter" and plan.filter:
        aim, errors_m = "filter's", [placement.filter_before_m, plan.filter.horizontal_rmse_m]
    else:
        errors_m = [getattr(before, key), getattr(found, key)]
    old, new = percent(before.share_met), percent(found.share_met)
    change = f"stays at {new}" if old == new else f"from {old} to {new}"
    yield (
        f"With {count} beacons placed, the {aim} error goes from {metres(errors_m[0])} to "
        f"{metres(errors_m[1])}, and the share that meets the requirement {change}."
    )


def _filtered(plan: Prediction, found: Coverage) -> Iterator[str]:
    if (error := plan.filter) is None:
        return
    texts = list(error.caveats)
    if error.horizontal_rmse_m is not None:
        whole = found.shares["ok"] + found.shares["no_redundancy"] > 1 - 1e-9
        side = "" if whole else ", on the right side of any mirror,"
        rms, worst = metres(error.horizontal_rmse_m), metres(error.horizontal_worst_m)
        texts.insert(0, f"Of the filter{side} expect {rms} RMS, and {worst} at the worst time.")
    yield " ".join(texts)


def _weaknesses(outlook: Performance) -> Iterator[str]:
    if budget_m := outlook.budget_m:
        source = max(budget_m, key=budget_m.__getitem__)
        share = budget_m[source] ** 2 / sum(each**2 for each in budget_m.values())
        part = percent(round(share, 2))
        yield f"The {SOURCES[source]} counts most in a fix, with {part} of the variance."
    if met := outlook.coverage.share_met:
        name, rest = outlook.losses("horizontal_worst_m")[0]
        if rest.share_met < met:
            yield f"Losing {name} hurts most: {percent(rest.share_met)} then meets the requirement."
        elif rest.share_met < 1:
            yield "Losing any one beacon does not lower the share that meets the requirement."
        else:
            error = metres(rest.horizontal_worst_m)
            yield f"Any one beacon may be lost: the worst error is then {error}, without {name}."


def _left_out(plan: Prediction) -> Iterator[str]:
    """What the scenario has that makes a dive worse than its plan."""
    scenario, pings = plan.scenario, plan.scenario.pings
    ocean, fades = scenario.ocean, scenario.link and scenario.link.fading_sigma_db
    in_time = ocean.sound_speed_wander_mps or ocean.sound_speed_tide_mps
    effects = {
        "lost replies": any(scenario.loss_probabilities) or fades or pings.max_range_sigma_m,
        "changes of the sound speed": in_time or ocean.sound_speed_gradient_mps_per_km,
        "waves": ocean.waves,
        "the schedule's uneven pings": pings.schedule,
        "false replies": pings.outlier_probability,
        "echoes taken for replies": scenario.echoes,
        "outages": scenario.outages,
        "faults": scenario.faults,
        "the transducer's lever arm": any(pings.lever_arm_m),
        "motion between the pings of a round": pings.mode == "round_robin" and plan.moves,
    }
    if present := [name for name, value in effects.items() if value]:
        opening = "The plan leaves out what only a study shows"
        if plan.filter and plan.filter.horizontal_rmse_m is not None:
            opening = "The figures for single fixes leave out"
        yield f"{opening}: {', '.join(present)}."
