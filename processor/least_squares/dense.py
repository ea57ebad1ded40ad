"""Generalised least squares for few unknowns and a full covariance."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from processor.geodesy import Floats
from processor.least_squares.constraints import Constraint, eliminate
from processor.least_squares.statistics import Residuals


@dataclass(frozen=True, eq=False)
class Fit:
    """The solution of l = Ax + v.

    `covariance` is a priori. `gain` maps observations to unknowns (x = gain @ l), so it also
    carries a blunder into the solution. `weighted_covariance` is PQP in full, for testing
    blunders that touch several observations.
    """

    solution: Floats
    covariance: Floats
    gain: Floats
    weighted_covariance: Floats
    residuals: Residuals


def fit(design: Floats, observed: Floats, covariance: Floats) -> Fit:
    """Solve by QR of the whitened design, which must have full column rank."""
    return _fit_whitened(design, observed, np.linalg.inv(np.linalg.cholesky(covariance)))


def _fit_whitened(design: Floats, observed: Floats, whiten: Floats) -> Fit:
    q, r = np.linalg.qr(whiten @ design)
    r_inverse = np.linalg.inv(r)
    projected = q.T @ whiten
    gain = r_inverse @ projected
    solution = gain @ observed
    values = observed - design @ solution
    remainder = whiten - q @ projected
    weighted_covariance = remainder.T @ remainder
    residuals = Residuals(
        values=values,
        weighted=whiten.T @ (whiten @ values),
        redundancy=1 - np.einsum("ij,ji->i", design, gain),
        weighted_variance=np.diag(weighted_covariance),
        dof=design.shape[0] - design.shape[1],
    )
    return Fit(solution, r_inverse @ r_inverse.T, gain, weighted_covariance, residuals)


@dataclass(frozen=True, eq=False)
class ConstrainedFit:
    """What a SparseFit offers, from the covariance in full."""

    solution: Floats
    covariance: Floats
    residuals: Residuals

    @property
    def variances(self) -> Floats:
        return self.covariance.diagonal()

    def covariance_times(self, columns: Floats) -> Floats:
        return self.covariance @ columns


def fit_constrained(
    design: Floats, observed: Floats, sigmas: Floats, constraints: Iterable[Constraint]
) -> ConstrainedFit:
    """Independent observations under exact constraints, which must leave no datum defect."""
    substitution = eliminate(constraints, np.count_nonzero(design, axis=0).tolist())
    expand = substitution.dense_matrix()
    reduced = observed - design @ substitution.offset
    fitted = _fit_whitened(design @ expand, reduced, np.diag(1 / sigmas))
    solution = substitution.offset + expand @ fitted.solution
    return ConstrainedFit(solution, expand @ fitted.covariance @ expand.T, fitted.residuals)
