import doctest
from pathlib import Path

import numpy as np

from lblnav import lsq

PAGE = (Path(__file__).resolve().parents[2] / "docs" / "least-squares.md").read_text("utf-8")


def test_the_examples_print_what_the_page_says():
    examples = doctest.DocTestParser().get_doctest(PAGE.replace("```", ""), {}, "page", None, 0)
    with np.printoptions():  # puts back what the page changes
        failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted and not failed


def test_the_page_names_the_whole_api():
    assert [name for name in lsq.__all__ if f"`{name}" not in PAGE] == []
