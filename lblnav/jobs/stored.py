"""The course of a job that stores a result."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from lblnav.errors import noting_warnings
from lblnav.formats.claims import claiming
from lblnav.formats.folder import RUN_KINDS
from lblnav.formats.scenario_file import files_of
from lblnav.jobs.results import JobResult
from lblnav.jobs.run.result import Result
from lblnav.jobs.scenarios import ScenarioLike, load_scenario
from lblnav.scenario import Scenario
from lblnav.scenario.members import refuse_fleet

Out = str | os.PathLike[str] | None  # the folder of all results, or None to write nothing
R = TypeVar("R", bound=Any)  # a `JobResult` with the field `warnings`

# Is given each result before its files are written, so that a command can show it at once.
before_storing: ContextVar[Callable[[JobResult], None] | None] = ContextVar("show", default=None)


def suffix_of(kind: str) -> str:
    """What follows the scenario's name in that of a result's folder."""
    return "" if kind in RUN_KINDS else f"-{kind}"


def do_job(
    kind: str, work: Callable[[Scenario], R], given: ScenarioLike, out: Out, plots: bool, keys: Any
) -> R:
    """Load a scenario, reserve a folder, do the work, and fill the folder if all goes well.

    Parameters
    ----------
    kind : str
        Of the result, as in `jobs/kinds.py`.
    work : callable
        From the checked scenario to the result.
    given : str, path or Scenario
    out : str, path or None
        The folder of all results. Without it, nothing is reserved or written.
    plots : bool
        Whether the result's folder gets figures.
    keys : mapping
        New values of the scenario's dotted keys, as for `load_scenario`.

    Returns
    -------
    JobResult
        What `work` gave, with the warnings of the job.
    """
    with ExitStack() as stack:
        with noting_warnings() as notes:
            scenario = load_scenario(given, keys)
            if kind not in RUN_KINDS:
                refuse_fleet(scenario)
            scenario, draft = stack.enter_context(reserving(kind, out, scenario))
            result = work(scenario)
        result = replace(result, warnings=tuple(notes))
        if draft:
            fill(draft, result, scenario, plots)
    return result


def fill(draft: Path, result: JobResult, scenario: Scenario | None, plots: bool) -> None:
    """Write a new result into its draft, with its report and perhaps its figures."""
    if show := before_storing.get():
        show(result)
    result.write(draft, scenario)
    present(result, draft, plots)


@contextmanager
def reserving(
    kind: str, out: Out, scenario: Scenario, *others: Scenario
) -> Iterator[tuple[Scenario, Path | None]]:
    """Reserve a result's folder before the work starts, and fill it if all goes well.

    Gives the scenario, renamed if its name belongs to another, and the draft to write in, which
    is None without an `out`. The files that it and the `others` name are not overwritten.
    """
    if out is None:
        yield scenario, None
        return
    suffix, files = suffix_of(kind), set(files_of((scenario, *others)))
    with claiming(kind, Path(out), scenario.name, suffix, scenario._source.file, files) as claim:
        yield scenario.model_copy(update={"name": claim.name}), claim.draft


def figures_of(result: JobResult) -> Any:
    """What draws each of a result's figures, under the stem of its file."""
    package = type(result).__module__.rpartition(".")[0]
    return import_module(f"{package}.figures").figures(result)  # matplotlib is slow to import


def present(
    result: JobResult, draft: Path, plots: bool, format: str = "png", stored: Path | None = None
) -> list[Path]:
    """Write a result's report, and its figures if they are wanted, and give their paths.

    Its other files are in the draft already, unless they are `stored` elsewhere.
    """
    paths, data = [], None
    if plots:
        from lblnav.plots.output import save_all

        paths = save_all(figures_of(result), draft, format)
    if plots and isinstance(result, Result):
        from lblnav.jobs.run.explorer import explorer

        data = explorer(result)
    if result.has_report:
        from lblnav.plots.report import write_report  # Jinja2 is of no use to other jobs

        paths.append(write_report(result.briefing(), stored or draft, paths, draft, data))
    for name, part in result.parts().items():
        (draft / name).mkdir(exist_ok=True)
        paths += present(part, draft / name, plots, format, stored and stored / name)
    return paths
