from dataclasses import replace

import numpy as np
import pytest

from benchmarks.advice import follow, major_arcsec, mend_skewed, search, star_at
from processor.deflection.baselines import build_star
from processor.deflection.estimate import estimate_deflection
from processor.errors import XietaError
from processor.geodesy import azimuth_and_distance, destination
from processor.observations import Difference, Observations, Station
from processor.planning.advice import advise
from processor.planning.layout import plan_layout
from processor.planning.rules import PlanningRules, parse_sectors

RULES = PlanningRules()
SKEWED = [(0, 1000), (185, 900), (20, 700), (160, 800)]
HEXAGON = [(60 * k, 1000) for k in range(6)]


def occupied(name, azimuth_deg, distance_m, error_m=0.0):
    return Station(name, *destination(-30, 140, azimuth_deg, distance_m), 100 + error_m, 0.009)


def levelled(name, distance_m):
    return Difference("T", name, "orthometric", 0, length_km=distance_m / 1000)


def survey(places, *more, wrong=None):
    stations = [
        occupied("T", 0, 0),
        *(occupied(f"S{k}", *place, 0.2 * (k == wrong)) for k, place in enumerate(places)),
    ]
    stations += [each for each in more if isinstance(each, Station)]
    sections = [levelled(f"S{k}", distance_m) for k, (_, distance_m) in enumerate(places)]
    sections += [each for each in more if isinstance(each, Difference)]
    return build_star(Observations(tuple(stations), differences=tuple(sections)))[0]


@pytest.mark.parametrize("terrain", ["plane", "mountain"])
def test_every_promised_ellipse_is_the_one_that_doing_it_gives(terrain):
    candidate = Station("PILLAR", *destination(-30, 140, 100, 950))
    plan = advise(survey(SKEWED), terrain, RULES, candidates=[candidate])
    assert {each.action for each in plan.suggestions} == {"new", "candidate", "reoccupy"}
    for each in plan.suggestions:
        done = [occupied(each.name or "N", each.azimuth_deg, each.distance_m)]
        if each.action != "reoccupy":
            done.append(levelled(each.name or "N", each.distance_m))
        after = estimate_deflection(survey(SKEWED, *done), terrain).ellipse
        assert vars(each.ellipse_after) == pytest.approx(vars(after), rel=1e-5)
        assert azimuth_and_distance(-30, 140, each.lat_deg, each.lon_deg)[1] == pytest.approx(each.distance_m)


def test_reoccupying_the_test_station_of_a_one_sided_layout():
    places = [(0, 1000), (30, 1000), (60, 1000), (90, 1000)]
    again = next(each for each in advise(survey(places), "hilly", RULES).suggestions if each.name == "T")
    after = estimate_deflection(survey(places, occupied("T", 0, 0))).ellipse
    assert vars(again.ellipse_after) == pytest.approx(vars(after), rel=1e-5)


def test_when_all_are_occupied_twice_the_advice_is_a_new_station():
    cross = [(90 * k, 1000) for k in range(4)]
    assert advise(survey(cross), "hilly", RULES).suggestions[0].action == "reoccupy"
    twice = survey(cross, *(occupied(f"S{k}", *place) for k, place in enumerate(cross)))
    assert advise(twice, "hilly", RULES).suggestions[0].action == "new"


def test_both_ends_of_the_weak_axis_are_offered_and_the_nearer_comes_first():
    star = survey([(0, 1000), (180, 1000)])
    for side_deg in (90, 270):
        plan = advise(star, "hilly", RULES, crew_position=destination(-30, 140, side_deg, 900))
        assert plan.geometry.verdict == "collinear"
        assert plan.suggestions[0].azimuth_deg == side_deg
        assert 360 - side_deg in [each.azimuth_deg for each in plan.suggestions]


def test_blocked_sectors_and_the_reach_are_kept_to():
    rules = replace(RULES, blocked_sectors="40-135, 225-20", reach_m=600)
    marks = [
        Station("LAKE", *destination(-30, 140, 90, 500)),
        Station("FAR", *destination(-30, 140, 140, 900)),
    ]
    plan = advise(survey(SKEWED), "hilly", rules, candidates=marks)
    places = [each for each in plan.suggestions if each.action != "reoccupy"]
    places += plan_layout(survey(SKEWED), "hilly", replace(rules, target_arcsec=3)).stations
    assert all(20 <= each.azimuth_deg <= 40 or 135 <= each.azimuth_deg <= 225 for each in places)
    assert max(each.distance_m for each in places) == 600
    assert {each.stations for each in plan.findings} == {("LAKE",), ("FAR",)}


def test_with_every_direction_blocked_only_repeats_are_left():
    rules = replace(RULES, blocked_sectors="0-360")
    plan = advise(survey(SKEWED), "hilly", rules)
    assert {each.action for each in plan.suggestions} == {"reoccupy"}
    assert [each.code for each in plan.findings] == ["all_blocked"]
    assert not plan_layout(survey(SKEWED), "hilly", rules).reachable


@pytest.mark.parametrize("text", ["40", "40-40", "10-400", "east", "nan-3", "-5-20"])
def test_a_bad_sector_is_refused(text):
    with pytest.raises(XietaError, match="not a sector"):
        parse_sectors(text)


def test_half_finished_baselines_are_finished_or_mentioned():
    plan = advise(survey(SKEWED, occupied("G", 90, 1000), levelled("L", 500)), "hilly", RULES)
    assert plan.unfinished == ("G", "L")
    assert plan.suggestions[0].advice.startswith("Level to G")
    new = next(each for each in plan.suggestions if each.action == "new")
    assert "levelling is still owed for G; GNSS is still owed for L" in new.advice


def test_a_suspect_comes_first_and_holds_back_the_target():
    plan = advise(survey(HEXAGON, wrong=2), "hilly", replace(RULES, target_arcsec=30))
    assert (plan.suggestions[0].action, plan.suggestions[0].name, plan.target_met) == (
        "reoccupy",
        "S2",
        False,
    )


@pytest.mark.parametrize(
    ("places", "target_arcsec", "met"),
    [(HEXAGON, 2, True), (HEXAGON, 1, False), (HEXAGON[:3], 10, False), ([], 60, False)],
)
def test_target_met(places, target_arcsec, met):
    assert advise(survey(places), "hilly", replace(RULES, target_arcsec=target_arcsec)).target_met == met


def test_a_layout_from_nothing_is_the_regular_polygon_that_the_closed_form_asks_for():
    # n stations round a 1 km circle give 1.90″ √(2/n) from 9.2 mm each: five miss 1.15″ and six meet it.
    layout = plan_layout(star_at([]), "plane", replace(RULES, target_arcsec=1.15))
    assert [(each.azimuth_deg, each.distance_m) for each in layout.stations] == HEXAGON
    assert layout.ellipse.major_arcsec == pytest.approx(1.9017 * (2 / 6) ** 0.5, rel=1e-3)
    assert layout.hours == pytest.approx(12 / 4 + 6 / 0.75 + 6 / 3)


def test_a_target_beyond_the_equipment_is_called_so():
    layout = plan_layout(star_at([]), "mountain", replace(RULES, target_arcsec=0.3, reach_m=10_000))
    assert not layout.reachable
    assert "cannot reach 0.3″" in layout.summary
    assert "Longer baselines would not help" in layout.summary


def test_following_the_advice_comes_within_a_tenth_of_a_search():
    best_arcsec = search(6, "hilly", 1000, np.random.default_rng(0), starts=1)
    assert major_arcsec(follow(6, "hilly", RULES), "hilly") < 1.1 * best_arcsec


@pytest.mark.parametrize("terrain", ["plane", "hilly"])
def test_one_station_mends_the_published_skewed_network(terrain):
    before, azimuth_deg, after = mend_skewed(terrain)
    assert azimuth_deg % 180 == pytest.approx(88, abs=1)
    assert after < 2.5 < before


def test_a_blunder_is_not_blamed_on_the_equipment():
    assert plan_layout(survey(HEXAGON, wrong=2), "hilly", RULES) is None
    rules = replace(RULES, target_arcsec=1.1)
    layout, clean = (plan_layout(survey(HEXAGON, wrong=wrong), "hilly", rules) for wrong in (2, None))
    assert (layout.reachable, layout.stations) == (True, clean.stations)
