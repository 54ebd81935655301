"""The broadband light under a laser's line, from what a radiometer sees of it off its band."""

import numpy as np

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.calibration.propagation import Known, differentiate, nominal_values
from radtherm.analysis.errors import InputError
from radtherm.analysis.runs.characterisation.absolute_tie import Substitution, background_seen
from radtherm.analysis.runs.machinery.findings import Findings, RunAnalysis
from radtherm.analysis.runs.machinery.run import column

# The radiometer sees one slice of the background, whose whole width is assumed.
_U_OF_WIDTH = 0.35


class BackgroundAnalysis(RunAnalysis):
    def finish(self) -> Findings:
        run, name = self.run, self.run.settings["radiometer"]
        rows, nominal = run.rows("primary", accepted=True), nominal_values(run.calibrations)
        readings, on_band = Substitution(run, rows), column(rows, "on_band") > 0
        relative, wavelength_nm = (
            nominal(name, "relative_responsivity"),
            readings.wavelength_nm(nominal),
        )
        band = np.interp(wavelength_nm, relative.at, relative.values, left=0, right=0)
        if not (readings.radiometer.net_V > 100 * readings.radiometer.u_total_V)[on_band].all():
            raise InputError(f"{name} did not see the laser on its band; check its position")
        seen = background_seen(run, relative.at, relative.values)

        def shares(known: Known) -> Floats:
            responsivity = readings.responsivity(known)
            levels = responsivity * np.mean(band[on_band] / responsivity[on_band])
            leaks = known(name, "out_of_band").interpolated(wavelength_nm) * relative.values.max()
            return floats((levels - leaks)[~on_band] / seen)

        values, parents = differentiate(lambda known: shares(known).mean(), run.calibrations)
        # The two sides differ by the sphere's fluorescence and by the laser's tuning.
        variance = shares(nominal).var(ddof=1) + (_U_OF_WIDTH * values[0]) ** 2
        record = run.record(
            "laser",
            "background",
            values=values,
            own_covariance=floats([[variance]]),
            parents=parents,
        )
        return Findings(calibrations=(record,))
