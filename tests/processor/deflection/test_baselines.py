from dataclasses import replace

import numpy as np
import pytest

from processor.deflection.baselines import build_star
from processor.errors import XietaError
from processor.geodesy import destination
from processor.observations import Baseline, Difference, Observations, Station


def mark(name, azimuth_deg, distance_m, **known):
    return Station(name, *destination(10, 20, azimuth_deg, distance_m), **known)


def build(*records, station=None, **options):
    groups = (
        tuple(each for each in records if isinstance(each, kind)) for kind in (Station, Baseline, Difference)
    )
    star, findings = build_star(Observations(*groups), station, **options)
    return star, {finding.code: finding for finding in findings}


def row(start, end, azimuth_deg, d_geoid_m):
    return Baseline(start, end, azimuth_deg, 1000, d_ellipsoidal_m=5 + d_geoid_m, d_orthometric_m=5)


def test_station_heights_share_the_test_stations_error_at_ten_millimetres_a_row():
    star, findings = build(
        mark("T", 0, 0, ellipsoidal_m=50, orthometric_m=20),
        mark("A", 30, 800, ellipsoidal_m=61.05, orthometric_m=31),
        mark("B", 200, 900, geoid_m=29.9),
    )
    assert star.covariance_m2 * 1e6 == pytest.approx(np.array([[200, 100], [100, 200]]))
    assert star.d_geoid_m == pytest.approx([0.05, -0.1])
    assert (star.baselines[0].azimuth_deg, star.baselines[0].distance_m) == pytest.approx((30, 800))
    assert star.sigma_station_m == pytest.approx(0.01)
    assert findings["geoid_height_used"].stations == ("B",)
    assert "sigma_assumed" in findings


def test_a_chain_of_sections_shares_its_first_links():
    gnss = {"ellipsoidal_m": 50, "sigma_ellipsoidal_m": 0.007}
    star, findings = build(
        *(mark(name, 90 * k, 1000 * bool(k), **gnss) for k, name in enumerate("TAB")),
        Difference("X", "T", "orthometric", -1, 0.003),
        Difference("X", "A", "orthometric", 2, 0.004),
        Difference("A", "B", "orthometric", 4, 0.002),
    )
    assert star.d_geoid_m == pytest.approx([-3, -7])
    assert star.covariance_m2 * 1e6 == pytest.approx(np.array([[98 + 25, 49 + 25], [49 + 25, 98 + 29]]))
    assert (star.baselines[2].to, star.baselines[2].missing) == ("X", ("gnss",))
    assert not findings


def test_rows_of_one_name_combine_and_a_conflict_is_reported():
    star, findings = build(
        mark("T", 0, 0, ellipsoidal_m=50, sigma_ellipsoidal_m=0),
        mark("A", 0, 900, ellipsoidal_m=60, sigma_ellipsoidal_m=0.01),
        Station("A", ellipsoidal_m=60.5, sigma_ellipsoidal_m=0.02, orthometric_m=30),
        Station("T", orthometric_m=20),
    )
    assert star.d_geoid_m == pytest.approx([0.1])
    assert findings["heights_disagree"].stations == ("A",)
    assert "0.500 m" in findings["heights_disagree"].message


def test_heights_on_another_datum_are_not_compared():
    star, _ = build(
        mark("T", 0, 0, ellipsoidal_m=50, orthometric_m=100, height_datum="T = 100"),
        mark("A", 0, 900, ellipsoidal_m=51, orthometric_m=101, height_datum="T = 100"),
        mark("B", 90, 900, ellipsoidal_m=52, orthometric_m=22),
        mark("C", 180, 900, ellipsoidal_m=52, orthometric_m=100, height_datum="C = 100"),
    )
    assert [line.missing for line in star.baselines] == [(), ("levelling",), ("levelling",)]


def test_a_models_geoid_height_does_not_finish_a_measured_baseline():
    star, _ = build(
        mark("T", 0, 0, ellipsoidal_m=50, orthometric_m=20, geoid_m=31),
        mark("A", 0, 900, ellipsoidal_m=51, orthometric_m=21, geoid_m=31.2),
        mark("B", 90, 900, ellipsoidal_m=52, geoid_m=31.1),
    )
    assert star.d_geoid_m == pytest.approx([0])
    assert star.baselines[1].missing == ("levelling",)


def test_rows_are_independent_even_when_repeated():
    star, _ = build(row("T", "A", 0, 0.01), row("T", "A", 0, 0.03), row("T", "B", 90, 0))
    assert [line.to for line in star.complete] == ["A", "A", "B"]
    assert star.d_geoid_m == pytest.approx([0.01, 0.03, 0])
    assert star.covariance_m2 == pytest.approx(np.eye(3) * 1e-4)
    assert star.sigma_station_m == 0


def test_rows_that_point_at_the_test_station_or_miss_it_are_turned_and_chained():
    star, findings = build(
        row("A", "T", 180, 0.02), row("A", "B", 90, 0.05), row("C", "C", 0, 0), station="T"
    )
    first, second = star.complete
    assert (first.to, first.azimuth_deg % 359.999, first.d_geoid_m) == (
        "A",
        pytest.approx(0, abs=0.01),
        pytest.approx(-0.02),
    )
    assert (second.azimuth_deg, second.distance_m, second.d_geoid_m) == pytest.approx((45, 1414.2136, 0.03))
    assert star.covariance_m2 * 1e6 == pytest.approx(np.array([[100, 100], [100, 200]]))
    assert findings["baseline_indirect"].stations == ("A", "B")
    assert findings["baseline_zero_length"].stations == ("C",)


def test_a_station_outside_the_radius_still_carries_a_chain():
    star, _ = build(row("T", "A", 0, 0.02), replace(row("A", "B", 170, 0.01), distance_m=700), radius_m=500)
    assert [(line.to, line.d_geoid_m) for line in star.baselines] == [("B", pytest.approx(0.03))]


def test_a_register_of_marks_is_cut_to_the_methods_range():
    marks = [mark(f"M{k}", 37 * k, 990 * k, geoid_m=1.0) for k in range(400)]
    star, findings = build(*marks)
    assert len(star.baselines) == 25
    assert findings["stations_left_out"].severity == "warn"


def test_an_unknown_station_is_refused_with_near_matches():
    with pytest.raises(XietaError, match="Did you mean Pillar1"):
        build(Station("Pillar1"), Station("BM7"), station="pilar1")


@pytest.mark.parametrize("radius_m", [0, -1, float("nan")])
def test_an_absurd_radius_is_refused(radius_m):
    with pytest.raises(XietaError, match="radius"):
        build(Station("T"), radius_m=radius_m)
