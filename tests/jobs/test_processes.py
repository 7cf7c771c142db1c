import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import lblnav
from lblnav.jobs.processes import can_fork

TELLING_OF_FORKS = """
import os, sys
from lblnav.cli import main
os.register_at_fork(before=lambda: print("fork", file=sys.stderr))
main()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="workers are forked only on Linux")
def test_the_command_forks_its_workers_and_they_give_the_same_result(tmp_path):
    alone = lblnav.study(lblnav.load_scenario("hover", {"duration_s": 20}), runs=201, jobs=1)
    options = "study hover --set duration_s=20 --runs 201 --jobs 2 --json --no-plots"
    command = [sys.executable, "-c", TELLING_OF_FORKS, *options.split()]
    plain = {key: x for key, x in os.environ.items() if not key.endswith("_NUM_THREADS")}
    done = subprocess.run(command, cwd=tmp_path, env=plain, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "fork\nfork\n")
    assert json.loads(done.stdout) == alone.summary()


def test_a_process_with_threads_is_not_forked():
    with ThreadPoolExecutor(1) as threads:
        assert not threads.submit(can_fork).result()
