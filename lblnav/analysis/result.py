"""All that one run gives."""

from dataclasses import dataclass
from typing import Any

import lblnav
from lblnav.analysis.accuracy import Metrics
from lblnav.records import Dive, Track
from lblnav.scenario import Scenario

SUMMARY_FORMAT = 1


@dataclass(frozen=True, eq=False)
class Result:
    """A scenario, its dive, and each estimator's track and accuracy under the estimator's name."""

    scenario: Scenario
    dive: Dive
    tracks: dict[str, Track]
    metrics: dict[str, Metrics]
    warnings: tuple[str, ...] = ()

    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`."""
        return {
            "format": SUMMARY_FORMAT,
            "lblnav_version": lblnav.__version__,
            "name": self.scenario.name,
            "seed": self.scenario.seed,
            "source": "simulated" if self.scenario.log is None else "replayed",
            "estimators": {name: dict(metrics) for name, metrics in self.metrics.items()},
            "warnings": list(self.warnings),
        }
