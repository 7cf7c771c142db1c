import json
import subprocess
import sys
from pathlib import Path

from typer.testing import CliRunner

import lblnav
from lblnav.cli import app

QUICK = ("--set", "duration_s=20", "--no-plots")


def call(*arguments, status=0):
    outcome = CliRunner().invoke(app, arguments, env={"COLUMNS": "80"})
    assert outcome.exit_code == status, outcome.output
    assert "Traceback" not in outcome.output
    return outcome


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "lblnav", *arguments]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    return {line.rpartition("|")[2].strip() for line in lines}


def test_version():
    assert call("--version").stdout == f"lblnav {lblnav.__version__}\n"


def test_help_imports_nothing_heavy():
    assert imported_by("--help") & {"typer", "numpy", "pydantic"} == {"typer"}


def test_a_run_without_plots_imports_no_matplotlib():
    assert imported_by("run", "square", *QUICK) & {"numba", "matplotlib"} == {"numba"}


def test_json_is_the_stored_summary_alone():
    summary = json.loads(call("run", "square", "--seed", "7", "--json", *QUICK).stdout)
    assert summary == json.loads(Path("results/square/summary.json").read_text())
    assert summary["seed"] == 7 and summary["estimators"]["ekf"]["cycles"] == 10


def test_the_table_fits_and_takes_names_as_text():
    long_name = "estimators.0.name=" + "n" * 40
    shown = call("run", "square", *QUICK, "--set", long_name, "--set", 'estimators.1.name="[b]:x:"')
    assert "[b]:x:" in shown.stdout and "…" not in shown.stdout
    assert max(map(len, shown.stdout.splitlines())) <= 80
    median_m = lblnav.load_result("results/square").metrics["[b]:x:"]["horizontal_median_m"]
    assert f"{median_m:.3f}" in shown.stdout


def test_the_verdict_says_why_cycles_are_not_ok():
    assert (
        "nls has no position in 10 of 10 cycles"
        in call("run", "square", *QUICK, "--set", "pings.loss_probability=1").stdout
    )


def test_one_bad_scenario_does_not_stop_the_rest():
    Path("bad.toml").write_text("seed = [")
    outcome = call("run", "bad.toml", "square", "square", "hover", "--json", *QUICK, status=2)
    names = [summary["name"] for summary in json.loads(outcome.stdout)]
    assert names == ["square", "square-2", "hover"]
    assert "bad.toml: not valid TOML" in outcome.stderr
    assert "also named 'square'" in outcome.stderr


def test_a_warning_is_shown_once():
    outcome = call("run", "square", *QUICK, "--set", "beacons.B1.position_m.2=-5")
    assert outcome.stderr.count("warning: square: beacons[0].position_m") == 1


def test_a_failing_disk_is_status_1(monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("lblnav.jobs.run.result.Result.write", full)
    assert "No space left" in call("run", "square", *QUICK, status=1).stderr
    assert not Path("results").exists()


def test_out_must_be_a_folder():
    Path("file").touch()
    assert "not a folder" in call("run", "square", "--out", "file", status=2).stderr


def test_plot_draws_a_stored_result():
    call("run", "square", *QUICK)
    assert "results/square" in call("plot", "results", status=2).stderr
    *drawn, report = call("plot", "results/square").stdout.split()
    assert Path(report).name == "report.html"
    assert drawn and all(Path(path).read_bytes().startswith(b"\x89PNG") for path in drawn)


def test_check_finds_what_a_run_would_and_writes_nothing():
    assert "ok" in call("check", "square").stdout
    assert "speed_mps" in call("check", "square", "--set", "vehicle.speed_mps=2e3", status=2).stderr
    assert "no such file" in call("check", "square", "--set", "log.pings=p.csv", status=2).stderr
    assert not any(Path().iterdir())


def test_new_lists_copies_and_never_overwrites():
    assert "hover" in call("new").stdout
    call("new", "hover", "mine.toml")
    assert lblnav.load_scenario("mine.toml") == lblnav.load_scenario("hover", {"name": "mine"})
    assert "exists already" in call("new", "square", "mine.toml", status=2).stderr
    assert "did you mean 'hover'" in call("new", "hovre", status=2).stderr
