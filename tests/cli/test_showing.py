"""A result's tables are printed before its folder is written. Neither failure hides the other."""

import errno
from pathlib import Path

from typer.testing import CliRunner

from lblnav.cli import app
from lblnav.jobs import stored, terminal

RUN = ["run", "hover", "--set", "duration_s=20", "--no-plots"]


def failing(code):
    def fail(*_):
        raise OSError(code, "it failed")

    return fail


def test_a_failure_to_write_after_the_table_is_an_error_and_leaves_no_folder(monkeypatch):
    monkeypatch.setattr(stored, "present", failing(errno.ENOSPC))
    done = CliRunner().invoke(app, RUN)
    assert done.exit_code == 1 and "results/hover: it failed" in done.stderr
    assert "Accuracy" in done.stdout and "Results are in" not in done.stdout
    assert not Path("results/hover").exists()
    assert CliRunner().invoke(app, [*RUN, "--json"]).stdout == ""


def test_a_reader_that_leaves_during_the_table_does_not_cost_the_result(monkeypatch):
    monkeypatch.setattr(terminal, "print_table", failing(errno.EPIPE))
    assert CliRunner().invoke(app, RUN).exit_code == 1
    assert Path("results/hover/summary.json").is_file() and Path("results/accuracy.csv").is_file()
