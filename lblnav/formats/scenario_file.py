"""Scenarios as TOML files."""

import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import BaseModel

from lblnav.errors import InputError
from lblnav.formats.scenario_text import file_beside, read_scenario_text
from lblnav.formats.toml_lines import line_of
from lblnav.scenario import Scenario
from lblnav.scenario.overrides import apply_overrides, plain
from lblnav.scenario.problems import Problem, ScenarioError, value_at
from lblnav.scenario.schema import DEFAULT_TIMING_SIGMA_S
from lblnav.scenario.validation import validate

MOST_PROBLEMS_SHOWN = 20
_LIST_OF_NUMBERS = re.compile(r"\[\n((?: +[-+.\de]+,\n)+) *\]")


def read_scenario(
    path: Path, overrides: Mapping[str, Any] | None = None, *, label: str | None = None
) -> Scenario:
    """Read and check a scenario. The files that it names get absolute paths, but are not opened.

    Messages call the file by its `label`, if it has one.
    """
    text, overrides, label = read_scenario_text(path), overrides or {}, label or str(path)
    try:
        written = {"name": path.stem, **tomllib.loads(text)}
    except (ValueError, RecursionError) as error:
        raise InputError(f"{label}: not valid TOML: {error}{_syntax_hint(text, error)}") from None
    try:
        keys = apply_overrides(written, overrides)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None

    def located(problem: Problem) -> str:
        place = problem.place
        if place and repr(value_at(keys, place)) != repr(value_at(written, place)):
            return f"{label}, as overridden: {problem}"
        line = line_of(text, place)
        return f"{label}, line {line}: {problem}" if line else f"{label}: {problem}"

    try:
        scenario = validate(keys)
    except ScenarioError as error:
        first = sorted(
            error.problems[:MOST_PROBLEMS_SHOWN], key=lambda each: line_of(text, each.place) or 0
        )
        more = len(error.problems) - len(first)
        messages = [*map(located, first), *([f"{label}: and {more} more"] if more else [])]
        raise InputError("\n".join(messages)) from None

    typed = {Path(value) for value in overrides.values() if isinstance(value, str | Path)}

    def found(file: Path) -> Path:
        beside = file_beside(path.parent.resolve(), file)
        # A file named on the command line may well be meant from the current folder.
        return file.absolute() if file in typed and not beside.exists() else beside

    return with_files(scenario, found)


def write_scenario(path: Path, scenario: Scenario, comment: str) -> None:
    """Write a scenario with every default filled in, under a comment of one line."""
    keys, pings = plain(scenario), scenario.pings
    if pings.range_sigma_m is None and pings.timing_sigma_s is None:
        # In its place among the keys, so that the file is written the same when it runs again.
        keys["pings"] = plain(pings.model_copy(update={"timing_sigma_s": DEFAULT_TIMING_SIGMA_S}))
    if scenario.ocean.profile:
        del keys["ocean"]["sound_speed_mps"]
    if not scenario.outages:
        del keys["outages"]  # `outages = []` would forbid adding an [[outages]] table below
    # tomli_w gives each number of a list a line; a position reads better on one.
    text = _LIST_OF_NUMBERS.sub(
        lambda numbers: f"[{' '.join(numbers[1].split()).rstrip(',')}]", tomli_w.dumps(keys)
    )
    path.write_text(f"# {comment}\n{text}", encoding="utf-8", newline="\n")


def files_of(part: Any) -> Iterator[Path]:
    """Each file that a scenario, or a part of one, names."""
    if isinstance(part, Path):
        yield part
    elif isinstance(part, BaseModel | tuple):
        for each in dict(part).values() if isinstance(part, BaseModel) else part:
            yield from files_of(each)


def with_files(part: Any, moved: Callable[[Path], Path]) -> Any:
    """A copy of a scenario, or a part of one, that names `moved(file)` in place of each file."""
    if isinstance(part, BaseModel):
        return part.model_copy(update={key: with_files(each, moved) for key, each in part})
    if isinstance(part, tuple):
        return tuple(with_files(each, moved) for each in part)
    return moved(part) if isinstance(part, Path) else part


def _syntax_hint(text: str, error: Exception) -> str:
    """The line that tomllib stopped at, and the cure for the usual slips."""
    found = re.search(r"at line (\d+)", str(error))
    if not found:
        return ""
    line = text.split("\n")[int(found[1]) - 1].strip()[:100]
    if "\\" in line:
        return f" in {line!r}; write a path with / or in 'single quotes'"
    if re.search("[“”„‘’]", line):
        return f" in {line!r}; write straight quotes"
    if re.search(r"=\s*-?\d+,\d", line):
        return f" in {line!r}; numbers need a decimal point"
    if re.search(r"=\s*(True|False|TRUE|FALSE)\b", line):
        return f" in {line!r}; write true or false in lower case"
    if re.search(r"=\s*[^\W\d]|itude_deg\s*=\s*[-+]?\d+(°| \d)", line):
        return f" in {line!r}; text needs quotes"
    return f" in {line!r}"
