"""Each source of noise against its distribution, and against the other sources."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from lblnav.simulation import Simulator
from lblnav.simulation.streams import Source, stream

UNLIKELY = 1e-3  # a p-value that fails a test
NOISY = {"timing_sigma_s": 1e-4, "loss_probability": 0.2, "outlier_probability": 0.1}


def travel_times(scenario, runs=1):
    """Shape (cycles of all runs, beacons)."""
    simulator = Simulator(scenario)
    times = [simulator.dive(run).log.pings.travel_time_s for run in range(runs)]
    return np.reshape(times, (-1, len(scenario.beacons)))


def errors(scenario, runs=1, **pings):
    return travel_times(scenario(pings=pings), runs) - travel_times(scenario(), runs)


def assert_drawn_from(distribution, values):
    assert stats.kstest(np.ravel(values), distribution.cdf).pvalue > UNLIKELY


def assert_share(share, chosen):
    assert stats.binomtest(int(chosen.sum()), chosen.size, share).pvalue > UNLIKELY


def test_timing_noise_is_gaussian_and_white(scenario):
    error = errors(scenario, 300, timing_sigma_s=2e-4)
    assert_drawn_from(stats.norm(0, 2e-4), error)
    neighbours = np.hstack([error[:-30], error[1:-29], error[30:]])  # next cycle, next run
    assert_allclose(np.corrcoef(neighbours.T), np.eye(12), atol=0.05)


def test_a_beacon_may_have_its_own_timing_noise_beside_a_range_sigma(scenario):
    beacons = [beacon.model_dump() for beacon in scenario().beacons]
    beacons[1]["timing_sigma_s"], beacons[2]["timing_sigma_s"] = 1e-3, 0
    mixed = scenario(beacons=beacons, pings={"timing_sigma_s": None, "range_sigma_m": 0.3})
    error = travel_times(mixed, 300) - travel_times(scenario(), 300)
    assert_allclose(error.std(axis=0), [4e-4, 1e-3, 0, 4e-4], rtol=0.03)


def test_no_reply_comes_before_its_ping(scenario):
    on_top = scenario(
        beacons=[{"name": "B", "position_m": [300, 600, 40]}], pings={"timing_sigma_s": 1e-4}
    )
    assert 0 < travel_times(on_top).min() < 1e-9


@pytest.mark.parametrize("probability", [0.15, 1])
def test_lost_replies_are_rows_with_nan(scenario, probability):
    error = errors(scenario, 200, loss_probability=probability)
    assert_share(probability, np.isnan(error))
    assert not error[np.isfinite(error)].any()


def test_false_replies_are_exponential_and_mostly_late(scenario):
    error = errors(scenario, 300, outlier_probability=0.3, outlier_delay_s=0.02)
    assert_share(0.3, error != 0)
    assert_share(0.2, error[error != 0] < 0)
    assert_drawn_from(stats.expon(0, 0.02), error[error > 0])
    assert_drawn_from(stats.expon(0, 0.02), -error[error < 0])


def test_early_replies_never_beat_the_turnaround_nor_pile_up_at_it(scenario):
    early = {"outlier_probability": 1, "outlier_early_share": 1, "outlier_delay_s": 2}
    times, exact = travel_times(scenario(pings=early), 100), travel_times(scenario())[0]
    assert (times > [0.05, 0.1, 0.15, 0.2]).all()
    assert_drawn_from(stats.truncexpon((exact[0] - 0.05) / 2, scale=2), exact[0] - times[:, 0])


def test_outages_silence_their_beacons_from_start_to_just_before_end(scenario):
    outages = [{"start_s": 4, "end_s": 8}, {"start_s": 6, "end_s": 11, "beacons": ["B2", "B4"]}]
    pings = {"timing_sigma_s": 1e-4, "outlier_probability": 1}
    expected = travel_times(scenario(pings=pings))
    expected[2:4] = expected[3:6, 1::2] = np.nan
    assert_array_equal(travel_times(scenario(pings=pings, outages=outages)), expected)


def test_depth_readings_scatter_about_the_true_depth(scenario):
    descent = {"path": "waypoints", "points_m": [[0, 0, 5], [0, 0, 905]], "speed_mps": 1}
    sensors = {"depth": {"sigma_m": 0.3, "interval_s": 0.1}}
    depth = Simulator(scenario(duration_s=600, vehicle=descent, sensors=sensors)).dive().log.depth
    assert_allclose(np.diff(depth.time_s), 0.1)
    assert_drawn_from(stats.norm(0, 0.3), depth.depth_m - (5 + depth.time_s))


def test_survey_sound_speed_and_fixed_depth_errors_are_in_the_belief_alone(scenario):
    unsure = scenario(
        each_beacon={"position_sigma_m": 0.5},
        ocean={"sound_speed_sigma_mps": 3},
        sensors={"depth": {"sigma_m": 0.2, "fixed_m": 40}},
    )
    dives = list(map(Simulator(unsure).dive, range(2000)))
    true_m = np.array([beacon.position_m for beacon in unsure.beacons])
    standard = np.column_stack(
        [
            [(dive.belief.beacon_position_m - true_m).ravel() / 0.5 for dive in dives],
            [(dive.belief.sound_speed_mps - 1500) / 3 for dive in dives],
            [(dive.belief.fixed_depth_m - 40) / 0.2 for dive in dives],
        ]
    )
    for source in (standard[:, :12], standard[:, 12], standard[:, 13]):
        assert_drawn_from(stats.norm(), source)
    assert_allclose(np.cov(standard.T), np.eye(14), atol=0.12)
    assert_array_equal(dives[7].log.pings.travel_time_s, travel_times(scenario()).ravel())
    assert dives[7].log.depth is None


def test_the_believed_sound_speed_stays_positive(scenario):
    simulator = Simulator(scenario(ocean={"sound_speed_sigma_mps": 5000}))
    assert min(simulator.dive(run).belief.sound_speed_mps for run in range(50)) > 0


def test_a_sweep_over_a_sigma_scales_the_same_errors(scenario):
    small, large = (errors(scenario, timing_sigma_s=sigma) for sigma in (1e-4, 3e-4))
    assert_allclose(large, 3 * small, atol=1e-14)


@pytest.mark.parametrize("key", ["loss_probability", "outlier_probability"])
def test_a_higher_probability_only_adds_victims(scenario, key):
    few, many = (errors(scenario, 5, **{key: probability}) for probability in (0.1, 0.4))
    assert 0 < np.count_nonzero(few) < np.count_nonzero(many)
    assert_array_equal(many[few != 0], few[few != 0])


def test_turning_a_source_on_changes_no_other(scenario):
    everything = scenario(
        pings=NOISY,
        each_beacon={"position_sigma_m": 0.5},
        ocean={"sound_speed_sigma_mps": 3},
        sensors={"depth": {"sigma_m": 0.1}},
    )
    timing = errors(scenario, timing_sigma_s=1e-4)
    loss = errors(scenario, loss_probability=0.2)
    false = errors(scenario, outlier_probability=0.1)
    together = travel_times(everything) - travel_times(scenario())
    assert_allclose(together, timing + loss + false, atol=1e-9)
    depth_alone = Simulator(scenario(sensors={"depth": {"sigma_m": 0.1}})).dive().log.depth
    assert_array_equal(Simulator(everything).dive().log.depth.depth_m, depth_alone.depth_m)


def test_a_longer_dive_begins_as_the_shorter_one(scenario):
    longer = travel_times(scenario(pings=NOISY, duration_s=100))
    assert_array_equal(longer[:30], travel_times(scenario(pings=NOISY)))


def test_streams_at_different_addresses_are_uncorrelated():
    addresses = [(seed, run, each) for seed in (0, 1, 2**32) for run in (0, 1) for each in Source]
    draws = [stream(*address).random(10_000) for address in addresses]
    assert len(Source) == len(Source.__members__)  # no two names share a number
    assert_allclose(np.corrcoef(draws), np.eye(len(draws)), atol=0.05)
