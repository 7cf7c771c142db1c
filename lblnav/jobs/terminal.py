"""A briefing on the terminal, in 80 columns wherever they fit."""

import re
import textwrap

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from lblnav._wording import printable
from lblnav.formats.briefing import Briefing, Table

WIDTH = 80
NARROWEST_NAME = 9  # characters: a table grows past the terminal before its names get fewer


def print_briefing(told: Briefing) -> None:
    """Print what was done, the verdict and the tables. The warnings were shown as they came."""
    name, subject = map(printable, (told.name, told.subject))
    Console().print(Text.assemble((name, "bold"), f": {subject}\n"), soft_wrap=True)
    for k, text in enumerate(told.verdict):
        _print_paragraph(text, bullet="* " if k else "")
    for table in told.tables:
        print(f"\n{table.title}")
        print_table(table)
        for text in table.notes:
            _print_paragraph(text)


def _print_paragraph(text: str, bullet: str = "") -> None:
    indent = " " * len(bullet)
    print(textwrap.fill(bullet + printable(text), WIDTH, subsequent_indent=indent))


def print_table(table: Table) -> None:
    """Print a table's headings and rows. No digit is ever cut off.

    Long names first take the padding between the figures, and only then more lines.
    """
    console = Console(markup=False, emoji=False, highlight=False)
    columns = zip(table.headings, *table.rows, strict=True)
    widths = [max(map(cell_len, "\n".join(cells).split("\n"))) for cells in columns]
    name = table.labels - 1  # the one column that may take several lines
    others = sum(widths) - widths[name] + len(widths) - 1
    console.width = max(console.width, WIDTH, others + min(widths[name], NARROWEST_NAME))
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    if sum(widths) + 2 * (len(widths) - 1) > console.width:
        grid.padding = 0
    for k, heading in enumerate(table.headings):
        grid.add_column(heading, no_wrap=k != name, overflow="fold")
        grid.columns[k].justify = "right" if k > name else "left"
    for row in table.rows:
        broken = _broken_between_words(row[name], max(console.width - others, 1))
        grid.add_row(*map(Text, [*row[:name], broken, *row[name + 1 :]]))
    console.print(grid)


def _broken_between_words(name: str, width: int) -> str:
    """Lines that end after a space, a hyphen or an underscore, unless a word is too long."""
    return "\n".join(re.findall(rf".{{1,{width}}}(?:(?<=[-_ ])|$)|.{{{width}}}", name))
