"""The files of a run's result."""

import json
import shutil
import warnings
from pathlib import Path
from typing import Any

from lblnav.analysis.result import SUMMARY_FORMAT, Result
from lblnav.errors import InputError, InputWarning
from lblnav.formats.folder import SUMMARY_FILE
from lblnav.formats.replay import read_dive, write_dive
from lblnav.formats.scenario_file import files_of, read_scenario, with_files, write_scenario
from lblnav.formats.text import read_text
from lblnav.formats.tracks import read_track, write_track
from lblnav.scenario import Scenario

SCENARIO_FILE = "scenario.toml"
LOG_FOLDER = "log"
INPUTS_FOLDER = "inputs"


def write_result(folder: Path, result: Result) -> None:
    """Write all of a result but its figures into an empty folder."""
    scenario = _with_own_copies(result.scenario, folder)
    comment = "The scenario as it ran, with every default filled in."
    write_scenario(folder / SCENARIO_FILE, scenario, comment)
    write_dive(folder / LOG_FOLDER, result.dive, result.scenario)
    for name, track in result.tracks.items():
        write_track(_track_file(folder, name), track)
    (folder / SUMMARY_FILE).write_text(as_json(result.summary()) + "\n", "utf-8", newline="\n")


def read_result(folder: Path) -> Result:
    """Read what `write_result` wrote."""
    summary = _read_summary(folder)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # those of the run are in its summary
        scenario = read_scenario(folder / SCENARIO_FILE)
        dive = read_dive(folder / LOG_FOLDER)
    names = [estimator.name for estimator in scenario.estimators]
    if set(names) != set(summary["estimators"]):
        raise InputError(
            f"{folder}: {SCENARIO_FILE} and {SUMMARY_FILE} name different estimators; "
            "run the scenario again"
        )
    tracks = {name: read_track(_track_file(folder, name)) for name in names}
    return Result(scenario, dive, tracks, summary["estimators"], tuple(summary["warnings"]))


def as_json(summary: Any) -> str:
    """Strict JSON, which has no NaN."""
    return json.dumps(summary, indent=2, allow_nan=False)


def _track_file(folder: Path, estimator_name: str) -> Path:
    return folder / f"track-{estimator_name}.csv"


def _with_own_copies(scenario: Scenario, folder: Path) -> Scenario:
    """Copy the files that a scenario names into its result, and name the copies instead."""
    copies: dict[Path, Path] = {}
    for file in dict.fromkeys(files_of(scenario)):
        name = file.name
        while name.casefold() in (copy.name.casefold() for copy in copies.values()):
            name = f"other-{name}"
        copies[file] = Path(INPUTS_FOLDER, name)
        if file.is_file():  # a replay does not need the file of its idle [vehicle]
            (folder / INPUTS_FOLDER).mkdir(exist_ok=True)
            shutil.copyfile(file, folder / copies[file])
    return with_files(scenario, copies.__getitem__)


def _read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY_FILE
    if not path.is_file():
        inside = sorted(each.parent for each in folder.glob(f"*/{SUMMARY_FILE}"))
        cure = ", ".join(map(str, inside[:5])) or "the folder that a run wrote, results/NAME"
        fault = (
            f"not a result, as it has no {SUMMARY_FILE}" if folder.exists() else "no such folder"
        )
        raise InputError(f"{folder}: {fault}; give {'one of: ' if inside else ''}{cure}")
    text = read_text(path)
    try:
        summary = json.loads(text)
    except ValueError as error:
        raise InputError(f"{path}: not valid JSON: {error}; run the scenario again") from None
    match summary:
        case {"format": int(version)} if version > SUMMARY_FORMAT:
            raise InputError(
                f"{path}: this is format {version}, and this lblnav reads up to {SUMMARY_FORMAT}; "
                "upgrade lblnav"
            )
        case {"format": int(), "estimators": dict(), "warnings": list()}:
            return summary
    raise InputError(f"{path}: not the summary of an lblnav run; run the scenario again")
