from pathlib import Path

from lblnav import lsq

PAGE = (Path(__file__).resolve().parents[2] / "docs" / "least-squares.md").read_text("utf-8")


def test_the_page_names_the_whole_api():
    assert [name for name in lsq.__all__ if f"`{name}" not in PAGE] == []
