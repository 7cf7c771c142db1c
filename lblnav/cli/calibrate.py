"""`lblnav calibrate`."""

from typing import Annotated

import lblnav
from lblnav.cli.messages import attempt, finish
from lblnav.cli.options import Shared, argument, print_json, showing_results

_FILES = argument("FILE", "Scenario files, names of bundled ones, or deck units' logs.")


def calibrate(files: Annotated[list[str], _FILES], shared: Shared) -> None:
    """Solve the beacons' positions from a survey, or rehearse one."""
    from lblnav.jobs.calibrate.cruise import cruise_table, write_cruise
    from lblnav.jobs.calibrate.result import CALIBRATED_FILE, Calibration
    from lblnav.jobs.terminal import print_table

    overrides = shared.overrides
    failures: list[int] = []
    results: dict[str, Calibration | None] = dict.fromkeys(files)
    for given in results:
        with attempt(given, failures):
            loaded = lblnav.load_scenario(given, overrides)
            with showing_results(len(files) == 1 and not shared.json):
                results[given] = lblnav.calibrate(loaded, out=shared.out, plots=not shared.no_plots)
    done = [result for result in results.values() if result]
    if len(files) == 1:
        for result in done:
            shared.conclude(result, lambda folder: f"Calibrated: {folder / CALIBRATED_FILE}")
    elif shared.json:
        print_json([result.summary() for result in done])
        if done:
            write_cruise(shared.out, results)
    elif done:
        print_table(cruise_table(results))
        path = write_cruise(shared.out, results)
        print(f"\nTable: {path}. Each file's verdict is in the report in its folder.")
    finish(failures)
