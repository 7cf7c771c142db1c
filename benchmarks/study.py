"""How fast `lblnav study` is beside a hand-built loop, and how it grows with cores, runs and time.

Everything is a process of its own, and all are timed in turn, so that a change in the machine's
load falls on all alike. Load only ever adds time, so each keeps its least.
"""

import argparse
import json
import os
import platform
import subprocess
import sys
import sysconfig
import tempfile
import time
import tomllib
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

LBLNAV = Path(sysconfig.get_path("scripts")) / "lblnav"
BASELINE = Path(__file__).resolve().with_name("baseline.py")
SQUARE = BASELINE.parents[1] / "scenarios" / "square.toml"
SCENARIO = tomllib.loads(SQUARE.read_text(encoding="utf-8"))
CYCLES = SCENARIO["duration_s"] // SCENARIO["pings"]["interval_s"]
RSS_UNIT_BYTES = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Measurement:
    wall_s: float
    peak_mb: float
    printed: dict[str, Any]


def measure(command: list[str]) -> Measurement:
    """Run a command that prints JSON, in an empty folder so that it has nothing to go on from."""
    with tempfile.TemporaryDirectory() as folder:
        out, err = Path(folder, "out"), Path(folder, "err")
        with out.open("wb") as stdout, err.open("wb") as stderr:
            start_s = time.perf_counter()
            process = subprocess.Popen(command, cwd=folder, stdout=stdout, stderr=stderr)
            _, status, usage = os.wait4(process.pid, 0)  # unlike `wait`, it tells the memory
            wall_s = time.perf_counter() - start_s
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            sys.exit(f"{' '.join(command)} failed:\n{err.read_text()}")
        peak_mb = usage.ru_maxrss * RSS_UNIT_BYTES / 1e6
        return Measurement(wall_s, peak_mb, json.loads(out.read_bytes()))


def study(runs: int, jobs: int = 1, *more: str) -> list[str]:
    sizes = ["--runs", str(runs), "--jobs", str(jobs)]
    return [str(LBLNAV), "study", str(SQUARE), *sizes, "--no-plots", "--json", *more]


def measure_all(runs: int, baseline_runs: int, repeats: int) -> dict[str, list[Measurement]]:
    commands = {
        "one run": study(1),
        "baseline": [sys.executable, str(BASELINE), "--runs", str(baseline_runs), "--json"],
        "many": study(runs),
        "few": study(runs // 10),
        "long": study(runs // 10, 1, "--set", f"duration_s={10 * SCENARIO['duration_s']}"),
        "many on two": study(runs, 2),
        "few on two": study(runs // 10, 2),
    }
    measure(commands["one run"])  # compiles, if need be
    found: dict[str, list[Measurement]] = {name: [] for name in commands}
    for repeat in range(1, repeats + 1):
        for name, command in commands.items():
            found[name].append(last := measure(command))
            print(f"{repeat} of {repeats}, {name}: {last.wall_s:.2f} s", file=sys.stderr)
    return found


def print_table(found: dict[str, list[Measurement]], runs: int) -> None:
    wall_s = {name: min(each.wall_s for each in own) for name, own in found.items()}
    peak_mb = {name: max(each.peak_mb for each in own) for name, own in found.items()}
    baseline = min((each.printed for each in found["baseline"]), key=cycle_s)
    print("| figure | measured |\n|---|---|")

    ours = found["many"][0].printed["points"][0]["estimators"]
    for name, theirs_m in baseline["horizontal_rmse_m"].items():
        ours_m = ours[name]["horizontal_rmse_m"]
        text = f"{theirs_m:.4f} m / {ours_m:.4f} m = {theirs_m / ours_m:.2f}"
        row(f"accuracy of `{name}`", text)

    stages = " + ".join(f"{name} {1e6 * each:.0f}" for name, each in baseline["cycle_s"].items())
    row("baseline", f"{1e6 * cycle_s(baseline):.0f} µs a cycle: {stages}")
    our_cycle_s = wall_s["many"] / (runs * CYCLES)
    row(f"study of {runs:,} runs", f"{1e6 * our_cycle_s:.2f} µs a cycle: {wall_s['many']:.1f} s")
    speed = cycle_s(baseline) / our_cycle_s
    row("speed", f"{speed:.0f} times")

    added_s = wall_s["many"] - wall_s["few"], wall_s["many on two"] - wall_s["few on two"]
    row("two cores, whole command", ratio(wall_s["many"], wall_s["many on two"]))
    row("two cores, without start-up", ratio(*added_s))
    row("memory", f"{peak_mb['few']:.0f} MB, then {peak_mb['many']:.0f} MB")
    row("duration", ratio(wall_s["long"] - wall_s["one run"], wall_s["few"] - wall_s["one run"]))


def cycle_s(baseline: dict[str, Any]) -> float:
    return sum(baseline["cycle_s"].values())


def ratio(top_s: float, bottom_s: float) -> str:
    """A ratio of two times. If noise has swamped either, it is NaN."""
    value = top_s / bottom_s if min(top_s, bottom_s) > 0 else float("nan")
    return f"{top_s:.2f} s / {bottom_s:.2f} s = {value:.2f}"


def row(figure: str, measured: str) -> None:
    print(f"| {figure} | {measured} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the runs, timed once")
    parser.add_argument("--repeats", type=int, help="timings of each command (default 3)")
    options = parser.parse_args()
    runs, baseline_runs, repeats = (1000, 2, 1) if options.quick else (10_000, 10, 3)
    if options.repeats is not None and (repeats := options.repeats) < 1:
        parser.error("--repeats must be at least 1")

    found = measure_all(runs, baseline_runs, repeats)
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "scipy", "filterpy"))
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {libraries}\n")
    print_table(found, runs)
    if options.quick:
        print("\nStart-up outweighs so few runs: judge the speed without --quick.")


if __name__ == "__main__":
    main()
