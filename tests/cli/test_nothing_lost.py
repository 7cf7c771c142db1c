"""What every command that writes promises about earlier results and about its inputs."""

import csv
import errno
import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from threading import Barrier
from unittest.mock import patch

import pytest
from typer.testing import CliRunner

import lblnav
from lblnav.cli import app
from lblnav.formats.claims import claiming

SMALL = Path(__file__).parents[1] / "fixtures" / "format-1" / "small.toml"
STORING = {  # each command's arguments, in which {} is a folder of inputs, and its result
    "run": ("{}/dive.toml", "dive"),
    "study": ("{}/dive.toml --runs 2 --jobs 1", "dive-study"),
    "fix": ("{}/dive.toml", "dive-fix"),
    "plan": ("{}/dive.toml --cells 3", "dive-plan"),
    "calibrate": (
        "{}/dive.toml --set duration_s=1200 --set pings.interval_s=60",
        "dive-calibration",
    ),
    "profile": ("{}/dive.csv", "dive-profile"),
}
OTHERS = {
    "plot": "plot results/dive-profile",
    "export": "export results/dive --format tum",
    "new": "new square results/new.toml",
}


@pytest.fixture(autouse=True)
def two_folders_of_inputs(in_an_empty_folder):
    for folder in map(Path, "ab"):
        folder.mkdir()
        shutil.copyfile(SMALL, folder / "dive.toml")
        (folder / "dive.csv").write_text("depth_m,sound_speed_mps\n0,1510\n50,1500\n100,1495\n")


def call(line, status=0):
    outcome = CliRunner().invoke(app, line.split())
    assert outcome.exit_code == status and "Traceback" not in outcome.output, outcome.output
    return outcome


def storing(command, inputs="a"):
    return f"{command} {STORING[command][0].format(inputs)} --no-plots"


def contents(folder="results"):
    paths = (path for path in Path(folder).rglob("*") if ".lblnav-unfinished" not in path.parts)
    return {path: path.is_file() and path.read_bytes() for path in paths}


def names():
    return sorted(path.name for path in Path("results").iterdir() if path.is_dir())


def prepared(command):
    """The command's line, once there is an earlier result for it to harm."""
    call(storing({"plot": "profile", "export": "run", "new": "run"}.get(command, command)))
    return OTHERS.get(command) or storing(command)


@contextmanager
def files_limited_to(size):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        with patch("sys.dont_write_bytecode", True):  # Python would keep a file that is cut short
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("command", [*STORING, *OTHERS])
def test_a_full_or_read_only_disk_or_ctrl_c_changes_nothing(command, monkeypatch):
    line = prepared(command)
    before = contents()
    if command == "plot":
        import lblnav.jobs.profile.figures  # noqa: F401  matplotlib may have a font list to write

    with files_limited_to(100):
        message = call(line, status=1).stderr
    assert "results" in message and "Make room" in message and ".lblnav" not in message
    assert contents() == before

    def failing(error):
        def opener(path, mode="r", *rest, **options):
            if mode[0] in "wa" and (isinstance(error, OSError) or path.name != ".lblnav.lock"):
                error.filename = str(path)
                raise error
            return real_open(path, mode, *rest, **options)

        return opener

    real_open = Path.open
    monkeypatch.setattr(Path, "open", failing(OSError(errno.EROFS, "Read-only file system")))
    message = call(line, status=1).stderr
    assert "may write to" in message and ".lblnav" not in message
    assert contents() == before

    monkeypatch.setattr(Path, "open", failing(KeyboardInterrupt()))
    assert "Stopped" in call(line, status=130).stderr
    assert contents() == before


@pytest.mark.parametrize("command", STORING)
def test_two_files_of_one_name_keep_a_result_each(command):
    first = STORING[command][1]
    second = first.replace("dive", "dive-2")
    call(storing(command))
    before = contents(f"results/{first}")
    for _ in range(2):
        outcome = call(storing(command, "b"))
        assert "is kept; this result is named 'dive-2'" in outcome.stderr
        assert second in outcome.stdout
    assert contents(f"results/{first}") == before
    assert "is kept" not in call(storing(command)).stderr
    assert names() == sorted([first, second])


def test_a_file_replaces_its_own_result_when_edited_overridden_or_moved_with_it(monkeypatch):
    call("run a/dive.toml --no-plots --out a/results")
    Path("a/dive.toml").write_text(SMALL.read_text().replace("seed = 1", "seed = 2"))
    monkeypatch.chdir(Path("a").rename("c").absolute())
    call("run dive.toml --no-plots --set duration_s=8")
    assert names() == ["dive"] and lblnav.load_result("results/dive").scenario.seed == 2


def test_names_that_differ_only_in_case_are_one_name():
    call(storing("run"))
    call(storing("run", "b") + " --set name=DIVE")
    assert names() == ["DIVE-2", "dive"]


def test_two_files_of_one_name_at_once():
    both_at_work = Barrier(2, timeout=20)

    def work(inputs):
        with claiming("run", Path("results"), "dive", "", Path(inputs, "dive.toml")) as claim:
            both_at_work.wait()
            (claim.draft / "from.txt").write_text(inputs)

    with pytest.warns(lblnav.InputWarning, match="dive-2"), ThreadPoolExecutor(2) as pool:
        list(pool.map(work, "ab"))
    assert {Path("results", name, "from.txt").read_text() for name in names()} == {"a", "b"}


def test_one_file_at_once_gives_one_whole_result_and_every_row():
    def work(seed):
        return lblnav.run("a/dive.toml", seed=seed, out="results", plots=False)

    work(0)
    with ThreadPoolExecutor(3) as pool:
        results = {each.scenario.seed: each for each in pool.map(work, (1, 2, 3))}
    stored = lblnav.load_result("results/dive")
    own = results[stored.scenario.seed]
    assert names() == ["dive"] and stored.metrics == own.metrics
    assert (stored.tracks["ekf"].position_m == own.tracks["ekf"].position_m).all()
    assert len(Path("results/accuracy.csv").read_text().splitlines()) == 1 + 4 * 2


def test_a_result_that_holds_an_input_is_not_replaced():
    call(storing("run"))
    before = contents("results/dive")
    vehicle = "--set vehicle={path='file',file='../results/dive/log/reference.csv'}"
    outcome = call(f"{storing('run')} {vehicle} --set duration_s=10")
    assert "holds the input log/reference.csv" in outcome.stderr
    assert contents("results/dive") == before


def test_a_stored_scenario_that_runs_changed_is_kept():
    call(storing("run"))
    before = Path("results/dive/scenario.toml").read_bytes()
    assert "an input" in call("run results/dive/scenario.toml --seed 9 --no-plots").stderr
    assert Path("results/dive/scenario.kept-1.toml").read_bytes() == before


@pytest.mark.parametrize("key", ["name", "estimators.0.name"])
@pytest.mark.parametrize("name", ["../up", "/up", "..\\up", "C:up", "nul", "up."])
def test_a_name_cannot_lead_outside_or_to_a_device(key, name, monkeypatch):
    if "/" not in name and "\\" not in name:
        monkeypatch.setattr("lblnav.scenario.checks.sys", type("sys", (), {"platform": "win32"}))
    with pytest.raises(lblnav.InputError, match="file's name"):
        lblnav.load_scenario("a/dive.toml", {key: name})


def test_names_stay_text_in_every_table_and_replay():
    settings = " --set name='=d' --set estimators.0.name='+e' --set estimators.1.name='-e'"
    settings += " --set beacons.0.name='@b'"
    for command in ("run", "fix", "plan", "calibrate"):
        call(storing(command) + settings)
    call(storing("study") + settings + " --sweep beacons.1.name='=x','-y'")
    cells = {
        cell
        for path in Path("results").rglob("*.csv")
        for row in csv.reader(path.read_text("utf-8").splitlines())
        for cell in row
    }
    assert {"'=d", "'+e", "'-e", "'@b", "'=B4", "'=x", "'-y"} <= cells
    assert not [cell for cell in cells if cell.startswith(tuple("=+-@")) and not cell[1].isdigit()]
    call("run results/=d/log/replay.toml --no-plots")
    for name in ("track-+e.csv", "replies--e.csv"):
        replayed = Path("results/=d-replay", name).read_bytes()
        assert replayed == Path("results/=d", name).read_bytes()


def test_newer_formats_are_neither_read_nor_replaced():
    call(storing("run"))
    Path("results/dive/summary.json").write_text(json.dumps({"format": 2}))
    before = contents()
    for line in (storing("run"), "plot results/dive", OTHERS["export"]):
        assert "summary.json: this is format 2" in call(line, status=2).stderr
    Path("b/dive.toml").write_text("format = 2\nunheard_of = 1\n")
    for command in STORING.keys() - {"profile"}:
        message = call(storing(command, "b"), status=2).stderr
        assert "dive.toml" in message and "this is format 2" in message
    assert contents() == before
