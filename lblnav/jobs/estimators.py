"""Getting an estimator ready: its settings, its belief, and a word on any wait."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from lblnav.errors import inform
from lblnav.formats.inputs import read_profile
from lblnav.records import Belief, DepthLog
from lblnav.scenario import Estimator
from lblnav.scenario.overrides import plain
from lblnav.scenario.profiles import Column
from lblnav.scenario.validation import validate_estimator


def settings_of(estimator: str | Mapping[str, Any] | Estimator) -> Estimator:
    """The checked table of a method's name, or of some keys."""
    keys = {"method": estimator} if isinstance(estimator, str) else plain(estimator)
    return validate_estimator(keys)


def announce_compiling(what: str) -> None:
    """Tell the user of a wait, before it starts."""
    inform("Compiling %s for its first use, which takes some seconds.", what)


def told_of_profile(
    belief: Belief, settings: Estimator, readings: DepthLog | None = None
) -> Belief:
    """A belief, ready for an estimator whose profile its scenario did not name."""
    if not (source := settings.profile) or source in belief.other_profiles:
        return belief
    depths_m = [belief.beacon_position_m[:, 2].max(), belief.fixed_depth_m or 0.0]
    if readings:
        depths_m.append(readings.depth_m.max())
    casts = {source: read_profile(source)} if isinstance(source, Path) else {}
    column = Column(belief.seabed_depth_m, float(max(depths_m)))
    profile = column.profile(source, casts, "estimator.profile")
    return replace(belief, other_profiles={source: profile})
