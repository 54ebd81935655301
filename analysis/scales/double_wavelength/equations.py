"""Two temperatures from two ratios of signals.

Briaudeau et al., Metrologia 57 (2020) 025014, equations 7 to 12 and 21 to 26.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.constants import C2_NM_K
from radtherm.analysis.errors import InputError
from radtherm.analysis.radiometry.band import Band, quadrature_weights

#: From T1: T2 by the narrow band's ratio, and dT2/dT1.
_Narrow = Callable[[Floats], tuple[Floats, Floats]]

_RANGE_K = (300.0, 10_000.0)
_START_K = 1500.0
_LEAST_RATIO = 1.2
# A wavelength is used if it parts the equations by this much of what the best one does.
_LEAST_TELLING = 0.2
_NO_SOLUTION = (
    "no two temperatures from 300 to 10000 K give these ratios; check the columns, the dark "
    "signals, and that both blackbodies were read on one gain"
)


def double_wavelength(
    narrow: Band, broad: Band, narrow_ratio: float, broad_ratio: float
) -> tuple[float, float]:
    """The colder and the hotter temperature, from each band's ratio of hot to cold signal.

    Both bands may be relative. They must differ in width, and should share their centre.
    """
    _require_contrast(floats([narrow_ratio, broad_ratio]))
    if broad.sigma_nm < 1.5 * narrow.sigma_nm:
        raise InputError("the broad band must be at least 1.5 times as wide as the narrow one")

    def hot_K(cold_K: Floats) -> tuple[Floats, Floats]:
        kelvin = narrow.temperature_K(narrow_ratio * narrow.signal(cold_K))
        return kelvin, narrow.log_slope_per_K(cold_K) / narrow.log_slope_per_K(kelvin)

    cold, hot = _solved(hot_K, broad, broad_ratio, np.full(1, _START_K))
    return float(cold[0]), float(hot[0])


def at_each_wavelength(
    wavelength_nm: Floats, air_index: Floats, responsivity: Floats, cold: Floats, hot: Floats
) -> tuple[Floats, Floats]:
    """Both temperatures, with each wavelength as the narrow band, and their sum as the broad.

    Far from Wien's limit there is a wavelength at which the two equations say the same. Near it
    they have two solutions or none, and the temperatures are NaN.
    """
    ratios, exponents_K = hot / cold, C2_NM_K / (air_index * wavelength_nm)
    _require_contrast(ratios)
    # The signals are summed, not integrated, so an uneven grid needs no weights on either side.
    broad = Band(wavelength_nm, responsivity / quadrature_weights(wavelength_nm), air_index)
    start_K = np.full_like(ratios, _colour_K(exponents_K, cold / responsivity * wavelength_nm**5))
    telling = np.abs(_misfit(partial(_hot_K, exponents_K, ratios), broad, start_K)[1])
    used = telling > _LEAST_TELLING * telling.max()
    found = np.full((2, ratios.size), np.nan)
    narrow = partial(_hot_K, exponents_K[used], ratios[used])
    found[:, used] = _solved(narrow, broad, hot.sum() / cold.sum(), start_K[used])
    return found[0], found[1]


def _hot_K(exponent_K: Floats, ratio: Floats, cold_K: Floats) -> tuple[Floats, Floats]:
    hot_K = exponent_K / np.log1p(np.expm1(exponent_K / cold_K) / ratio)
    cold, hot = (kelvin**2 * np.expm1(-exponent_K / kelvin) for kelvin in (cold_K, hot_K))
    return hot_K, hot / cold


def _colour_K(exponent_K: Floats, occupation: Floats) -> float:
    """The temperature of the Planck curve that has this shape."""
    kelvin = _START_K
    for _ in range(8):
        slope = np.polyfit(exponent_K, np.log(-occupation * np.expm1(-exponent_K / kelvin)), 1)[0]
        kelvin = float(np.clip(-1 / slope, *_RANGE_K)) if slope < 0 else _START_K
    return kelvin


def _misfit(narrow: _Narrow, broad: Band, cold_K: Floats) -> tuple[Floats, Floats]:
    """The logarithm of the broad band's ratio, and its derivative with respect to T1."""
    hot_K, follows = narrow(cold_K)
    slope = follows * broad.log_slope_per_K(hot_K) - broad.log_slope_per_K(cold_K)
    return np.log(broad.signal(hot_K) / broad.signal(cold_K)), slope


def _solved(narrow: _Narrow, broad: Band, ratio: float, cold_K: Floats) -> tuple[Floats, Floats]:
    """Newton's method on 1/T1."""
    for _ in range(60):
        log_ratio, slope = _misfit(narrow, broad, cold_K)
        step = np.clip((log_ratio - np.log(ratio)) / (slope * cold_K), -0.2, 0.2)
        cold_K = cold_K / (1 + step)
        hot_K = narrow(cold_K)[0]
        if not _RANGE_K[0] < cold_K.min() <= hot_K.max() < _RANGE_K[1]:
            break
        if np.abs(step).max() < 1e-7:
            return cold_K, hot_K
    raise InputError(_NO_SOLUTION)


def _require_contrast(ratios: ArrayLike) -> None:
    if not np.min(ratios) > _LEAST_RATIO:
        swapped = "; are the cold and the hot signal swapped?" if np.max(ratios) < 1 else ""
        raise InputError(
            f"the hot signal must be over {_LEAST_RATIO:g} times the cold one, "
            f"but is {np.min(ratios):.3g} times it{swapped}"
        )
