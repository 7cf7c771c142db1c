"""Reading the files that a scenario names."""

from lblnav.errors import InputError
from lblnav.formats.logs import read_depth, read_pings, read_reference
from lblnav.records import Inputs, Log
from lblnav.scenario import Scenario
from lblnav.scenario.vehicle import TrackFile


def read_inputs(scenario: Scenario) -> Inputs:
    """Read the log of a replay, or else the track file of a simulated vehicle, if it has one."""
    if files := scenario.log:
        pings = read_pings(files.pings, [beacon.name for beacon in scenario.beacons])
        depth = read_depth(files.depth) if files.depth else None
        reference = read_reference(files.reference) if files.reference else None
        return Inputs(log=Log(pings, depth), reference=reference)
    if isinstance(scenario.vehicle, TrackFile):
        track = read_reference(scenario.vehicle.file)
        if len(track.time_s) < 2:
            raise InputError(f"{scenario.vehicle.file}: a vehicle's track needs at least two rows")
        return Inputs(vehicle_track=track)
    return Inputs()
