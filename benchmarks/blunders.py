"""Is a wrong antenna height pinned to its station, and are clean surveys left in peace? Simulated.

python -m benchmarks.blunders
"""

from collections import Counter

import numpy as np

from benchmarks.surveys import simulate, well_spread
from processor.deflection.estimate import estimate_deflection

OUTCOMES = ("named alone", "among suspects", "another named", "missed")
FAULTS = (("ancillary", 0.10), ("test station", 0.10), ("ancillary", 0.05))


def outcome(estimate, culprit):
    named = {name for each in estimate.findings if each.code.startswith("blunder") for name in each.stations}
    if culprit in named:
        return "named alone" if len(named) == 1 else "among suspects"
    return "another named" if named else "missed"


def measure(surveys, faults=FAULTS, **conditions):
    """The share of clean surveys that fail, and for each fault the share of each outcome."""
    random = np.random.default_rng(3)
    failed, outcomes = 0, {fault: Counter() for fault in faults}
    for _ in range(surveys):
        survey = simulate(random, well_spread(random), **conditions)
        failed += any(each.severity == "fail" for each in estimate_deflection(survey.star()).findings)
        for where, size_m in faults:
            culprit = "T" if where == "test station" else f"S{random.integers(1, 7)}"
            star = survey.star(wrong_pole_at=culprit, by_m=random.choice([-size_m, size_m]))
            outcomes[where, size_m][outcome(estimate_deflection(star), culprit)] += 1
    shares = {fault: {each: count[each] / surveys for each in OUTCOMES} for fault, count in outcomes.items()}
    return failed / surveys, shares


if __name__ == "__main__":
    for bias_m in (0.0, 0.005):
        failed, shares = measure(1000, bias_m=bias_m)
        print(f"1,000 surveys with a GNSS bias of {bias_m * 1000:g} mm; clean ones that fail: {failed:.1%}")
        for (where, size_m), share in shares.items():
            print(
                f"  {size_m:.2f} m at {where}:", ", ".join(f"{each} {share[each]:.1%}" for each in OUTCOMES)
            )
