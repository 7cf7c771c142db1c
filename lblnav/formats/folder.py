"""Writing a results folder whole or not at all, and never at the cost of a user's file.

Files are written to a draft folder, then renamed into place. A manifest in the folder holds the
digest of each, so that the next run knows which are its own to replace. The folder itself stays,
as the user may have files in it, or a shell.
"""

import hashlib
import itertools
import json
import os
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lblnav.errors import InputError, InputWarning
from lblnav.formats.lock import locked

MANIFEST_FILE = ".lblnav-files.json"
SUMMARY_FILE = "summary.json"  # goes first and comes last: a folder that has it is complete


def check_replaceable(folder: Path) -> None:
    """Refuse, before any work is done, a place that results may not be written to."""
    for parent in folder.parents:
        if parent.exists() and not parent.is_dir():
            raise InputError(f"{parent}: this is a file, not a folder; choose another --out")
    is_free = not folder.exists() or (folder.is_dir() and not any(folder.iterdir()))
    if folder.is_symlink() or not (is_free or (folder / MANIFEST_FILE).is_file()):
        raise InputError(
            f"{folder}: this is in the way, and lblnav did not write it; "
            "move it, or choose another --out or another name for the scenario"
        )


@contextmanager
def drafting(folder: Path, *, adding: bool = False) -> Iterator[Path]:
    """Give an empty folder to write in. If all goes well, its files move into `folder`.

    They take the place of all that lblnav wrote there before, unless they are `adding` to it.
    """
    home = folder if adding else folder.parent
    home.mkdir(parents=True, exist_ok=True)
    workspace = Path(tempfile.mkdtemp(prefix=".lblnav-draft-", dir=home))
    try:
        draft, old = workspace / "new", workspace / "old"
        draft.mkdir()
        old.mkdir()
        yield draft
        digests = {name: _digest(draft / name) for name in _files(draft)}
        with locked(folder.parent):
            if not adding:
                check_replaceable(folder)
            if folder.exists():
                _exchange(folder, draft, old, digests, adding)
            else:
                _write_manifest(draft, digests)
                draft.rename(folder)
    finally:
        shutil.rmtree(workspace, ignore_errors=True)


def _exchange(folder: Path, draft: Path, old: Path, digests: dict[str, str], adding: bool) -> None:
    """Move the old files out and the new ones in. On any failure, move them all back."""
    written = _read_manifest(folder)
    leaving = [
        name
        for name in _files(folder)
        if (name in digests or (name in written and not adding))
        and _digest(folder / name) in (written.get(name), digests.get(name))
    ]
    in_the_way = _in_the_way(folder, [name for name in digests if name not in leaving], leaving)
    kept = [(path, _free_name(path)) for path in in_the_way]
    moves = [(folder / name, old / name) for name in reversed(leaving)] + kept
    moves += [(draft / name, folder / name) for name in digests]

    _write_manifest(draft, written | digests if adding else digests)
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.rename(target)
        (draft / MANIFEST_FILE).replace(folder / MANIFEST_FILE)
    except BaseException:
        if (draft / MANIFEST_FILE).exists():
            for source, target in reversed(moves):
                if os.path.lexists(target) and not os.path.lexists(source):
                    target.rename(source)
        raise

    for name in leaving:
        with suppress(OSError):  # fails unless the subfolder is now empty
            (folder / name).parent.rmdir()
    for path, new_path in kept:
        text = f"{path}: this is not as lblnav wrote it, so it is kept as {new_path.name}"
        warnings.warn(text, InputWarning, stacklevel=2)


def _in_the_way(folder: Path, names: list[str], leaving: list[str]) -> list[Path]:
    """The user's own files and links that stand where new files, or their folders, must go."""
    found = set()
    for name in names:
        parents = [folder / parent for parent in reversed(Path(name).parents[:-1])]
        blocking = [path for path in parents if path.is_symlink() or path.is_file()]
        path = [*blocking, folder / name][0]
        # Where names ignore case, an old file may answer to a new name.
        twins = [folder / each for each in leaving if each.casefold() == name.casefold()]
        if os.path.lexists(path) and not (path.exists() and any(map(path.samefile, twins))):
            found.add(path)
    return sorted(found)


def _free_name(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}.kept-{count}") for count in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def _files(folder: Path) -> list[str]:
    """The plain files in and below a folder, with the summary last. Links are not followed."""
    paths = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    plain = (path for path in paths if path.is_file() and not path.is_symlink())
    names = [path.relative_to(folder).as_posix() for path in plain]
    return sorted(names, key=lambda name: (name == SUMMARY_FILE, name))


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _read_manifest(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / MANIFEST_FILE).read_bytes())["sha256"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return {}  # every file then counts as the user's, and is kept


def _write_manifest(folder: Path, digests: dict[str, str]) -> None:
    (folder / MANIFEST_FILE).write_text(json.dumps({"sha256": digests}, indent=2), "utf-8")
