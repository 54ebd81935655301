"""A radiometer's scanned band, and what it lets through beyond the scan."""

import math
from collections.abc import Callable

import numpy as np

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.calibration.propagation import Calibrations, Known, given
from radtherm.analysis.calibration.record import Calibration
from radtherm.analysis.corrections.spectral import out_of_band_factor
from radtherm.analysis.radiometry.air import Air
from radtherm.analysis.radiometry.band import Band
from radtherm.analysis.radiometry.planck import spectral_radiance
from radtherm.analysis.runs.machinery.band_shift import BandShift, Moment
from radtherm.analysis.runs.machinery.own_lines import OwnLines
from radtherm.analysis.runs.machinery.run import Run
from radtherm.analysis.runs.machinery.signals import interpolation_weights

# A band that has not died away at the end of its scan is taken to go on for up to this far.
_TAIL_NM = 5.0

#: Against wavelength: a source's radiance over that of the blackbody that stands for it.
Colour = Callable[[Floats], Floats]


class Passband:
    """`calibrations` are the given ones with all that this looks up."""

    def __init__(self, run: Run, relative: Calibration, calibrations: Calibrations) -> None:
        self.relative, self._name = relative, relative.instrument
        tails = Calibration(
            instrument=self._name,
            quantity="unscanned_tails",
            values=np.zeros(1),
            own_covariance=np.ones((1, 1)),
            source="allowance, in standard uncertainties",
        )
        self._shift = BandShift(run, relative, calibrations)
        self.calibrations = {**self._shift.calibrations, relative.key: relative, tails.key: tails}
        self._mean_vacuum_nm = Band.in_medium(relative.at, relative.values, 1.0).mean_nm

    def band(self, air: Air, known: Known | None = None) -> Band:
        """The filter passes fixed frequencies, so its wavelengths in air follow the air."""
        values = known(*self.relative.key).values if known else self.relative.values
        # One index for the whole band keeps dλ in step with λ.
        index = float(air.index(self._mean_vacuum_nm))
        return Band.in_medium(self.relative.at / index, values, index)

    def in_band(
        self,
        air: Air,
        temperature_K: float,
        moment: Moment,
        lines: OwnLines,
        colour: Colour = np.ones_like,
    ) -> Callable[[Known], float]:
        """The factor from a source's signal to a blackbody's in the band as it was scanned."""
        band, table = self.band(air), self.calibrations[self._name, "out_of_band"]
        leaks = _leak_weights(band, table.at, temperature_K, colour)
        tails = _tail_share(band, table, temperature_K)
        radiance = spectral_radiance(band.wavelength_nm, temperature_K, air_index=band.air_index)
        tint = np.average(colour(band.wavelength_nm), weights=band.weights * radiance)

        unseen = _unseen_weight(band, table, temperature_K, colour)
        shift_nm, per_nm = self._shift.at(moment), band.log_slope_per_nm(temperature_K)

        def share(known: Known) -> float:
            leaked = leaks @ known(self._name, "out_of_band").values
            leaked += unseen * given(known, self._name, "unseen_leaks") if unseen else 0.0
            factor = out_of_band_factor(leaked) / tint
            factor *= math.exp(-per_nm * (shift_nm(known) + lines.added_nm(known)))
            return float(factor * (1 - tails * known(self._name, "unscanned_tails").value))

        return share


def _tail_share(band: Band, out_of_band: Calibration, temperature_K: float) -> float:
    """The standard uncertainty from what the band may still do just beyond its scan."""
    ends_nm = band.wavelength_nm[[0, -1]]
    floor = np.interp(ends_nm, out_of_band.at, out_of_band.values) * band.responsivity.max()
    excess = np.maximum(band.responsivity[[0, -1]] - floor, 0)
    radiance = spectral_radiance(ends_nm, temperature_K, air_index=band.mean_air_index)
    return float(_TAIL_NM * excess @ radiance / band.signal(temperature_K) / math.sqrt(3))


def _unseen_weight(band: Band, table: Calibration, temperature_K: float, colour: Colour) -> float:
    """The same for a flat leak, wherever no scan without gaps has looked."""
    first_nm, last_nm = table.at[[0, -1]]
    low_nm, high_nm = table.details.get("gapless_nm", (last_nm, last_nm))
    stretches = [
        floats(ends) for ends in ((first_nm, low_nm), (high_nm, last_nm)) if ends[0] < ends[1]
    ]
    return sum(float(_leak_weights(band, ends, temperature_K, colour).sum()) for ends in stretches)


def _leak_weights(band: Band, knots_nm: Floats, temperature_K: float, colour: Colour) -> Floats:
    """Leaked over in-band signal, for each entry of an out-of-band table; the scan is left out."""
    weights = np.zeros(knots_nm.size)
    first_nm, last_nm = band.wavelength_nm[[0, -1]]
    for low, high in np.clip([[0, first_nm], [last_nm, np.inf]], knots_nm[0], knots_nm[-1]):
        if low < high:
            # With the table's own points, or a narrow leak would fall between these.
            wing_nm = np.union1d(np.linspace(low, high, 500), np.clip(knots_nm, low, high))
            radiance = spectral_radiance(wing_nm, temperature_K, air_index=band.mean_air_index)
            radiance *= colour(wing_nm)
            weights += (
                np.convolve(np.diff(wing_nm), [0.5, 0.5]) * radiance
            ) @ interpolation_weights(wing_nm, knots_nm)
    return floats(weights * band.responsivity.max() / band.signal(temperature_K))
