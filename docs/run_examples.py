"""Run the examples of the manual as a reader would: each page from the top, in an empty folder.

CONTRIBUTING.md says how a page marks its files, and the blocks that fail or cannot be run.
"""

import argparse
import contextlib
import doctest
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
import textwrap
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGE_TIMEOUT_S = 600
CODE = ("sh", "python", "pycon")
DATA = ("", "text", "toml", "json", "csv")
HEADER = "\n>>>> "  # starts the output of each block
FENCE = re.compile(
    r"(?:<!-- (?:not run: (?P<reason>[^\n]+?)|exit status: (?P<status>\d+)) -->\s*?)?"
    r"^ *```(?P<language>\w*)(?P<options>[^\n]*)\n(?P<text>.*?)^ *```$",
    re.MULTILINE | re.DOTALL,
)


@dataclass(frozen=True)
class Block:
    """A fenced block, with what its title and the comment before it say."""

    line: int
    language: str
    text: str
    file: str | None
    reason_not_run: str | None
    exit_status: int


def read_blocks(page: Path) -> list[Block]:
    source = page.read_text("utf-8")
    blocks = []
    for fence in FENCE.finditer(source):
        title = re.search('title="(.+?)"', fence["options"])
        blocks.append(
            Block(
                line=source.count("\n", 0, fence.start("text")),
                language=fence["language"],
                text=textwrap.dedent(fence["text"]),
                file=title[1] if title else None,
                reason_not_run=fence["reason"],
                exit_status=int(fence["status"] or 0),
            )
        )
    return blocks


def count_commands(page: Path) -> int:
    scripts = (each for each in read_blocks(page) if each.language == "sh")
    return sum(each.text.count("lblnav ") for each in scripts if not each.reason_not_run)


def run_shell(script: str, expected_status: int = 0) -> None:
    status = subprocess.run(["bash", "-e", "-o", "pipefail", "-c", script]).returncode
    if status != expected_status:
        sys.exit(f"The exit status was {status}, and not {expected_status}.")


def parse_options(script: str) -> None:
    """Give `--help` to each lblnav command, which then only refuses options that it lacks."""
    for command in re.findall(r"(?:^|[|&;] )(lblnav [^|&;<>\n]*)", script, re.MULTILINE):
        run_shell(shlex.join([*shlex.split(command, comments=True), "--help"]) + " >/dev/null")


def run_block(block: Block, page: Path, namespace: dict) -> None:
    if block.reason_not_run:
        if block.language == "sh":
            parse_options(block.text.replace("\\\n", ""))
    elif block.file:
        Path(block.file).parent.mkdir(parents=True, exist_ok=True)
        Path(block.file).write_text(block.text, "utf-8")
    elif block.language == "sh":
        run_shell(block.text, block.exit_status)
    elif block.language == "python":
        exec(compile("\n" * block.line + block.text, page, "exec"), namespace)
    elif block.language == "pycon":
        test = doctest.DocTestParser().get_doctest(block.text, {}, "", str(page), block.line)
        test.globs = namespace
        if doctest.DocTestRunner().run(test, clear_globs=False).failed:
            sys.exit(1)
    elif block.language not in DATA:
        sys.exit(f"The language '{block.language}' is not one of: {' '.join(CODE + DATA)}.")


def run_here(page: Path) -> None:
    """Run a page in this process and folder, and exit at the first block that fails."""
    sys.path[0] = str(Path.cwd())
    namespace = {"__name__": "__main__"}
    for block in read_blocks(page):
        if block.language not in DATA or block.file:
            print(f"{HEADER}{page.name}, line {block.line}")
            run_block(block, page, namespace)


def run_apart(page: Path, show: bool) -> tuple[bool, str]:
    """Run a page in a new process and folder. Return whether it passed, and what to tell."""
    start = time.monotonic()
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with (
        tempfile.TemporaryDirectory() as folder,
        tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as log,
    ):
        process = subprocess.Popen(
            [sys.executable, "-u", Path(__file__).resolve(), "--here", page],
            cwd=folder,
            env={**os.environ, "PATH": path, "MPLBACKEND": "agg"},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
        try:
            passed, remark = process.wait(PAGE_TIMEOUT_S) == 0, ""
        except subprocess.TimeoutExpired:
            passed, remark = False, f"The page was stopped after {PAGE_TIMEOUT_S} s.\n"
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)  # and whatever the page left running
        log.seek(0)
        output = log.read() + remark

    lines = [f"{'ok' if passed else 'FAILED':6} {time.monotonic() - start:5.1f} s  {page.name}"]
    lines += [
        f"{'':17}line {block.line} is not run: {block.reason_not_run}"
        for block in read_blocks(page)
        if block.reason_not_run
    ]
    if show:
        lines.append(output)
    elif not passed:
        lines.append(HEADER + output.rpartition(HEADER)[2])
    return passed, "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", type=Path, metavar="PAGE", help="default: all")
    parser.add_argument("--show", action="store_true", help="print the output of every block")
    parser.add_argument("--here", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.here:
        return run_here(options.here)

    pages = options.pages or [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    for page in pages:
        if not page.is_file():
            parser.error(f"there is no page {page}")
    pages.sort(key=count_commands, reverse=True)  # so that no long page runs alone at the end
    failures = 0
    with ThreadPoolExecutor(2) as pool:
        for passed, text in pool.map(lambda page: run_apart(page.resolve(), options.show), pages):
            print(text, flush=True)
            failures += not passed
    if failures:
        sys.exit(f"{failures} of {len(pages)} pages failed.")


if __name__ == "__main__":
    main()
