"""Relative responsivity from a monochromator scan."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.calibration.propagation import Known, differentiate, nominal_values
from radtherm.analysis.calibration.record import Calibration, Parent
from radtherm.analysis.corrections.slit import slit_operator
from radtherm.analysis.corrections.spectral import half_maximum_nm
from radtherm.analysis.errors import InputError
from radtherm.analysis.radiometry.band import Band
from radtherm.analysis.runs.characterisation.lamp_comparison import Comparison
from radtherm.analysis.runs.machinery.findings import Findings, RunAnalysis
from radtherm.analysis.runs.machinery.history import measured_shift
from radtherm.analysis.runs.machinery.run import Row, Run
from radtherm.analysis.runs.machinery.spectrum import (
    bandwidth_nm,
    corrected_dial_nm,
    drive_ripple,
    pedestal,
    ripple_terms,
    vacuum_nm,
)

_LARGEST_END_VALUE = 1e-3
# Steps and slit widths, as fractions of the band's FWHM.
_COARSE, _TOO_COARSE = 1 / 8, 1 / 4
_COVARIANCE_DIGITS = 6


class Scan:
    """A comparison on its true wavelengths, without the monochromator's stray light and slit."""

    def __init__(self, run: Run, rows: list[Row]) -> None:
        self._run, self._air, self.comparison = run, run.air(), Comparison(run, rows)
        self.jitter_nm: float = run.equipment["monochromator"]["repeatability_nm"]

    def curve(self, known: Known) -> tuple[Floats, Floats]:
        """Vacuum wavelengths, and the responsivity there."""
        air_nm = corrected_dial_nm(known, self._run.settings["grating"], self.comparison.dial_nm)
        wavelength_nm = vacuum_nm(air_nm, self._air)
        return wavelength_nm, self.unfolding(known) @ self.comparison.means(known, wavelength_nm)

    def unfolding(self, known: Known) -> Floats:
        settings = self._run.settings
        return _unfolding(
            tuple(self.comparison.dial_nm),
            bandwidth_nm(known, settings["grating"], settings["slit_mm"]),
            known("monochromator", "stray_light").value,
            self._run.equipment["monochromator"]["stray_reach_nm"],
        )


def require_whole_band(relative: Floats, settings: Mapping[str, Any]) -> None:
    for end, key in (0, "start_nm"), (-1, "stop_nm"):
        if relative[end] > _LARGEST_END_VALUE:
            raise InputError(
                f"the band is cut off: at {key} = {settings[key]:g} it still has "
                f"{relative[end]:.2%} of its peak; widen the scan"
            )


def band_shift(run: Run, scan: Calibration) -> tuple[Calibration, ...]:
    """Against an earlier scan, a new one measures how fast the band moves."""
    fields = measured_shift(run.start, scan)
    return (run.record(scan.instrument, "band_shift_nm_per_year", **fields),) if fields else ()


class ScanAnalysis(RunAnalysis):
    def milestone(self, row: Row) -> str:
        sweep = Scan(self.run, self.run.rows("primary", sweep=row["sweep"]))
        band = Band.in_medium(*sweep.curve(nominal_values(self.run.calibrations)), 1.0)
        centre_nm = band.mean_nm / self.run.air().index(band.mean_nm)
        return f"sweep {row['sweep']}: centre {centre_nm:.3f} nm, σ {band.sigma_nm:.3f} nm"

    def finish(self) -> Findings:
        run, name = self.run, self.run.settings["radiometer"]
        scan, known = Scan(run, run.rows("primary")), nominal_values(run.calibrations)
        grid_nm, curve = scan.curve(known)
        peak, unfolding = curve.max(), scan.unfolding(known)
        measured = scan.comparison.covariance(known, grid_nm, scan.jitter_nm)
        covariance = unfolding @ measured @ unfolding.T
        if not peak > 100 * np.sqrt(covariance.diagonal()[curve.argmax()]) + 1e-16:
            raise InputError(f"{name} saw no band in the scan; check its position and the range")
        require_whole_band(curve / peak, run.settings)
        notes = self._check_sampling(Band.in_medium(grid_nm, curve / peak, 1.0), known)
        values, parents = differentiate(
            lambda known: scipy.interpolate.CubicSpline(*scan.curve(known))(grid_nm) / peak,
            run.calibrations,
        )
        if ripple := drive_ripple(run.calibrations, f"grating_{run.settings['grating']}"):
            slopes = scipy.interpolate.CubicSpline(grid_nm, values)(grid_nm, 1)
            parents += (Parent(ripple, -slopes[:, None] * ripple_terms(scan.comparison.dial_nm)),)
        record = run.record(
            name,
            "relative_responsivity",
            at=grid_nm,
            values=values,
            own_covariance=_rounded(covariance / peak**2),
            valid_range=(grid_nm[0], grid_nm[-1]),
            parents=parents,
            details={"filter_K": run.filter_K()},
        )
        return Findings(calibrations=(record, *band_shift(run, record)), notes=notes)

    def _check_sampling(self, band: Band, known: Known) -> tuple[str, ...]:
        settings = self.run.settings
        low_nm, high_nm = half_maximum_nm(band)
        in_band = np.maximum(band.responsivity[1:], band.responsivity[:-1]) > 0.05
        widths_nm = {
            "step": np.diff(band.wavelength_nm)[in_band].max(),
            "bandwidth": bandwidth_nm(known, settings["grating"], settings["slit_mm"]),
        }
        notes = []
        for what, width_nm in widths_nm.items():
            text = (
                f"a {what} of {width_nm:.2g} nm is coarse for a band {high_nm - low_nm:.3g} nm wide"
            )
            if width_nm > _TOO_COARSE * (high_nm - low_nm):
                raise InputError(f"{text}: the band's shape is lost")
            if width_nm > _COARSE * (high_nm - low_nm):
                notes.append(f"{text}, and the budget does not cover its error")
        return tuple(notes)


@lru_cache(maxsize=2)
def _unfolding(dial_nm: tuple[float, ...], fwhm_nm: float, stray: float, reach_nm: float) -> Floats:
    grid_nm = floats(dial_nm)
    without_stray = np.eye(grid_nm.size) - stray * pedestal(grid_nm, grid_nm, reach_nm)
    return _slit_operator(dial_nm, fwhm_nm) @ without_stray / (1 - stray)


_slit_operator = lru_cache(maxsize=4)(slit_operator)


def _rounded(covariance: Floats) -> Floats:
    """Shorter in every start document that carries it."""
    u = np.sqrt(covariance.diagonal())
    kept = np.abs(covariance) > 10.0**-_COVARIANCE_DIGITS * np.outer(u, u)
    digits = [float(f"{value:.{_COVARIANCE_DIGITS}g}") for value in (covariance * kept).flat]
    return floats(digits).reshape(covariance.shape)
