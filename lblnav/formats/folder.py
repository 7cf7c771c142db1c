"""Writing a results folder whole or not at all, and never at the cost of a user's file.

Files are written to a draft folder, then renamed into place. A manifest in the folder holds the
digest of each, so that the next run knows which are its own to replace. The folder itself stays,
as the user may have files in it, or a shell.
"""

import errno
import hashlib
import itertools
import json
import os
import warnings
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from lblnav.errors import InputError, InputWarning
from lblnav.formats.lock import LOCK_FILE, locked
from lblnav.formats.workspace import PREFIX, clear_dead, move_all, workspace_in

MANIFEST_FILE = ".lblnav-files.json"
SUMMARY_FILE = "summary.json"  # goes first and comes last: a folder that has it is complete
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def check_out(out: Path) -> None:
    """Refuse a place for results that cannot be a folder."""
    for path in (out, *out.parents):
        if os.path.lexists(path) and not path.is_dir():
            raise InputError(f"{path}: this is a file, not a folder; choose another --out")


def check_replaceable(folder: Path) -> None:
    """Refuse, before any work is done, a place that results may not be written to."""
    check_out(folder.parent)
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
    with naming_faults(folder), ExitStack() as stack:
        with locked(folder.parent):
            clear_dead(folder.parent)
            summary = _digests(folder).get(SUMMARY_FILE)
            home = folder if adding and summary else folder.parent
            clear_dead(home)
            draft = draft_in(stack.enter_context(workspace_in(home)))
        yield draft
        digests = seal(draft)
        with locked(folder.parent):
            clear_dead(folder.parent)
            if adding and _digests(folder).get(SUMMARY_FILE) != summary:
                raise InputError(f"{folder}: another command replaced this meanwhile; try again")
            publish(draft, folder, {"sha256": digests}, adding=adding)


def draft_in(workspace: Path) -> Path:
    (workspace / "new").mkdir()
    return workspace / "new"


def seal(draft: Path) -> dict[str, str]:
    """See that a draft's files have reached the disk, and give their digests."""
    for name in (names := _files(draft)):
        with (draft / name).open("r+b") as file:
            os.fsync(file.fileno())  # a network drive may only now say that it is full
    return {name: _digest(draft / name) for name in names}


def publish(
    draft: Path,
    folder: Path,
    manifest: dict[str, Any],
    *,
    adding: bool = False,
    inputs: Collection[str] = (),
) -> None:
    """Move a sealed draft into place, under the lock of the results. `inputs` there are kept."""
    if not adding:
        check_replaceable(folder)
    if folder.exists():
        clear_dead(folder)
        _exchange(folder, draft, manifest, adding, inputs)
    else:
        _write_manifest(draft, manifest)
        draft.rename(folder)


@contextmanager
def naming_faults(target: Path) -> Iterator[None]:
    """Let a failure to write name what the user knows, and not a hidden draft or nothing."""
    try:
        yield
    except OSError as error:
        paths = f"{error.filename} {error.filename2}"
        is_nameless = not error.filename and error.errno in NO_ROOM
        if is_nameless or PREFIX in paths or LOCK_FILE in paths:
            raise OSError(error.errno, error.strerror, str(target)) from error
        raise


def read_manifest(folder: Path) -> dict[str, Any]:
    """`sha256` has the digest of each file that lblnav wrote, and `source` what they came from."""
    try:
        manifest = dict(json.loads((folder / MANIFEST_FILE).read_bytes()))
        return manifest | {"sha256": dict(manifest["sha256"])}
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        return {"sha256": {}}  # every file then counts as the user's, and is kept


def _exchange(
    folder: Path, draft: Path, manifest: dict[str, Any], adding: bool, inputs: Collection[str]
) -> None:
    """Move the old files out and the new ones in. On any failure, move them all back."""
    earlier, digests = read_manifest(folder), manifest["sha256"]
    written = {name: own for name, own in earlier["sha256"].items() if name not in inputs}
    leaving = [
        name
        for name in _files(folder)
        if (name in digests or (name in written and not adding))
        and _digest(folder / name) in (written.get(name), digests.get(name))
    ]
    in_the_way = _in_the_way(folder, [name for name in digests if name not in leaving], leaving)
    kept = [(path, _free_name(path)) for path in in_the_way]
    moves = [(folder / name, draft.parent / "old" / name) for name in reversed(leaving)] + kept
    moves += [(draft / name, folder / name) for name in (*digests, MANIFEST_FILE)]
    _write_manifest(draft, earlier | {"sha256": written | digests} if adding else manifest)
    move_all(draft.parent, moves)

    for name in leaving:
        with suppress(OSError):  # fails unless the subfolder is now empty
            (folder / name).parent.rmdir()
    for path, new_path in kept:
        is_input = path.relative_to(folder).as_posix() in inputs
        why = "an input" if is_input else "not as lblnav wrote it"
        text = f"{path}: this is {why}, so it is kept as {new_path.name}"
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


def _digests(folder: Path) -> dict[str, str]:
    return read_manifest(folder)["sha256"]


def _write_manifest(folder: Path, manifest: dict[str, Any]) -> None:
    with (folder / MANIFEST_FILE).open("w", encoding="ascii", newline="\n") as file:
        json.dump(manifest, file, indent=2)
        file.flush()
        os.fsync(file.fileno())
