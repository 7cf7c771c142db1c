"""No modules import each other, directly or by way of others, and a run imports only what it needs.

grimp reads the source, so it also sees imports inside functions and under `TYPE_CHECKING`.
"""

import subprocess
import sys

import grimp
import scipy

# Each of these is slow to import, and of no use before the table of a plain run.
UNWANTED = [
    *(f"scipy.{name}" for name in scipy.__all__ if name in scipy.submodules),
    *("matplotlib", "jinja2", "plotly", "pyproj", "shapely", "gsw", "loky", "pynmea2"),
    *(f"lblnav.jobs.{name}" for name in ("study", "plan", "learn", "fix", "profile", "navigator")),
    *("lblnav.formats.casts", "lblnav.simulation.fleet", "lblnav.simulation.steering"),
]
UP_TO_THE_TABLE = """
import sys
sys.modules.update(dict.fromkeys(sys.argv[1:]))  # so that importing one of them fails

from lblnav.cli import app
from lblnav.jobs.results import JobResult

JobResult.write = lambda *_: sys.exit()
app(["run", "square", "--seed", "2", "--set", "duration_s=200"])
"""


def test_a_run_shows_its_table_before_it_writes_and_without_what_it_does_not_need(tmp_path):
    command = [sys.executable, "-c", UP_TO_THE_TABLE, *UNWANTED]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "scipy.linalg" in UNWANTED and "Accuracy" in done.stdout
    assert "Results are in" not in done.stdout and not (tmp_path / "results/square").exists()


def circles(package):
    """For each import that is part of a circle, the shortest such circle."""
    graph, found = grimp.build_graph(package, cache_dir=None), {}
    for module in sorted(graph.modules):
        for imported in sorted(graph.find_modules_directly_imported_by(module) - {module}):
            if back := graph.find_shortest_chain(imported, module):
                found.setdefault(frozenset(back), " -> ".join([module, *back]))
    return list(found.values())


def test_lblnav_has_no_import_circle():
    assert circles("lblnav") == []


def test_a_circle_is_found_wherever_its_imports_stand(tmp_path, monkeypatch):
    (package := tmp_path / "ring").mkdir()
    sources = {
        "__init__": "",
        "a": "import ring.b",
        "b": "def late():\n    import ring.c",
        "c": "from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    import ring.a",
    }
    for name, source in sources.items():
        (package / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    assert circles("ring") == ["ring.a -> ring.b -> ring.c -> ring.a"]
