import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processor.deflection.baselines import build_star
from processor.deflection.bend import TERRAINS, bend_covariance_m2
from processor.deflection.estimate import convergence, estimate_deflection
from processor.errors import XietaError
from processor.geodesy import destination, local_axes, to_ecef
from processor.observations import Baseline, Observations, Station
from storage.plain import plain
from storage.tables.reader import read_table
from storage.tables.records import observations

RADIAN = 206264.806


def published(examples, name):
    return build_star(observations(read_table(examples / f"{name}.csv")))[0]


def rows(*lines, sigma_m=0.01):
    """A star from rows of azimuth, distance and ΔN."""
    table = [
        Baseline("T", f"S{k}", azimuth_deg, distance_m, d_geoid_m=d_geoid_m, sigma_d_geoid_m=sigma_m)
        for k, (azimuth_deg, distance_m, d_geoid_m) in enumerate(lines)
    ]
    return build_star(Observations(baselines=tuple(table)))[0]


def codes(estimate):
    return {finding.code for finding in estimate.findings}


def test_published_geometry(examples):
    spread = estimate_deflection(published(examples, "sabaragamuwa_spread"), "plane")
    skewed = estimate_deflection(published(examples, "sabaragamuwa_skewed"), "plane").geometry
    assert (spread.geometry.verdict, skewed.verdict) == ("spread", "skewed")
    assert (spread.geometry.axis_ratio, skewed.axis_ratio) == pytest.approx((1.39, 5.19), abs=0.005)
    angles_deg = spread.geometry.largest_gap_deg, skewed.largest_gap_deg, skewed.weak_azimuth_deg
    assert angles_deg == pytest.approx((76.6, 170.2, 88.1), abs=0.05)
    assert (spread.chi2_test.lower, spread.chi2_test.upper) == pytest.approx((0.484, 11.14), abs=0.005)
    assert sum(line.redundancy for line in spread.baselines) == pytest.approx(4)


@pytest.mark.parametrize(
    ("lat_deg", "lon_deg"),
    [
        (47, 8),
        (40, -105),
        (-33, 151),
        (-34, -58),
        (-17, 179.995),
        (65, -179.999),
        (0.001, 0),
        (89.995, 30),
        (-89.9, 0),
    ],
)
@pytest.mark.parametrize("terrain", ["plane", "hilly"])
def test_a_geoid_that_rises_north_and_falls_east_anywhere_on_earth(lat_deg, lon_deg, terrain):
    # The geoid is built in Earth-centred coordinates, with no azimuth. Its upward normal, the
    # astronomic zenith, leans away from the rise: south and east, so ξ < 0 and η > 0.
    east, north, _ = local_axes(lat_deg, lon_deg)
    centre = np.array(to_ecef(lat_deg, lon_deg, 0))
    stations = []
    for k, place in enumerate([(0, 0), (10, 900), (95, 1200), (200, 700), (280, 1500)]):
        there = destination(lat_deg, lon_deg, *place)
        geoid_m = 20 + (np.array(to_ecef(*there, 0)) - centre) @ (48.48e-6 * north - 24.24e-6 * east)
        stations.append(Station(f"S{k}", *there, ellipsoidal_m=7 * k + geoid_m, orthometric_m=7 * k))
    found = estimate_deflection(build_star(Observations(stations=tuple(stations)))[0], terrain)
    assert (found.xi_arcsec, found.eta_arcsec) == pytest.approx((-10, 5), abs=0.001)
    assert (found.total_arcsec, found.azimuth_deg) == pytest.approx((11.180, 153.43), abs=0.01)


def test_a_cross_has_the_closed_form_precision_and_reliability():
    found = estimate_deflection(rows(*((azimuth, 1000, 0) for azimuth in (0, 90, 180, 270))), "plane")
    sigma_arcsec = 0.01 / 1000 / math.sqrt(2) * RADIAN
    assert np.array(found.covariance_arcsec2) == pytest.approx(np.eye(2) * sigma_arcsec**2, abs=1e-6)
    assert found.ellipse.major_95_arcsec == pytest.approx(2.4477 * sigma_arcsec, rel=1e-4)
    north = found.baselines[0]
    assert north.redundancy == pytest.approx(0.5)
    assert north.detectable_m == pytest.approx(4.13 * 0.01 / math.sqrt(0.5), rel=1e-3)
    assert north.effect_xi_arcsec == pytest.approx(-north.detectable_m / 2000 * RADIAN)
    assert "chi2_low" in codes(found)


def test_the_bend_matches_the_covariance_of_finite_differences():
    def covariance(p, q):
        x = np.linalg.norm(p - q) / 5000
        return 3 * (3 / RADIAN * 5000) ** 2 * (1 + x + x * x / 3) * math.exp(-x)

    def departure(p):
        slope = [
            (sign * step, -sign * p @ step / (2 * step @ step)) for step in 2 * np.eye(2) for sign in (1, -1)
        ]
        return [(p, 1), (np.zeros(2), -1), *slope]

    points = np.array([[900.0, 200], [-3000, 4000], [12000, -7000]])
    expected = [
        [sum(a * b * covariance(u, v) for u, a in departure(p) for v, b in departure(q)) for q in points]
        for p in points
    ]
    assert bend_covariance_m2(points, points, "hilly") == pytest.approx(np.array(expected), rel=1e-3)


def test_no_baseline_gives_nothing():
    found = estimate_deflection(build_star(Observations())[0])
    assert (found.xi_arcsec, found.along, found.variance_factor, found.dof) == (None, None, None, 0)
    assert codes(found) == {"no_baselines"}


@pytest.mark.parametrize("azimuths_deg", [(250,), (250, 70), (250, 250), (250, 250.5, 69.5)])
def test_a_line_gives_only_its_own_component(azimuths_deg):
    lines = [(each, 1000, -0.04848 * math.cos(math.radians(each - 250))) for each in azimuths_deg]
    found = estimate_deflection(rows(*lines), "plane")
    assert (found.xi_arcsec, found.eta_arcsec, found.covariance_arcsec2) == (None, None, None)
    assert found.along.azimuth_deg == pytest.approx(250, abs=0.1)
    assert found.along.component_arcsec == pytest.approx(10, abs=0.01)
    assert found.along.sigma_arcsec == pytest.approx(2.063 / math.sqrt(len(lines)), abs=0.001)
    assert found.dof == len(lines) - 1
    assert "geometry_collinear" in codes(found)


def test_unequal_lengths_across_each_other_are_not_collinear():
    found = estimate_deflection(rows((0, 25000, 0), (90, 300, 0)), "plane")
    assert found.sigma_eta_arcsec == pytest.approx(0.01 / 300 * RADIAN)
    assert "no_redundancy" in codes(found)


def test_sigmas_of_zero_give_the_plain_least_squares_answer():
    lines = (0, 1000, 0.01), (90, 1000, 0), (180, 1000, 0.01), (270, 1000, 0)
    found = estimate_deflection(rows(*lines, sigma_m=0), "plane")
    assert found.sigma_xi_arcsec == pytest.approx(0.01 / 1000 / math.sqrt(2) * RADIAN)
    assert "sigma_zero" in codes(found)


def test_baselines_out_of_range_are_named():
    found = estimate_deflection(rows((0, 40000, 0), (90, 1000, 0), (0, 0, 0)))
    named = {each.code: each.stations for each in found.findings}
    assert (named["baseline_too_long"], named["baseline_zero_length"]) == (("S0",), ("S2",))


def test_an_unknown_terrain_is_refused():
    with pytest.raises(XietaError, match="hilly"):
        estimate_deflection(rows((0, 1000, 0)), "alpine")


def test_unfinished_baselines_are_listed_and_change_nothing(examples):
    star = published(examples, "sabaragamuwa_skewed")
    begun = replace(star, baselines=(Baseline("A", "Z", d_orthometric_m=1.0), *star.baselines))
    found, before = plain(estimate_deflection(begun)), plain(estimate_deflection(star))
    assert found["baselines"][0].items() >= {"from": "A", "to": "Z", "missing": ["gnss"], "w": None}.items()
    assert found["baselines"][1:] == before["baselines"]


def test_convergence_follows_the_order_and_ends_at_the_estimate(examples):
    star = published(examples, "sabaragamuwa_spread")
    stages = convergence(star, "hilly", order=["E", "nowhere", "B"])
    assert [stage.added for stage in stages] == list("EBCDFG")
    assert stages[0].estimate.along.azimuth_deg == pytest.approx(129.063, abs=0.001)
    assert stages[-1].estimate.xi_arcsec == pytest.approx(-26.067, abs=0.001)


@given(
    st.lists(
        st.tuples(st.floats(0, 360), st.sampled_from([0, 0.5, 2, 300, 1e3, 3e4, 2e6]), st.floats(-5, 5)),
        max_size=7,
    ),
    st.sampled_from([0, 0.01, 10]),
    st.sampled_from(list(TERRAINS)),
)
def test_any_layout_gives_an_answer_or_says_that_there_is_none(lines, sigma_m, terrain):
    found = estimate_deflection(rows(*lines, sigma_m=sigma_m), terrain)
    solved = found.geometry.verdict in ("spread", "skewed")
    written = json.loads(json.dumps(plain(found), allow_nan=False))
    assert (written["sigma_xi_arcsec"] is not None) == (written["ellipse"] is not None) == solved
    assert (written["along"] is not None) == (found.geometry.verdict == "collinear")
