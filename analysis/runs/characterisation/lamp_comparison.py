"""Radiometer against trap on the lamp bench (Mantilla's thesis, 2015, equation 3.12)."""

import numpy as np
import scipy

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.calibration.propagation import Known
from radtherm.analysis.runs.machinery.run import Row, Run, column
from radtherm.analysis.runs.machinery.signals import Signals
from radtherm.analysis.runs.machinery.spectrum import trap_A_per_W


class Comparison:
    """(I_rad / M_rad) / (I_trap / M_trap) × R_trap at each dial setting, M being the monitor.

    Its methods take the vacuum wavelength of each setting.
    """

    def __init__(self, run: Run, rows: list[Row]) -> None:
        name = run.settings["radiometer"]
        self._radiometer = Signals.of(run, rows, name)
        self._trap = Signals.of(run, rows, "trap")
        self._monitors = [Signals.of(run, rows, "monitor", f"{each}_") for each in (name, "trap")]
        for signals in (self._trap, *self._monitors):
            signals.require_light("check the lamp, its shutter and the trap's position")
        self.dial_nm, self._point = np.unique(column(rows, "dial_nm"), return_inverse=True)
        self._seconds = column(rows, "exposure_s")
        self._shares = self._seconds / self._summed(self._seconds)[self._point]

    def means(self, known: Known, wavelength_nm: Floats) -> Floats:
        """Weighted by exposure, not by the estimated noise, which would bias them."""
        return self._summed(self._shares * self._readings(known, wavelength_nm))

    def exposure_sums(self) -> tuple[Floats, Floats]:
        """Σt and Σt² at each setting."""
        return self._summed(self._seconds), self._summed(self._seconds**2)

    def noise_model(
        self, known: Known, wavelength_nm: Floats, jitter_nm: float
    ) -> tuple[Floats, Floats]:
        """(a, b) at each setting: a reading of t seconds has the variance a / t + b.

        a is from the scatter within bursts, and b from the drive's repeatability. Both grow by
        the Birge ratio squared where repeats in the band scatter significantly more.
        """
        readings, means = self._readings(known, wavelength_nm), self.means(known, wavelength_nm)
        references = sum(signals.relative_u**2 for signals in (self._trap, *self._monitors))
        own = self._per_volt(known, wavelength_nm) * self._radiometer.u_V
        white = self._summed((own**2 + readings**2 * references) * self._seconds)
        white /= np.bincount(self._point)
        jitter = (jitter_nm * np.gradient(means, self.dial_nm)) ** 2
        variance = white[self._point] / self._seconds + jitter[self._point]
        in_band = (means[self._point] > 0.01 * means.max()) & (variance > 0)
        dof = in_band.sum() - np.unique(self._point[in_band]).size
        misfit = np.sum((readings - means[self._point])[in_band] ** 2 / variance[in_band])
        excess = float(misfit / dof) if dof and scipy.special.chdtrc(dof, misfit) < 0.05 else 1.0
        return excess * white, excess * jitter

    def covariance(self, known: Known, wavelength_nm: Floats, jitter_nm: float) -> Floats:
        """Of the means: from their own noise, and from the darks that they share."""
        white, jitter = self.noise_model(known, wavelength_nm, jitter_nm)
        seconds, squares = self.exposure_sums()
        per_volt = self._shares * self._per_volt(known, wavelength_nm)
        darks = np.zeros((seconds.size, self._radiometer.dark_V.shape[1]))
        np.add.at(darks, self._point, per_volt[:, None] * self._radiometer.dark_V)
        return floats(np.diag(white / seconds + jitter * squares / seconds**2) + darks @ darks.T)

    def _readings(self, known: Known, wavelength_nm: Floats) -> Floats:
        return self._radiometer.linear_A(known) * self._per_ampere(known, wavelength_nm)

    def _per_volt(self, known: Known, wavelength_nm: Floats) -> Floats:
        return self._per_ampere(known, wavelength_nm) / self._radiometer.gain

    def _per_ampere(self, known: Known, wavelength_nm: Floats) -> Floats:
        at_radiometer, at_trap = (monitor.current_A(known) for monitor in self._monitors)
        watts = self._trap.current_A(known) / trap_A_per_W(known, wavelength_nm)[self._point]
        return at_trap / at_radiometer / watts

    def _summed(self, per_reading: Floats) -> Floats:
        return floats(np.bincount(self._point, per_reading))
