"""Simulated RTK height errors: white noise and Gauss-Markov terms, sized from real static logs."""

import math
import random
from dataclasses import dataclass

import numpy as np

from processor.geodesy import Floats


@dataclass(frozen=True)
class NoiseModel:
    """`markov` holds each term's σ in metres and its correlation time in seconds."""

    white_m: float
    markov: tuple[tuple[float, float], ...]

    def scaled(self, factor: float) -> "NoiseModel":
        """The same noise, larger or smaller: two or three times a good site's makes a poor one."""
        return NoiseModel(self.white_m * factor, tuple((s_m * factor, tau_s) for s_m, tau_s in self.markov))

    @property
    def sigma_m(self) -> float:
        """The σ of one epoch."""
        return math.hypot(self.white_m, *(sigma_m for sigma_m, _ in self.markov))


#: The first two terms fit a 22-minute Emlid log. The slow one is assumed: no log was long enough to show it.
GOOD_SITE = NoiseModel(0.0033, ((0.009, 22.0), (0.006, 900.0)))


class CorrelatedNoise:
    """One seeded series, sampled at any times. Each term steps as x ← φx + σ√(1 − φ²) n, φ = exp(−Δt/τ)."""

    def __init__(self, seed: int | str, model: NoiseModel = GOOD_SITE) -> None:
        self._random = random.Random(seed)
        self._model = model
        self._terms_m = [0.0] * len(model.markov)
        self._time_s = -math.inf

    def at(self, time_s: float) -> float:
        """The error in metres at the next instant."""
        step_s, self._time_s = abs(time_s - self._time_s), time_s
        for index, (sigma_m, tau_s) in enumerate(self._model.markov):
            phi = math.exp(-step_s / tau_s)
            fresh_m = self._random.gauss(0, sigma_m * math.sqrt(1 - phi * phi))
            self._terms_m[index] = phi * self._terms_m[index] + fresh_m
        return sum(self._terms_m) + self._random.gauss(0, self._model.white_m)


def noise_series_m(
    generator: np.random.Generator,
    runs: int,
    epochs: int,
    interval_s: float = 1.0,
    model: NoiseModel = GOOD_SITE,
) -> Floats:
    """Many independent series at once, as an array of runs by epochs."""
    from scipy.signal import lfilter

    errors_m = generator.normal(0, model.white_m, (runs, epochs))
    for sigma_m, tau_s in model.markov:
        phi = math.exp(-interval_s / tau_s)
        fresh_m = generator.normal(0, sigma_m, (runs, epochs))
        fresh_m[:, 1:] *= math.sqrt(1 - phi * phi)
        errors_m += lfilter([1.0], [1.0, -phi], fresh_m, axis=1)
    return errors_m
