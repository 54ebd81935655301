"""A grating's wavelength correction and slit function, from spectral lines."""

from dataclasses import dataclass, replace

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
from radtherm.analysis.uncertainty.fitting import misfit, type_a

_FEWEST_LINES = 4
# As shares of a line's peak: from a triangle, and from the shape that the other lines have.
_NOT_TRIANGULAR, _DISTURBED = 0.03, 0.15
_GROSS_NM = 0.05
# Offsets from a line's centroid, in its own widths, at which shapes are compared.
_ACROSS = np.linspace(-1.2, 1.2, 49)


@dataclass(frozen=True)
class _Line:
    """`fwhm_nm` is that of a triangle with its variance, which is what a bandwidth corrects for."""

    listed_nm: float
    centroid_nm: float
    reference_nm: float
    u_nm: float
    fwhm_nm: float
    shape: Floats
    triangle_nm: float
    off_triangle: float


class WavelengthScaleAnalysis(RunAnalysis):
    def finish(self) -> Findings:
        run, settings = self.run, self.run.settings
        lines, notes = self._lines()
        centroid_nm, reference_nm, u_nm, fwhm_nm = floats(
            [(each.centroid_nm, each.reference_nm, each.u_nm, each.fwhm_nm) for each in lines]
        ).T
        fit = fit_wavelength_correction(centroid_nm, reference_nm, u_nm=u_nm)
        # A polynomial is stored as its values at as many wavelengths as it has coefficients.
        at_nm = np.linspace(*fit.range_nm, fit.coefficients.size)
        powers = np.vander(at_nm - fit.centre_nm, increasing=True)
        grating, dispersion = f"grating_{settings['grating']}", fwhm_nm / settings["slit_mm"]
        excess_nm = misfit(fit.residuals_nm, u_nm**2, fit.coefficients.size)
        if excess_nm > _GROSS_NM:
            run.doubt(
                f"the lines miss the wavelength scale of {grating} by {excess_nm:.2g} nm; its "
                "drive has a periodic error or slips, or a line is not the one listed"
            )
        periodic = run.record(
            grating,
            "periodic_error_nm",
            values=floats([excess_nm]),
            own_covariance=floats([[np.mean(u_nm**2)]]),
        )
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
        return Findings(calibrations=(scale, slit, periodic, *drift), notes=tuple(notes))

    def _lines(self) -> tuple[list[_Line], list[str]]:
        """The slit gives all lines one shape. A line that has another was disturbed."""
        found, left_out = [], {}
        for line_nm in np.unique(column(self.run.rows("primary"), "line_nm")).tolist():
            try:
                found.append(self._measure(line_nm))
            except InputError as error:
                left_out[line_nm] = str(error)
        slit = np.median([each.shape for each in found], axis=0) if found else _ACROSS
        for line in found:
            if np.abs(line.shape - slit).max() > _DISTURBED:
                cause = "its shape is not that of the other lines; the lamp may have flickered"
                left_out[line.listed_nm] = cause
        notes = [f"the line at {nm:.2f} nm is left out: {why}" for nm, why in left_out.items()]
        if len(kept := [e for e in found if e.listed_nm not in left_out]) < _FEWEST_LINES:
            raise InputError(f"only {len(kept)} lines could be used; {'; '.join(notes[:1])}")
        if (off := np.median([each.off_triangle for each in kept])) <= _NOT_TRIANGULAR:
            # A few points on each flank fix a triangle better than they fix a variance.
            kept = [replace(each, fwhm_nm=each.triangle_nm) for each in kept]
        else:
            notes.append(
                f"the slit function is {off:.0%} of its peak from a triangle, as with unequal "
                "slits or aberrations; its width is given as that of a triangle of its variance"
            )
        return kept, notes

    def _measure(self, line_nm: float) -> _Line:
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
        offset_nm = dial_nm - centroid_nm
        fwhm_nm = float(np.sqrt(6 * np.maximum(current_A, 0) @ offset_nm**2 / current_A.sum()))
        area = np.trapezoid(current_A, dial_nm)
        shape = np.interp(fwhm_nm * _ACROSS, offset_nm, current_A) * fwhm_nm / area
        u_nm, triangle = u_nm / current_A.sum(), _triangle(offset_nm, current_A / current_A.max())
        return _Line(line_nm, centroid_nm, reference_nm, float(u_nm), fwhm_nm, shape, *triangle)


def _triangle(offset_nm: Floats, signal: Floats) -> tuple[float, float]:
    """The FWHM of the triangle that fits best, and the largest departure from it."""

    def residuals(shape: Floats) -> Floats:
        height, centre_nm, fwhm_nm = shape
        return floats(height * np.maximum(0, 1 - np.abs(offset_nm - centre_nm) / fwhm_nm) - signal)

    fit = scipy.optimize.least_squares(
        residuals, [1.0, 0.0, float(np.trapezoid(signal, offset_nm))]
    )
    return float(fit.x[2]), float(np.abs(fit.fun).max())
