"""How fast this checkout is beside an earlier commit, in a study and on a log with many faults.

Both run in this environment, in turn, and each figure is the least CPU time of its repeats.
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
FEW_RUNS, MANY_RUNS = 200, 2200


def least_s(work: Callable[[], object], repeats: int) -> float:
    times_s = []
    for _ in range(repeats):
        start_s = time.process_time()
        work()
        times_s.append(time.process_time() - start_s)
    return min(times_s)


def measure() -> dict[str, float]:
    """Microseconds for each cycle, with whichever lblnav is on the path."""
    import lblnav

    warnings.simplefilter("ignore")
    few_s, many_s = (
        least_s(partial(lblnav.study, "square", runs=runs, jobs=1), 2)
        for runs in (FEW_RUNS, MANY_RUNS)
    )
    cycles = len(lblnav.navigate(lblnav.simulate("square"), "nls").time_s)
    found = {"study of `square`": (many_s - few_s) / (MANY_RUNS - FEW_RUNS) / cycles}
    dive = lblnav.simulate("bad-day")
    for method in ("nls", "ekf", "smoother"):
        cycles = len(lblnav.navigate(dive, method).time_s)
        found[f"`{method}` on `bad-day`"] = (
            least_s(partial(lblnav.navigate, dive, method), 20) / cycles
        )
    return {name: 1e6 * each for name, each in found.items()}


def measured_in(tree: Path) -> dict[str, float]:
    command, environment = [sys.executable, __file__], {**os.environ, "PYTHONPATH": str(tree)}
    return json.loads(subprocess.check_output([*command, "--here"], env=environment))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", help="to compare with")
    parser.add_argument("--repeats", type=int, default=3, help="turns of each")
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.here:
        print(json.dumps(measure()))
        return
    if not options.commit or options.repeats < 1:
        parser.error("name a commit, and at least 1 repeat")
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.check_output(["git", "archive", options.commit], cwd=CHECKOUT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(earlier, filter="data")
        trees = Path(earlier), CHECKOUT
        turns = [[measured_in(tree) for tree in trees] for _ in range(options.repeats)]
    print(f"| µs for each cycle | {options.commit} | now | times as fast |\n|---|---|---|---|")
    for name in turns[0][0]:
        then, now = (min(turn[which][name] for turn in turns) for which in (0, 1))
        print(f"| {name} | {then:.2f} | {now:.2f} | {then / now:.2f} |")


if __name__ == "__main__":
    main()
