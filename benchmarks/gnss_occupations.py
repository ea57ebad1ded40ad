"""How honest an occupation's σ is, and how often clean data is doubted or a false fix missed. Simulated.

python -m benchmarks.gnss_occupations [RUNS]
"""

import sys

import numpy as np

from firmware_bridge.simulation.noise import GOOD_SITE, noise_series_m
from processor.gnss.epoch import Epoch
from processor.gnss.occupation import OccupationReducer
from processor.gnss.rules import GnssRules

RULES = GnssRules()


def reduce(errors_m, sigma_m, floating=()):
    reducer = OccupationReducer(RULES)
    for second, error_m in enumerate(errors_m.tolist()):
        fix = "float" if second in floating else "fixed"
        reducer.add(Epoch(second, False, 47.5, 19.0, error_m, fix, sigma_m=sigma_m))
    return reducer.result()


def clean(generator, runs):
    print("site  minutes  within 1.96σ  epochs kept  any warning")
    for site, model in (("good", GOOD_SITE), ("poor", GOOD_SITE.scaled(2.5))):
        for minutes in (2, 5, 10, 30):
            series_m = noise_series_m(generator, runs, 60 * minutes, model=model)
            heights = [reduce(errors_m, model.sigma_m) for errors_m in series_m]
            covered = [
                one.ellipsoidal_m is not None
                and abs(one.ellipsoidal_m) <= 1.96 * np.hypot(one.sigma_noise_m, RULES.gnss_floor_m)
                for one in heights
            ]
            kept = [one.accepted_epochs / one.epochs for one in heights]
            warned = [any(finding.severity != "pass" for finding in one.findings) for one in heights]
            print(f"{site}  {minutes:7}", *(f"{np.mean(share):12.1%}" for share in (covered, kept, warned)))


def false_fixes(generator, runs):
    print("One minute in five on a false fix, good site: share found, with and without float epochs between")
    for size_m in (0.05, 0.08, 0.10, 0.20):
        series_m = noise_series_m(generator, runs, 300)
        series_m[:, :60] += size_m
        shares = [
            np.mean(
                [reduce(errors_m, GOOD_SITE.sigma_m, floating).accepted_epochs < 250 for errors_m in series_m]
            )
            for floating in (range(60, 63), ())
        ]
        print(f"{size_m:.2f} m  {shares[0]:6.1%}  {shares[1]:6.1%}")


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    clean(np.random.default_rng(1), count)
    false_fixes(np.random.default_rng(2), count)
