"""A scenario's text as Notepad saves it, with its paths as Windows writes them."""

import re
import warnings
from pathlib import Path, PureWindowsPath

from lblnav.errors import InputWarning
from lblnav.formats.text import MEGABYTE, read_any_text

LARGEST_SCENARIO_BYTES = 20 * MEGABYTE

_FILE_KEY = re.compile(
    r'\b(?:pings|depth|velocity|reference|file|track|profile|bathymetry)[ \t]*=[ \t]*"[^"\n]*"'
)
_FOLDER_MARK = re.compile(r'\\\\|\\(?!u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|")')
_BEFORE_COMMENT = re.compile(r"""(?:"[^"]*"|'[^']*'|[^#"'])*""")


def read_scenario_text(path: Path) -> str:
    """The TOML of a scenario. In a file's name, `\\t` is a folder's end and a t, and no tab."""
    text, is_guessed = read_any_text(path, LARGEST_SCENARIO_BYTES)
    for number, line in enumerate(text.split("\n") if is_guessed else (), start=1):
        if (keys := _BEFORE_COMMENT.match(line)) and not keys[0].isascii():
            warnings.warn(
                f"{path}, line {number}: not UTF-8, so read as Windows-1252: "
                f"{keys[0].strip()[:60]!r}; if that is wrong, save the file as UTF-8",
                InputWarning,
                stacklevel=2,
            )
            break
    return _FILE_KEY.sub(lambda key: _FOLDER_MARK.sub("/", key[0]), text)


def file_beside(folder: Path, file: Path) -> Path:
    """Where a file is that a scenario in this folder names, perhaps in the manner of Windows."""
    written = PureWindowsPath(file)
    if _exists(folder / file):
        return folder / file
    if not written.drive:
        return _in_any_case(folder, written.parts) or folder / written.as_posix()
    # The scenario has come from another computer, and its files may have come with it.
    for start in range(1, len(written.parts)):
        if moved := _in_any_case(folder, written.parts[start:]):
            warnings.warn(f"there is no {written}; took {moved}", InputWarning, stacklevel=2)
            return moved
    return folder / file


def _in_any_case(folder: Path, parts: tuple[str, ...]) -> Path | None:
    for part in parts:
        if not _exists(folder / part):
            try:
                (part,) = (x.name for x in folder.iterdir() if x.name.casefold() == part.casefold())
            except (OSError, ValueError):
                return None
        folder /= part
    return folder


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:  # such as a name that is too long, which its reader will tell
        return False
