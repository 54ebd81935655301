"""The link to the ampere: an amplifier's gains."""

import numpy as np

from radtherm.analysis.arrays import floats
from radtherm.analysis.calibration.propagation import differentiate
from radtherm.analysis.calibration.quantities import QUANTITIES
from radtherm.analysis.errors import InputError
from radtherm.analysis.runs.machinery.findings import Findings, RunAnalysis
from radtherm.analysis.runs.machinery.fits import checked_fit
from radtherm.analysis.runs.machinery.run import column

# Of the signal: 0.1 K at the copper point.
_GROSS = 1e-3


class GainAnalysis(RunAnalysis):
    def finish(self) -> Findings:
        run, name = self.run, self.run.settings["detector"]
        gains = np.unique(column(run.rows("primary"), f"{name}_gain"))
        factors, variances = floats([self._slope(gain) for gain in gains]).T
        low, high = QUANTITIES["gain"].plausible
        if not low < factors.min() <= factors.max() < high:
            raise InputError(f"{name} does not follow the current source; check the cable")
        values, parents = differentiate(
            lambda known: factors / known("current_source", "current_scale").value, run.calibrations
        )
        record = run.record(
            name,
            "gain",
            at=gains,
            values=values,
            own_covariance=np.diag(variances),
            valid_range=(gains[0], gains[-1]),
            parents=parents,
        )
        return Findings(calibrations=(record,))

    def _slope(self, gain: float) -> tuple[float, float]:
        name = self.run.settings["detector"]
        rows = self.run.rows("primary", **{f"{name}_gain": gain})
        expected_V, volts = (
            1e-9 * column(rows, "current_source") * gain,
            column(rows, f"{name}_volts"),
        )
        variance = np.full_like(volts, np.mean(column(rows, f"{name}_u_volts") ** 2))
        solver, covariance = checked_fit(
            self.run,
            np.vander(expected_V, 2),
            volts,
            variance,
            what=f"the volts of {name} at {gain:g} V/A",
            gross=_GROSS * np.abs(volts).max(),
        )
        return float(solver[0] @ volts), float(covariance[0, 0])
