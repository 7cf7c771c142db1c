"""A run's accuracy as a table that fits 80 columns."""

import re
import textwrap
from pathlib import Path

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from lblnav.analysis.result import Bound, Result
from lblnav.records import Status

_WIDTH = 80
_SHARES = ("availability", "coverage_95")
_NOT_OK = {Status.COASTING: "coasting", Status.AMBIGUOUS: "ambiguous", Status.NONE: "with no fix"}
_HEADINGS = {
    "availability": "cycles\nok",
    "horizontal_median_m": "horiz.\nmedian",
    "horizontal_p95_m": "horiz.\n95 %",
    "horizontal_max_m": "horiz.\nmax",
    "horizontal_rmse_m": "horiz.\nRMS",
    "bound_ratio": "RMS /\nbound",
    "depth_rmse_m": "depth\nRMS",
    "nees": "NEES",
    "coverage_95": "in 95 %\nellipse",
}


def print_accuracy(result: Result, folder: Path) -> None:
    """Print a row for each estimator, and say where the result is."""
    scenario, has_reference = result.scenario, result.dive.reference is not None
    keys = list(_HEADINGS) if has_reference else ["availability"]
    keys = [key for key in keys if result.bound or key != "bound_ratio"]
    rows = {}
    for name, metrics in result.metrics.items():
        figures = metrics | {"bound_ratio": result.bound.ratios[name] if result.bound else None}
        rows[name] = [figure(figures[key], key in _SHARES) for key in keys]

    source = f"simulated with seed {scenario.seed}" if scenario.log is None else "replayed"
    source += f", run {scenario.run}" if scenario.run and scenario.log is None else ""
    cycles = len(next(iter(result.tracks.values())).time_s)
    console = Console(markup=False, emoji=False, highlight=False)
    console.width = max(console.width, _WIDTH)  # narrower, and rich would cut digits off
    title = f": {cycles:,} cycle{'s' * (cycles != 1)}, {source}"
    console.print(Text.assemble((scenario.name, "bold"), title), soft_wrap=True)
    console.print(_table([_HEADINGS[key] for key in keys], rows, console.width))
    for name, track in result.tracks.items():
        counts = {text: int((track.status == status).sum()) for status, text in _NOT_OK.items()}
        if found := [f"{count:,} {text}" for text, count in counts.items() if count]:
            print(f"Cycles of {name} that are not ok: {', '.join(found)}.")
    if has_reference:
        print("Errors in metres. An honest estimator has NEES near 1 and 95 % in its ellipse.")
    else:
        print("The log has no reference, so the errors are unknown.")
    if result.bound:
        print(textwrap.fill(_about(result.bound, cycles), _WIDTH))
    for finding in result.findings:
        print(textwrap.fill(finding.text, _WIDTH, initial_indent="* ", subsequent_indent="  "))
    print(f"Results are in {folder}\n", flush=True)


def _table(headings: list[str], rows: dict[str, list[str]], width: int) -> Table:
    """Long names first take the padding between the figures, and only then more lines."""
    columns = zip(headings, *rows.values(), strict=True)
    room = width - sum(1 + max(map(len, "\n".join(cells).splitlines())) for cells in columns)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    if max(map(cell_len, ["estimator", *rows])) + len(headings) > room:
        table.padding = 0
    table.add_column("estimator", overflow="fold")
    for heading in headings:
        table.add_column(heading, justify="right", no_wrap=True)
    for name, cells in rows.items():
        table.add_row(Text(_broken_between_words(name, room)), *cells)
    return table


def _broken_between_words(name: str, width: int) -> str:
    lines = [""]
    for word in re.split(r"(?<=[-_ ])", name):
        if lines[-1] and cell_len(lines[-1] + word) > width:
            lines.append("")
        lines[-1] += word
    return "\n".join(lines)


def _about(bound: Bound, cycles: int) -> str:
    fix = "a single fix"
    if bound.cycles_per_fix > 1:
        fix = f"a fix from one full round of {bound.cycles_per_fix} pings, at known velocity,"
    if bound.horizontal_rmse_m is None:
        return "There is no Cramer-Rao bound, as the replies never determine a single fix."
    text = f"The Cramer-Rao bound of {fix} is {figure(bound.horizontal_rmse_m, False)} m"
    text += " horizontal RMS"
    if bound.determined_cycles < cycles:
        text += f", in the {bound.determined_cycles:,} cycles that determine one"
    return f"{text}. An estimator that draws on more can go below it."


def figure(value: float | None, is_share: bool) -> str:
    """About three significant digits, in at most seven characters."""
    if value is None:
        return "-"
    if is_share:  # "100.0 %" must mean all
        return f"{100 * (value if value == 1 else min(value, 0.999)):.1f} %"
    if value >= 1e6 or 0 < value < 1e-3:
        return f"{value:.1e}"
    decimals = 3 - sum(value >= limit for limit in (1, 10, 100))
    return f"{value:.{decimals}f}"
