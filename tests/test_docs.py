import re
import runpy
from pathlib import Path

import pytest

from lblnav.scenario import Scenario

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted((ROOT / "docs").glob("*.md"))


def test_the_scenario_page_is_current():
    page = runpy.run_path(str(ROOT / "docs" / "write_scenario_page.py"))["page"]()
    stored = (ROOT / "docs" / "scenario.md").read_text("utf-8")
    assert stored == page, "run: python docs/write_scenario_page.py"


def test_the_scenario_page_names_every_key():
    schema = Scenario.model_json_schema()
    keys = {key for table in [schema, *schema["$defs"].values()] for key in table["properties"]}
    code = " ".join(re.findall("`(.+?)`", (ROOT / "docs" / "scenario.md").read_text("utf-8")))
    assert keys <= set(re.findall(r"\w+", code))


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page.name for page in PAGES if f"(docs/{page.name})" not in readme] == []


@pytest.mark.parametrize("page", [ROOT / "README.md", *PAGES], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!\w+:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
