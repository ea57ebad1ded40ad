import pytest
from scipy.special import chdtri

from processor.least_squares.statistics import chi2_quantile


@pytest.mark.parametrize("dof", [1, 2, 4, 18, 175, 5_000, 200_000])
def test_chi2_quantiles_agree_with_scipys(dof):
    for probability in (0.0005, 0.025, 0.5, 0.95, 0.975, 0.9999):
        assert chi2_quantile(probability, dof) == pytest.approx(chdtri(dof, 1 - probability), rel=1e-7)
