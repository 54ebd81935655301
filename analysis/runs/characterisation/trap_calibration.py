"""The link to the watt: the trap's responsivity."""

import numpy as np

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.calibration.propagation import Known, differentiate, given, nominal_values
from radtherm.analysis.calibration.quantities import TRAP_REACH_NM
from radtherm.analysis.errors import InputError
from radtherm.analysis.radiometry.air import LABORATORY_AIR
from radtherm.analysis.runs.machinery.findings import Findings, RunAnalysis
from radtherm.analysis.runs.machinery.ratios import Reference
from radtherm.analysis.runs.machinery.run import column
from radtherm.analysis.uncertainty.fitting import type_a


class TrapAnalysis(RunAnalysis):
    def finish(self) -> Findings:
        run, rows = self.run, self.run.rows("primary", accepted=True)
        trap = Reference(run, rows, "trap", column(rows, "cryogenic_time_s"))
        if not (watts := column(rows, "cryogenic_power_W")).min() > 0.5 * trap.nominal_A.min():
            raise InputError("the cryogenic radiometer missed the beam that the trap saw")
        reading_nm = column(rows, "laser_vacuum_wavelength_nm")
        nominal = nominal_values(run.calibrations)
        vacuum_nm = reading_nm.mean() + nominal("laser", "wavemeter_correction_nm").value

        def responsivities(known: Known) -> Floats:
            """Brought to one wavelength, in proportion to it."""
            actual_nm = reading_nm + known("laser", "wavemeter_correction_nm").value
            true_W = watts * known("cryogenic", "power_scale").value
            # The background is about the middle of the tuning range.
            middle_nm = np.mean(run.equipment["laser"]["range_nm"])
            actual_nm += given(known, "laser", "background") * (middle_nm - actual_nm)
            return floats(trap.current_A(known) / true_W * vacuum_nm / actual_nm)

        values, parents = differentiate(
            lambda known: responsivities(known).mean(), run.calibrations
        )
        repeats, air_nm = (
            responsivities(nominal),
            float(vacuum_nm / LABORATORY_AIR.index(vacuum_nm)),
        )
        record = run.record(
            "trap",
            "responsivity_A_per_W",
            at=floats([air_nm]),
            values=values,
            valid_range=(air_nm - TRAP_REACH_NM, air_nm + TRAP_REACH_NM),
            parents=parents,
            **type_a(repeats, repeats * trap.relative_u),
        )
        return Findings(calibrations=(record, *run.restarted("trap", "drift")))
