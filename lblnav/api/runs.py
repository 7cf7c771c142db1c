"""A whole run: dive, tracks, accuracy, and the results folder."""

import os
import warnings
from pathlib import Path

from lblnav.analysis.accuracy import score
from lblnav.analysis.result import Result
from lblnav.api.dives import dive_of, navigate
from lblnav.api.notes import noting_warnings
from lblnav.api.scenarios import ScenarioLike, seeded
from lblnav.api.stored import draw, folder_for
from lblnav.errors import InputWarning
from lblnav.formats.accuracy_log import append_accuracy, check_appendable
from lblnav.formats.folder import drafting
from lblnav.formats.results import read_result, write_result
from lblnav.records import Floats


def run(
    scenario: ScenarioLike,
    *,
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
    plots: bool = True,
) -> Result:
    """Simulate or replay a scenario, run its estimators and score them.

    With `out`, write the folder `out/NAME`, with figures unless `plots` is false, and add to
    `out/accuracy.csv`. Without it, write nothing.
    """
    with noting_warnings() as notes:
        scenario = seeded(scenario, seed)
        if out is not None:
            folder = folder_for("run", Path(out), scenario.name)
            check_appendable(Path(out))
        dive = dive_of(scenario)
        tracks = {estimator.name: navigate(dive, estimator) for estimator in scenario.estimators}
        metrics = {name: score(track, dive.reference) for name, track in tracks.items()}
        if dive.reference and not any(each["scored_cycles"] for each in metrics.values()):
            _warn_if_apart(dive.log.pings.time_s, dive.reference.time_s)
    result = Result(scenario, dive, tracks, metrics, tuple(notes))

    if out is not None:
        with drafting(folder) as draft:
            write_result(draft, result)
            if plots:
                draw("run", result, draft)
        append_accuracy(Path(out), result.summary())
    return result


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Read the result that a run wrote to `out/NAME`."""
    return read_result(Path(folder))


def _warn_if_apart(ping_time_s: Floats, reference_time_s: Floats) -> None:
    if ping_time_s[0] > reference_time_s[-1] or ping_time_s[-1] < reference_time_s[0]:
        warnings.warn(
            f"nothing is scored: the pings span {ping_time_s[0]:.1f} to {ping_time_s[-1]:.1f} s, "
            f"and the reference {reference_time_s[0]:.1f} to {reference_time_s[-1]:.1f} s; "
            "put both on one clock",
            InputWarning,
            stacklevel=2,
        )
