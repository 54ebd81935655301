"""The lamps, and the monochromator that they shine through."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from radtherm.sim_iocs import rough
from radtherm.sim_iocs.physics import air_index, amperes_per_watt, blackbody
from radtherm.sim_iocs.room import Room
from radtherm.sim_iocs.truth import Floats, Settings, Truth

# In standard air (NIST Atomic Spectra Database).
_LINES_NM = {
    "neon": "614.30627 621.72812 626.64952 633.44276 638.29914 640.2248 650.65277 659.89528 "
    "667.82766 671.70430 692.94672 703.24128",
    "argon": "738.3980 750.3869 751.4652 763.5106 794.8176 810.3693 811.5311 826.4522 840.8210 "
    "842.4648 852.1442 912.2967 922.4499",
}
# Distribution temperature, and watts out at 650 nm through a 1 nm slit.
_CONTINUA = {"halogen": (3000.0, 8e-7), "xenon": (6000.0, 3e-5)}
_LINE_W = 2e-8
_ACROSS = np.linspace(-1, 1, 201)
_PEDESTAL = (np.arange(320) + 0.5) / 160 - 1


@dataclass(frozen=True, eq=False)
class Beam:
    """Light as watts at vacuum wavelengths."""

    vacuum_nm: Floats
    watts: Floats
    coherent: bool = False
    #: Too wide, and too coarsely sampled, to show any fringe.
    broad: bool = False

    @cached_property
    def ideal_A(self) -> float:
        """The photocurrent of a detector that makes one electron of each photon."""
        return float(amperes_per_watt(self.vacuum_nm) @ self.watts)


class Monochromator:
    def __init__(self, truth: Truth, room: Room, settings: Settings) -> None:
        self._truth, self._room, self._settings = truth, room, settings
        self.lamp_drift = truth.wander("lamp", 3e-3, 900, 40_000)
        gratings = [f"grating_{name}" for name in settings["gratings"]]
        self._slits = {name: rough.slit_function(truth, name) for name in gratings}
        self._drives = {name: rough.drive_error_nm(truth, name) for name in gratings}
        #: The output. Each `move` of the drive lands a little differently. Several detectors read
        #: one setting in turn, so it is kept for as long as the last argument, the time, stays.
        self.beam = lru_cache(maxsize=1)(self._beam)

    def _beam(
        self, lamp: str, grating: str, dial_nm: float, slit_mm: float, move: int, _period: float
    ) -> Beam:
        truth, instrument = self._truth, f"grating_{grating}"
        anchors, corrections = truth.table(instrument, "wavelength_correction_nm")
        error_nm = sum(
            correction * math.prod((dial_nm - a) / (anchor - a) for a in anchors if a != anchor)
            for anchor, correction in zip(anchors, corrections, strict=True)
        )
        error_nm += truth.value("monochromator", "wavelength_drift_nm")
        error_nm += self._drives[instrument](dial_nm)
        slit, reach = self._slits[instrument]
        jitter = truth.noise * truth.generator("monochromator", move).normal()
        air_nm = dial_nm + error_nm + jitter * self._settings["repeatability_nm"]
        width_nm = slit_mm * truth.value(instrument, "dispersion_nm_per_mm", 1.667)
        # A grating disperses by the wavelength in the room's air.
        index = float(self._room.index(air_nm))
        if lamp in _LINES_NM:
            lines = np.array(_LINES_NM[lamp].split(), float)
            lines *= air_index(lines, 288.15, 101_325.0, 0.0)
            passed = slit((lines / index - air_nm) / width_nm)
            strengths = 0.3 + np.abs(np.sin(lines))
            return Beam(lines, _LINE_W * width_nm * passed * strengths)
        stray = truth.value("monochromator", "stray_light")
        offsets = np.append(
            width_nm * reach * _ACROSS, self._settings["stray_reach_nm"] * _PEDESTAL
        )
        direct = slit(reach * _ACROSS)
        direct = (1 - stray) * direct / direct.sum()
        shares = np.append(direct, np.full(_PEDESTAL.size, stray / _PEDESTAL.size))
        vacuum_nm = (air_nm + offsets) * index
        temperature_K, watts = _CONTINUA[lamp]
        spectrum = blackbody(vacuum_nm, temperature_K) / blackbody(650.0, temperature_K)
        return Beam(vacuum_nm, watts * width_nm**2 * shares * spectrum)
