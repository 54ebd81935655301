"""Telling, while it happens, when a melt or a freeze is over. It needs no calibration."""

import math

import numpy as np

from radtherm.analysis.arrays import Floats
from radtherm.analysis.constants import C2_NM_K

_WINDOW_S = 10.0
_FLAT_OF_STEEPEST = 0.1
# As fractions of the furnace's step: how far to come before a flat counts, and to go past it.
_APPROACH, _DEPARTURE = 0.25, 0.3
_WHOLE_SWING = 1.7


class PlateauWatch:
    """Follows the signal through approach, flat and departure.

    A furnace hold never departs, so a cell that does not melt is not taken to have done so.
    """

    def __init__(self, wavelength_nm: float, near_K: float, step_K: float) -> None:
        """`step_K` is positive for a melt and negative for a freeze."""
        self._kelvin_per_log = math.copysign(wavelength_nm * near_K**2 / C2_NM_K, step_K)
        self._step_K = abs(step_K)
        self._first_K: float | None = None
        self._last = (0.0, 0.0)
        self._steepest_K_per_s = 0.0
        self._level_K = math.inf
        self.over = False

    @property
    def arrested(self) -> bool:
        return math.isfinite(self._level_K)

    @property
    def missed(self) -> bool:
        """It has come to rest a whole swing away: that is the furnace, and there was no plateau."""
        travelled_K = self._level_K - (self._first_K or 0.0)
        return self.arrested and travelled_K > _WHOLE_SWING * self._step_K

    def add(self, time_s: Floats, volts: Floats) -> None:
        windows = max(1, min(time_s.size, round(float(np.ptp(time_s)) / _WINDOW_S)))
        for rows in np.array_split(np.arange(time_s.size), windows):
            # The median passes over a spike.
            if (signal := float(np.median(volts[rows]))) > 0:
                self._advance(float(time_s[rows].mean()), self._kelvin_per_log * math.log(signal))

    def _advance(self, time_s: float, progress_K: float) -> None:
        if self._first_K is None:
            self._first_K = progress_K
        else:
            slope = (progress_K - self._last[1]) / (time_s - self._last[0])
            self._steepest_K_per_s = max(self._steepest_K_per_s, slope)
            approached = progress_K - self._first_K > _APPROACH * self._step_K
            if self.arrested or (approached and slope < _FLAT_OF_STEEPEST * self._steepest_K_per_s):
                # The least so far, since a freeze turns back as it recalesces.
                self._level_K = min(self._level_K, progress_K)
            self.over |= progress_K - self._level_K > _DEPARTURE * self._step_K
        self._last = time_s, progress_K
