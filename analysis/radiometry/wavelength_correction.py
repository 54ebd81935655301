"""A polynomial correction to a wavelength scale, with its covariance."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyvander
from numpy.typing import ArrayLike

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.uncertainty.fitting import misfit


@dataclass(frozen=True, eq=False)
class WavelengthCorrection:
    """true − indicated = Σ coefficients[i] (indicated − centre_nm)ⁱ, in nm."""

    centre_nm: float
    coefficients: Floats
    covariance: Floats
    range_nm: tuple[float, float]
    residuals_nm: Floats

    def correction_nm(self, indicated_nm: ArrayLike) -> Floats:
        """What to add to an indicated wavelength. Warns well outside the lines."""
        indicated, (low, high) = floats(indicated_nm), self.range_nm
        margin = max(1.0, 0.1 * (high - low))
        if ((indicated < low - margin) | (indicated > high + margin)).any():
            warnings.warn(
                f"the wavelength correction is extrapolated beyond its lines, {low:.1f} to "
                f"{high:.1f} nm",
                AnalysisWarning,
                stacklevel=2,
            )
        return self._powers(indicated) @ self.coefficients

    def u_nm(self, indicated_nm: ArrayLike) -> Floats:
        """The standard uncertainty of the correction."""
        powers = self._powers(floats(indicated_nm))
        return floats(np.sqrt(np.maximum((powers @ self.covariance * powers).sum(axis=-1), 0)))

    def _powers(self, indicated_nm: Floats) -> Floats:
        return floats((indicated_nm[..., None] - self.centre_nm) ** np.arange(len(self.covariance)))


def fit_wavelength_correction(
    indicated_nm: ArrayLike,
    reference_nm: ArrayLike,
    *,
    u_nm: ArrayLike = 0.0,
    degree: int | None = None,
) -> WavelengthCorrection:
    """Least squares through line centres. The degree is at most 2 unless given.

    Lines weigh alike, as errors of the drive or of pixels do not shrink with brightness. Each
    enters the covariance with the larger of `u_nm` and the scatter about the fit. Scatter that
    `u_nm` does not explain is the scale's own, so it also enters whole, and never averages down.
    """
    indicated, reference = floats(indicated_nm), floats(reference_nm)
    if indicated.shape != reference.shape or not np.isfinite([indicated, reference]).all():
        raise InputError("each line needs one finite indicated and one reference wavelength")
    lines = np.unique(reference).size
    degree = max(0, min(2, lines - 2)) if degree is None else degree
    if not 0 <= degree < lines:
        raise InputError(f"a polynomial of degree {degree} cannot be fitted to {lines} lines")
    centre, span = float(indicated.mean()), float(np.ptp(indicated)) or 1.0
    solver = np.linalg.pinv(polyvander((indicated - centre) / span, degree))
    solver /= span ** np.arange(degree + 1)[:, None]
    coefficients = solver @ (reference - indicated)
    residuals = reference - indicated - polyvander(indicated - centre, degree) @ coefficients
    if dof := indicated.size - degree - 1:
        scatter = float(np.sum(residuals**2)) / dof
    else:
        scatter = 0.0
        warnings.warn(
            "the correction passes through every line, so its uncertainty holds only theirs",
            AnalysisWarning,
            stacklevel=2,
        )
    covariance = solver * np.maximum(floats(u_nm) ** 2, scatter) @ solver.T
    if np.any(u_nm) and (
        excess := misfit(residuals, np.broadcast_to(u_nm, residuals.shape) ** 2.0, degree + 1)
    ):
        covariance[0, 0] += excess**2
    limits = float(indicated.min()), float(indicated.max())
    return WavelengthCorrection(centre, floats(coefficients), covariance, limits, floats(residuals))
