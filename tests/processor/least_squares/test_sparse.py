import numpy as np
import pytest
from scipy.linalg import block_diag, null_space
from scipy.sparse import csr_array

from processor.least_squares.constraints import Constraint
from processor.least_squares.dense import fit
from processor.least_squares.sparse import SingularError, diagonal, fit_sparse, incidence


def assert_same_residuals(sparse, dense):
    assert sparse.dof == dense.dof
    for name in ("values", "weighted", "redundancy", "weighted_variance"):
        assert getattr(sparse, name) == pytest.approx(getattr(dense, name), rel=1e-6, abs=1e-8), name


@pytest.mark.parametrize(("count", "extra"), [(3, 2), (45, 10), (170, 0), (170, 40), (260, 400)])
def test_it_agrees_with_dense_qr_under_constraints_and_correlation(count, extra):
    random = np.random.default_rng(count + extra)
    starts = np.array(
        [-1, *(random.integers(0, k) for k in range(1, count)), *random.integers(0, count, extra)]
    )
    ends = np.array([*range(count), *random.integers(0, count, extra)])
    design, observed = incidence(starts, ends, count), random.normal(size=len(ends))
    roots = [random.normal(size=(len(rows), 6)) for rows in np.array_split(ends, len(ends) // 3)]
    covariance = block_diag(*(root @ root.T for root in roots))
    weight = block_diag(*(np.linalg.inv(root @ root.T) for root in roots))
    triples = [random.choice(count, 3, replace=False).tolist() for _ in range(count // 3)]
    constraints = [Constraint({a: 1.0, b: -1.0, c: -1.0}, random.normal()) for a, b, c in triples]
    sparse = fit_sparse(design, observed, csr_array(weight), constraints * 2)

    matrix = np.array([[c.terms.get(k, 0) for k in range(count)] for c in constraints])
    offset, basis = np.linalg.lstsq(matrix, [c.value for c in constraints])[0], null_space(matrix)
    dense = fit(design @ basis, observed - design @ offset, covariance)
    full = basis @ dense.covariance @ basis.T
    assert sparse.solution == pytest.approx(offset + basis @ dense.solution, abs=1e-9)
    assert sparse.variances == pytest.approx(np.diag(full), abs=1e-9)
    assert np.allclose(sparse.covariance_times(np.eye(count)), full, atol=1e-9)
    assert_same_residuals(sparse.residuals, dense.residuals)


def test_fill_that_underflows_out_of_the_factor_does_no_harm():
    ring = np.arange(300)
    design = incidence(np.r_[ring, np.full(300, -1)], np.r_[np.roll(ring, 1), ring], 300)
    variances = np.r_[np.full(300, 1e30), np.ones(300)]
    sparse = fit_sparse(design, np.zeros(600), diagonal(1 / variances), [])
    assert sparse.variances == pytest.approx(np.ones(300))


def test_a_weak_datum_costs_no_precision_and_checks_nothing():
    line = np.arange(200)
    sigmas = np.r_[10, np.full(199, 1e-4)]
    sparse = fit_sparse(incidence(line - 1, line, 200), np.r_[4000, np.ones(199)], diagonal(sigmas**-2), [])
    assert sparse.solution == pytest.approx(4000 + line, abs=1e-9)
    assert np.isnan(sparse.residuals.w[1:]).all()


def test_a_datum_defect_is_refused():
    design = incidence(np.array([0, 1, 2]), np.array([1, 2, 0]), 3)
    with pytest.raises(SingularError):
        fit_sparse(design, np.ones(3), diagonal(np.array([0.3, 0.7, 1.1])), [])
