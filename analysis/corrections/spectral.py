"""Corrections that weigh a band with the source's spectrum: out-of-band signal, filters."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.radiometry.band import Band
from radtherm.analysis.radiometry.planck import spectral_radiance
from radtherm.analysis.uncertainty import Uncertain, nominal, weighted_sum

_PASSBAND_HALF_WIDTH_FWHM = 2.0


def half_maximum_nm(band: Band) -> tuple[float, float]:
    """The outermost wavelengths at which the band crosses half of its peak."""
    wavelength, excess = band.wavelength_nm, band.responsivity - band.responsivity.max() / 2
    first, last = np.flatnonzero(excess >= 0)[[0, -1]]
    rising, falling = [max(first - 1, 0), first], [min(last + 1, excess.size - 1), last]
    low, high = (float(np.interp(0, excess[edge], wavelength[edge])) for edge in (rising, falling))
    return low, high


def passband_nm(band: Band) -> tuple[float, float]:
    """What counts as in band by default: two FWHM to each side of the half-maximum centre."""
    low, high = half_maximum_nm(band)
    centre, reach = (low + high) / 2, _PASSBAND_HALF_WIDTH_FWHM * (high - low)
    return centre - reach, centre + reach


def out_of_band_share(
    band: Band, temperature_K: float, *, in_band_nm: tuple[float, float] | None = None
) -> float:
    """The fraction of a blackbody's signal that comes from outside `in_band_nm`."""
    inside = in_band_part(band, in_band_nm or passband_nm(band))
    return float(_signal_shares(band, temperature_K)[inside.responsivity == 0].sum())


def in_band_part(band: Band, in_band_nm: tuple[float, float]) -> Band:
    """The band with its wings set to zero."""
    low, high = in_band_nm
    inside = (band.wavelength_nm >= low) & (band.wavelength_nm <= high)
    if not inside[band.responsivity.argmax()]:
        raise InputError(f"{low:g} to {high:g} nm does not hold the band's peak")
    return replace(band, responsivity=band.responsivity * inside)


def leak_ratio(
    band: Band, temperature_K: float, *, blocking: Uncertain, range_nm: tuple[float, float]
) -> Uncertain:
    """Leaked over in-band signal, for a flat leak of `blocking` times the band's peak.

    The part of `range_nm` that the band's own curve covers is left out.
    """
    low, high = range_nm
    if not 0 < low < high:
        raise InputError(f"the leak's range, {low:g} to {high:g} nm, must be positive and ascend")
    radiance = 0.0
    wings = (low, min(high, band.wavelength_nm[0])), (max(low, band.wavelength_nm[-1]), high)
    for start, stop in wings:
        if start < stop:
            wing = Band.in_medium(
                np.linspace(start, stop, 2001), np.ones(2001), band.mean_air_index
            )
            radiance += float(wing.signal(temperature_K))
    return blocking * float(band.responsivity.max() * radiance / band.signal(temperature_K))


def out_of_band_factor(ratio: Uncertain) -> Uncertain:
    """1 / (1 + leaked / in-band): removes signal that the band in use does not account for.

    A band whose curve includes its wings needs no such correction.
    """
    if not -0.1 < nominal(ratio) < 1:
        raise InputError(f"out-of-band signal is {nominal(ratio):g} times the in-band signal")
    return 1 / (1 + ratio)


def band_average(
    band: Band,
    temperature_K: float,
    wavelength_nm: ArrayLike,
    values: Sequence[Uncertain] | Floats,
) -> Uncertain:
    """∫ τ R L dλ / ∫ R L dλ, for a transmittance or emissivity τ at ascending wavelengths."""
    grid, shares = floats(wavelength_nm), _signal_shares(band, temperature_K)
    if grid.size < 2 or grid.size != len(values) or not (np.diff(grid) > 0).all():
        raise InputError("a curve needs two or more ascending wavelengths, each with a value")
    uncovered = np.abs(shares[(band.wavelength_nm < grid[0]) | (band.wavelength_nm > grid[-1])])
    if uncovered.sum() > 1e-5:
        message = (
            f"the curve spans {grid[0]:g} to {grid[-1]:g} nm, "
            f"and {100 * uncovered.sum():.2g} % of the signal lies outside"
        )
        if uncovered.sum() > 1e-2:
            raise InputError(message)
        warnings.warn(f"{message}; its end values are used there", AnalysisWarning, stacklevel=2)
    place = np.interp(band.wavelength_nm, grid, np.arange(grid.size))
    left = np.minimum(place.astype(int), grid.size - 2)
    weights = np.bincount(left, shares * (left + 1 - place), grid.size)
    return weighted_sum(weights + np.bincount(left + 1, shares * (place - left), grid.size), values)


def _signal_shares(band: Band, temperature_K: float) -> Floats:
    radiance = spectral_radiance(band.wavelength_nm, temperature_K, air_index=band.air_index)
    return floats(band.weights * radiance / (band.weights @ radiance))
