"""Removing a monochromator's triangular slit function from a scanned curve.

The slit multiplies the curve's Fourier transform by sinc²(kΔ/2), with Δ its FWHM. The series of
the reciprocal gives true = m − (Δ²/12) m″ + (Δ⁴/240) m⁗ − (Δ⁶/6048) m⁽⁶⁾.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.errors import InputError
from radtherm.analysis.radiometry.band import Band
from radtherm.analysis.uncertainty import Uncertain, nominal, weighted_sum

_SERIES = floats([1, -1 / 12, 1 / 240, -1 / 6048])
# Σ|weight| of a stencil, above which it gives way to a lower order.
_LARGEST_NOISE_GAIN = 8.0
_MOST_UNEVEN = 1000.0  # a stencil's span over its smallest step


def slit_operator(wavelength_nm: ArrayLike, fwhm_nm: float) -> Floats:
    """The matrix M of true = M @ measured. It carries a covariance V to M V Mᵀ."""
    wavelength = floats(wavelength_nm)
    operator = np.zeros((wavelength.size, wavelength.size))
    for row, (points, terms) in enumerate(_stencils(wavelength, fwhm_nm)):
        operator[row, points] = terms.sum(axis=0)
    return operator


def slit_corrected(
    wavelength_nm: ArrayLike, measured: Sequence[Uncertain] | Floats, fwhm_nm: Uncertain
) -> list[Uncertain]:
    """The curve without the slit's broadening. Values and width may be uncertain numbers."""
    wavelength, width = floats(wavelength_nm), nominal(fwhm_nm)
    if len(measured) != wavelength.size:
        raise InputError("a scan needs one value at each wavelength")
    relative_width = fwhm_nm / width if width else 1.0
    return [
        sum(
            weighted_sum(weights, [measured[point] for point in points])
            * relative_width ** (2 * order)
            for order, weights in enumerate(terms)
        )
        for points, terms in _stencils(wavelength, width)
    ]


def without_slit(band: Band, fwhm_nm: float) -> Band:
    """The band without the slit's broadening, and with the area that it had."""
    if fwhm_nm**2 / 6 > band.sigma_nm**2 / 4:
        raise InputError(
            f"a slit of {fwhm_nm:g} nm is too wide to remove from a band of σ = "
            f"{band.sigma_nm:.3g} nm; scan with a narrower one"
        )
    values = floats(slit_corrected(band.wavelength_nm, band.responsivity, fwhm_nm))
    sharp = replace(band, responsivity=values)
    return sharp.scaled(band.area / sharp.area)


def _stencils(wavelength_nm: Floats, fwhm_nm: float) -> Iterator[tuple[NDArray[np.intp], Floats]]:
    """For each wavelength, the points used and their weights in each term of the series."""
    if not 0 <= fwhm_nm < math.inf:
        raise InputError(f"the slit's width is {fwhm_nm:g} nm; it cannot be negative")
    if not (np.diff(wavelength_nm) > 0).all():
        raise InputError("a scan's wavelengths must be ascending and distinct")
    for centre in range(wavelength_nm.size):
        yield _stencil(wavelength_nm, centre, fwhm_nm)


def _stencil(wavelength_nm: Floats, centre: int, fwhm_nm: float) -> tuple[NDArray[np.intp], Floats]:
    # Points closer than half the slit would amplify noise and resolve nothing.
    gap = 0.499 * fwhm_nm
    points, best = [centre], (np.array([centre]), np.ones((1, 1)))
    for order in range(1, _SERIES.size if fwhm_nm else 0):
        below, above = np.searchsorted(
            wavelength_nm, wavelength_nm[centre] + order * gap * np.array([-1, 1])
        )
        below, above = min(below, points[0]) - 1, max(above, points[-1] + 1)
        if below < 0 or above == wavelength_nm.size:
            break
        points = [below, *points, above]
        offsets = (wavelength_nm[points] - wavelength_nm[centre]) / fwhm_nm
        if np.ptp(offsets) > _MOST_UNEVEN * np.diff(offsets).min():
            break
        taylor = np.linalg.inv(np.vander(offsets, increasing=True))[::2]
        factorials = [math.factorial(2 * term) for term in range(order + 1)]
        terms = (_SERIES[: order + 1] * factorials)[:, None] * taylor
        if np.abs(terms.sum(axis=0)).sum() > _LARGEST_NOISE_GAIN:
            break
        best = np.array(points), terms
    return best
