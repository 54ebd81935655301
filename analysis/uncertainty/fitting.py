"""Least squares and Type A uncertainties, as the characterisation runs need them."""

import math
from typing import Any

import numpy as np

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.errors import InputError

# Keeps weights finite where readings have no noise at all.
_LEAST_U = 1e-9
# In standard deviations: noise alone goes beyond this once in a hundred times.
_BEYOND_CHANCE = 2.326


def type_a(repeats: Floats, u_noise: Floats) -> dict[str, Any]:
    """A record's fields for a mean: the repeats' scatter, or their noise where that is larger."""
    scatter = float(repeats.var(ddof=1)) / repeats.size
    noise = float(np.sum(u_noise**2)) / repeats.size**2
    dof = repeats.size - 1 if scatter > noise else math.inf
    return {"own_covariance": floats([[max(scatter, noise)]]), "dof": dof}


def misfit(residuals: Floats, variances: Floats, parameters: int) -> float:
    """The RMS of what noise does not explain in a fit's residuals; 0 where chance explains them."""
    if (dof := residuals.size - parameters) < 1:
        return 0.0
    variances = np.maximum(variances, (_LEAST_U * np.abs(residuals).max()) ** 2 + 1e-300)
    chi_squared = float(np.sum(residuals**2 / variances))
    # The cube root of χ²/ν is close to normal (Wilson and Hilferty, PNAS 17 (1931) 684).
    variance = 2 / (9 * dof)
    if (chi_squared / dof) ** (1 / 3) < 1 - variance + _BEYOND_CHANCE * math.sqrt(variance):
        return 0.0
    # Weighted as the fit was, so that a noisy point's large residual does not pass for misfit.
    return math.sqrt((chi_squared / dof - 1) / float(np.mean(1 / variances)))


def linear_fit(design: Floats, values: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """The matrix from values to parameters, and the parameters' covariance.

    `covariance` is that of the values, or their variances. Where the residuals are larger than it
    allows, the result's covariance grows by the Birge ratio squared.
    """
    if covariance.ndim == 1:
        covariance = np.diag(covariance)
    floor = (_LEAST_U * np.abs(values).max()) ** 2 + 1e-300
    whitening = np.linalg.inv(np.linalg.cholesky(covariance + floor * np.eye(values.size)))
    dof = values.size - design.shape[1]
    if dof < 0 or np.linalg.matrix_rank(design) < design.shape[1]:
        raise InputError("the readings are too few, or too close together, to settle the fit")
    inverse = np.linalg.pinv(whitening @ design)
    solver = inverse @ whitening
    chi_squared = float(np.sum((whitening @ (values - design @ solver @ values)) ** 2))
    return floats(solver), floats(inverse @ inverse.T * max(1.0, chi_squared / dof if dof else 1.0))
