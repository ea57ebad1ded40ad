"""How good is a layout built by following the advice, one station at a time? Simulated.

    python -m benchmarks.advice

Every layout is judged by the a-priori major semi-axis that the estimator itself gives it. The search
is scipy's, over free azimuths and distances, and shares nothing with the advice.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from processor.deflection.baselines import build_star
from processor.deflection.estimate import estimate_deflection
from processor.deflection.geometry import equations
from processor.deflection.star import Star
from processor.observations import Baseline, Observations
from processor.planning.advice import advise
from processor.planning.rules import PlanningRules
from storage.tables.reader import read_table
from storage.tables.records import observations

SKEWED = Path(__file__).parent.parent / "examples" / "sabaragamuwa_skewed.csv"
GNSS_M = 0.009
LEVELLING_M2_PER_M = 0.002**2 / 1000


def star_at(places):
    """Error-free baselines to (azimuth, distance) places, with the σ of RTK and of levelling."""
    lines = tuple(
        Baseline("T", f"S{k}", azimuth_deg, distance_m, 0.0, GNSS_M * 2**0.5, 0.0, None, 0.0)
        for k, (azimuth_deg, distance_m) in enumerate(places)
    )
    own_m2 = [GNSS_M**2 + LEVELLING_M2_PER_M * distance_m for _, distance_m in places]
    return Star("T", lines, np.diag(own_m2) + GNSS_M**2, GNSS_M, sigma_station_ellipsoidal_m=GNSS_M)


def major_arcsec(places, terrain):
    return max(np.linalg.eigvalsh(equations(star_at(places), terrain).normal)[0], 1e-12) ** -0.5


def follow(count, terrain, rules, start=()):
    """Take the best new station on offer until there are `count`."""
    places = list(start)
    while len(places) < count:
        best = next(
            each for each in advise(star_at(places), terrain, rules).suggestions if each.action == "new"
        )
        places.append((best.azimuth_deg, best.distance_m))
    return places


def search(count, terrain, reach_m, random, starts=6):
    """The least major semi-axis found, from regular polygons and from random layouts."""

    def cost(x):
        return major_arcsec(np.column_stack([np.degrees(x[:count]), x[count:] * reach_m]), terrain)

    polygon = np.arange(count) * 2 * np.pi / count
    guesses = [np.append(polygon, np.full(count, share)) for share in (1.0, 0.4)]
    guesses += [
        np.append(random.uniform(0, 2 * np.pi, count), random.uniform(0.2, 1, count)) for _ in range(starts)
    ]
    bounds = [(None, None)] * count + [(0.02, 1)] * count
    return min(minimize(cost, guess, method="SLSQP", bounds=bounds).fun for guess in guesses)


def at_random(count, terrain, reach_m, random, trials=500):
    """The median over layouts drawn evenly from the disc within reach."""
    layouts = (
        np.column_stack([random.uniform(0, 360, count), reach_m * np.sqrt(random.uniform(0, 1, count))])
        for _ in range(trials)
    )
    return float(np.median([major_arcsec(places, terrain) for places in layouts]))


def mend_skewed(terrain):
    """The published skewed network's axis ratio, the advised azimuth, and the ratio with 1 km added there."""
    published = observations(read_table(SKEWED))
    plan = advise(build_star(published)[0], terrain, PlanningRules())
    azimuth_deg = plan.suggestions[0].azimuth_deg
    added = replace(published.baselines[0], to="new", azimuth_deg=azimuth_deg, distance_m=1000.0)
    after = estimate_deflection(build_star(published + Observations(baselines=(added,)))[0], terrain)
    return plan.geometry.axis_ratio, azimuth_deg, after.geometry.axis_ratio


def main():
    random = np.random.default_rng(4)
    print("terrain   reach m  stations  advice″  search″  excess  random″")
    cases = [("hilly", 1000, count) for count in range(3, 9)]
    cases += [("plane", 1000, 6), ("flat", 3000, 6), ("hilly", 5000, 6), ("mountain", 1000, 6)]
    for terrain, reach_m, count in cases:
        advised = major_arcsec(follow(count, terrain, PlanningRules(reach_m=reach_m)), terrain)
        best, chance = search(count, terrain, reach_m, random), at_random(count, terrain, reach_m, random)
        figures = f"{advised:8.2f} {best:8.2f} {advised / best - 1:7.1%} {chance:8.2f}"
        print(f"{terrain:9} {reach_m:7} {count:9} {figures}")
    skewed = [(line.azimuth_deg, line.distance_m) for line in observations(read_table(SKEWED)).baselines]
    print(f"The published skewed layout, with the same σ (hilly): {major_arcsec(skewed, 'hilly'):.2f}″")
    for terrain in ("plane", "hilly"):
        before, azimuth_deg, after = mend_skewed(terrain)
        print(f"Its axis ratio ({terrain}): {before:.2f}; with 1 km towards {azimuth_deg:.0f}°, {after:.2f}")


if __name__ == "__main__":
    main()
