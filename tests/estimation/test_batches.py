"""A long log is taken some cycles at a time. That must not show in any result."""

import numpy as np
import pytest

import lblnav
from lblnav.estimation.posterior import posterior_bounds
from lblnav.models.sensors import model_of


def in_batches_of(monkeypatch, replies):
    for module in ("estimation.registry", "models.sensors.travel_time"):
        monkeypatch.setattr(f"lblnav.{module}.BATCH_REPLIES", replies)


@pytest.mark.parametrize("method", ["nls", "ekf"])
@pytest.mark.parametrize(
    ("name", "changes"), [("bad-day", {}), ("one-way", {}), ("square", {"duration_s": 20_000})]
)
def test_batches_give_the_same_track(monkeypatch, name, changes, method):
    dive = lblnav.simulate(lblnav.load_scenario(name, changes))
    whole = lblnav.navigate(dive, method)
    in_batches_of(monkeypatch, len(dive.log.pings.time_s) // 23)
    parts = lblnav.navigate(dive, method)
    for column in ("time_s", "position_m", "covariance_m2", "status", "protection_m"):
        np.testing.assert_array_equal(getattr(parts, column), getattr(whole, column))
    for column in ("residual_m", "sigma_m", "verdict"):
        np.testing.assert_array_equal(*(getattr(x.replies, column) for x in (parts, whole)))


@pytest.mark.parametrize("heard_cycles", [None, 0, 333])
def test_batches_give_the_same_bound(monkeypatch, heard_cycles):
    dive = lblnav.simulate("bad-day")
    given = model_of(dive.log, dive.belief), dive.log, dive.reference
    whole = posterior_bounds(*given, smoother=False, heard_cycles=heard_cycles)
    in_batches_of(monkeypatch, 301)
    parts = posterior_bounds(*given, smoother=False, heard_cycles=heard_cycles)
    np.testing.assert_allclose(parts.filter_m2, whole.filter_m2, rtol=1e-9)
