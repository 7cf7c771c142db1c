"""The schema of a scenario file: keys, defaults and checks."""

from lblnav.scenario.estimators import Estimator
from lblnav.scenario.origin import Origin
from lblnav.scenario.schema import FORMAT, Beacon, Scenario

__all__ = ["FORMAT", "Beacon", "Estimator", "Origin", "Scenario"]
