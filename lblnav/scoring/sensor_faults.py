"""The findings on faulty sensors and beacons. They need no reference track."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lblnav.estimation import estimate
from lblnav.models.model import Model
from lblnav.models.sensors import model_of
from lblnav.records import Belief, DepthLog, Dive, Exclusion, Floats, Log, Reference, Status, Track
from lblnav.scenario import Estimator
from lblnav.scenario.validation import validate_estimator
from lblnav.scoring.adjustment import Adjustment
from lblnav.scoring.causes import INSTRUMENTS
from lblnav.scoring.cycles import Cycles
from lblnav.scoring.identification import Hypothesis, Identification
from lblnav.scoring.records import Finding, FindingKind
from lblnav.scoring.residuals import LEAST_REPLIES
from lblnav.scoring.screening import worst_first

SHORTEST_STEP_S = 1.0  # between the knots of the adjusted track
MOST_KNOTS = 1500  # a longer log is examined in parts
MOST_SCREENED = 24  # parts: if those that fit a filter worst are sound, so are the others
SAME_SHARE = 0.2  # of a fault's size and duration, within which it goes on in the next part


@dataclass(eq=False)
class Fault:
    close: list[Hypothesis]  # those that fit about equally well
    start_s: float
    end_s: float

    def is_during(self, finding: Finding) -> bool:
        """Whether most of it is."""
        shared_s = min(self.end_s, finding.end_s or 0.0) - max(self.start_s, finding.start_s or 0.0)
        return 2 * shared_s >= self.end_s - self.start_s

    def goes_on_as(self, later: "Fault") -> bool:
        a, b = self.close[0], later.close[0]
        return (
            (a.suspect.name, a.cause, len(a.fit.size)) == (b.suspect.name, b.cause, len(b.fit.size))
            and math.dist(a.fit.size, b.fit.size) <= SAME_SHARE * math.hypot(*a.fit.size)
            and later.start_s - self.end_s <= SAME_SHARE * (later.end_s - self.start_s)
        )


def sensor_faults(
    dive: Dive, judges: Sequence[Estimator], tracks: Mapping[str, Track]
) -> list[Finding]:
    """Name the sources that disagree with the others, in the order of time.

    Those that the adjustment lacks are named where a filter left them out. That may be the true
    cause of whatever else looks wrong meanwhile, so it is told alone.

    Parameters
    ----------
    judges : sequence of Estimator
        Those of the tracks, the most trusted first.
    """
    log, judge = dive.log, judges[0]
    adjusted = _adjustable(model_of(log, belief := dive.belief.as_told_to(judge)))
    # It has no offset for each cycle, and no attitude but a logged one.
    has_arms = any((*belief.transducer_arm_m, *belief.depth_arm_m))
    if belief.hyperbolic or (has_arms and not log.attitude):
        adjusted = set()
    name = next((each.name for each in judges if tracks[each.name].exclusions), judge.name)
    sources: dict[tuple[str, int | None], list[Exclusion]] = {}
    for each in (_traced_to_attitude(each, log) for each in tracks[name].exclusions):
        if each.sensor not in adjusted:
            sources.setdefault((each.sensor, each.beacon), []).append(each)
    plain = [
        left_out(own, belief, name, float(tracks[name].time_s[-1])) for own in sources.values()
    ]
    explained = [
        _finding(each.close, each.start_s, each.end_s, judge.name)
        for each in (_identified(log, belief, judge, tracks[judge.name]) if adjusted else ())
        if not any(each.is_during(other) for other in plain)
    ]
    return sorted(plain + explained, key=lambda each: each.start_s or 0.0)


def _traced_to_attitude(exclusion: Exclusion, log: Log) -> Exclusion:
    """A heading that is stuck spoils the Doppler log whose readings it turns."""
    if exclusion.sensor == "velocity" and log.velocity and log.velocity.body and log.attitude:
        time_s, heading_deg = log.attitude.time_s, log.attitude.angles_deg[:, 0]
        during_deg = heading_deg[(exclusion.start_s <= time_s) & (time_s <= exclusion.alarm_s)]
        if len(during_deg) > 2 and not np.ptp(during_deg):
            return replace(exclusion, sensor="attitude")
    return exclusion


def _adjustable(model: Model) -> set[str]:
    """The sensors of the adjustment. It has none if one leans on a state that another measures."""
    names = {*INSTRUMENTS, model.ranging.name}
    inside, outside = (
        {b.name for each in model.sensors for b in each.reads if (each.name in names) is wanted}
        for wanted in (True, False)
    )
    return set() if inside & outside & model.first.keys() else names


def left_out(
    own: list[Exclusion], belief: Belief, estimator: str, last_s: float | None = None
) -> Finding:
    """One finding for all the exclusions of a source, in a log that ends at `last_s` or goes on."""
    first, last = own[0], own[-1]
    end_s = last_s if last.end_s is None else last.end_s
    until = "s on" if end_s is None else f"to {end_s:.0f} s"
    beacon = None if first.beacon is None else belief.beacon_names[first.beacon]
    freed = (first.freed or "").replace("_", " ")
    remedy = f"estimated the {freed}" if freed not in ("", first.sensor) else "went on without them"
    text = (
        f"From {first.start_s:.0f} {until}, the readings of {beacon or first.sensor} "
        f"disagree with the others{' at times' * (len(own) > 1)}, and {estimator} {remedy}."
    )
    kind: FindingKind = "suspect_sensor" if beacon is None else "suspect_beacon"
    return Finding(kind, text, estimator, beacon, first.start_s, end_s, first.sensor)


def _identified(log: Log, belief: Belief, estimator: Estimator, track: Track) -> list[Fault]:
    """Search from an estimator's track.

    If that shows trouble, search anew from a smoother's, which is least likely to be led astray.
    """
    with np.errstate(all="ignore"):  # a wild value in the log may overflow
        is_screened = estimator.method == "ekf" and not track.exclusions
        parts: Iterator[Identification] = filter(
            Identification.looks_wrong, _parts(log, belief, track, is_screened)
        )
        if estimator.method != "smoother" and next(parts, None):
            smoother = validate_estimator({"method": "smoother"})
            parts = _parts(log, belief, estimate(log, belief, smoother))
        faults: list[Fault] = []
        for part in parts:
            earlier = faults.copy()
            for close in part.faults():
                new = Fault(close, *part.stamp_s[close[0].rows][[0, -1]].tolist())
                if same := next((each for each in earlier if each.goes_on_as(new)), None):
                    same.end_s = new.end_s
                else:
                    faults.append(new)
    return faults


def _parts(
    log: Log, belief: Belief, track: Track, is_screened: bool = False
) -> Iterator[Identification]:
    """The search in each part of a log, or only in those that fit the track worst."""
    told, cycles_s = belief, track.time_s
    if belief.fixed_depth_m is not None:  # it may be wrong, like any sensor
        log = replace(log, depth=DepthLog(cycles_s, np.full(len(cycles_s), belief.fixed_depth_m)))
        told = replace(belief, fixed_depth_m=None, depth_bias_sigma_m=belief.depth_sigma_m)
    model = model_of(log, told)
    names, ranging = _adjustable(model), len(model.sensors) - 1
    tables = {
        k: each.measurements(log) for k, each in enumerate(model.sensors[:-1]) if each.name in names
    }
    for number, table in tables.items():
        table["sensor"] = number
    if np.count_nonzero(log.pings.heard) < LEAST_REPLIES or len(cycles_s) < 2:
        return
    step_s = min([_interval_s(cycles_s), *(2 * _interval_s(x["time_s"]) for x in tables.values())])
    step_s = max(step_s, SHORTEST_STEP_S)

    if (known := track.status != Status.NONE).any():
        path = Reference(cycles_s[known], track.position_m[known])
    else:  # above the middle of the array
        path = Reference(cycles_s[:1], belief.beacon_position_m.mean(axis=0)[None] * [1, 1, 0.5])
    is_sure = (track.status <= Status.COASTING).astype(float)
    first_s, span_s = log.pings.time_s[0], cycles_s[-1] - log.pings.time_s[0] + step_s
    count = math.ceil(span_s / step_s / MOST_KNOTS)

    def part_of(time_s: Floats) -> Floats:
        return np.floor((time_s - first_s) / span_s * count)

    cycles = Cycles(log)
    sent_s = log.pings.time_s[cycles.edges[:-1]]
    of_cycles, of_readings = part_of(sent_s), [part_of(x["time_s"]) for x in tables.values()]
    numbers, starts = np.unique(of_cycles, return_index=True)
    if is_screened and track.replies and len(numbers) > MOST_SCREENED:
        order = worst_first(model, path, log.pings, track.replies, tables, sent_s[starts])
        numbers = numbers[order[:MOST_SCREENED]]
    for number in numbers:
        own = np.arange(*of_cycles.searchsorted([number, number + 1]))
        replies, stamp_s = cycles.replies(model, own), log.pings.time_s[cycles.rows(own)]
        replies["sensor"], heard = ranging, ~np.isnan(replies["value"])
        if number < count and heard.sum() >= LEAST_REPLIES:
            others = [
                x[part == number] for x, part in zip(tables.values(), of_readings, strict=True)
            ]
            measured = np.concatenate([*others, replies[heard]])
            stamp_s = np.concatenate([*(each["time_s"] for each in others), stamp_s[heard]])
            sure = np.interp(measured["time_s"], cycles_s, is_sure) > 1 / 2
            adjustment = Adjustment(model, measured, path, step_s)
            yield Identification(adjustment, measured, stamp_s, sure, belief)


def _interval_s(time_s: Floats) -> float:
    steps_s = np.diff(np.unique(time_s))
    return float(np.median(steps_s)) if len(steps_s) else math.inf


def _finding(close: list[Hypothesis], start_s: float, end_s: float, estimator: str) -> Finding:
    """Put into words the best hypothesis, and those that are about as good."""
    best, suspect = close[0], close[0].suspect
    when = f"From {start_s:.0f} to {end_s:.0f} s"
    rivals = {each.suspect.name: each for each in reversed(close)}
    if len(rivals) > 1 or (suspect.form == "pings" and not best.cause):
        text = f"{when}, {best.clause}, and no one beacon or sensor explains it."
        if len(rivals) > 1:
            either = "; or ".join(
                each.clause for each in sorted(rivals.values(), key=lambda h: h.cost)
            )
            text = f"{when} something is wrong, and the data cannot tell what. Either {either}."
        beacons = all(each.suspect.beacons for each in close)
        kind: FindingKind = "suspect_beacon" if beacons else "disagreement"
        return Finding(kind, text, estimator, None, start_s, end_s)

    text = f"{when}, {best.clause}." + f" {best.cure}." * bool(best.cure)
    for other in close:
        if other.cause not in (best.cause, None) and len(other.fit.size) <= len(best.fit.size):
            text += f" It fits as well that {other.clause}."
            break
    beacon = suspect.name if suspect.form == "beacon" else None
    kind = "suspect_beacon" if suspect.beacons else "suspect_sensor"
    return Finding(kind, text, estimator, beacon, start_s, end_s, suspect.sensor, best.cause)
