import pytest

from lblnav import InputWarning
from lblnav.formats.scenario_file import read_scenario

pytestmark = pytest.mark.filterwarnings("error")

TEXT = '# 5 °C\n[log]\npings = {}\n[[beacons]]\nname = "A"\nposition_m = [0, 0, 9]\n'


@pytest.fixture
def pings(tmp_path):
    (tmp_path / "журнал").mkdir()
    (path := tmp_path / "журнал" / "times.csv").touch()
    return path


def read(folder, text, encoding="utf-16"):
    (folder / "潜航.toml").write_text(text, encoding, newline="\r\n")
    return read_scenario(folder / "潜航.toml")


@pytest.mark.parametrize(
    "written", [r'"журнал\times.csv"', r'".\\журнал\\times.csv"', r"'Журнал\Times.CSV'"]
)
def test_a_windows_path_leads_to_the_file(tmp_path, pings, written):
    scenario = read(tmp_path, TEXT.format(written))
    assert scenario.name == "潜航" and scenario.log.pings.samefile(pings)


def test_a_file_from_another_computer_is_sought_beside_the_scenario(tmp_path, pings):
    with pytest.warns(InputWarning, match="there is no Q:"):
        assert read(tmp_path, TEXT.format(r'"Q:\Users\журнал\times.csv"')).log.pings == pings


def test_a_code_page_is_a_guess_only_outside_comments(tmp_path):
    assert read(tmp_path, TEXT.format('"a.csv"'), "cp1252").log.pings.name == "a.csv"
    with pytest.warns(InputWarning, match="line 3: not UTF-8"):
        assert read(tmp_path, TEXT.format('"é.csv"'), "cp1252").log.pings.name == "é.csv"
