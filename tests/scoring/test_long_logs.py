"""A long log is scored in batches, samples and chosen parts. Here a short one stands in for it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lblnav
from lblnav.scoring import cycles, residuals, sensor_faults
from lblnav.scoring.bounds import cycle_bounds_m2

pytestmark = pytest.mark.filterwarnings("ignore::lblnav.InputWarning")

SILENT_START = {"outages": [{"start_s": 0, "end_s": 30}], "pings.clock_offset_sigma_s": 100}


@pytest.mark.parametrize(
    ("name", "keys"), [("round-robin", {}), ("buoys", {}), ("one-way", SILENT_START)]
)
def test_the_bounds_do_not_depend_on_the_batches(name, keys, monkeypatch):
    dive = lblnav.simulate(lblnav.load_scenario(name, {"duration_s": 200, **keys}))
    whole_m2 = cycle_bounds_m2(dive.log, dive.belief, dive.reference)
    monkeypatch.setattr(cycles, "BATCH_REPLIES", 3)
    assert np.isfinite(whole_m2).any()
    assert_allclose(cycle_bounds_m2(dive.log, dive.belief, dive.reference), whole_m2, rtol=1e-9)


def test_a_sample_of_the_residuals_spans_the_log_and_has_its_spread(monkeypatch):
    scenario = lblnav.load_scenario("square", {"pings.interval_s": 0.5})
    dive, estimator = lblnav.simulate(scenario), scenario.estimators[-1]
    given = dive, estimator, lblnav.navigate(dive, estimator)
    whole = residuals.Residuals(*given)
    monkeypatch.setattr(residuals, "MOST_REPLIES", 4000)
    sample = residuals.Residuals(*given)
    assert len(whole.z) > 14_000 and 4000 <= len(sample.z) < 5000
    assert list(sample.time_s[[0, -1]]) == list(whole.time_s[[0, -1]])
    assert residuals.spread(sample.z) == pytest.approx(residuals.spread(whole.z), rel=0.06)


def test_only_some_parts_of_a_sound_log_are_adjusted_and_a_slight_fault_is_found(monkeypatch):
    adjusted, adjust = [], sensor_faults.Adjustment
    monkeypatch.setattr(sensor_faults, "Adjustment", lambda *x: adjusted.append(1) or adjust(*x))
    monkeypatch.setattr(sensor_faults, "MOST_KNOTS", 150)
    monkeypatch.setattr(sensor_faults, "MOST_SCREENED", 2)

    def run(*faults):
        keys = {"faults": list(faults), "estimators": [{"method": "ekf"}], "duration_s": 900}
        return lblnav.run(lblnav.load_scenario("faults", keys | {"pings.interval_s": 1}))

    assert not run().findings and len(adjusted) == 2
    slight = run(
        {"sensor": "velocity", "kind": "scale", "size": 1.05, "start_s": 470, "end_s": 570}
    )
    assert not slight.tracks["ekf"].exclusions
    (finding,) = (each for each in slight.findings if each.sensor)
    assert finding.sensor == "velocity" and finding.start_s == pytest.approx(470, abs=15)
