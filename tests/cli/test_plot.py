import pytest
from matplotlib import pyplot
from typer.testing import CliRunner

import lblnav
from lblnav.cli import app
from lblnav.plots import output


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    out = tmp_path_factory.mktemp("results")
    for name in ("one", "two"):
        scenario = lblnav.load_scenario("square", {"duration_s": 8, "name": name})
        lblnav.run(scenario, out=out, plots=False)
        lblnav.study(scenario, runs=2, jobs=1, out=out, plots=False)
    return out


def plot(*arguments, status=0):
    outcome = CliRunner().invoke(app, ["plot", *map(str, arguments)])
    assert outcome.exit_code == status, outcome.output
    return outcome


@pytest.mark.parametrize("kind", ["", "-study"])
def test_several_results_are_compared_in_the_first_folder(out, kind):
    printed = plot(out / f"one{kind}", out / f"two{kind}", "--format", "svg").stdout
    path = out / f"one{kind}" / "comparison.svg"
    assert printed.strip() == str(path) and f">two{kind}<" in path.read_text("utf-8")


def test_the_format_is_that_of_every_figure(out):
    plot(out / "two-study", "--format", "PDF")
    assert len(list(out.glob("two-study/*.pdf"))) == 4 and not list(out.glob("two-study/*.png"))


def test_a_run_is_animated(out):
    plot(out / "two", "--animate")
    assert (out / "two" / "animation.gif").read_bytes().startswith(b"GIF89a")


def test_what_cannot_be_drawn_is_refused(out):
    assert "one kind" in plot(out / "one", out / "one-study", status=2).stderr
    assert "only a run" in plot(out / "one-study", "--animate", status=2).stderr
    assert "only one" in plot(out / "one", "--animate", "--show", status=2).stderr


def test_show_says_when_no_window_can_open(out):
    pyplot.switch_backend("agg")
    assert "leave out --show" in plot(out / "one", "--show", status=2).stderr


def test_show_hands_each_figure_to_pyplot(out, monkeypatch):
    pyplot.switch_backend("agg")
    shown = []
    monkeypatch.setattr(output, "check_display", lambda: None)
    monkeypatch.setattr(pyplot, "show", lambda: shown.extend(pyplot.get_figlabels()))
    plot(out / "one-study", "--show")
    assert pyplot.gcf().axes
    pyplot.close("all")
    assert shown == ["sweep", "distribution", "rms", "nees"]
