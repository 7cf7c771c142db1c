"""Files that the first release wrote. Every release must open them: never write them anew."""

import shutil
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import lblnav
from lblnav.formats.folder import read_summary
from lblnav.jobs.kinds import KINDS
from lblnav.jobs.plot.job import redraw

STORED = Path(__file__).parent / "fixtures" / "format-1"
TOLERANCE_M = 0.02  # estimators may improve, but by less than the ranges' noise of 0.075 m
FOLDERS = {
    "run": "small",
    "study": "small-study",
    "plan": "small-plan",
    "fix": "small-fix",
    "calibration": "box-in-calibration",
}


@pytest.mark.parametrize("kind", FOLDERS)
def test_each_result_opens(kind):
    folder = STORED / FOLDERS[kind]
    summary = KINDS[kind].read(folder).summary()
    assert summary["name"] == FOLDERS[kind].removesuffix(f"-{kind}")
    assert "lblnav_version" in summary and "lblnav_version" in read_summary(folder)
    assert lblnav.load_scenario(folder / "scenario.toml").name == summary["name"]


def test_the_scenario_runs():
    metrics = lblnav.run(STORED / "small.toml").metrics["ekf"]
    assert metrics["cycles"] == 8 and metrics["horizontal_rmse_m"] < 1


def test_the_run_replays_to_its_tracks():
    stored = lblnav.load_result(STORED / "small")
    replayed = lblnav.run(STORED / "small" / "log" / "replay.toml")
    for name in ("nls", "ekf"):
        now, then = replayed.tracks[name], stored.tracks[name]
        assert_allclose(now.position_m, then.position_m, rtol=0, atol=TOLERANCE_M)


def test_the_run_is_drawn(tmp_path):
    *figures, report = redraw(shutil.copytree(STORED / "small", tmp_path / "small"))
    assert figures and all(path.read_bytes().startswith(b"\x89PNG") for path in figures)
    assert "small" in report.read_text("utf-8")
