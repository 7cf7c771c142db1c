"""False replies, silences and jumps."""

from dataclasses import replace

import numpy as np
import pytest

import lblnav
from lblnav.records import DepthLog, Log, Pings, Status

SILENCE = {"outages": [{"start_s": 300, "end_s": 600}], "duration_s": 900}


def with_times(dive, travel_time_s):
    pings = replace(dive.log.pings, travel_time_s=travel_time_s)
    return replace(dive, log=replace(dive.log, pings=pings))


@pytest.mark.parametrize("method", ["rls", "ekf"])
def test_false_replies_are_gated(dives, judge, method):
    clean = judge(dives(runs=5), method)
    dirty = judge(dives({"pings.outlier_probability": 0.1}, runs=5), method)
    assert dirty.availability > 0.98
    assert np.nanquantile(dirty.horizontal_m, 0.95) < 1.3 * np.quantile(clean.horizontal_m, 0.95)


def test_nls_leaves_out_a_false_reply(dives):
    (dive,) = dives({"duration_s": 100})
    times_s = dive.log.pings.travel_time_s.copy()
    times_s[4 * 20 + 1] += 0.02
    track = lblnav.navigate(with_times(dive, times_s), "nls")
    assert track.replies_used[19:22].tolist() == [4, 3, 4]
    assert track.position_m[20] == pytest.approx(dive.reference.at(track.time_s)[20], abs=0.3)


@pytest.mark.parametrize("mode", ["broadcast", "round_robin"])
@pytest.mark.parametrize("method", ["rls", "ekf"])
def test_the_vehicle_is_found_again_after_a_silence(dives, judge, method, mode):
    result = judge(dives({**SILENCE, "pings.mode": mode}, runs=5), method)
    assert (result.status[:, 150:300] == Status.COASTING).all()
    assert (result.status[:, 310:] == Status.OK).mean() > 0.99
    assert np.nanmax(result.horizontal_m[:, 310:]) < 1.5
    for track, horizontal_m in zip(result.tracks, result.horizontal_m, strict=True):
        assert horizontal_m[299] < 3 * np.hypot(*track.sigma_m[299, :2])


@pytest.mark.parametrize("mode", ["broadcast", "round_robin"])
@pytest.mark.parametrize("method", ["nls", "rls", "ekf"])
def test_a_jump_of_the_vehicle_is_followed_within_ten_cycles(dives, judge, method, mode):
    short = {"outages": [{"start_s": 190, "end_s": 200}], "duration_s": 400, "pings.mode": mode}
    (here,), (there,) = dives(short), dives({**short, "vehicle.center_m.1": 300})
    before = here.log.pings.time_s < 200
    times_s = np.where(before, here.log.pings.travel_time_s, there.log.pings.travel_time_s)
    result = judge([with_times(there, times_s)], method)
    assert result.horizontal_m[0, 110:].max() < 1.5


@pytest.mark.parametrize("method", ["nls", "rls", "ekf"])
def test_cutting_a_log_short_changes_no_earlier_row(dives, method):
    (dive,) = dives({**SILENCE, "pings.outlier_probability": 0.2, "pings.loss_probability": 0.3})
    whole, pings, depth = lblnav.navigate(dive, method), dive.log.pings, dive.log.depth
    for rows in (1, 2, 7, 200, 303):
        kept, read = slice(4 * rows), depth.time_s <= whole.time_s[rows - 1]
        log = Log(
            Pings(pings.time_s[kept], pings.beacon[kept], pings.travel_time_s[kept]),
            DepthLog(depth.time_s[read], depth.depth_m[read]),
        )
        cut = lblnav.navigate(replace(dive, log=log), method)
        np.testing.assert_array_equal(cut.position_m, whole.position_m[:rows])
        np.testing.assert_array_equal(cut.covariance_m2, whole.covariance_m2[:rows])
        np.testing.assert_array_equal(cut.status, whole.status[:rows])
