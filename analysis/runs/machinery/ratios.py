"""Readings bracketed by two of a reference."""

from collections.abc import Callable

import numpy as np

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.calibration.propagation import Known
from radtherm.analysis.runs.machinery.run import Row, Run, column
from radtherm.analysis.runs.machinery.signals import Signals


class Reference:
    """A detector's readings before and after, interpolated to the time between."""

    def __init__(self, run: Run, rows: list[Row], detector: str, time_s: Floats) -> None:
        self._before, self._after = (
            Signals.of(run, rows, detector, p) for p in ("before_", "after_")
        )
        for signals in self._before, self._after:
            signals.require_light("check the source, its shutter and the alignment")
        self._later = (time_s - self._before.time_s) / (self._after.time_s - self._before.time_s)

    @property
    def nominal_A(self) -> Floats:
        return self._between(self._before.nominal_A, self._after.nominal_A)

    @property
    def relative_u(self) -> Floats:
        parts = (1 - self._later) * self._before.relative_u, self._later * self._after.relative_u
        return floats(np.hypot(*parts))

    def current_A(self, known: Known) -> Floats:
        return self.of(lambda signals: signals.current_A(known))

    def of(self, corrected: Callable[[Signals], Floats]) -> Floats:
        return self._between(corrected(self._before), corrected(self._after))

    def _between(self, before: Floats, after: Floats) -> Floats:
        return before + self._later * (after - before)


class Ratios:
    """One detector's accepted readings, each over its reference."""

    def __init__(self, run: Run, detector: str) -> None:
        self._rows = run.rows("primary", accepted=True)
        self.probe = Signals.of(run, self._rows, detector)
        self.reference = Reference(run, self._rows, detector, self.probe.time_s)

    def label(self, key: str) -> Floats:
        return column(self._rows, key)

    def values(self, known: Known) -> Floats:
        return self.probe.current_A(known) / self.reference.current_A(known)

    @property
    def variance(self) -> Floats:
        reference_A = self.reference.nominal_A
        own = self.probe.u_total_V / self.probe.gain / reference_A
        return floats(
            own**2 + (self.probe.nominal_A / reference_A * self.reference.relative_u) ** 2
        )
