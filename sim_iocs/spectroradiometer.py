"""A single-grating spectroradiometer, with stray light and no filter for the second order."""

from collections.abc import Callable

import numpy as np

from radtherm.sim_iocs import rough
from radtherm.sim_iocs.physics import air_index
from radtherm.sim_iocs.radiometer import Radiometer
from radtherm.sim_iocs.room import Room
from radtherm.sim_iocs.truth import Floats, Settings, Truth

_ACROSS = (np.arange(60) + 0.5) / 30 - 1
_STRAY_STEP_NM = 2.0


class Spectroradiometer(Radiometer):
    def __init__(
        self,
        name: str,
        truth: Truth,
        band: Settings,
        built_s: float,
        room: Room,
        dial_nm: Callable[[], float],
    ) -> None:
        super().__init__(name, truth, band, built_s)
        self._room, self._dial_nm = room, dial_nm
        slit, self._reach = rough.slit_function(truth, name)
        self._shares = slit(self._reach * _ACROSS) / slit(self._reach * _ACROSS).sum()
        self._drive_nm = rough.drive_error_nm(truth, name)
        air_nm, self._response = truth.table(name, "spectral_responsivity", 1.0)
        self._knots_nm = air_nm * air_index(air_nm, 293.15, 101_325.0, 50.0)

    def spectrum(self) -> tuple[Floats, Floats]:
        def value(quantity: str, ideal: float = 0.0) -> float:
            return self._truth.value(self._name, quantity, ideal)

        def response(vacuum_nm: Floats) -> Floats:
            return np.asarray(np.interp(vacuum_nm, self._knots_nm, self._response))

        air_nm, width_nm = self._dial_nm() + value("dial_correction_nm"), value("bandwidth_nm", 5.0)
        air_nm += self._drive_nm(air_nm)
        passed_nm = (air_nm + width_nm * self._reach * _ACROSS) * self._room.index(air_nm)
        astray_nm = np.arange(self._knots_nm[0], self._knots_nm[-1], _STRAY_STEP_NM)
        astray_nm += _STRAY_STEP_NM / 2
        second = value("second_order_response") * self._response.max()
        second *= np.exp((air_nm / 2 - 490) / value("second_order_decay_nm", 40.0))
        weights = (
            self._shares * response(passed_nm),
            value("stray_light_per_nm") * _STRAY_STEP_NM * response(astray_nm),
            [second],
        )
        grid_nm = passed_nm, astray_nm, [air_nm / 2 * self._room.index(air_nm / 2)]
        return np.concatenate(grid_nm), self._peak * width_nm * np.concatenate(weights)
