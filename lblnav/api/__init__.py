"""What the commands do, as functions that return objects. Use them as `lblnav.run` and so on."""

from lblnav.api.calibrations import calibrate
from lblnav.api.dives import navigate, simulate
from lblnav.api.plans import plan
from lblnav.api.runs import load_result, run
from lblnav.api.scenarios import load_scenario
from lblnav.api.studies import study

__all__ = [
    "calibrate",
    "load_result",
    "load_scenario",
    "navigate",
    "plan",
    "run",
    "simulate",
    "study",
]
