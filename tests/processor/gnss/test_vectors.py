from dataclasses import replace

import numpy as np
import pytest

from processor.geodesy import to_ecef
from processor.gnss.vectors import check_gnss_loops, reduce_vectors
from processor.observations import Station, Vector

MARKS = {"A": (-41.0, 179.99, 50.0), "B": (-41.03, -179.98, 350.0), "C": (-40.96, 179.95, -5.0)}
ROUND_M2 = (25e-6, 0, 0, 25e-6, 0, 25e-6)


def vector(start, end, covariance_m2=ROUND_M2, error_m=0.0):
    lat_deg, lon_deg, height_m = MARKS[end]
    components_m = np.subtract(to_ecef(lat_deg, lon_deg, height_m + error_m), to_ecef(*MARKS[start]))
    return Vector(start, end, *components_m, covariance_m2)


def test_heights_and_positions_are_carried_both_ways_from_one_position():
    differences, carried, findings = reduce_vectors(
        [vector("A", "B"), vector("B", "C")], [Station("C", *MARKS["C"][:2])]
    )
    assert [(one.value_m, one.sigma_m) for one in differences] == [
        pytest.approx((300, 0.005), abs=1e-5),
        pytest.approx((-355, 0.005), abs=1e-5),
    ]
    assert [(one.lat_deg, one.lon_deg) for one in carried] == [
        pytest.approx(MARKS[n][:2], abs=1e-7) for n in "AB"
    ]
    assert findings == ()


def test_sigma_is_that_of_simulated_vectors():
    root = np.array([[4.0, 0, 0], [-3, 5, 0], [6, 1, 2]]) / 1000
    start, true = [Station("A", *MARKS["A"])], vector("A", "B", tuple((root @ root.T)[np.triu_indices(3)]))
    errors_m = np.random.default_rng(1).normal(size=(1500, 3)) @ root.T
    noisy = [Vector("A", "B", *(errors + np.array([true.dx_m, true.dy_m, true.dz_m]))) for errors in errors_m]
    scatter_m = np.std([one.value_m for one in reduce_vectors(noisy, start)[0]])
    assert reduce_vectors([true], start)[0][0].sigma_m == pytest.approx(scatter_m, rel=0.05)


@pytest.mark.parametrize(
    ("one", "stations", "code", "count"),
    [
        (vector("A", "B"), [Station("A", ellipsoidal_m=50)], "vector_without_position", 0),
        (vector("A", "B", None), [Station("A", *MARKS["A"])], "vector_sigma_assumed", 1),
        (replace(vector("A", "B"), dx_m=3e6), [Station("A", *MARKS["A"])], "impossible_vector", 0),
        (vector("A", "B"), [Station("A", *MARKS["A"]), Station("B", *MARKS["C"])], "vector_misplaced", 1),
    ],
)
def test_doubts(one, stations, code, count):
    differences, _, findings = reduce_vectors([one], stations)
    assert ([finding.code for finding in findings], len(differences)) == ([code], count)


@pytest.mark.parametrize(("error_m", "severity"), [(0.01, "pass"), (0.1, "fail")])
def test_a_loop_misses_by_its_antenna_error(error_m, severity):
    vectors = [vector("A", "B"), vector("B", "C", error_m=error_m), vector("A", "C")]
    (finding,) = check_gnss_loops(reduce_vectors(vectors, [Station("A", *MARKS["A"])])[0])
    assert (finding.severity, finding.value) == (severity, pytest.approx(error_m, abs=1e-5))
