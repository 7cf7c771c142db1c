"""A whole run of a fleet: one timeline, and then each vehicle as an ordinary run."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from lblnav.errors import noting_warnings
from lblnav.formats.inputs import read_inputs
from lblnav.jobs.dives import announce_compiling
from lblnav.jobs.fleet.result import FleetResult, traffic_findings
from lblnav.jobs.run.result import Result
from lblnav.ocean import rays
from lblnav.records import Dive, Inputs
from lblnav.scenario import Scenario, members
from lblnav.scenario.fleet import Fleet

if TYPE_CHECKING:
    from lblnav.simulation.fleet import FleetSimulator, Outing


def fleet_result(
    scenario: Scenario, result_of: Callable[[Scenario, Dive, Inputs], Result]
) -> FleetResult:
    """Simulate a fleet. `result_of` navigates and scores the dive of one vehicle."""
    with noting_warnings() as notes:
        simulator, outings = _simulated(scenario)
        results = {}
        for name, (own, inputs, dive, _) in outings.items():
            with members.naming(name):
                results[name] = result_of(own, dive, inputs)
    for name, result in results.items():
        others = tuple(members.about(each) for each in results if each != name)
        told = (x.removeprefix(members.about(name)) for x in notes if not x.startswith(others))
        findings = *traffic_findings(result, outings[name].traffic), *result.findings
        results[name] = replace(result, warnings=tuple(told), findings=findings)
    tracks = next(iter(outings.values())).inputs.beacon_tracks
    names = (each.carried_by for each in scenario.beacons)
    carriers = {name: tracks[members.track_file(name)] for name in names if name}
    traffic = {name: each.traffic for name, each in outings.items()}
    return FleetResult(scenario, results, traffic, carriers, simulator.plan())


def check_fleet(scenario: Scenario) -> str:
    """Play a fleet's timeline, which warns of slots that collide. Say how they stand."""
    simulator, outings = _simulated(scenario)
    shortest = simulator.plan()
    text = f"simulates a fleet of {len(outings)}"
    if not shortest:
        return text
    is_unslotted = (scenario.fleet or Fleet()).unslotted
    if not is_unslotted and any(each.traffic.is_disturbed.any() for each in outings.values()):
        return f"{text}, whose slots collide"
    return f"{text}, {'unslotted' if is_unslotted else 'whose slots are clear'}. {shortest.text()}"


def _simulated(scenario: Scenario) -> tuple["FleetSimulator", dict[str, "Outing"]]:
    from lblnav.simulation.fleet import FleetSimulator  # a replay needs none

    inputs = read_inputs(scenario)
    if scenario.ocean.profile and rays.needs_compiling():
        announce_compiling("the ray tracer")
    simulator = FleetSimulator(scenario, inputs)
    return simulator, simulator.outings(scenario.run)
