"""How long a user waits for `lblnav`: for its help, for a run, and for the first compile.

Each wait is also given as a ratio to a peer: Python importing libraries that the command cannot do
without. The two are timed in turn, so the ratio depends far less on the machine and its load.
"""

import argparse
import os
import platform
import statistics
import subprocess
import sys
import sysconfig
import tempfile
import time
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

LBLNAV = Path(sysconfig.get_path("scripts")) / "lblnav"
SQUARE = Path(__file__).resolve().parents[1] / "scenarios" / "square.toml"
RUN = ("run", str(SQUARE), "--no-plots")


@dataclass(frozen=True)
class Case:
    title: str
    arguments: tuple[str, ...]
    peer: str
    target_s: float
    compiles: bool = False


CASES = (
    Case("`lblnav --help`", ("--help",), "import typer, rich.console", 0.5),
    Case("first run, which compiles", RUN, "import numpy, numba", 30, compiles=True),
    Case("run once compiled", RUN, "import numpy, numba", 3),
)


def wait_s(command: list[str], folder: Path, cache: Path) -> float:
    """The wall time of a command, which must succeed."""
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(cache)}
    start_s = time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    elapsed_s = time.perf_counter() - start_s
    if done.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{done.stderr}")
    return elapsed_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5, help="timings of each quick command")
    parser.add_argument("--compiles", type=int, default=1, help="timings of the first run")
    options = parser.parse_args()
    if min(options.repeats, options.compiles) < 1:
        parser.error("--repeats and --compiles must be at least 1")

    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, numba {version('numba')}\n")
    print("| command | median | target | peer | peer's median | ratio |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        folder = cache = Path(scratch)
        for case in CASES:
            ours_s, peers_s = [], []
            for repeat in range(options.compiles if case.compiles else options.repeats):
                if case.compiles:
                    cache = folder / f"cache-{repeat}"  # empty now, and full for the next case
                peers_s.append(wait_s([sys.executable, "-c", case.peer], folder, cache))
                ours_s.append(wait_s([str(LBLNAV), *case.arguments], folder, cache))
            our_s, peer_s = statistics.median(ours_s), statistics.median(peers_s)
            verdict = "met" if our_s < case.target_s else "missed"
            print(
                f"| {case.title} | {our_s:.2f} s | under {case.target_s} s: {verdict} "
                f"| `{case.peer}` | {peer_s:.2f} s | {our_s / peer_s:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
