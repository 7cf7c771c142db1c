"""How long a user waits for `lblnav`: for its help, for a run's table, and for the run to end.

Each wait is also given as a ratio to a peer: Python importing libraries that the command cannot do
without. The two are timed in turn, so the ratio depends far less on the machine and its load.
"""

import argparse
import math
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
RUN = ("run", str(SQUARE))
ARRAYS = "import numpy, numba"
PICTURES = f"{ARRAYS}, matplotlib.figure"


@dataclass(frozen=True)
class Case:
    title: str
    arguments: tuple[str, ...]
    peer: str
    shown: str = "ekf "  # how the line that the user waits for begins: the table's last row
    compiles: bool = False


CASES = (
    Case("`lblnav --help`", ("--help",), "import typer, rich.console", "Commands"),
    Case("first run, with `--no-plots`", (*RUN, "--no-plots"), ARRAYS, compiles=True),
    Case("later run, with `--no-plots`", (*RUN, "--no-plots"), ARRAYS),
    Case("later run, with figures", RUN, PICTURES),
)


def waits_s(command: list[str], shown: str, folder: Path, cache: Path) -> tuple[float, float]:
    """The wall time to a command's last line that begins with `shown`, and to its end."""
    # Python's own bytecode is kept, as it is in an installed package.
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": ""}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    start_s = time.perf_counter()
    with subprocess.Popen(command, cwd=folder, env=environment, **pipes) as process:
        lines = [(line, time.perf_counter() - start_s) for line in process.stdout]
    end_s = time.perf_counter() - start_s
    if process.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{''.join(line for line, _ in lines)}")
    return max((at_s for line, at_s in lines if line.startswith(shown)), default=math.nan), end_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5, help="timings of each quick command")
    parser.add_argument("--compiles", type=int, default=1, help="timings of the first run")
    options = parser.parse_args()
    if min(options.repeats, options.compiles) < 1:
        parser.error("--repeats and --compiles must be at least 1")

    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, numba {version('numba')}\n")
    print("Each time is a median.\n")
    print("| command | table shown | ended | peer | peer's time | shown / peer | ended / peer |")
    print("|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        folder = cache = Path(scratch)
        for case in CASES:
            times_s = []
            for repeat in range(options.compiles if case.compiles else options.repeats):
                if case.compiles:
                    cache = folder / f"cache-{repeat}"  # empty now, and full for the next case
                _, peer_s = waits_s([sys.executable, "-c", case.peer], "", folder, cache)
                ours_s = waits_s([str(LBLNAV), *case.arguments], case.shown, folder, cache)
                times_s.append((*ours_s, peer_s))
            shown_s, end_s, peer_s = map(statistics.median, zip(*times_s, strict=True))
            print(
                f"| {case.title} | {shown_s:.2f} s | {end_s:.2f} s | `{case.peer}` "
                f"| {peer_s:.2f} s | {shown_s / peer_s:.1f} | {end_s / peer_s:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
