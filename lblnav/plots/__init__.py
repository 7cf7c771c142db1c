"""Figures. Each `plot_` function draws a result on the `ax` given, or a new one, and returns it.

    from lblnav import plots
    plots.plot_trajectory(lblnav.run("square")).figure.savefig("map.pdf")

A name says which kind of result it draws, unless that is a run.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "plot_trajectory": "trajectory.plot_trajectory",
    "plot_trajectory_3d": "trajectory_3d.plot_trajectory_3d",
    "plot_depth": "depth.plot_depth",
    "plot_horizontal_error": "error.plot_horizontal_error",
    "plot_depth_error": "error.plot_depth_error",
    "plot_error_distribution": "distribution.plot_error_distribution",
    "plot_residuals": "residuals.plot_residuals",
    "plot_timeline": "timeline.plot_timeline",
    "save_animation": "animation.save_animation",
    "plot_study_sweep": "study.plot_sweep",
    "plot_study_distribution": "study.plot_distribution",
    "plot_study_rms": "study.plot_rms",
    "plot_study_nees": "study.plot_nees",
    "plot_plan_error": "plan_maps.error_map",
    "plot_plan_dilution": "plan_maps.dilution_map",
    "plot_plan_heard": "plan_maps.heard_map",
    "plot_plan_quality": "plan_maps.quality_map",
    "plot_plan_path_error": "plan.path_error",
    "plot_plan_path_heard": "plan.path_heard",
    "plot_plan_budget": "plan.budget",
    "plot_plan_losses": "plan.losses",
    "plot_calibration_survey": "calibration.plot_survey",
    "plot_calibration_ellipses": "calibration.plot_ellipses",
    "plot_calibration_residuals": "calibration.plot_residuals",
    "plot_calibration_residuals_by_bearing": "calibration.plot_residuals_by_bearing",
    "plot_calibration_sound_speed": "calibration.plot_sound_speed",
}
__all__ = list(_HOMES)


# Imported on first use, so that a report without figures does not wait for matplotlib.
def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module, function = _HOMES[name].split(".")
    return getattr(import_module(f"{__name__}.{module}"), function)


def __dir__() -> list[str]:
    return __all__
