"""Compiled code must mean what Python means by it, with the short cuts and without."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import numba
import numpy as np
import pytest

from lblnav import _jit
from lblnav._jit import call, inline, is_compiled, kernel, new_table, record_type, step

KIND = record_type(
    grid=(float, (3, 4)), marks=(np.int8, 5), inner=(record_type(x=(np.float32, 2)), 2), on=np.bool_
)


@step
def scaled(row, at, factor=2):
    return row[at] * factor, row[-1]


@inline
def walk(start, stop, stride):
    total = 0
    for i in range(start, stop, stride):
        total = 3 * total + i
    return total


@kernel
def exercise(table, cube, strided, mask, at, out):
    record = table[-1]
    for i in range(3):
        for j in range(1, 4):
            record.grid[i, j] = cube[i, at, j] + cube[1][j, i] - strided[j]
    record.grid[0][0], record.marks[at] = len(cube[0]) * cube[0].shape[1], 30 + at
    record.inner[1].x[at + 1], record.on, mask[at] = 0.1, not mask[0], True
    out[0], out[1] = scaled(record.grid[at], at)
    out[2] = scaled(cube[2, 1], 0, 0.5)[0] + record.inner[at].x[0] ** 2
    out[3], out[4], out[5] = walk(7, at, -2), walk(at, 8, 3), walk(3, 3, 1) + walk(0, 5, -1)


def exercised(function):
    table = new_table(np.dtype((np.record, KIND)) if function is exercise.py_func else KIND, 2)
    if function is exercise.py_func:
        table = table.view(np.recarray)
    cube, mask, out = np.arange(48.0).reshape(3, 4, 4) ** 1.5, np.zeros(3, bool), np.zeros(6)
    function(table, cube, np.arange(9.0)[::2], mask, -1, out)
    return table.tobytes(), mask.tolist(), out.tolist()


def test_a_kernel_does_what_python_does():
    assert exercised(exercise) == exercised(exercise.py_func)


def test_an_exception_in_a_step_reaches_python():
    @step
    def inverse(n):
        if n == 0:
            raise ValueError
        return 1 / n

    @kernel
    def twice(n):
        return 2 * inverse(n)

    assert call(twice, 4) == 0.5
    with pytest.raises(ValueError):
        call(twice, 0)


def test_ctrl_c_inside_llvm_is_kept_until_it_is_safe(tmp_path):
    (tmp_path / "own.py").write_text(DOUBLE.format(2))
    code = """
import signal, own
from numba.core.codegen import JITCodeLibrary as Library
finish = Library._finalize_specific
def interrupted(library):
    signal.raise_signal(signal.SIGINT)
    finish(library)
    print("finished")
Library._finalize_specific = interrupted
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    own.double(1)
except KeyboardInterrupt:
    print("stopped", signal.getsignal(signal.SIGINT) is signal.default_int_handler)
"""
    assert python(code, tmp_path)[-3:] == ["finished", "stopped", "True"]


def python(code, folder, **environment):
    kept = {key: x for key, x in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=kept | environment, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode().split()


RANGE = """
import numba
numba.version_info = numba.version_info._replace(short=(0, 99))
import numpy as np
from lblnav import _jit
from lblnav.models.contract import from_sites
from lblnav.models.sensors import model_of
from lblnav.records import Belief, Log, Pings
zeros = np.zeros(3)
belief = Belief(("A", "B", "C"), 100 * np.eye(3), zeros, zeros, zeros, 1500.0)
model = model_of(Log(Pings(zeros, np.arange(3), range_m=zeros)), belief)
range_m = model.expected(from_sites(zeros[None]), [3, 4, 12], 0)[0][0]
print("pipeline_class" in _jit._OPTIONS, range_m)
"""


def test_a_numba_that_is_not_known_compiles_the_long_way(tmp_path):
    assert python(RANGE, tmp_path, NUMBA_CACHE_DIR=str(tmp_path)) == ["False", "13.0"]


def test_so_does_one_whose_internals_have_changed(tmp_path):
    code = "import numba.core.typed_passes as passes; del passes.NativeLowering\n"
    code += "from lblnav._jit import _OPTIONS; print('pipeline_class' in _OPTIONS)"
    assert python(code, tmp_path) == ["False"]


def test_the_short_cuts_serve_every_numba_that_may_be_installed():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
    oldest, beyond = _jit.OLDEST_NUMBA[1], _jit.NEWEST_NUMBA[1] + 1
    assert f"numba>=0.{oldest},<0.{beyond}" in project["project"]["dependencies"]
    assert "pipeline_class" in _jit._OPTIONS, numba.__version__


DOUBLE = "from lblnav._jit import kernel\n\n@kernel\ndef double(x):\n    return {} * x\n"
ASK = "import lblnav._jit as j, own; print(j.is_compiled(own.double), j.call(own.double, 21))"


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is set for Linux")
def test_a_read_only_install_keeps_its_machine_code_in_the_users_cache(tmp_path):
    (tmp_path / "own.py").write_text(DOUBLE.format(2))
    (tmp_path / "__pycache__").touch()  # no folder can be made there, even by root
    home = {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    assert python(ASK, tmp_path, **home) == ["False", "42"]
    assert python(ASK, tmp_path, **home) == ["True", "42"]
    (tmp_path / "own.py").write_text(DOUBLE.format(3))
    assert python(ASK, tmp_path, **home) == ["False", "63"]


def test_a_kernel_runs_with_nowhere_to_keep_its_machine_code(monkeypatch):
    def read_only(_):
        refusals.append(True)
        raise PermissionError

    def double(x):
        return 2 * x

    refusals = []
    monkeypatch.setattr("numba.core.caching._CacheLocator.ensure_cache_path", read_only)
    compiled = kernel(double)
    assert refusals and not is_compiled(compiled)
    assert compiled(21) == 42
