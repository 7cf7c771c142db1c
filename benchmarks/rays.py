"""What bent rays cost the estimators: their CPU time with a profile, and with straight rays.

Each dive is simulated twice, through the profile and at one speed, so that each estimator gets a
log that agrees with what it believes. The two are timed in turn. A cold table is empty, as in the
first run with a profile; a warm one has served another dive along the same path, with other noise;
and for "same log" it holds every cell that is asked for.
"""

import argparse
import os
import platform
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import lblnav
from lblnav.records import Dive

SAGAMI = Path(__file__).resolve().parents[2] / "shared" / "data" / "rays" / "sagami.csv"
SUMMER = [[0, 1530], [10, 1529.5], [25, 1505], [40, 1495], [100, 1492]]
SIDE_M = 1000  # of the square of beacons


class Case(NamedTuple):
    title: str
    profile: Any
    seabed_m: float
    from_depth_m: float
    to_depth_m: float


CASES = (
    Case("Munk, level at 3,900 m", "munk", 4000, 3900, 3900),
    Case("Munk, 500 to 3,000 m", "munk", 4000, 500, 3000),
    Case("Sagami, level at 5 m", str(SAGAMI), 1350, 5, 5),
    Case("Sagami, 100 to 1,200 m", str(SAGAMI), 1350, 100, 1200),
    Case("summer, level at 60 m", SUMMER, 100, 60, 60),
    Case("summer, level at 20 m", SUMMER, 100, 20, 20),
    Case("summer, 5 to 80 m", SUMMER, 100, 5, 80),
)


def simulate(case: Case, profile: Any, seed: int) -> Dive:
    """Five laps inside a square of beacons that stand 5 m above the seabed."""
    vehicle = {
        "path": "helix",
        "center_m": [SIDE_M / 2, SIDE_M / 2, case.from_depth_m],
        "radius_m": 300,
        "end_depth_m": case.to_depth_m,
        "turns": 5,
        "speed_mps": 1.5,
    }
    corners_m = ((0, 0), (SIDE_M, 0), (SIDE_M, SIDE_M), (0, SIDE_M))
    beacons = [
        {"name": f"B{i}", "position_m": [*corner_m, case.seabed_m - 5], "turnaround_s": 0.05 * i}
        for i, corner_m in enumerate(corners_m, 1)
    ]
    ocean = {"seabed_depth_m": case.seabed_m} | ({"profile": profile} if profile else {})
    changes = {"vehicle": vehicle, "beacons": beacons, "ocean": ocean, "pings.interval_s": 6}
    return lblnav.simulate(lblnav.load_scenario("deep-water", changes), seed=seed)


def wait_s(dive: Dive, method: str) -> float:
    start_s = time.thread_time()
    lblnav.navigate(dive, method)
    return time.thread_time() - start_s


def measure(straight: Dive, bent: list[Dive], method: str) -> tuple[float, float, float, float]:
    """Median times with straight rays; and with a table that is cold, warm, and complete."""
    with ThreadPoolExecutor(1) as thread:  # each thread has its own tables, so this one is empty

        def timed(dive: Dive) -> float:
            return thread.submit(wait_s, dive, method).result()

        cold_s = timed(bent[0])
        rounds = [(timed(straight), timed(dive), timed(dive)) for dive in bent[1:]]
    straight_s, warm_s, again_s = map(statistics.median, zip(*rounds, strict=True))
    return straight_s, cold_s, warm_s, again_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5, help="dives timed with a warm table")
    repeats = parser.parse_args().repeats
    if repeats < 1:
        parser.error("--repeats must be at least 1")

    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, numba {version('numba')}\n")
    print("| dive | estimator | straight rays | cold table | warm table | same log |")
    print("|---|---|---|---|---|---|")
    for case in CASES:
        if case.profile == str(SAGAMI) and not SAGAMI.exists():
            print(f"| {case.title} | skipped: ../shared/data is absent | | | | |")
            continue
        straight = simulate(case, None, 0)
        bent = [simulate(case, case.profile, seed) for seed in range(1 + repeats)]
        for method in ("nls", "ekf"):
            lblnav.navigate(bent[0], method)  # so that no compiling is timed
            cells = (f"{each_s * 1e3:.1f} ms" for each_s in measure(straight, bent, method))
            print(f"| {case.title} | `{method}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
