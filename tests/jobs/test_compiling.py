import multiprocessing

import pytest

import lblnav
from lblnav import _jit
from lblnav.estimation.filter import follow
from lblnav.estimation.registry import compile_filter
from lblnav.jobs import compiling, processes


def test_the_filter_is_compiled_ahead_for_the_types_that_a_run_gives_it():
    _jit._entry_points.pop(follow, None)
    lblnav.navigate(lblnav.simulate("hover"), "ekf")
    compile_filter()
    assert len(follow.signatures) == 1


@pytest.mark.parametrize(("waiting", "count"), [((), 0), (("nls",), 0), (("nls", "ekf"), 1)])
def test_a_second_process_is_started_only_for_the_filter(monkeypatch, waiting, count):
    jobs, submit = [], processes.ProcessPoolExecutor.submit

    def noting(pool, function):
        jobs.append((function, submit(pool, function)))
        return jobs[-1][1]

    monkeypatch.setattr("os.cpu_count", lambda: 2)
    monkeypatch.setattr(processes.ProcessPoolExecutor, "submit", noting)
    monkeypatch.setattr(compiling, "needs_compiling", lambda each: each.method in waiting)
    compiling.compile_side_by_side(lblnav.load_scenario("square").estimators)
    assert [job.result(0) for function, job in jobs if function is compile_filter] == [None] * count


def test_a_process_that_may_start_no_other_compiles_alone(monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    monkeypatch.setattr(compiling, "needs_compiling", lambda each: True)
    assert lblnav.run("hover").metrics["ekf"]["availability"] > 0.99
