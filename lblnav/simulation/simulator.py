"""The two stages put together."""

from lblnav.errors import InputError
from lblnav.records import Dive, Inputs
from lblnav.scenario import Scenario
from lblnav.scenario.vehicle import Random
from lblnav.simulation.checks import check_sound_keeps_up, warn_of_odd_depths
from lblnav.simulation.motion import Motion
from lblnav.simulation.noise import draw_dive
from lblnav.simulation.paths import motion_of
from lblnav.simulation.schedule import ping_schedule
from lblnav.simulation.sound import Medium, UniformWater
from lblnav.simulation.timeline import play
from lblnav.simulation.truth import Truth, truth_of

NO_INPUTS = Inputs()


class Simulator:
    """Makes the dives of one scenario.

    Making a simulator only checks that the scenario can be simulated. The first dive plays the
    timeline, and later ones draw new noise on it, unless the path is random.
    """

    def __init__(self, scenario: Scenario, inputs: Inputs = NO_INPUTS) -> None:
        self._scenario, self._inputs = scenario, inputs
        self._medium: Medium = UniformWater(scenario.ocean.sound_speed_mps)
        motion = motion_of(scenario, inputs)
        check_sound_keeps_up(scenario, motion, self._medium)
        self._duration_s = _duration_s(scenario, motion)
        self._ping_times_s, self._asked = ping_schedule(scenario, self._duration_s)
        self._truth: Truth | None = None

    def dive(self, run: int = 0) -> Dive:
        """One run, which depends on the scenario and this number alone.

        Arrays that are the same in all runs are shared between the dives, and read-only.
        """
        if run < 0:
            raise InputError(f"run must be 0 or more, not {run}.")
        if self._truth is None:
            self._truth = self._play(run)
            warn_of_odd_depths(self._scenario, self._truth.reference, self._duration_s)
        elif isinstance(self._scenario.vehicle, Random):
            self._truth = self._play(run)
        return draw_dive(self._scenario, self._truth, run)

    def _play(self, run: int) -> Truth:
        scenario = self._scenario
        motion = motion_of(scenario, self._inputs, run)
        timeline = play(self._ping_times_s, self._asked, scenario.beacons, motion, self._medium)
        return truth_of(scenario, motion, timeline, self._duration_s)


def _duration_s(scenario: Scenario, motion: Motion) -> float:
    duration_s = scenario.duration_s or motion.end_s
    if duration_s is None:
        raise InputError(
            "duration_s is missing, and a vehicle that holds still or wanders has no end to its "
            "path. Put, for example, `duration_s = 600` at the top of the file."
        )
    return duration_s
