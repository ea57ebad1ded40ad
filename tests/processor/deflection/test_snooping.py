import pytest

from processor.deflection.baselines import build_star
from processor.deflection.estimate import estimate_deflection
from processor.geodesy import destination
from processor.observations import Difference, Observations, Station


def survey(count, wrong_h=None, wrong_section=None, *, chained=False):
    """Stations evenly round T at 1 km, with no errors but these."""
    names = ["T", *(f"S{k}" for k in range(count))]
    places = [(0, 0), *((360 * k / count, 1000) for k in range(count))]
    stations = [
        Station(name, *destination(45, 7, *place), 100 + (wrong_h or {}).get(name, 0), 0.007)
        for name, place in zip(names, places, strict=True)
    ]
    starts = names[:-1] if chained else ["T"] * count
    sections = [
        Difference(start, end, "orthometric", (wrong_section or {}).get(end, 0), 0.002, key=f"to {end}")
        for start, end in zip(starts, names[1:], strict=True)
    ]
    return estimate_deflection(build_star(Observations(tuple(stations), differences=tuple(sections)))[0])


def blunders(estimate):
    return [each for each in estimate.findings if each.code.startswith("blunder") and each.severity == "fail"]


@pytest.mark.parametrize("chained", [False, True])
@pytest.mark.parametrize("name", ["T", "S0", "S4"])
@pytest.mark.parametrize(("size_m", "entered"), [(0.2, "small"), (-0.2, "large"), (20, "small")])
def test_a_wrong_antenna_height_is_pinned_with_its_size_and_sense(name, size_m, entered, chained):
    estimate = survey(6, {name: size_m}, chained=chained)
    (finding,) = blunders(estimate)
    assert finding.stations == (name,)
    assert f"antenna height wrong by {abs(size_m):.2f} m" in finding.message
    assert f"too {entered}" in finding.advice
    assert estimate.chi2_test.outcome == "high"


def test_the_smallest_detectable_blunder_gives_the_w_and_the_shift_promised():
    promised = survey(6).baselines[1]
    found = survey(6, {"S1": promised.detectable_m})
    assert found.baselines[1].w == pytest.approx(3.29 + 0.84, abs=0.01)
    assert (found.xi_arcsec, found.eta_arcsec) == pytest.approx(
        (promised.effect_xi_arcsec, promised.effect_eta_arcsec)
    )


def test_two_blunders_are_both_named():
    assert [each.stations for each in blunders(survey(8, {"S1": 0.4, "S3": -0.15}))] == [("S1",), ("S3",)]


def test_opposite_arms_of_a_cross_cannot_be_told_apart():
    (finding,) = blunders(survey(4, {"S2": 0.2}))
    assert (finding.code, set(finding.stations)) == ("blunder_inseparable", {"S0", "S2"})


def test_a_wrong_section_in_a_chain_is_not_blamed_on_a_station():
    (finding,) = blunders(survey(6, wrong_section={"S3": 0.3}, chained=True))
    assert (finding.stations, finding.subject) == (("S2", "S3"), "to S3")
    assert "too high by 0.300" in finding.message


def test_a_clean_survey_passes():
    severities = {each.code: each.severity for each in survey(6, {"S1": 0.015, "S2": -0.01}).findings}
    assert severities == {"geometry_spread": "pass", "chi2": "pass", "blunder": "pass"}
