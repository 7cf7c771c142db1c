"""The arguments and options that several commands share."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from lblnav._wording import printable
from lblnav.errors import InputError

LARGEST = 1e8  # as for a number in a scenario, whose schema is too slow to import for --help


def option(name: str, metavar: str, text: str, **checks: Any) -> Any:
    """An option that takes a value, with its help."""
    return typer.Option(name, metavar=metavar, help=text, **checks)


def argument(metavar: str, text: str) -> Any:
    """An argument, with its help."""
    return typer.Argument(metavar=metavar, help=text)


SCENARIOS = argument("SCENARIO", "Scenario files, or names of bundled scenarios.")
Scenario = Annotated[str, argument("SCENARIO", "A scenario file, or the name of a bundled one.")]
Out = Annotated[Path, option("--out", "DIR", "The folder for results.")]
_SET_HELP = (
    "Change a key, such as pings.interval_s=4 or 'beacons.*.position_sigma_m=0.5'. "
    "With no value, remove it. May be repeated."
)
Settings = Annotated[list[str] | None, option("--set", "KEY=VALUE", _SET_HELP)]
Seed = Annotated[int | None, option("--seed", "N", "Use this seed, not the scenario's.")]
LINKS = "-, a file, udp:[HOST:]PORT, tcp:[HOST:]PORT or serial:DEVICE[:BAUD]"
To = Annotated[str, option("--to", "TARGET", f"Where to write: {LINKS}.")]
LineFormat = Annotated[str, option("--format", "FORMAT", "What to write: jsonl or nmea.")]
_PLUGIN_HELP = "Run a Python file that registers estimators of your own. May be repeated."
Plugins = Annotated[list[Path] | None, option("--plugin", "FILE.py", _PLUGIN_HELP)]
NoPlots = Annotated[bool, typer.Option("--no-plots", help="Draw no figures.")]
Json = Annotated[bool, typer.Option("--json", help="Print the summary alone, as JSON.")]


class Shared(NamedTuple):
    """The options of each command that stores the result of a scenario.

    A command's parameter `shared` stands for all of them.
    """

    out: Out = Path("results")
    seed: Seed = None
    settings: Settings = None
    no_plots: NoPlots = False
    json: Json = False
    plugins: Plugins = None

    @property
    def overrides(self) -> dict[str, Any]:
        """What `--set` and `--seed` change."""
        return overrides(self.settings) | ({} if self.seed is None else {"seed": self.seed})

    def conclude(self, result: Any, next_step: Callable[[Path], str] = lambda _: "") -> None:
        """Once a result is stored, print its summary, or its folder and what to do with that."""
        from lblnav.jobs.stored import suffix_of

        if self.json:
            print_json(result.summary())
        else:
            print_folder(folder := self.out / f"{result.briefing().name}{suffix_of(result.kind)}")
            print(next_step(folder), flush=True)


@contextmanager
def showing_results(wanted: bool) -> Iterator[None]:
    """Print each result's briefing as soon as it is known, before its files and figures are made.

    If the output is closed or full, the result is stored all the same, and the error comes after.
    """
    from lblnav.jobs.stored import before_storing
    from lblnav.jobs.terminal import print_briefing

    faults: list[BaseException] = []

    def show(result: Any) -> None:
        try:
            print_briefing(result.briefing())
            sys.stdout.flush()
        except (OSError, SystemExit) as fault:  # rich exits at a broken pipe
            faults.append(fault)

    token = before_storing.set(show if wanted else None)
    try:
        yield
    finally:
        before_storing.reset(token)
    if faults:
        raise faults[0]


def print_folder(folder: Path) -> None:
    """Say where a result has been stored."""
    print("\nResults are in", printable(str(folder)))


def load_plugins(paths: list[Path] | None) -> None:
    """Run the files of `--plugin`."""
    for path in paths or ():
        from lblnav.jobs.plugins import load_plugin

        load_plugin(path)


def print_json(summary: Any) -> None:
    """Print what `--json` asks for."""
    from lblnav.formats.folder import as_json

    print(as_json(summary))


def line_format(text: str) -> str:
    """The `--format` of a feed."""
    if text.lower() not in ("jsonl", "nmea"):
        raise InputError(f"--format: unknown format {text!r}; give jsonl or nmea")
    return text.lower()


def numbers(text: str) -> list[float]:
    """The numbers of "1,2,3" or "[1, 2, 3]", or none if it holds anything else."""
    try:
        return [float(each) for each in text.strip("[]() ").split(",")]
    except ValueError:
        return []


def position(name: str, text: str) -> tuple[float, float, float]:
    """East, north and depth in metres, as given to the option of this name."""
    found = numbers(text)
    if len(found) != 3 or not all(abs(each) <= LARGEST for each in found):
        raise InputError(
            f"{name} {text}: give east, north and depth in metres, each finite and within "
            f"±{LARGEST:g}, such as {name} 100,-50,20"
        )
    return found[0], found[1], found[2]


def overrides(settings: list[str] | None) -> dict[str, Any]:
    """What `--set` changes, in the order given."""
    from lblnav.scenario.overrides import parse_override

    changes: dict[str, Any] = {}
    for key, value in map(parse_override, settings or ()):
        changes.pop(key, None)  # a repeated key takes effect in its last place
        changes[key] = value
    return changes
