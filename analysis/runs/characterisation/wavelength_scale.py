"""A grating's wavelength correction and slit function, from spectral lines."""

import numpy as np
import scipy

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.calibration.propagation import nominal_values
from radtherm.analysis.errors import InputError
from radtherm.analysis.radiometry.air import STANDARD_AIR
from radtherm.analysis.radiometry.wavelength_correction import fit_wavelength_correction
from radtherm.analysis.runs.machinery.findings import Findings, RunAnalysis
from radtherm.analysis.runs.machinery.run import column
from radtherm.analysis.runs.machinery.signals import Signals
from radtherm.analysis.runs.machinery.spectrum import vacuum_nm
from radtherm.analysis.uncertainty.fitting import type_a

_FEWEST_LINES = 4
_NOT_TRIANGULAR, _DISTURBED = 0.03, 0.15


class WavelengthScaleAnalysis(RunAnalysis):
    def finish(self) -> Findings:
        run, settings = self.run, self.run.settings
        found, notes = [], []
        for line_nm in np.unique(column(run.rows("primary"), "line_nm")).tolist():
            try:
                found.append(self._measure(line_nm))
            except InputError as error:
                notes.append(f"the line at {line_nm:.2f} nm is left out: {error}")
        if len(found) < _FEWEST_LINES:
            raise InputError(f"only {len(found)} lines could be used; {'; '.join(notes[:1])}")
        centroid_nm, reference_nm, u_nm, fwhm_nm, misfit = floats(found).T
        if misfit.mean() > _NOT_TRIANGULAR:
            notes.append(
                f"the slit function is {misfit.mean():.0%} of its peak from the triangle that the "
                "bandwidth correction assumes; match the entrance and exit slits"
            )
        fit = fit_wavelength_correction(centroid_nm, reference_nm, u_nm=u_nm)
        # A polynomial is stored as its values at as many wavelengths as it has coefficients.
        at_nm = np.linspace(*fit.range_nm, fit.coefficients.size)
        powers = np.vander(at_nm - fit.centre_nm, increasing=True)
        grating, dispersion = f"grating_{settings['grating']}", fwhm_nm / settings["slit_mm"]
        scale = run.record(
            grating,
            "wavelength_correction_nm",
            at=at_nm,
            values=powers @ fit.coefficients,
            own_covariance=powers @ fit.covariance @ powers.T,
            valid_range=fit.range_nm,
            details={"lines_nm": reference_nm.tolist(), "residuals_nm": fit.residuals_nm.tolist()},
        )
        slit = run.record(
            grating,
            "dispersion_nm_per_mm",
            values=floats([dispersion.mean()]),
            **type_a(dispersion, np.zeros(1)),
        )
        drift = run.restarted("monochromator", "wavelength_drift_nm")
        return Findings(calibrations=(scale, slit, *drift), notes=tuple(notes))

    def _measure(self, line_nm: float) -> tuple[float, ...]:
        run, rows = self.run, self.run.rows("primary", line_nm=line_nm)
        signals, dial_nm = Signals.of(run, rows, "trap"), column(rows, "dial_nm")
        current_A = signals.current_A(nominal_values(run.calibrations))
        if not current_A.max() > 100 * np.median(signals.u_total_V / signals.gain):
            raise InputError("not seen")
        if max(current_A[[0, -1]]) > 0.01 * current_A.max():
            raise InputError("it runs off its scan; widen reach_nm or narrow the slit")
        centroid_nm = float(current_A @ dial_nm / current_A.sum())  # thesis equation 3.15
        jitter_A = run.equipment["monochromator"]["repeatability_nm"] * np.gradient(
            current_A, dial_nm
        )
        noise_A = np.hypot(signals.u_total_V / signals.gain, jitter_A)
        u_nm = np.linalg.norm((dial_nm - centroid_nm) * noise_A)
        line_vacuum_nm = vacuum_nm(line_nm, STANDARD_AIR)
        index = run.air(float(signals.time_s.mean())).index(line_vacuum_nm)
        reference_nm = float(line_vacuum_nm / index)
        shape = _triangle(dial_nm - centroid_nm, current_A / current_A.max())
        if shape[1] > _DISTURBED:
            raise InputError("its shape is far from a triangle; the lamp may have flickered")
        return centroid_nm, reference_nm, float(u_nm / current_A.sum()), *shape


def _triangle(offset_nm: Floats, signal: Floats) -> tuple[float, float]:
    """The FWHM of the triangle that fits best, and the largest departure from it."""

    def residuals(shape: Floats) -> Floats:
        height, centre_nm, fwhm_nm = shape
        return floats(height * np.maximum(0, 1 - np.abs(offset_nm - centre_nm) / fwhm_nm) - signal)

    fit = scipy.optimize.least_squares(
        residuals, [1.0, 0.0, float(np.trapezoid(signal, offset_nm))]
    )
    return float(fit.x[2]), float(np.abs(fit.fun).max())
