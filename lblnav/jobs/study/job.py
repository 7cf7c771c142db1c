"""A whole study: handing out its chunks of runs, adding up what they give, and storing that."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext
from datetime import timedelta
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TimeRemainingColumn

from lblnav.errors import inform, warn
from lblnav.jobs.scenarios import ScenarioLike, chosen
from lblnav.jobs.stored import Out, fill, reserving
from lblnav.jobs.study.checkpoint import Checkpoint, checkpoint_of
from lblnav.jobs.study.chunks import chunks_of, run_columns
from lblnav.jobs.study.design import Design, design_of
from lblnav.jobs.study.files import run_rows, write_runs
from lblnav.jobs.study.pooling import point_of
from lblnav.jobs.study.result import Point, StudyResult
from lblnav.jobs.study.statistics import Statistics
from lblnav.jobs.study.steering import at_the_end, is_steered
from lblnav.jobs.study.workers import Workers, cluster, this_machine
from lblnav.scenario.overrides import point_text

LINE_INTERVAL_S = 10.0


def study(
    scenario: ScenarioLike,
    *,
    runs: int | None = None,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Out = None,
    plots: bool = True,
) -> StudyResult:
    """Run a scenario many times, for each combination of the values that `sweep` gives its keys.

    Parameters
    ----------
    scenario : path, str or Scenario
        A file, the name of a bundled scenario, or a loaded one. Its `[study]` gives the defaults
        of `runs`, `sweep` and `jobs`.
    runs : int, optional
        How many runs to make for each combination.
    sweep : mapping, optional
        Dotted keys, each with its values, such as `{"pings.interval_s": [1, 2, 4]}`.
    seed : int, optional
        Replaces the scenario's seed.
    jobs : int, optional
        How many processes to use. The result is the same for any number.
    scheduler : str, optional
        The address of a Dask scheduler, to do the work there instead.
    out : path, optional
        Write the folder `out/NAME-study`, and resume the same study if it was interrupted.
        Without it, nothing is written.
    plots : bool
        Whether that folder gets figures.

    Returns
    -------
    StudyResult
        Each estimator's metrics at each point, in metres, with their confidence intervals.
    """
    design = design_of(scenario, chosen({"seed": seed}), runs, sweep, jobs)
    return carry_out(design, scheduler, None if out is None else Path(out), plots, bar=False)


def carry_out(
    design: Design, scheduler: str | None, out: Path | None, plots: bool, bar: bool
) -> StudyResult:
    """Do a study that has been checked. With `bar`, its progress is drawn and not logged."""
    # The result is in place before its checkpoint goes, so a failure between them loses no work.
    with ExitStack() as outer, ExitStack() as inner:
        swept = (case.scenario for case in design.cases)
        scenario, draft = inner.enter_context(reserving("study", out, design.scenario, *swept))
        machines = this_machine(design) if scheduler is None else cluster(scheduler)
        workers = outer.enter_context(machines)
        checkpoint = outer.enter_context(checkpoint_of(out, design.digest())) if out else None
        points, texts = _points(design, workers, checkpoint, bar)
        for text in (new := [text for text in texts if text not in design.warnings]):
            warn(text)
        result = StudyResult(scenario, design.runs, design.sweep, points, (*design.warnings, *new))
        for text in result.failures():
            warn(text)
        if draft and checkpoint:
            fill(draft, result, scenario, plots)
            header = ["point", *design.sweep, "estimator", *run_columns(design.cases)]
            write_runs(draft / "runs.csv", header, map(checkpoint.rows, range(len(points))))
    return result


def _points(
    design: Design, workers: Workers, checkpoint: Checkpoint | None, bar: bool
) -> tuple[tuple[Point, ...], list[str]]:
    """Each point's result, and the warnings of the simulations."""
    resume = checkpoint.resume if checkpoint else lambda _: []
    done = [int(kept[0].runs) if (kept := resume(k)) else 0 for k in range(len(design.cases))]
    left = (chunks_of(case, case.runs[done[k] :]) for k, case in enumerate(design.cases))
    outcomes = workers(chunk for chunks in left for chunk in chunks)
    points, warned, width = [], defaultdict(list), len(run_columns(design.cases))
    with counting_runs(sum(done), design.runs * len(done), bar) as advance:
        for index, case in enumerate(design.cases):
            total = resume(index)  # read again, as those of all points need not fit in memory
            while not total or total[0].runs < design.runs:
                statistics, tables = next(outcomes)
                total = list(map(Statistics.merged, total, statistics)) or statistics
                if is_steered(case.scenario):
                    tables = {name: at_the_end(own, width) for name, own in tables.items()}
                if checkpoint:
                    checkpoint.add(index, total, run_rows(index, case.values, tables, width))
                advance(statistics[0].runs)
            points.append(point_of(case, total))
            for text in dict.fromkeys(map(str, total[0].warnings)):
                warned[text].append(point_text(case.values))
    return tuple(points), [text + _where(at, len(points)) for text, at in warned.items()]


def _where(at: list[str], points: int) -> str:
    more = f" and {len(at) - 1} more" if len(at) > 1 else ""
    return f" (at the point {at[0]}{more})" if len(at) < points else ""


@contextmanager
def counting_runs(done: int, total: int, bar: bool) -> Iterator[Callable[[int], None]]:
    """Show the progress, and give a function that is to be told the runs of each finished chunk.

    Parameters
    ----------
    done, total : int
        The runs that are finished at the start, and those in all.
    bar : bool
        Whether to draw a bar on standard error. Otherwise a line is logged now and then.
    """
    counts = "{task.completed:,} of {task.total:,} runs,"
    columns, stderr = (BarColumn(), counts, TimeRemainingColumn(), "left"), Console(stderr=True)
    display = Progress(*columns, console=stderr, transient=True, speed_estimate_period=math.inf)
    display.add_task("", total=total, completed=done)
    task, told_s = display.tasks[0], time.monotonic()

    def advance(runs: int) -> None:
        nonlocal told_s
        display.advance(task.id, runs)
        if not bar and task.time_remaining and time.monotonic() - told_s >= LINE_INTERVAL_S:
            told_s, left = time.monotonic(), timedelta(seconds=task.time_remaining)
            inform(f"{task.completed:,} of {total:,} runs done, {left} left.")

    if done:
        inform(f"Going on from {done:,} finished runs of {total:,}.")
    with display if bar else nullcontext():
        yield advance
