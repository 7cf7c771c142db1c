"""Taking turns with other lblnav processes that write to the same folder."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

LOCK_FILE = ".lblnav.lock"
POLL_INTERVAL_S = 0.02


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder if need be, wait for its lock, and hold it.

    The system frees the lock if the process dies.
    """
    path = folder / LOCK_FILE
    while True:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            file = path.open("ab")
        except FileNotFoundError:
            if folder.exists():
                raise
            continue  # the last holder has just cleared the folder away
        with file:
            while not _take(file):
                time.sleep(POLL_INTERVAL_S)
            if not _is_at(file, path):
                continue  # the last holder removed this file, so it locks nothing now
            try:
                yield
            finally:
                with suppress(OSError):  # Windows keeps a file that is open
                    if _is_at(file, path):
                        path.unlink()
            return


def is_locked(folder: Path) -> bool:
    """Whether a living process holds the folder's lock."""
    try:
        with (folder / LOCK_FILE).open("r+b") as file:
            return not _take(file)
    except FileNotFoundError:
        return False


def _take(file: BinaryIO) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def _is_at(file: BinaryIO, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except FileNotFoundError:
        return False
