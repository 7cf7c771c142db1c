"""What holds for every kind of result, tried on those that the first release stored."""

import json
import shutil
from pathlib import Path

import pytest

from lblnav import InputError
from lblnav.formats.folder import kind_of
from lblnav.jobs.kinds import KINDS
from lblnav.jobs.terminal import print_briefing

STORED = sorted(Path(__file__).parents[1].glob("fixtures/format-1/*/summary.json"))
each_kind = pytest.mark.parametrize("path", STORED, ids=lambda path: path.parent.name)


def read(path):
    return KINDS[kind_of(json.loads(path.read_bytes()))].read(path.parent)


def without_new_keys(value, stored):
    """A later release may add keys, at any depth."""
    if isinstance(stored, dict):
        return {key: without_new_keys(value[key], each) for key, each in stored.items()}
    if isinstance(stored, list):
        return [without_new_keys(*pair) for pair in zip(value, stored, strict=True)]
    return value


@each_kind
def test_a_summary_comes_back_as_it_was_stored(path):
    stored, again = json.loads(path.read_bytes()), read(path).summary()
    kept = stored.keys() - {"lblnav_version", "verdict", "map"}  # a plan works these two out anew
    stored = {key: stored[key] for key in kept}
    assert without_new_keys(again, stored) == stored


@each_kind
def test_a_spoilt_summary_is_named_with_the_cure(path, tmp_path):
    copy = shutil.copytree(path.parent, tmp_path / "copy") / path.name
    copy.write_text(json.dumps(json.loads(path.read_bytes()) | {"warnings": 7}))
    with pytest.raises(InputError, match=r"summary\.json: not as lblnav wrote it\n.*make it again"):
        read(copy)


@each_kind
def test_the_terminal_shows_the_whole_briefing_in_80_columns(path, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    print_briefing(told := read(path).briefing())
    printed = capsys.readouterr().out
    assert max(map(len, printed.splitlines())) <= 80
    texts = list(told.verdict)
    for table in told.tables:
        texts += [table.title, *table.notes, *(cell for row in table.rows for cell in row)]
    letters = "".join(printed.split())
    assert [text for text in texts if "".join(text.split()) not in letters] == []
