"""A radiometer's response outside its band, relative to its peak."""

import numpy as np

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.calibration.propagation import Known, differentiate, nominal_values
from radtherm.analysis.runs.characterisation.lamp_comparison import Comparison
from radtherm.analysis.runs.machinery.findings import Findings, RunAnalysis
from radtherm.analysis.runs.machinery.run import Run
from radtherm.analysis.runs.machinery.signals import interpolation_weights
from radtherm.analysis.runs.machinery.spectrum import (
    corrected_dial_nm,
    through_monochromator,
    vacuum_nm,
)
from radtherm.analysis.uncertainty.fitting import linear_fit

_BAND_EDGE = 1e-3
# The trap's efficiency is certified near the band alone, and stretched from there.
_U_TRAP_FAR_FROM_BAND = 0.05


def far_from_band(run: Run, dial_nm: float) -> bool:
    """Whether the monochromator's stray light no longer reaches the band."""
    relative = run.calibrations[run.settings["radiometer"], "relative_responsivity"]
    band_nm = relative.at[relative.values > _BAND_EDGE * relative.values.max()]
    return bool(
        np.abs(band_nm - dial_nm).min() > run.equipment["monochromator"]["stray_reach_nm"] + 2
    )


class OutOfBandAnalysis(RunAnalysis):
    def finish(self) -> Findings:
        run, name = self.run, self.run.settings["radiometer"]
        scan, nominal = Comparison(run, run.rows("primary")), nominal_values(run.calibrations)
        far = np.array([far_from_band(run, dial_nm) for dial_nm in scan.dial_nm])
        air_nm = corrected_dial_nm(nominal, run.settings["grating"], scan.dial_nm)
        wavelength_nm, knots_nm = vacuum_nm(air_nm, run.air()), np.array(run.settings["knots_nm"])
        relative = run.calibrations[name, "relative_responsivity"]
        # A leak is wanted to per cents, so the band's own uncertainty is not carried.
        in_band = through_monochromator(run, nominal, wavelength_nm[~far]) / relative.values.max()

        def peak(known: Known) -> float:
            return float(np.mean(scan.means(known, wavelength_nm)[~far] / in_band))

        def levels(known: Known) -> Floats:
            return floats(scan.means(known, wavelength_nm)[far] / peak(known))

        noise = scan.covariance(nominal, wavelength_nm, 0.0)[np.ix_(far, far)] / peak(nominal) ** 2
        design = interpolation_weights(wavelength_nm[far], knots_nm)
        solver, covariance = linear_fit(design, levels(nominal), noise)
        values, parents = differentiate(lambda known: solver @ levels(known), run.calibrations)
        record = run.record(
            name,
            "out_of_band",
            at=knots_nm,
            values=values,
            own_covariance=covariance + _U_TRAP_FAR_FROM_BAND**2 * np.outer(values, values),
            valid_range=(knots_nm[0], knots_nm[-1]),
            parents=parents,
        )
        return Findings(calibrations=(record,))
