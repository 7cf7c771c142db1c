"""What ten times the beacons cost `plan` and `calibrate`.

The beacons stand evenly on a circle, and all are heard from everywhere. The path, the pings and the
map stay the same. Times are CPU times of the job alone, without files, and the least of a few.
The search for a placement is timed on the most beacons that it takes.
"""

import argparse
import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import lblnav
from lblnav.errors import quietly
from lblnav.scenario import Scenario
from lblnav.scenario.plan import MOST_PLACED

FEW, MANY = 5, 50
SURVEYED, DROPPED = {"position_sigma_m": 0.3}, {"position_sigma_m": 20}
WANDERING = {"ocean.sound_speed_wander_mps": 0.5, "ocean.sound_speed_wander_s": 1000}
SEARCH, SEABED = partial(lblnav.plan, optimize=True), {"ocean.seabed_depth_m": 100}
CASES = {  # the job, its scenario, keys of each beacon, other keys, and the larger count
    "`plan square`": (lblnav.plan, "square", {}, {}, MANY),
    "with survey errors": (lblnav.plan, "square", SURVEYED, {}, MANY),
    "`plan square --optimize`": (SEARCH, "square", {}, SEABED, MOST_PLACED),
    "`calibrate box-in`": (lblnav.calibrate, "box-in", DROPPED, {}, MANY),
    "with a sound speed that wanders": (lblnav.calibrate, "box-in", DROPPED, WANDERING, MANY),
}


def ring(name: str, count: int, keys: dict[str, Any], changes: dict[str, Any]) -> Scenario:
    """A bundled scenario with its beacons replaced by `count` on a circle through them."""
    own_m = [beacon.position_m for beacon in lblnav.load_scenario(name).beacons]
    east_m, north_m, depth_m = (sum(axis) / len(own_m) for axis in zip(*own_m, strict=True))
    radius_m, beacons = math.dist(own_m[0][:2], (east_m, north_m)), []
    for n in range(count):
        sin, cos = math.sin(math.tau * n / count), math.cos(math.tau * n / count)
        site_m = [east_m + radius_m * sin, north_m + radius_m * cos, depth_m - n % 3]
        beacons.append({"name": f"B{n + 1}", "position_m": site_m, **keys})
    return lblnav.load_scenario(name, changes | {"beacons": beacons})


def cpu_s(job: Callable[[Scenario], Any], scenario: Scenario, repeats: int) -> float:
    times_s = []
    for _ in range(repeats):
        start_s = time.process_time()
        with quietly():
            job(scenario)
        times_s.append(time.process_time() - start_s)
    return min(times_s)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="of each timing")
    if (repeats := parser.parse_args().repeats) < 1:
        parser.error("--repeats must be at least 1")
    print(f"| job | {FEW} beacons | more beacons | their time | ratio |\n|---|---|---|---|---|")
    for title, (job, name, keys, changes, many) in CASES.items():
        few_s = cpu_s(job, ring(name, FEW, keys, changes), 1 + repeats)  # the first may compile
        many_s = cpu_s(job, ring(name, many, keys, changes), repeats)
        row = f"| {title} | {few_s:.2f} s | {many} | {many_s:.2f} s | {many_s / few_s:.1f} |"
        print(row, flush=True)


if __name__ == "__main__":
    main()
