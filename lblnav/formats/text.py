"""Reading a text file, whatever wrote it."""

import codecs
from pathlib import Path

from lblnav.errors import InputError
from lblnav.scenario.spelling import closest


def read_text(path: Path) -> str:
    """The text of a file, with no byte-order mark and with "\\n" ending each line."""
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file{similar_file(path)}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not a file name") from None

    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text; save the file as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def similar_file(path: Path) -> str:
    """A question to end a message with, if a file beside this missing one has nearly its name."""
    try:
        beside = {each.stem: each for each in path.parent.iterdir() if each.is_file()}
    except (OSError, ValueError):
        return ""
    alike = {stem: each for stem, each in beside.items() if path.suffix in ("", each.suffix)}
    meant = closest(path.stem, alike)
    return f"; did you mean {alike[meant].name!r}?" if meant else ""
