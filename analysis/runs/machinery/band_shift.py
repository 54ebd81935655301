"""How far a filter's band has moved since its scan, with age and with temperature."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from radtherm.analysis.arrays import floats
from radtherm.analysis.calibration.propagation import Calibrations, Known, given
from radtherm.analysis.calibration.record import Calibration
from radtherm.analysis.constants import YEAR_S
from radtherm.analysis.runs.machinery.run import Run

# A filter without a bath is this far, as a standard uncertainty, from the room's thermometer.
_U_UNCONTROLLED_K = 0.3


@dataclass(frozen=True)
class Moment:
    """When a radiometer was read. Records of earlier releases do not say how warm it was."""

    time_s: float
    filter_K: float | None


class BandShift:
    """`calibrations` are the given ones with all that this looks up."""

    def __init__(self, run: Run, relative: Calibration, calibrations: Calibrations) -> None:
        self._relative, self._name = relative, relative.instrument
        self.calibrations, self._nm_per_K = dict(calibrations), 0.0
        if per_K := calibrations.get((self._name, "band_shift_nm_per_K")):
            bath = run.equipment.get("bath")
            u_K = bath["tolerance_K"] / math.sqrt(3) if bath else _U_UNCONTROLLED_K
            unknown = Calibration(
                instrument=self._name,
                quantity="filter_temperature_K",
                values=np.zeros(1),
                own_covariance=floats([[2 * u_K**2]]),
                source="allowance, for the scan and the reading together",
            )
            self.calibrations[unknown.key] = unknown
            self._nm_per_K = math.hypot(per_K.value, per_K.u[0])

    def at(self, moment: Moment) -> Callable[[Known], float]:
        """In nm, towards the red."""
        assert self._relative.date
        years = (moment.time_s - self._relative.date.timestamp()) / YEAR_S
        scanned_K = self._relative.details.get("filter_K")
        warmer_K = moment.filter_K - scanned_K if moment.filter_K and scanned_K else 0.0

        def shift_nm(known: Known) -> float:
            return (
                given(known, self._name, "band_shift_nm_per_year") * years
                + given(known, self._name, "band_shift_nm_per_K") * warmer_K
                + given(known, self._name, "filter_temperature_K") * self._nm_per_K
            )

        return shift_nm
