"""A plan on the terminal: the verdict, and then its tables."""

import shlex
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from lblnav.analysis.planning import Plan
from lblnav.analysis.planning.result import SOURCES
from lblnav.analysis.planning.verdict import metres, percent
from lblnav.formats.results import SCENARIO_FILE

_WIDTH = 80


def print_plan(plan: Plan, folder: Path) -> None:
    for sentence in plan.verdict:
        print(textwrap.fill(sentence, _WIDTH, subsequent_indent="  "))
    if plan.placement:
        sites = [(name, *(f"{x:.1f}" for x in site)) for name, site in plan.beacons_m.items()]
        _print_table(("beacon", "east (m)", "north (m)", "depth (m)"), sites)
    if plan.outlook and plan.outlook.budget_m:
        parts = [(SOURCES[name], metres(x)) for name, x in plan.outlook.budget_m.items() if x]
        _print_table(
            ("source", "horizontal RMS"), [*parts, ("all", metres(plan.horizontal_rmse_m))]
        )
        cases = [("all beacons", plan.outlook.coverage)]
        cases += [(f"without {name}", rest) for name, rest in plan.outlook.without.items()]
        rows = [
            (
                name,
                percent(each.share_met),
                percent(each.shares["ambiguous"]),
                metres(each.horizontal_rmse_m),
                metres(each.horizontal_worst_m),
            )
            for name, each in cases
        ]
        _print_table(("array", "met", "ambiguous", "horizontal RMS", "worst"), rows)
    print(f"\nResults are in {folder}")
    if plan.placement:
        print(f"To simulate the new array: lblnav run {shlex.quote(str(folder / SCENARIO_FILE))}")


def _print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    print()
    Console(width=_WIDTH, highlight=False).print(table)
