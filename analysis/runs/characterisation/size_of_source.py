"""The size-of-source curve, by the indirect and the direct method."""

import numpy as np

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.calibration.propagation import Known, differentiate, nominal_values
from radtherm.analysis.calibration.record import Parent
from radtherm.analysis.corrections.size_of_source import direct_sse, indirect_sse
from radtherm.analysis.runs.machinery.findings import Findings, RunAnalysis
from radtherm.analysis.runs.machinery.ratios import Ratios
from radtherm.analysis.runs.machinery.signals import Signals

# For the source's drift, the detector's non-linearity, and σ itself in the open signal.
_U_INDIRECT_SCALE = 2e-3


class SizeOfSourceAnalysis(RunAnalysis):
    def finish(self) -> Findings:
        run = self.run
        method = self._indirect if run.settings["method"] == "indirect" else self._direct
        values, covariance, parents = method()
        diameters_mm = floats(run.settings["diameters_mm"])
        record = run.record(
            run.settings["radiometer"],
            "size_of_source",
            at=diameters_mm,
            values=values,
            own_covariance=covariance,
            valid_range=(diameters_mm[0], diameters_mm[-1]),
            parents=parents,
        )
        return Findings(calibrations=(record,))

    def _indirect(self) -> tuple[Floats, Floats, tuple[Parent, ...]]:
        run, name = self.run, self.run.settings["radiometer"]
        hidden, clear = (
            Signals.of(run, run.rows("primary", black_spot=s), name) for s in ("in", "out")
        )
        clear.require_light("check the source and the alignment")

        def curve(known: Known) -> list[float]:
            hidden_A, open_A = hidden.current_A(known), clear.current_A(known).mean()
            return [indirect_sse(each, hidden_A[0], open_A) for each in hidden_A]

        values, parents = differentiate(curve, run.calibrations)
        open_A = clear.current_A(nominal_values(run.calibrations)).mean()
        less_first = np.eye(values.size) - np.eye(values.size)[0]
        noise = np.hstack([np.diag(hidden.u_V), hidden.dark_V]) / (hidden.gain * open_A)[:, None]
        errors = np.hstack([less_first @ noise, _U_INDIRECT_SCALE * values[:, None]])
        return values, errors @ errors.T, parents

    def _direct(self) -> tuple[Floats, Floats, tuple[Parent, ...]]:
        ratios = Ratios(self.run, self.run.settings["radiometer"])
        values, parents = differentiate(
            lambda known: [direct_sse(ratio, 1.0) for ratio in (1.0, *ratios.values(known))],
            self.run.calibrations,
        )
        return values, np.diag([0.0, *ratios.variance]), parents
