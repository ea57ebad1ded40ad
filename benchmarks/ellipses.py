"""How often does the reported 95% ellipse hold the true deflection? Simulated.

python -m benchmarks.ellipses
"""

import numpy as np

from benchmarks.surveys import scattered, simulate, well_spread
from processor.deflection.estimate import estimate_deflection
from processor.deflection.geometry import SCALE_95

CASES = {
    "scattered, hilly geoid": (scattered, {}),
    "well spread, hilly geoid": (well_spread, {}),
    "well spread, hilly geoid, 5 mm bias": (well_spread, {"bias_m": 0.005}),
    "scattered, mountain geoid": (scattered, {"slope_arcsec": 8.0, "length_m": 3000.0}),
}
TERRAINS = ("plane", "hilly", "mountain")


def coverage(layout, surveys, terrains=TERRAINS, **conditions):
    """For each terrain, the share of surveys whose ellipse holds the truth. No ellipse counts as a miss."""
    random = np.random.default_rng(2)
    held = dict.fromkeys(terrains, 0)
    for _ in range(surveys):
        survey = simulate(random, layout(random), **conditions)
        star = survey.star()
        for terrain in terrains:
            estimate = estimate_deflection(star, terrain)
            if estimate.ellipse:
                miss = np.array([estimate.xi_arcsec, estimate.eta_arcsec]) - survey.truth_arcsec
                held[terrain] += miss @ np.linalg.solve(estimate.covariance_arcsec2, miss) <= SCALE_95**2
    return {terrain: count / surveys for terrain, count in held.items()}


if __name__ == "__main__":
    print(f"{'1,000 surveys each; solved as':36}", *(f"{terrain:>9}" for terrain in TERRAINS))
    for name, (layout, conditions) in CASES.items():
        print(f"{name:36}", *(f"{share:9.1%}" for share in coverage(layout, 1000, **conditions).values()))
