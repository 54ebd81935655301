"""Planck's law in a medium."""

import numpy as np
from numpy.typing import ArrayLike

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.constants import C1L, C2_NM_K


def spectral_radiance(
    wavelength_nm: ArrayLike,
    temperature_K: ArrayLike,
    *,
    air_index: ArrayLike,
    c2_nm_K: float = C2_NM_K,
) -> Floats:
    """Blackbody radiance in W m⁻² sr⁻¹ nm⁻¹: c1L / (n² λ⁵) / (exp(c2 / (n λ T)) − 1).

    The wavelength is that in the medium of index `air_index`; pass 1 for vacuum.
    """
    wavelength, index = floats(wavelength_nm), floats(air_index)
    exponent = c2_nm_K / (index * wavelength * floats(temperature_K))
    # Written with exp(−x), which underflows quietly where exp(x) would overflow.
    return floats(C1L / (index**2 * wavelength**5) * np.exp(-exponent) / -np.expm1(-exponent))


def radiance_temperature_K(
    wavelength_nm: ArrayLike,
    radiance: ArrayLike,
    *,
    air_index: ArrayLike,
    c2_nm_K: float = C2_NM_K,
) -> Floats:
    """The inverse of `spectral_radiance` at one wavelength."""
    wavelength, index = floats(wavelength_nm), floats(air_index)
    exponent = np.log1p(C1L / (index**2 * wavelength**5 * floats(radiance)))
    return floats(c2_nm_K / (index * wavelength * exponent))
