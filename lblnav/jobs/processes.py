"""Starting the worker processes of this machine. A new one imports this first, so it is light."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from pathlib import Path

from loky import ProcessPoolExecutor

from lblnav._garbage import spare_imports

ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")
} | {"VECLIB_MAXIMUM_THREADS": "1"}


def can_fork() -> bool:
    """Whether a copy of this process is safe: on Linux, if not even a library runs a thread."""
    return sys.platform == "linux" and len([*Path("/proc/self/task").glob("*")]) == 1


def started(count: int, forked: bool) -> ProcessPoolExecutor:
    """A pool of workers, none of which runs the caller's script again.

    Those that are `forked` have all that this process has imported, loaded and simulated, and go
    to work at once. Others take about as long to start as a short run takes.
    """
    context = multiprocessing.get_context("fork") if forked else None
    serving = {"initializer": _serve, "initargs": (os.getpid(),), "env": ONE_THREAD}
    pool = ProcessPoolExecutor(count, context=context, **serving)
    pool.submit(int)  # which starts them now, before a progress bar has its thread
    return pool


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    spare_imports()
    if os.name == "posix":  # elsewhere, a process keeps the number of a parent that is gone
        threading.Thread(target=end_with_parent, daemon=True).start()
