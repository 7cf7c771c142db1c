import re
import runpy
import subprocess
import sys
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


EXAMPLES = """\
```toml title="in/a.toml"
depth_m = 40
```

```python
depth_m = int(open("in/a.toml").read()[-3:])
```

```pycon
>>> depth_m + 2
42
```

<!-- exit status: 1 -->
```sh
grep 41 in/a.toml
```

<!-- not run: it takes a day -->

```sh
lblnav study square --runs 1000000  # a million
```
"""


def run_examples(folder, **pages):
    for name, text in pages.items():
        (folder / f"{name}.md").write_text(text)
    script = [sys.executable, ROOT / "docs" / "run_examples.py", *sorted(folder.glob("*.md"))]
    return subprocess.run(script, capture_output=True, text=True)


def test_examples_share_their_files_and_variables(tmp_path):
    done = run_examples(tmp_path, page=EXAMPLES)
    assert done.returncode == 0, done.stdout
    assert "line 21 is not run: it takes a day" in done.stdout


def test_a_broken_example_is_named_with_its_line_and_output(tmp_path):
    done = run_examples(
        tmp_path,
        shell="Text.\n\n```sh\ncat absent.csv | sort\ntrue\n```\n",
        python="```python\nx = 0\n```\n```python\n1 / x\n```\n",
        printed="```pycon\n>>> 1 + 1\n3\n```\n",
        option="<!-- not run: slow -->\n```sh\nlblnav study square --rums 9\n```\n",
        language="```bash\ntrue\n```\n",
    )
    assert (done.returncode, done.stderr) == (1, "5 of 5 pages failed.\n")
    for told in ("shell.md, line 3", "absent.csv", "python.md, line 4", "ZeroDivision", "--rums"):
        assert told in done.stdout


def test_the_built_manual_shows_the_name_of_a_file():
    markdown = pytest.importorskip("markdown")
    config = pytest.importorskip("mkdocs.config").load_config(str(ROOT / "mkdocs.yml"))
    html = markdown.markdown(EXAMPLES, extensions=config.markdown_extensions)
    assert '<span class="filename">in/a.toml</span>' in html and "```" not in html
