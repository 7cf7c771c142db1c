"""Sparing a process of lblnav's own the garbage collector's work on what it imports."""

import atexit
import gc
import sys


def spare_imports() -> None:
    """Set aside, from now on, all that is alive whenever more modules have been imported.

    Modules make half a million objects that live to the end. Searching those for garbage again
    and again, and once more at the exit, would take a quarter of a short command's time.
    """
    modules = 0

    def before_collecting(phase: str, _: dict[str, int]) -> None:
        nonlocal modules
        if phase == "start" and len(sys.modules) > modules:
            modules = len(sys.modules)
            gc.freeze()

    gc.callbacks.append(before_collecting)
    atexit.register(gc.freeze)
