"""The navigator: measurements in, one at a time, and estimates out."""

from collections.abc import Mapping
from typing import Any

from lblnav.errors import InputError
from lblnav.formats.inputs import read_inputs
from lblnav.formats.measurements import FORMS
from lblnav.jobs.dives import dive_of
from lblnav.jobs.estimators import settings_of
from lblnav.jobs.navigator.follower import Follower, declared
from lblnav.jobs.scenarios import ScenarioLike, load_scenario
from lblnav.records import Belief
from lblnav.scenario import Estimator, Scenario
from lblnav.scenario.members import refuse_fleet


class Navigator(Follower):
    """Takes measurements one at a time, and tells where the vehicle is.

    It can be pickled, and its memory does not grow.

    Parameters
    ----------
    scenario : str, path or Scenario
        It names the beacons and the sensors. If it has a `[vehicle]` to simulate, the navigator
        gets the same survey errors as in `lblnav.run`. Otherwise it uses the values as given.
    estimator : str, mapping or Estimator
        The name of one of the scenario's estimators, or else as for `lblnav.navigate`.
    late_s : float, optional
        How far a measurement's `time_s` may lie behind the newest. The default is 10 s, or twice
        the round trip across the array if that is more.
    belief : Belief, optional
        What to assume about the beacons, water and sensors, in place of the scenario's values.

    Attributes
    ----------
    scenario, estimator, belief, late_s
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        estimator: str | Mapping[str, Any] | Estimator = "ekf",
        *,
        late_s: float | None = None,
        belief: Belief | None = None,
    ) -> None:
        # Like a plan, it needs neither a vehicle to simulate nor a log.
        is_loaded = isinstance(scenario, Scenario)
        scenario = load_scenario(scenario, {} if is_loaded else {"plan": {}})
        refuse_fleet(scenario)
        named = (each for each in scenario.estimators if each.name == estimator)
        settings = next(named, None) or settings_of(estimator)
        if settings.method == "smoother":
            raise InputError("smoother needs the whole log, so it cannot run live; use ekf")
        sensors, timed, body = declared(scenario)
        if scenario.log or (scenario.vehicle and belief is None):
            dive = dive_of(scenario)
            belief, log = belief or dive.belief, dive.log
            sensors = {name for name in FORMS if getattr(log, name)}
            timed, body = log.pings.range_m is None, bool(log.velocity and log.velocity.body)
        belief = belief or Belief.from_scenario(scenario, read_inputs(scenario))
        super().__init__(scenario, settings, belief, late_s, sensors, timed, body)
