"""A study as a table that fits 80 columns, with its verdicts and its worst run."""

import shlex
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from lblnav.analysis.study import Pooled, StudyResult
from lblnav.api.study_points import then
from lblnav.cli.accuracy_table import figure
from lblnav.scenario.sweeps import point_text, value_text

_WIDTH = 80
_SHARES = ("availability", "diverged_share")
_HEADINGS = {
    "horizontal_rmse_m": "horiz.\nRMS",
    "reach": "±",
    "cep_m": "CEP",
    "horizontal_p95_m": "horiz.\n95 %",
    "bound_ratio": "RMS /\nbound",
    "nees": "NEES",
    "availability": "cycles\nok",
    "diverged_share": "runs\ndiverged",
}


def print_study(study: StudyResult, given: str, overrides: Mapping[str, Any], folder: Path) -> None:
    """Print a row for each point and estimator. `given` and `overrides` are as the user typed."""
    console = Console(markup=False, emoji=False, highlight=False)
    console.width = max(console.width, _WIDTH)  # narrower, and rich would cut digits off
    each = f" at each of {len(study.points):,} points" if len(study.points) > 1 else ""
    title = f": {study.runs:,} run{'s' * (study.runs != 1)}{each}, with seed {study.scenario.seed}"
    console.print(Text.assemble((study.scenario.name, "bold"), title), soft_wrap=True)
    for index, point in enumerate(study.points if study.sweep else ()):
        console.print(f"Point {index}: {point_text(point.set)}", soft_wrap=True)
    console.print(_table(study))
    print("Errors in metres. ± is the 95 % confidence interval of the RMS, taken over runs.")
    for text in _verdicts(study):
        print(textwrap.fill(text, _WIDTH, initial_indent="* ", subsequent_indent="  "))
    _print_worst(study, given, overrides, folder.parent)
    print(f"Results are in {folder}", flush=True)


def _table(study: StudyResult) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0))
    if study.sweep:
        table.add_column("point", no_wrap=True)
    table.add_column("estimator", overflow="fold")
    for heading in _HEADINGS.values():
        table.add_column(heading, justify="right", no_wrap=True, min_width=6)
    for index, point in enumerate(study.points):
        for name, own in point.estimators.items():
            cells = [
                _reach(own) if key == "reach" else figure(own.metrics[key], key in _SHARES)
                for key in _HEADINGS
            ]
            table.add_row(*[str(index)] * bool(study.sweep), Text(name), *cells)
    return table


def _reach(own: Pooled) -> str:
    """The longer side of the interval of the horizontal RMS error, as a share of it."""
    interval, rmse_m = own.intervals.get("horizontal_rmse_m"), own.metrics["horizontal_rmse_m"]
    if not interval or not rmse_m:
        return "-"
    percent = 100 * (interval[1] / rmse_m - 1)
    return f"{percent:.{2 - (percent >= 1) - (percent >= 10)}f} %"


def _verdicts(study: StudyResult) -> Iterator[str]:
    """A sentence for each estimator, in which a finding stands once."""
    for name in dict.fromkeys(name for point in study.points for name in point.estimators):
        places: dict[str, list[int]] = {}
        present = [at for at, point in enumerate(study.points) if name in point.estimators]
        for index in present:
            for phrase in study.points[index].estimators[name].verdicts:
                places.setdefault(phrase, []).append(index)
        if phrases := [text + ("" if at == present else _at(at)) for text, at in places.items()]:
            yield f"{name} {'; '.join(phrases)}."


def _at(indices: list[int]) -> str:
    return f" at point{'s' * (len(indices) > 1)} {', '.join(map(str, indices))}"


def _print_worst(study: StudyResult, given: str, overrides: Mapping[str, Any], out: Path) -> None:
    scored = [
        (own.worst_horizontal_rmse_m, index, name, own.worst_run)
        for index, point in enumerate(study.points)
        for name, own in point.estimators.items()
        if own.worst_horizontal_rmse_m is not None
    ]
    if not scored:
        return
    rmse_m, index, name, run = max(scored, key=lambda each: each[0])
    words = ["lblnav", "run", given]
    for key, value in then(overrides, study.points[index].set).items():
        words += (
            ["--seed", str(value)]
            if key == "seed" and value is not None
            else ["--set", f"{key}={value_text(value)}"]
        )
    words += ["--run", str(run), *(["--out", str(out)] if out != Path("results") else [])]
    where = _at([index]) if study.sweep else ""
    text = f"The worst is run {run}{where}, where {name} is {figure(rmse_m, False)} m off, RMS."
    print(textwrap.fill(f"{text} To repeat it:", _WIDTH))
    print(f"  {shlex.join(words)}")
