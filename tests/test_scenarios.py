"""Every bundled scenario runs, and shows what its comments say that it shows."""

import tomllib
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import lblnav
from lblnav.plots.run import save_figures
from lblnav.records import Status
from lblnav.scenario import Scenario

FOLDER = Path(__file__).resolve().parents[1] / "scenarios"
NAMES = sorted(path.stem for path in FOLDER.glob("*.toml"))


def text(name, folder=FOLDER):
    return (folder / f"{name}.toml").read_text("utf-8")


@cache
def run(name):
    return lblnav.run(lblnav.load_scenario(FOLDER / f"{name}.toml"))


@pytest.mark.parametrize("name", NAMES)
def test_it_opens_with_one_line_to_list(name):
    first, second = text(name).splitlines()[:2]
    assert first.startswith("# ") and first.endswith(".") and second == "#"


@pytest.mark.parametrize("name", ["classroom", "hover", "square"])
def test_it_has_the_values_of_the_standard_scenario(name, shared):
    assert tomllib.loads(text(name)) == tomllib.loads(text(name, shared / "scenarios"))


@pytest.mark.parametrize("name", NAMES)
def test_it_runs_and_is_drawn(name, tmp_path):
    result = run(name)
    medians_m = [metrics["horizontal_median_m"] for metrics in result.metrics.values()]
    assert max(median_m for median_m in medians_m if median_m is not None) < 1
    assert all(path.stat().st_size for path in save_figures(result, tmp_path))


def test_classroom_is_solved_exactly():
    assert run("classroom").metrics["nls"]["rmse_m"] < 1e-6


def test_hover_rewards_averaging():
    metrics = run("hover").metrics
    assert metrics["rls"]["horizontal_rmse_m"] < metrics["nls"]["horizontal_rmse_m"] / 2


def test_round_robin_about_doubles_the_error():
    broadcast = tomllib.loads(text("round-robin").replace('"round_robin"', '"broadcast"'))
    for name, better in lblnav.run(Scenario.model_validate(broadcast)).metrics.items():
        metrics = run("round-robin").metrics[name]
        assert metrics["availability"] > 0.95
        assert 1.5 < metrics["horizontal_rmse_m"] / better["horizontal_rmse_m"] < 3


def test_mirror_is_ambiguous_until_the_seabed_is_known():
    settled = tomllib.loads(text("mirror")) | {"ocean": {"seabed_depth_m": 105}}
    for name, metrics in lblnav.run(Scenario.model_validate(settled)).metrics.items():
        assert metrics["availability"] > 0.95
        assert np.all(run("mirror").tracks[name].status == Status.AMBIGUOUS)


def test_outages_are_coasted_through():
    nls, ekf = run("outages").tracks.values()
    silent = (ekf.time_s > 302) & (ekf.time_s < 420)
    assert np.all(nls.status[silent] == Status.NONE)
    assert np.all(ekf.status[silent] == Status.COASTING)
    assert np.mean(ekf.status[ekf.time_s > 430] == Status.OK) > 0.95


def test_helix_loses_its_depth_near_the_beacons():
    sigma_m = run("helix").tracks["nls"].sigma_m[:, 2]
    assert sigma_m[-1] > 5 * sigma_m[0]


def test_mistuned_filters_give_themselves_away():
    honest, overconfident, timid = (each["nees"] for each in run("mistuned").metrics.values())
    assert timid < 0.7 < honest < 1.3 < 2 < overconfident
