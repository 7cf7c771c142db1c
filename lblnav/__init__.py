"""Simulate, replay and judge underwater long-baseline (LBL) acoustic navigation.

    result = lblnav.run("square", seed=7)
    result.metrics["ekf"]["horizontal_rmse_m"]

Frames
------
- A position is `[east, north, depth]` in a flat local frame, with depth positive down from the
  surface. A scenario's `[origin]` ties that frame to latitude and longitude.
- A velocity has the same three axes. A heading is in degrees clockwise from north.

Units
-----
- Units are SI, but for angles, and each name ends in its unit: `_m`, `_s`, `_mps`, `_m2`, `_deg`.
- A `sigma` is one standard deviation, for each axis.
- A travel time runs from sending to reception, and includes the beacon's turnaround.

Shapes
------
- Time is the first axis of an array: times are `(n,)`, positions `(n, 3)` and covariances
  `(n, 3, 3)`. A value that is missing is NaN.
- A cycle is all the pings sent at one time. A track has one row for each cycle.

Bad input raises `InputError`, and input that needed a repair warns with `InputWarning`. Nothing is
written unless a function is given `out`.

Packages
--------
Each imports only from those above it.

==========================  ====================================================================
`lsq`                       general least squares, on plain arrays
`ocean`                     sound-speed profiles, rays, terrain and the link budget
`scenario`                  the keys of a scenario, with their defaults and checks
`records`                   `Log`, `Belief`, `Dive` and `Track`: plain arrays with names
`simulation`, `estimation`  from a scenario to a log, and from a log to a track
`scoring`                   metrics, bounds and findings
`formats`                   the files that several jobs read or write
`plots`                     the common look, the public figures and the report
`jobs`                      one package for each command, with its result, files and figures
`cli`                       one thin module for each command
==========================  ====================================================================
"""

from importlib import import_module
from typing import TYPE_CHECKING

from lblnav._version import __version__ as __version__
from lblnav.errors import InputError, InputWarning

_HOMES = {
    "Navigator": "jobs.navigator.navigator",
    "calibrate": "jobs.calibrate.job",
    "cycles_of": "models.cycles",
    "learn": "jobs.learn.job",
    "load_result": "jobs.run.job",
    "load_scenario": "jobs.scenarios",
    "navigate": "jobs.dives",
    "plan": "jobs.plan.job",
    "register_estimator": "scenario.plugins",
    "run": "jobs.run.job",
    "simulate": "jobs.dives",
    "study": "jobs.study.job",
}
__all__ = ["InputError", "InputWarning", *_HOMES]

if TYPE_CHECKING:
    from lblnav.jobs.calibrate.job import calibrate as calibrate
    from lblnav.jobs.dives import navigate as navigate
    from lblnav.jobs.dives import simulate as simulate
    from lblnav.jobs.learn.job import learn as learn
    from lblnav.jobs.navigator.navigator import Navigator as Navigator
    from lblnav.jobs.plan.job import plan as plan
    from lblnav.jobs.run.job import load_result as load_result
    from lblnav.jobs.run.job import run as run
    from lblnav.jobs.scenarios import load_scenario as load_scenario
    from lblnav.jobs.study.job import study as study
    from lblnav.models.cycles import cycles_of as cycles_of
    from lblnav.scenario.plugins import register_estimator as register_estimator
else:
    # Imported on first use, so that `lblnav --help` does not wait for numpy and pydantic.
    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return getattr(import_module(f"lblnav.{_HOMES[name]}"), name)
        raise AttributeError(f"module 'lblnav' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
