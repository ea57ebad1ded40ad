import numpy as np
import pytest

from firmware_bridge.simulation.noise import GOOD_SITE, CorrelatedNoise, NoiseModel, noise_series_m


@pytest.mark.parametrize(
    ("model", "sd_of_means_mm"),
    [
        (NoiseModel(0.0033, GOOD_SITE.markov[:1]), {30: 7.4, 60: 6.3, 300: 3.4, 600: 2.4, 1800: 1.4}),
        (GOOD_SITE, {30: 9.4, 60: 8.7, 300: 6.5, 600: 5.9, 1800: 4.8}),
    ],
)
def test_means_scatter_as_in_an_independent_simulation(model, sd_of_means_mm):
    series_m = noise_series_m(np.random.default_rng(1), 1500, 1800, model=model)
    for seconds, sd_mm in sd_of_means_mm.items():
        assert series_m[:, :seconds].mean(axis=1).std() * 1000 == pytest.approx(sd_mm, rel=0.07)


def test_the_stepped_series_has_the_same_scatter_at_any_rate():
    def mean_m(seed):
        noise = CorrelatedNoise(seed)
        return np.mean([noise.at(second) for second in range(0, 60, 2)])

    assert np.std([mean_m(seed) for seed in range(1000)]) == pytest.approx(0.0087, rel=0.07)
    assert mean_m(1) == mean_m(1)
