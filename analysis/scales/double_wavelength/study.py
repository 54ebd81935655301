"""How errors of the signals, the wavelengths and the optics reach the two temperatures."""

from dataclasses import dataclass, replace

import numpy as np

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.errors import InputError
from radtherm.analysis.scales.double_wavelength.equations import at_each_wavelength
from radtherm.analysis.scales.double_wavelength.spectroradiometer import Spectroradiometer

# Small enough for the response to be linear.
_SIGNAL_NOISE, _WAVELENGTH_NOISE_NM = 1e-5, 1e-3


@dataclass(frozen=True, eq=False)
class SdwtSensitivities:
    """Standard deviations of (T1, T2), for each unit of independent noise in every reading.

    Each array has a row for T1 and one for T2; its columns are the wavelengths, and last their
    mean. `signal_K` is for relative noise on one blackbody's signals, and `wavelength_K_per_nm`
    for noise in the wavelengths at which both were read.
    """

    signal_K: Floats
    wavelength_K_per_nm: Floats


def sdwt_sensitivities(
    instrument: Spectroradiometer, T1_K: float, T2_K: float, *, trials: int = 400, seed: int = 0
) -> SdwtSensitivities:
    """By Monte Carlo, as in section 5 of Briaudeau et al., Metrologia 57 (2020) 025014."""
    if trials < 10:
        raise InputError("a Monte Carlo needs 10 trials or more")
    random, grid_nm = np.random.default_rng(seed), instrument.wavelength_nm
    cold, hot = (instrument.responsivity * instrument.radiance(kelvin) for kelvin in (T1_K, T2_K))
    cold_slope, hot_slope = (np.gradient(np.log(signal), grid_nm) for signal in (cold, hot))

    def spread(cold_error: Floats, hot_error: Floats) -> Floats:
        draws = random.normal(size=(trials, grid_nm.size))
        found = floats(
            [
                _uncorrected(instrument, cold * (1 + cold_error * x), hot * (1 + hot_error * x))
                for x in draws
            ]
        )
        return floats(np.dstack([found, np.nanmean(found, axis=2)]).std(axis=0, ddof=1))

    none, noise_nm = np.zeros_like(grid_nm), _WAVELENGTH_NOISE_NM
    return SdwtSensitivities(
        spread(none + _SIGNAL_NOISE, none) / _SIGNAL_NOISE,
        spread(noise_nm * cold_slope, noise_nm * hot_slope) / noise_nm,
    )


def optical_errors_K(instrument: Spectroradiometer, T1_K: float, T2_K: float) -> dict[str, Floats]:
    """What each of the instrument's faults would do to (T1, T2) at each wavelength, uncorrected."""
    sharp = replace(instrument, bandwidth_nm=0.0)
    faults = {}
    if instrument.stray_per_nm:
        faults["stray light"] = replace(sharp, second_order=0.0)
    if instrument.second_order:
        faults["second order"] = replace(sharp, stray_per_nm=0.0)
    if len(faults) == 2:
        faults["both"] = sharp
    return {
        name: _uncorrected(each, each.signal(T1_K), each.signal(T2_K)) - floats([[T1_K], [T2_K]])
        for name, each in faults.items()
    }


def cancelling_wavelengths_nm(
    instrument: Spectroradiometer, T1_K: float, T2_K: float
) -> dict[str, list[float]]:
    """For "stray light", "second order" and "both": where in the scan the error of T2 is zero."""
    grid_nm, found = instrument.wavelength_nm, {}
    for name, (_, error_K) in optical_errors_K(instrument, T1_K, T2_K).items():
        left = np.flatnonzero(error_K[:-1] * error_K[1:] < 0)
        part = error_K[left] / (error_K[left] - error_K[left + 1])
        found[name] = (grid_nm[left] + part * np.diff(grid_nm)[left]).tolist()
    return found


def _uncorrected(instrument: Spectroradiometer, cold: Floats, hot: Floats) -> Floats:
    scan = instrument.wavelength_nm, instrument.air_index, instrument.responsivity
    return floats(at_each_wavelength(*scan, cold, hot))
