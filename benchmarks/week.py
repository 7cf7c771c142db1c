"""The time and the memory of a week at 1 Hz: the run of `week.toml`, and the replay of its log.

Each is a process of its own. pandas is the peer for reading and writing the table of pings.
It needs the `dev` extra, Linux or macOS, and 4 GB in the temporary folder.
"""

import argparse
import filecmp
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SCENARIO = Path(__file__).with_name("week.toml")
RUN = ("-c", "import lblnav.cli; lblnav.cli.main()", "run", "--no-plots")
PEER = """
import sys, time, pandas
start_s = time.process_time()
pings = pandas.read_csv(sys.argv[1])
read_s = time.process_time()
pings.to_csv(sys.argv[2], index=False)
print(len(pings), read_s - start_s, time.process_time() - read_s)
"""
OURS = """
import pathlib, sys, time
from lblnav.formats.logs import read_pings, write_pings
names, start_s = [f"B{k}" for k in range(12)], time.process_time()
pings = read_pings(pathlib.Path(sys.argv[1]), names)
read_s = time.process_time()
write_pings(pathlib.Path(sys.argv[2]), pings, names)
print(len(pings.time_s), read_s - start_s, time.process_time() - read_s)
"""


def measured(*arguments: str | Path) -> tuple[str, float, float, float]:
    """What a Python process prints, its wall and CPU time in seconds, and its peak memory in GB."""
    start_s = time.perf_counter()
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE, text=True) as child:
        assert child.stdout
        printed = child.stdout.read()
        _, status, used = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"this command failed: {arguments}")
    peak_gb = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    return printed, time.perf_counter() - start_s, used.ru_utime + used.ru_stime, peak_gb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=float, default=7, help="the length of the dive")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as out:
        scenario, run, replay = (Path(out, x) for x in ("week.toml", "week", "week-replay"))
        duration = f"duration_s = {86_400 * options.days}"
        scenario.write_text(re.sub(r"duration_s = \d+", duration, SCENARIO.read_text()))
        measured(*RUN, "square", "--out", out)  # compiles, if need be

        print("| command | wall time | CPU time | peak memory | written |\n" + "|---" * 5 + "|")
        for name, file, folder in (
            ("run", scenario, run),
            ("replay", run / "log/replay.toml", replay),
        ):
            _, wall_s, cpu_s, peak_gb = measured(*RUN, file, "--out", out)
            size_gb = sum(each.stat().st_size for each in folder.rglob("*.csv")) / 1e9
            print(
                f"| {name} | {wall_s:.0f} s | {cpu_s:.0f} s | {peak_gb:.2f} GB | {size_gb:.2f} GB |"
            )

        print("\n| the table of pings | rows | read | write | peak memory |\n" + "|---" * 5 + "|")
        for name, code in ("lblnav", OURS), ("pandas", PEER):
            printed, *_, peak_gb = measured(
                "-c", code, run / "log/pings.csv", Path(out, "copy.csv")
            )
            rows, read_s, write_s = map(float, printed.split())
            print(f"| {name} | {rows:,.0f} | {read_s:.1f} s | {write_s:.1f} s | {peak_gb:.2f} GB |")

        tracks = [each.name for each in run.glob("track-*.csv")]
        same = filecmp.cmpfiles(run, replay, tracks, shallow=False)[0]
        print(f"\n{len(same)} of the replay's {len(tracks)} tracks are the run's, byte for byte.")


if __name__ == "__main__":
    main()
