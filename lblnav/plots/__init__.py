"""Figures. Each `plot_` function draws a result on the `ax` given, or a new one, and returns it.

    from lblnav import plots
    plots.plot_trajectory(lblnav.run("square")).figure.savefig("map.pdf")

Names such as `plot_study_sweep` and `plot_plan_error` say which kind of result they draw. The
others draw a run. `__all__` lists them all.
"""

from importlib import import_module
from typing import Any

_PUBLIC = ("plot_", "save_animation")  # how the public names start
_RUN = ("trajectory", "error", "replies", "animation")
_HOMES = (*(f"run.figures.{x}" for x in _RUN), "study.figures", "plan.figures", "calibrate.figures")


def _functions() -> dict[str, Any]:
    """Imported on first use, so that a report without figures does not wait for matplotlib."""
    homes = (vars(import_module(f"lblnav.jobs.{home}")) for home in _HOMES)
    return {name: home[name] for home in homes for name in home if name.startswith(_PUBLIC)}


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return __dir__()
    if name.startswith(_PUBLIC) and name in _functions():
        return _functions()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(_functions())
