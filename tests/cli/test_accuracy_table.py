from dataclasses import replace

import pytest

import lblnav
from lblnav.jobs.terminal import print_briefing


@pytest.mark.parametrize("has_bound", [False, True])
@pytest.mark.parametrize("name", ["dead_reckoning", "cautious_filter_without_doppler"])
def test_names_are_not_broken_inside_a_word(name, has_bound, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    keys = {"duration_s": 20, "estimators": [{"method": "nls", "name": name}]}
    result = lblnav.run(lblnav.load_scenario("square", keys))
    result.metrics[name].update(nees=2e7, horizontal_max_m=2e7)  # the widest figures
    told = (result if has_bound else replace(result, bound=None)).briefing()
    print_briefing(told)
    lines = capsys.readouterr().out.splitlines()
    assert max(map(len, lines)) <= 80
    rows = lines[lines.index("Accuracy") + 4 :][:4]
    words = [name] if name == "dead_reckoning" else name.split("_")
    assert all(any(word in line for line in rows) for word in words)
