import matplotlib
import pytest
from matplotlib.image import imread
from matplotlib.text import Text

from lblnav.errors import InputWarning
from lblnav.plots.run import FIGURES, save_figures
from lblnav.plots.style import METHOD_COLOURS, estimator_colours

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("reference", [True, False])
@pytest.mark.parametrize(("rows", "lost"), [(1, False), (20, True), (0, True)])
def test_the_barest_results_still_give_pictures(made_up, lose, tmp_path, rows, lost, reference):
    result = made_up(rows, [("nls", "nls")], sigma_m=0, reference=reference)
    if lost:
        lose(result.tracks["nls"], slice(None))
    paths = save_figures(result, tmp_path)
    assert paths == [tmp_path / "trajectory.png", tmp_path / "error.png"]
    assert all(imread(path).std() > 0.01 for path in paths)


def test_matplotlib_settings_neither_count_nor_change(made_up, tmp_path):
    plain = [path.read_bytes() for path in save_figures(made_up(20), tmp_path)]
    with matplotlib.rc_context({"text.usetex": True, "figure.facecolor": "black"}):
        before = matplotlib.rcParams.copy()
        assert [path.read_bytes() for path in save_figures(made_up(20), tmp_path)] == plain
        assert dict.__eq__(matplotlib.rcParams, before)


@pytest.mark.parametrize("draw", FIGURES.values())
def test_names_stay_text(made_up, draw):
    name = r'_<b>&"$\nonsense$'
    figure = draw(made_up(20, [(name, "ekf")], name=name, beacon=name))
    figure.draw_without_rendering()  # mathtext would raise here
    assert sum(name in text.get_text() for text in figure.findobj(Text)) == 3


def test_letters_that_the_font_lacks_give_one_warning_for_each_picture(made_up, tmp_path):
    with pytest.warns(InputWarning, match="font lacks") as caught:
        save_figures(made_up(20, name="相模湾"), tmp_path)
    assert len(caught) == len(FIGURES)


def test_a_method_keeps_its_colour_and_its_twins_get_others(made_up):
    colours = estimator_colours(made_up(2, [("timid", "ekf"), ("ekf", "ekf"), ("fix", "nls")]))
    assert (colours["ekf"], colours["fix"]) == (METHOD_COLOURS["ekf"], METHOD_COLOURS["nls"])
    assert colours["timid"] not in METHOD_COLOURS.values()
