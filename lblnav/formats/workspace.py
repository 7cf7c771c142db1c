"""The hidden folder in which a command drafts its files, and the moves that bring them out.

The moves are listed on disk before the first is made. If the command is killed half-way, the next
one to come by finds the list in a workspace that nobody holds, and undoes them.
"""

import json
import os
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from lblnav.errors import InputWarning
from lblnav.formats.lock import is_locked, locked

PREFIX = ".lblnav-draft-"
MOVES_FILE = "moves.json"

Move = tuple[Path, Path]  # from, to


@contextmanager
def workspace_in(home: Path) -> Iterator[Path]:
    """A new workspace. Enter it under the lock of the results, or it may be taken for dead."""
    workspace = Path(tempfile.mkdtemp(prefix=PREFIX, dir=home))
    try:
        with locked(workspace):
            yield workspace
    finally:
        if not (workspace / MOVES_FILE).exists():  # else it still holds files of the old result
            shutil.rmtree(workspace, ignore_errors=True)


def workspaces(home: Path) -> list[Path]:
    return [path for path in home.glob(f"{PREFIX}*") if path.is_dir() and not path.is_symlink()]


def move_all(workspace: Path, moves: Sequence[Move]) -> None:
    """Make all the moves or none. The last one decides, and only it may replace a file."""
    listed = [[os.path.relpath(path, workspace.parent) for path in move] for move in moves]
    try:
        with (workspace / MOVES_FILE).open("w", encoding="ascii") as file:
            json.dump(listed, file)
            file.flush()
            os.fsync(file.fileno())
        for source, target in moves[:-1]:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.rename(target)
        moves[-1][0].replace(moves[-1][1])
    finally:
        _settle(workspace)


def clear_dead(home: Path) -> None:
    """Undo and remove what killed commands left. The caller holds the lock of the results."""
    for workspace in workspaces(home):
        with suppress(PermissionError):  # another user's
            if is_locked(workspace):
                continue
            if folder := _settle(workspace):
                text = f"{folder}: a command was cut short here; the earlier result is restored"
                warnings.warn(text, InputWarning, stacklevel=2)
            shutil.rmtree(workspace, ignore_errors=True)


def recover(folder: Path) -> None:
    """Before a result is read, wait for a command that is replacing it, or undo a killed one."""
    with ExitStack() as stack, suppress(OSError):  # a read-only folder is read as it is
        homes = [folder.resolve().parent, folder.resolve()]
        if any((each / MOVES_FILE).exists() for home in homes for each in workspaces(home)):
            stack.enter_context(locked(homes[0]))
            for home in homes:
                clear_dead(home)


def _settle(workspace: Path) -> Path | None:
    """Undo the listed moves unless the last was made. If it does, it gives their folder."""
    moves, folder = _listed(workspace), None
    if moves and moves[-1][0].exists() and moves[-1][1].parent.is_dir():
        folder = moves[-1][1].parent
        for source, target in reversed(moves[:-1]):
            # Results get passed around, so a list is not trusted to stay in its own folder.
            if not all(_is_inside(path, workspace.parent) for path in (source, target)):
                continue
            if os.path.lexists(target) and not os.path.lexists(source):
                source.parent.mkdir(parents=True, exist_ok=True)
                target.rename(source)
                if target.parent != folder:
                    with suppress(OSError):  # fails unless the subfolder is now empty
                        target.parent.rmdir()
    (workspace / MOVES_FILE).unlink(missing_ok=True)
    return folder


def _listed(workspace: Path) -> list[Move]:
    home = workspace.parent
    try:
        listed = json.loads((workspace / MOVES_FILE).read_bytes())
        return [(home / source, home / target) for source, target in listed]
    except (FileNotFoundError, TypeError, ValueError):
        return []  # a list that was cut short, so nothing has moved


def _is_inside(path: Path, home: Path) -> bool:
    return path.name != ".." and path.parent.resolve().is_relative_to(home.resolve())
