"""`lblnav study`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from lblnav.cli import options
from lblnav.cli.messages import FAILURE, INTERRUPTED, finish, say

_RUNS = options.option("--runs", "N", "Runs at each point. The default is 100.", min=1)
_JOBS = options.option("--jobs", "N", "Processes. The default is one a core.", min=1)
_SCHEDULER = options.option("--scheduler", "ADDRESS", "Send the work to a Dask cluster.")
_HELP = "Try these values of a key, such as pings.interval_s=1,2,4. Repeat it for a grid of points."
_SWEEP = options.option("--sweep", "KEY=A,B,C", _HELP)


def study(
    scenario: options.Scenario,
    shared: options.Shared,
    runs: Annotated[int | None, _RUNS] = None,
    sweeps: Annotated[list[str] | None, _SWEEP] = None,
    jobs: Annotated[int | None, _JOBS] = None,
    scheduler: Annotated[str | None, _SCHEDULER] = None,
) -> None:
    """Run a scenario many times, to see how accurate it is and what that depends on."""
    from lblnav.jobs.study.design import design_of
    from lblnav.scenario.overrides import overridden, parse_sweeps, value_text

    overrides, out = shared.overrides, shared.out
    design = design_of(scenario, overrides, runs, parse_sweeps(sweeps) if sweeps else None, jobs)

    from lblnav.jobs.study.job import carry_out  # a refusal does not wait for numba

    try:
        with options.showing_results(not shared.json):
            result = carry_out(design, scheduler, out, not shared.no_plots, bar=sys.stderr.isatty())
    except KeyboardInterrupt:
        say("Stopped. The same command goes on from the runs that are finished.")
        raise typer.Exit(INTERRUPTED) from None
    words = ["lblnav", "run", scenario]
    for path in shared.plugins or ():
        words += ["--plugin", str(path)]
    if worst := result.worst():
        for key, value in overridden(overrides, result.points[worst[0]].set).items():
            is_seed = key == "seed" and value is not None
            words += ["--seed", str(value)] if is_seed else ["--set", f"{key}={value_text(value)}"]
        words += ["--run", str(worst[2].worst_run), *["--out", str(out)] * (out != Path("results"))]
    advice = f"To repeat the worst run:\n  {shlex.join(words)}" if worst else ""
    shared.conclude(result, lambda _: advice)
    finish([FAILURE] * len(result.failures()))
