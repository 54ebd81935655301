"""Absolute responsivity at each wavelength of a laser scan, and its fringes."""

import numpy as np
import scipy

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.calibration.propagation import Known, differentiate, nominal_values
from radtherm.analysis.calibration.record import Calibration, Parent
from radtherm.analysis.runs.characterisation.absolute_tie import Substitution
from radtherm.analysis.runs.characterisation.fringes import Fringes, find_fringes
from radtherm.analysis.runs.characterisation.responsivity_scan import require_whole_band
from radtherm.analysis.runs.machinery.findings import Findings, RunAnalysis
from radtherm.analysis.runs.machinery.signals import non_linearity_factor


class LaserScanAnalysis(RunAnalysis):
    def finish(self) -> Findings:
        run, name = self.run, self.run.settings["radiometer"]
        scan = Substitution(run, run.rows("primary", accepted=True))
        known = nominal_values(run.calibrations)
        fringes = find_fringes(scan.wavelength_nm(known), scan.responsivity(known))
        record = run.record(
            name,
            "fringe_amplitude",
            values=floats([fringes.amplitude]),
            own_covariance=floats([[fringes.u**2]]),
            details={"period_nm": fringes.period_nm} if fringes.detected else {},
        )
        note = (
            f"{name} shows interference fringes under the laser, of ±{fringes.amplitude:.2%} "
            f"every {fringes.period_nm:.3f} nm; calibrate it with the lamp"
        )
        band = self._band(scan, fringes) if run.settings["whole_band"] else ()
        return Findings(calibrations=(record, *band), notes=(note,) * fringes.detected)

    def _band(self, scan: Substitution, fringes: Fringes) -> tuple[Calibration, Calibration]:
        run, name = self.run, self.run.settings["radiometer"]
        known, signal_A = nominal_values(run.calibrations), scan.radiometer.nominal_A
        grid_nm, top = scan.wavelength_nm(known), int(scan.responsivity(known).argmax())

        def absolute(known: Known) -> Floats:
            linearity = non_linearity_factor(known, name, signal_A)
            curve = scan.responsivity(known) * linearity[top] / linearity
            return floats(scipy.interpolate.CubicSpline(scan.wavelength_nm(known), curve)(grid_nm))

        def relative(known: Known) -> Floats:
            return floats((curve := absolute(known)) / curve[top])

        (peak,), standards = differentiate(lambda known: absolute(known)[top], run.calibrations)
        values, parents = differentiate(relative, run.calibrations)
        require_whole_band(values, run.settings)
        per_volt = 1 / (scan.radiometer.gain * scan.radiance(known) * peak)
        darks = per_volt[:, None] * scan.radiometer.dark_V
        # The scan meets the fringes at phases of its own choosing.
        variance = (per_volt * scan.radiometer.u_V) ** 2
        variance += values**2 * (scan.trap.relative_u**2 + fringes.amplitude**2 / 2)
        curve = run.record(
            name,
            "relative_responsivity",
            at=grid_nm,
            values=values,
            own_covariance=np.diag(variance) + darks @ darks.T,
            valid_range=(grid_nm[0], grid_nm[-1]),
            parents=parents,
        )
        # The noise of the top point is in the curve, with that of the others.
        scale = run.record(
            name,
            "absolute_responsivity",
            values=floats([peak]),
            own_covariance=np.zeros((1, 1)),
            parents=(*standards, Parent(curve, np.zeros((1, values.size)))),
            details={
                "signal_A": float(signal_A[top]),
                "source_diameter_mm": known("sphere", "aperture_diameter_mm").value,
            },
        )
        return curve, scale
