"""What a single-grating spectroradiometer sees of a blackbody.

Briaudeau et al., Metrologia 57 (2020) 025014, equations 15 and 31 to 39.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.errors import InputError
from radtherm.analysis.radiometry.air import LABORATORY_AIR, Air
from radtherm.analysis.radiometry.planck import spectral_radiance

#: Where `second_order` is given.
SECOND_ORDER_AT_NM = 490.0
_FEWEST_WAVELENGTHS, _LEAST_SPAN = 5, 0.02
_ACROSS = np.linspace(-1, 1, 81)
_TRIANGLE = (1 - np.abs(_ACROSS)) / (1 - np.abs(_ACROSS)).sum()


@dataclass(frozen=True, eq=False)
class Spectroradiometer:
    """Its relative `responsivity` at the ascending wavelengths of a scan, which are in `medium`.

    `bandwidth_nm` is the FWHM of a triangular slit function. Stray light adds `stray_per_nm` times
    the signal of the whole spectrum; `whole_curve` gives wavelengths and responsivities for that,
    where they are known beyond the scan. The response at half the set wavelength is
    `second_order` times the peak at 490 nm, and falls by e over `second_order_decay_nm` below it.
    """

    wavelength_nm: Floats
    responsivity: Floats
    medium: Air | float = LABORATORY_AIR
    bandwidth_nm: float = 0.0
    stray_per_nm: float = 0.0
    second_order: float = 0.0
    second_order_decay_nm: float = 40.0
    whole_curve: tuple[Floats, Floats] | None = None

    def __post_init__(self) -> None:
        for name in "wavelength_nm", "responsivity":
            object.__setattr__(self, name, floats(getattr(self, name)))
        grid = self.wavelength_nm
        if grid.ndim != 1 or grid.size < _FEWEST_WAVELENGTHS or not (np.diff(grid) > 0).all():
            raise InputError(f"a scan needs {_FEWEST_WAVELENGTHS} or more ascending wavelengths")
        if not 0 < grid[0] < grid[-1] / (1 + _LEAST_SPAN):
            raise InputError(f"{grid[0]:g} to {grid[-1]:g} nm is too narrow for a broad band")
        self.checked("responsivity", self.responsivity)
        if not 0 <= self.bandwidth_nm < grid[0] / 10:
            raise InputError(
                f"a bandwidth of {self.bandwidth_nm:g} nm is not that of a narrow band"
            )
        if not (abs(self.stray_per_nm) < 1e-3 and abs(self.second_order) <= 1):
            raise InputError("stray light must be below 1e-3 per nm, and the second order up to 1")
        if not self.second_order_decay_nm >= 1:
            raise InputError("the second order's decay must be at least 1 nm")

    def checked(self, what: str, values: ArrayLike) -> Floats:
        found = floats(values)
        if found.shape != self.wavelength_nm.shape or not (np.isfinite(found) & (found > 0)).all():
            raise InputError(f"the {what} needs a positive value at each wavelength")
        return found

    @cached_property
    def air_index(self) -> Floats:
        return self._index(self.wavelength_nm)

    def radiance(self, temperature_K: float) -> Floats:
        return spectral_radiance(self.wavelength_nm, temperature_K, air_index=self.air_index)

    def signal(self, temperature_K: float) -> Floats:
        """In the unit of responsivity times spectral radiance."""
        return self.responsivity * self.radiance(temperature_K) * self.excess(temperature_K)

    def excess(self, temperature_K: float) -> Floats:
        """The signal over that of an ideal monochromator."""
        direct = self.radiance(temperature_K)
        foreign = np.zeros_like(direct)
        if self.stray_per_nm:
            grid_nm, response, index = self._spectrum
            radiance = spectral_radiance(grid_nm, temperature_K, air_index=index)
            foreign += self.stray_per_nm * np.trapezoid(response * radiance, grid_nm)
        if self.second_order:
            half_nm = self.wavelength_nm / 2
            decay = np.exp((half_nm - SECOND_ORDER_AT_NM) / self.second_order_decay_nm)
            radiance = spectral_radiance(half_nm, temperature_K, air_index=self._index(half_nm))
            foreign += self.second_order * self._curve[1].max() * decay * radiance
        return self._through_slit(temperature_K) / direct + foreign / (self.responsivity * direct)

    def _through_slit(self, temperature_K: float) -> Floats:
        """The mean radiance over the slit function, weighted by the response across it."""
        if not self.bandwidth_nm:
            return self.radiance(temperature_K)
        across_nm = self.wavelength_nm[:, None] + self.bandwidth_nm * _ACROSS
        weights = _TRIANGLE * _extrapolated(across_nm, *self._curve)
        radiance = spectral_radiance(across_nm, temperature_K, air_index=self.air_index[:, None])
        return floats(np.average(radiance, axis=1, weights=weights))

    @property
    def _curve(self) -> tuple[Floats, Floats]:
        return self.whole_curve or (self.wavelength_nm, self.responsivity)

    @cached_property
    def _spectrum(self) -> tuple[Floats, Floats, Floats]:
        grid_nm = np.linspace(self._curve[0][0], self._curve[0][-1], 601)
        return grid_nm, np.interp(grid_nm, *self._curve), self._index(grid_nm)

    def _index(self, wavelength_nm: Floats) -> Floats:
        if isinstance(self.medium, Air):
            return self.medium.index_at_air_wavelength(wavelength_nm)
        return np.full_like(wavelength_nm, self.medium)


def slit_mean(wavelength_nm: Floats, curve: tuple[Floats, Floats], bandwidth_nm: float) -> Floats:
    """A curve, straight between its points, as a triangular slit function shows it."""
    return floats(np.interp(wavelength_nm[:, None] + bandwidth_nm * _ACROSS, *curve) @ _TRIANGLE)


def _extrapolated(x: Floats, knots: Floats, values: Floats) -> Floats:
    first, last = (np.diff(values) / np.diff(knots))[[0, -1]]
    beyond = first * np.minimum(x - knots[0], 0) + last * np.maximum(x - knots[-1], 0)
    return floats(np.maximum(np.interp(x, knots, values) + beyond, 1e-9 * values.max()))
