"""A radiometer's scanned band, and what it lets through beyond the scan."""

import math
from collections.abc import Callable

import numpy as np

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.calibration.propagation import Calibrations, Known
from radtherm.analysis.calibration.record import Calibration
from radtherm.analysis.corrections.spectral import out_of_band_factor
from radtherm.analysis.radiometry.air import Air
from radtherm.analysis.radiometry.band import Band, quadrature_weights
from radtherm.analysis.radiometry.planck import spectral_radiance
from radtherm.analysis.runs.machinery.signals import interpolation_weights

# A band that has not died away at the end of its scan is taken to go on for up to this far.
_TAIL_NM = 5.0

#: Against wavelength: a source's radiance over that of the blackbody that stands for it.
Colour = Callable[[Floats], Floats]


class Passband:
    """`calibrations` are the given ones with all that this looks up."""

    def __init__(self, relative: Calibration, calibrations: Calibrations) -> None:
        self.relative, self._name = relative, relative.instrument
        tails = Calibration(
            instrument=self._name,
            quantity="unscanned_tails",
            values=np.zeros(1),
            own_covariance=np.ones((1, 1)),
            source="allowance, in standard uncertainties",
        )
        self.calibrations = {**calibrations, relative.key: relative, tails.key: tails}
        self._mean_vacuum_nm = Band.in_medium(relative.at, relative.values, 1.0).mean_nm

    def band(self, air: Air, known: Known | None = None) -> Band:
        """The filter passes fixed frequencies, so its wavelengths in air follow the air."""
        values = known(*self.relative.key).values if known else self.relative.values
        # One index for the whole band keeps dλ in step with λ.
        index = float(air.index(self._mean_vacuum_nm))
        return Band.in_medium(self.relative.at / index, values, index)

    def in_band(
        self, air: Air, temperature_K: float, colour: Colour = np.ones_like
    ) -> Callable[[Known], float]:
        """The factor from a source's signal to a blackbody's in the scanned band alone."""
        band, table = self.band(air), self.calibrations[self._name, "out_of_band"]
        leaks = _leak_weights(band, table.at, temperature_K, colour)
        tails = _tail_share(band, table, temperature_K)
        radiance = spectral_radiance(band.wavelength_nm, temperature_K, air_index=band.air_index)
        tint = np.average(colour(band.wavelength_nm), weights=band.weights * radiance)

        def share(known: Known) -> float:
            factor = out_of_band_factor(leaks @ known(self._name, "out_of_band").values) / tint
            return float(factor * (1 - tails * known(self._name, "unscanned_tails").value))

        return share


def _tail_share(band: Band, out_of_band: Calibration, temperature_K: float) -> float:
    """The standard uncertainty from what the band may still do just beyond its scan."""
    ends_nm = band.wavelength_nm[[0, -1]]
    floor = np.interp(ends_nm, out_of_band.at, out_of_band.values) * band.responsivity.max()
    excess = np.maximum(band.responsivity[[0, -1]] - floor, 0)
    radiance = spectral_radiance(ends_nm, temperature_K, air_index=band.mean_air_index)
    return float(_TAIL_NM * excess @ radiance / band.signal(temperature_K) / math.sqrt(3))


def _leak_weights(band: Band, knots_nm: Floats, temperature_K: float, colour: Colour) -> Floats:
    """Leaked over in-band signal, for each entry of an out-of-band table; the scan is left out."""
    weights = np.zeros(knots_nm.size)
    for low, high in (knots_nm[0], band.wavelength_nm[0]), (band.wavelength_nm[-1], knots_nm[-1]):
        if low < high:
            wing_nm = np.linspace(low, high, 500)
            radiance = spectral_radiance(wing_nm, temperature_K, air_index=band.mean_air_index)
            radiance *= colour(wing_nm)
            weights += (quadrature_weights(wing_nm) * radiance) @ interpolation_weights(
                wing_nm, knots_nm
            )
    return floats(weights * band.responsivity.max() / band.signal(temperature_K))
