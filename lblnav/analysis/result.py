"""All that one run gives."""

from copy import deepcopy
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import lblnav
from lblnav._frames import data_frame, with_nan
from lblnav.analysis.accuracy import Metrics
from lblnav.records import Dive, Track
from lblnav.scenario import Scenario

SUMMARY_FORMAT = 1

ReplyCounts = dict[str, dict[str, int]]  # for each beacon: how many were "used" and "rejected"


@dataclass(frozen=True)
class Bound:
    """The Cramér-Rao bound of a single fix, over the cycles in which a fix is determined."""

    horizontal_rmse_m: float | None
    determined_cycles: int
    cycles_per_fix: int  # more than one where beacons are pinged in turn
    ratios: dict[str, float | None]  # each estimator's horizontal RMS error, over the bound


@dataclass(frozen=True)
class Finding:
    """Something that a user should know before acting on a track."""

    kind: Literal["overconfident", "timing_noise", "suspect_beacon", "wide_gate", "unchecked_fixes"]
    text: str
    estimator: str  # that it is about, or whose residuals show it
    beacon: str | None = None
    start_s: float | None = None
    end_s: float | None = None


@dataclass(frozen=True, eq=False)
class Result:
    """A scenario, its dive, and each estimator's track and accuracy under the estimator's name."""

    scenario: Scenario
    dive: Dive
    tracks: dict[str, Track]
    metrics: dict[str, Metrics]
    warnings: tuple[str, ...] = ()
    bound: Bound | None = None  # a replay has none
    findings: tuple[Finding, ...] = ()
    replies: dict[str, ReplyCounts] = field(default_factory=dict)

    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`."""
        return {
            "format": SUMMARY_FORMAT,
            "lblnav_version": lblnav.__version__,
            "name": self.scenario.name,
            "seed": self.scenario.seed,
            "run": self.scenario.run,
            "source": "simulated" if self.scenario.log is None else "replayed",
            "estimators": {name: dict(metrics) for name, metrics in self.metrics.items()},
            "bound": asdict(self.bound) if self.bound else None,
            "findings": [asdict(finding) for finding in self.findings],
            "replies": deepcopy(self.replies),
            "warnings": list(self.warnings),
        }

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame` of the metrics, indexed by estimator. A missing figure is NaN."""
        rows = [{"estimator": name, **with_nan(own)} for name, own in self.metrics.items()]
        return data_frame(rows).set_index("estimator")

    def _repr_html_(self) -> str:
        from lblnav.analysis.briefing.run import briefing  # which imports this module

        return briefing(self).notebook_html()
