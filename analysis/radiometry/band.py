"""A radiometer's spectral responsivity, and Planck's integral over it in both directions."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.constants import C2_NM_K
from radtherm.analysis.errors import InputError
from radtherm.analysis.radiometry.air import LABORATORY_AIR, Air
from radtherm.analysis.radiometry.planck import radiance_temperature_K, spectral_radiance

_TEMPERATURE_RANGE_K = (150.0, 20_000.0)
_CELLS_PER_BLOCK = 1_000_000
_SOLVE_DIRECTLY_UP_TO = 1000
_TABLE_STEP_LOG_SIGNAL = 0.02
_SMOOTH_STEP_RATIO = 5.0


@dataclass(frozen=True, eq=False)
class Band:
    """Responsivity against ascending wavelength, with the medium's index at each wavelength.

    An absolute band is in A/(W m⁻² sr⁻¹). Build one with `Band.in_medium`.
    """

    wavelength_nm: Floats
    responsivity: Floats
    air_index: Floats

    def __post_init__(self) -> None:
        shapes = {self.wavelength_nm.shape, self.responsivity.shape, self.air_index.shape}
        if len(shapes) > 1 or self.wavelength_nm.ndim != 1 or self.wavelength_nm.size < 3:
            raise InputError("a band needs three or more wavelengths, each with a responsivity")
        if not np.isfinite([self.wavelength_nm, self.responsivity, self.air_index]).all():
            raise InputError("the band holds a value that is not a finite number")
        if self.wavelength_nm[0] <= 0 or (np.diff(self.wavelength_nm) <= 0).any():
            raise InputError("a band's wavelengths must be positive, ascending and distinct")
        if (self.air_index < 1).any() or (self.air_index > 1.001).any():
            raise InputError(
                f"{self.air_index[0]:g} is no refractive index of air; it lies near 1.00027"
            )
        if self.area <= 0:
            raise InputError("the band's responsivity does not integrate to a positive value")

    @classmethod
    def in_medium(
        cls, wavelength_nm: ArrayLike, responsivity: ArrayLike, medium: Air | float = LABORATORY_AIR
    ) -> Self:
        """A band whose wavelengths are in `medium`: an `Air`, or an index (1 for vacuum)."""
        wavelength = floats(wavelength_nm)
        if isinstance(medium, Air):
            return cls(wavelength, floats(responsivity), medium.index_at_air_wavelength(wavelength))
        return cls(wavelength, floats(responsivity), np.full_like(wavelength, medium))

    @classmethod
    def gaussian(
        cls, mean_nm: float, sigma_nm: float, medium: Air | float = LABORATORY_AIR
    ) -> Self:
        """A relative band that stands in for one of which only the moments are known."""
        if not (100 <= mean_nm <= 30_000 and 1e-6 < sigma_nm / mean_nm < 1 / 8):
            raise InputError(
                f"no band lies at {mean_nm:g} nm with σ = {sigma_nm:g} nm; give both in nm, "
                "or the measured curve if σ exceeds an eighth of the wavelength"
            )
        sigmas = np.linspace(-7, 7, 141)
        return cls.in_medium(mean_nm + sigma_nm * sigmas, np.exp(-(sigmas**2) / 2), medium)

    def scaled(self, factor: float) -> Self:
        return replace(self, responsivity=self.responsivity * factor)

    @cached_property
    def weights(self) -> Floats:
        """Responsivity times quadrature weight: ∫ R f dλ = weights @ f."""
        return self.responsivity * quadrature_weights(self.wavelength_nm)

    @property
    def area(self) -> float:
        return float(self.weights.sum())

    @property
    def mean_nm(self) -> float:
        return float(self.weights @ self.wavelength_nm / self.area)

    @property
    def sigma_nm(self) -> float:
        """The band's standard deviation."""
        variance = self.weights @ (self.wavelength_nm - self.mean_nm) ** 2 / self.area
        if variance <= 0:
            raise InputError("the band has no width: it is one point, or negative in its wings")
        return float(np.sqrt(variance))

    @property
    def mean_air_index(self) -> float:
        return float(self.weights @ self.air_index / self.area)

    def signal(self, temperature_K: ArrayLike, *, c2_nm_K: float = C2_NM_K) -> Floats:
        """∫ R(λ) L(λ, T) dλ: amperes, for an absolute band."""
        return self._integrate(floats(temperature_K), c2_nm_K)[0]

    def log_slope_per_K(self, temperature_K: ArrayLike, *, c2_nm_K: float = C2_NM_K) -> Floats:
        """d ln S / dT."""
        signal, slope = self._integrate(floats(temperature_K), c2_nm_K)
        return slope / signal

    def log_slope_per_nm(self, temperature_K: float, *, c2_nm_K: float = C2_NM_K) -> float:
        """d ln S / dλ0, for a shift of the whole band."""
        exponent = c2_nm_K / (self.air_index * self.wavelength_nm * temperature_K)
        parts = self.weights * spectral_radiance(
            self.wavelength_nm, temperature_K, air_index=self.air_index, c2_nm_K=c2_nm_K
        )
        slopes = (exponent / -np.expm1(-exponent) - 5) / self.wavelength_nm
        return float(parts @ slopes / parts.sum())

    def temperature_K(self, signal: ArrayLike, *, c2_nm_K: float = C2_NM_K) -> Floats:
        """The blackbody temperature that gives `signal`: the inverse of `Band.signal`."""
        signals = floats(signal)
        if signals.size == 0:
            return signals
        self._check_signals(signals, c2_nm_K)
        if signals.size <= _SOLVE_DIRECTLY_UP_TO:
            return self._solve(signals, c2_nm_K)
        return self._look_up(np.log(signals), c2_nm_K)

    def _check_signals(self, signals: Floats, c2_nm_K: float) -> None:
        for extreme in (signals.min(), signals.max()):
            if not 0 < extreme < np.inf:
                raise InputError(
                    f"signal {extreme:g} has no temperature: it must be positive and finite"
                )
        lowest, highest = self.signal(_TEMPERATURE_RANGE_K, c2_nm_K=c2_nm_K)
        for extreme in (signals.min(), signals.max()):
            if not lowest <= extreme <= highest:
                raise InputError(
                    f"signal {extreme:g} means a temperature outside {_TEMPERATURE_RANGE_K[0]:g} "
                    f"to {_TEMPERATURE_RANGE_K[1]:g} K; check the units of signal and responsivity"
                )

    def _integrate(self, temperature_K: Floats, c2_nm_K: float) -> tuple[Floats, Floats]:
        """S and dS/dT, in blocks that bound the memory."""
        flat = temperature_K.reshape(-1, 1)
        signal, slope = np.empty(len(flat)), np.empty(len(flat))
        rows = max(1, _CELLS_PER_BLOCK // self.wavelength_nm.size)
        for first in range(0, len(flat), rows):
            block = slice(first, first + rows)
            radiance = spectral_radiance(
                self.wavelength_nm, flat[block], air_index=self.air_index, c2_nm_K=c2_nm_K
            )
            exponent = c2_nm_K / (self.air_index * self.wavelength_nm * flat[block])
            signal[block] = radiance @ self.weights
            slope[block] = radiance * exponent / -np.expm1(-exponent) / flat[block] @ self.weights
        return signal.reshape(temperature_K.shape), slope.reshape(temperature_K.shape)

    def _solve(self, signals: Floats, c2_nm_K: float) -> Floats:
        """Newton's method on ln S against 1/T, which is nearly a straight line."""
        temperature = radiance_temperature_K(
            self.mean_nm, signals / self.area, air_index=self.mean_air_index, c2_nm_K=c2_nm_K
        )
        for _ in range(50):
            signal, slope = self._integrate(temperature, c2_nm_K)
            if (signal <= 0).any() or (slope <= 0).any():
                break
            step = np.log(signal / signals) * signal / (slope * temperature)
            temperature = temperature / (1 + np.maximum(step, -0.5))
            if np.abs(step).max() < 1e-11:
                return floats(temperature)
        raise InputError(
            "the band's signal does not rise steadily with temperature; "
            "look for negative responsivity in its wings"
        )

    def _look_up(self, log_signals: Floats, c2_nm_K: float) -> Floats:
        """Interpolate 1/T against ln S between exact solutions; good to about 1 nK."""
        low, step = log_signals.min(), _TABLE_STEP_LOG_SIGNAL
        nodes = low + step * np.arange(2 + int((log_signals.max() - low) / step))
        temperature = self._solve(np.exp(nodes), c2_nm_K)
        value = 1 / temperature
        slope = -step * value**2 / self.log_slope_per_K(temperature, c2_nm_K=c2_nm_K)
        # Hermite's cubic. On an even grid it needs no search, which would be most of the time.
        cubic = slope[:-1] + slope[1:] - 2 * np.diff(value)
        square = np.diff(value) - slope[:-1] - cubic
        place = (log_signals - low) / step
        cell = place.astype(np.intp)
        place -= cell
        result = cubic[cell]
        for coefficient in (square, slope, value):
            result *= place
            result += coefficient[cell]
        return floats(1 / result)


def quadrature_weights(wavelength_nm: Floats) -> Floats:
    """The trapezoid rule, with Euler-Maclaurin's correction wherever the step changes.

    On an even grid the trapezoid rule beats Simpson's for a band that falls to zero at both
    ends. An abrupt change of step marks a corner or a far wing, and is left uncorrected.
    """
    steps = np.diff(wavelength_nm)
    weights = np.zeros_like(wavelength_nm)
    weights[:-1] += steps / 2
    weights[1:] += steps / 2
    before, after = steps[:-1], steps[1:]
    smooth = np.maximum(after / before, before / after) <= _SMOOTH_STEP_RATIO * (1 + 1e-6)
    correction = np.where(smooth, (after - before) / 12, 0.0)
    # The weights of a three-point derivative on an uneven grid.
    weights[2:] += correction * before / after
    weights[1:-1] += correction * (after / before - before / after)
    weights[:-2] -= correction * after / before
    return weights
