import pytest
from scipy.special import chdtri

from processor.least_squares.statistics import chi2_quantile, chi2_test


def test_the_limits_are_those_of_the_tables():
    test = chi2_test(0.3, 4)
    assert (round(test.lower, 3), round(test.upper, 2), test.outcome) == (0.484, 11.14, "low")
    assert (chi2_test(11, 4).outcome, chi2_test(12, 4).outcome, chi2_test(1, 0)) == ("pass", "high", None)


@pytest.mark.parametrize("dof", [2000, 50_000])
@pytest.mark.parametrize("probability", [0.001, 0.025, 0.975, 0.999])
def test_the_shortcut_for_many_degrees_of_freedom(probability, dof):
    assert chi2_quantile(probability, dof) == pytest.approx(chdtri(dof, 1 - probability), rel=1e-5)
