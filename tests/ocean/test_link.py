import numpy as np
import pytest
from numpy.testing import assert_allclose

from lblnav.ocean.link import absorption_db_per_km, timing_sigma_s, transmission_loss_db


@pytest.mark.parametrize(
    ("water", "published", "tolerance"),
    [
        # The same formula, as the manuals of R's `sonar` and of `arlpy` print it.
        ((50e3, 0, 35, 0, 6), 13.96602, 2e-3),  # there, 0 °C is 273.15 K and not 273 K
        ((50e3, 27, 35, 10, 8.1), 10.71, 1e-3),
        # Another formula: Fisher and Simmons (1977), table IV, as the manual of R's `oce` has it.
        ((10e3, 4, 35, 4900, 8), 0.52, 0.2),
    ],
)
def test_absorption_matches_published_values(water, published, tolerance):
    assert absorption_db_per_km(*water) == pytest.approx(published, rel=tolerance)


def test_spreading_starts_at_one_metre():
    assert_allclose(transmission_loss_db(np.array([0, 1000]), 20, np.array(5.0)), [0, 65])


def test_a_matched_filter_reaches_the_timing_bound():
    random, snr_db = np.random.default_rng(1), 25.0
    frequency_hz, lag_s = np.arange(-1990, 2000, 20), np.linspace(-1e-4, 1e-4, 801)
    noise = random.normal(size=(2000, 200, 2)) @ [1, 1j] * np.sqrt(200 / 10 ** (snr_db / 10) / 2)
    envelope = np.abs((1 + noise) @ np.exp(2j * np.pi * np.outer(frequency_hz, lag_s)))
    found_s = lag_s[envelope.argmax(axis=1)].std()
    assert found_s == pytest.approx(timing_sigma_s(np.array(snr_db), 4000), rel=0.05)
