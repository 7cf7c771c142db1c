"""Scenarios as TOML files."""

import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import BaseModel

from lblnav.errors import InputError
from lblnav.formats.text import read_text
from lblnav.formats.toml_lines import line_of
from lblnav.scenario import Scenario
from lblnav.scenario.overrides import apply_overrides, plain
from lblnav.scenario.problems import Problem, ScenarioError, value_at
from lblnav.scenario.schema import DEFAULT_TIMING_SIGMA_S
from lblnav.scenario.validation import validate

MOST_PROBLEMS_SHOWN = 10
_LIST_OF_NUMBERS = re.compile(r"\[\n((?: +[-+.\de]+,\n)+) *\]")


def read_scenario(path: Path, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario. The files that it names get absolute paths, but are not opened."""
    text = read_text(path)
    try:
        written = {"name": path.stem, **tomllib.loads(text)}
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}{_syntax_hint(text, error)}") from None

    def located(problem: Problem) -> str:
        if repr(value_at(keys, problem.place)) != repr(value_at(written, problem.place)):
            return f"{path}, as overridden: {problem}"
        line = line_of(text, problem.place)
        return f"{path}, line {line}: {problem}" if line else f"{path}: {problem}"

    try:
        keys = apply_overrides(written, overrides or {})
        scenario = validate(keys)
    except ScenarioError as error:
        messages = [located(problem) for problem in error.problems[:MOST_PROBLEMS_SHOWN]]
        if more := len(error.problems) - len(messages):
            messages.append(f"{path}: and {more} more")
        raise InputError("\n".join(messages)) from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    folder = path.parent.resolve()
    return with_files(scenario, lambda file: folder / file)


def write_scenario(path: Path, scenario: Scenario, comment: str) -> None:
    """Write a scenario with every default filled in, under a comment of one line."""
    keys = plain(scenario)
    if scenario.pings.range_sigma_m is None:
        keys["pings"].setdefault("timing_sigma_s", DEFAULT_TIMING_SIGMA_S)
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
    if re.search(r"=\s*[^\W\d]", line):
        return f" in {line!r}; text needs quotes"
    return f" in {line!r}"
