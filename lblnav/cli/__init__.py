"""The `lblnav` command.

Each command is a function in a module of its own. These modules import the rest of lblnav inside
the function, so that `--help` does not wait for numpy.
"""

import os
from typing import Annotated

import typer

from lblnav._garbage import spare_imports
from lblnav._version import __version__
from lblnav.cli import (
    calibrate,
    check,
    emit,
    export,
    fix,
    learn,
    live,
    new,
    plan,
    plot,
    profile,
    run,
    study,
)
from lblnav.cli.messages import reporting

# Each has the function of its own name. The help lists them in this order.
COMMANDS = (run, study, plan, calibrate, learn, fix, live, emit, profile, plot, export, check, new)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # help and errors quote [tables] and the user's own text
    context_settings={"help_option_names": ["-h", "--help"]},
)
for module in COMMANDS:
    app.command()(reporting(getattr(module, module.__name__.rpartition(".")[2])))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"lblnav {__version__}")
        raise typer.Exit


_SHOW = typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")


@app.callback()
def _lblnav(version: Annotated[bool, _SHOW] = False) -> None:
    """Simulate, replay and judge underwater long-baseline (LBL) acoustic navigation.

    To start, try: lblnav run square
    """


def main() -> None:
    """Run the command line, and exit with 0 when done, 2 on bad input and 1 on other failures."""
    # Set before NumPy loads. Our matrices are too small for its threads, which would bar a fork.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    spare_imports()
    app(prog_name="lblnav")
