import subprocess

import pytest

import lblnav
from lblnav import _jit
from lblnav.estimation.filter import follow
from lblnav.estimation.registry import compile_filter
from lblnav.jobs import compiling


def test_the_filter_is_compiled_ahead_for_the_types_that_a_run_gives_it():
    _jit._entry_points.pop(follow, None)
    lblnav.navigate(lblnav.simulate("hover"), "ekf")
    compile_filter()
    assert len(follow.signatures) == 1


@pytest.mark.parametrize(("waiting", "exits"), [((), []), (("nls",), []), (("nls", "ekf"), [0])])
def test_a_second_process_is_started_only_for_the_filter(monkeypatch, waiting, exits):
    started, popen = [], subprocess.Popen
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: started.append(popen(*a, **k)) or started[-1]
    )
    monkeypatch.setattr(compiling, "needs_compiling", lambda each: each.method in waiting)
    compiling.compile_side_by_side(lblnav.load_scenario("square").estimators)
    assert [process.returncode for process in started] == exits
