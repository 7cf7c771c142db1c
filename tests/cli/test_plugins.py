"""Users' estimators on the command line, each in a process that has not seen them."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

BOTH = 'estimators=[{method = "nls"}, {method = "mine"}, {method = "bad"}]'
STUDY = f"study square --set duration_s=600 --set '{BOTH}' --plugin own/two.py --runs 8 --no-plots"
TWO = """
import lblnav
from beside import fixes

lblnav.register_estimator("mine")(lambda log, belief: fixes(log, belief))

@lblnav.register_estimator("bad")
def bad(log, belief):
    print("chatter")
    return {}["key"]
"""
BESIDE = """
import lblnav
from lblnav.records import Dive

def fixes(log, belief):
    return lblnav.navigate(Dive(log, belief), "nls")
"""


def call(command, status=0):
    words = [sys.executable, "-m", "lblnav", *shlex.split(command)]
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
    return done


@pytest.fixture
def two():
    Path("own").mkdir()
    Path("own/two.py").write_text(TWO)
    Path("own/beside.py").write_text(BESIDE)


def test_a_plugin_is_needed_to_run_and_not_to_read_the_results(two):
    run = "run square --set duration_s=200 --set 'estimators=[{method = \"mine\"}]' --no-plots"
    assert "--plugin FILE.py" in call(run, status=2).stderr
    call(f"{run} --plugin own/two.py")
    assert "mine" in Path("results/square/report.html").read_text("utf-8")
    call("export results/square --format tum --estimator mine")


def test_a_failure_leaves_the_others_results_and_the_json_whole(two):
    done = call(f"run square --set '{BOTH}' --plugin own/two.py --json --no-plots", status=1)
    metrics = json.loads(done.stdout)["estimators"]
    assert metrics["mine"]["rmse_m"] == metrics["nls"]["rmse_m"]
    assert "bad failed: KeyError: 'key' (line 10, in bad)" in done.stderr


def test_a_study_is_the_same_on_one_core_on_two_and_on_dask(two):
    distributed = pytest.importorskip("distributed")
    alone = json.loads(call(f"{STUDY} --json --jobs 1", status=1).stdout)
    (point,) = alone["points"]
    assert point["estimators"]["mine"] == point["estimators"]["nls"]
    assert point["verdicts"]["bad"][0].startswith("failed in 8 of 8 runs, first in run 0: KeyError")
    assert json.loads(call(f"{STUDY} --json --jobs 2", status=1).stdout) == alone
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        done = call(f"{STUDY} --json --scheduler {cluster.scheduler_address}", status=1)
    assert json.loads(done.stdout) == alone


def test_an_edit_to_a_plug_in_changes_what_a_study_goes_on_from(two):
    script = (
        "from pathlib import Path\n"
        "from lblnav.jobs.plugins import load_plugin\n"
        "from lblnav.jobs.study.design import design_of\n"
        "load_plugin(Path('own/two.py'))\n"
        "print(design_of('square', {'estimators': [{'method': 'mine'}]}).digest())"
    )
    first, again = (subprocess.check_output([sys.executable, "-c", script]) for _ in range(2))
    Path("own/beside.py").write_text(BESIDE.replace('"nls"', '"ekf"'))
    assert first == again != subprocess.check_output([sys.executable, "-c", script])


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (None, "there is no such file"),
        ("x = 1", "registers no estimator"),
        ("def (", "SyntaxError"),
        ("\nimport not_there", "No module named 'not_there' (line 2"),
    ],
)
def test_a_bad_file_is_named(source, words):
    if source:
        Path("mine.py").write_text(source)
    text = call("run square --plugin mine.py", status=2).stderr
    assert text.startswith("error: --plugin mine.py: ") and words in text


@pytest.mark.parametrize("method", ["trap", "trap.py", "trap:run"])
def test_a_scenario_alone_loads_no_code(method):
    Path("trap.py").write_text("open('sprung', 'w')")
    call(f"run square --set 'estimators=[{{method = \"{method}\"}}]'", status=2)
    assert not Path("sprung").exists()
