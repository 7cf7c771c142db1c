"""Refusing a dive that is too large, by arithmetic alone: before any array is made for it."""

from lblnav.errors import InputError
from lblnav.scenario import Scenario, limits
from lblnav.simulation.schedule import asked_at_once, tick_count


def check_size(scenario: Scenario, duration_s: float) -> None:
    """Raise if a dive of this duration is past a limit, and name the keys that would cure it."""
    if scenario.duration_s:
        span, shorten = f"duration_s = {duration_s:g}", "shorten duration_s"
    else:
        span = f"the {duration_s:.4g} s that the path takes"
        shorten = f"set duration_s, or look at {_pace_key(scenario)} and the path's length"
    if duration_s > limits.LARGEST:
        raise InputError(
            f"{_pace_key(scenario)}: the path takes {duration_s:.4g} s, and the limit is "
            f"{limits.LARGEST:g} s. Look at its speed and its length, or set duration_s."
        )

    def check(table: str, interval_s: float, each: int, most: int, what: str) -> None:
        if (count := tick_count(interval_s, duration_s) * each) > most:
            raise InputError(
                f"{table}.interval_s: every {interval_s:g} s for {span} makes {count:,} {what}, "
                f"and the limit is {most:,}. Lengthen the interval, or {shorten}."
            )

    interval_s, asked = scenario.pings.interval_s, asked_at_once(scenario)
    check("pings", interval_s, 1, limits.MOST_CYCLES, "cycles")
    check("pings", interval_s, asked, limits.MOST_PINGS, f"pings to {asked} beacons")
    depth, velocity = scenario.sensors.depth, scenario.sensors.velocity
    if depth and depth.fixed_m is None:
        check("sensors.depth", depth.interval_s, 1, limits.MOST_READINGS, "readings")
    if velocity:
        check("sensors.velocity", velocity.interval_s, 1, limits.MOST_READINGS, "readings")

    cycles, estimators = tick_count(interval_s, duration_s), len(scenario.estimators)
    room = min(limits.MOST_ESTIMATES // cycles, limits.MOST_VERDICTS // (cycles * asked))
    if estimators > room:
        raise InputError(
            f"estimators: there are {estimators}, and with {cycles:,} cycles and "
            f"{cycles * asked:,} pings the limit is {room}. Run fewer at a time, or {shorten}."
        )


def _pace_key(scenario: Scenario) -> str:
    return "vehicle.speed_mps" if hasattr(scenario.vehicle, "speed_mps") else "vehicle.file"
