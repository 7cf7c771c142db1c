import pytest

from lblnav.scenario import Scenario

SQUARE = [
    {"name": "B1", "position_m": [0, 0, 98], "turnaround_s": 0.05},
    {"name": "B2", "position_m": [1000, 0, 95], "turnaround_s": 0.10},
    {"name": "B3", "position_m": [1000, 1000, 99], "turnaround_s": 0.15},
    {"name": "B4", "position_m": [0, 1000, 92], "turnaround_s": 0.20},
]


@pytest.fixture(scope="session")
def scenario():
    """Makes a noise-free hover in a square array, changed by the keys given."""

    def make(pings=None, each_beacon=None, **keys):
        base = {
            "duration_s": 60,
            "beacons": [beacon | (each_beacon or {}) for beacon in SQUARE],
            "vehicle": {"path": "static", "position_m": [300, 600, 40]},
            "pings": {"timing_sigma_s": 0} | (pings or {}),
        }
        return Scenario.model_validate(base | keys)

    return make
