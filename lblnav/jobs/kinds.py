"""The class of each kind of result. Only what reads a result of any kind should import them all."""

from lblnav.jobs.calibrate.result import Calibration
from lblnav.jobs.fix.result import Fix
from lblnav.jobs.fleet.result import FleetResult
from lblnav.jobs.learn.result import Learning
from lblnav.jobs.plan.result import Plan
from lblnav.jobs.profile.result import CastResult
from lblnav.jobs.results import JobResult
from lblnav.jobs.run.result import Result
from lblnav.jobs.study.result import StudyResult

KINDS: dict[str, type[JobResult]] = {
    each.kind: each
    for each in (Result, FleetResult, StudyResult, Calibration, Learning, Plan, Fix, CastResult)
}
