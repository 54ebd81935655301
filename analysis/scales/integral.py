"""Scales that invert Planck's integral over the band: absolute, one-point and ITS-90."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.errors import InputError
from radtherm.analysis.radiometry.band import Band
from radtherm.analysis.radiometry.fixed_points import ITS90_FREEZING_POINTS_K
from radtherm.analysis.scales.influences import Trial
from radtherm.analysis.scales.points import CalibrationPoint
from radtherm.analysis.scales.response import Response
from radtherm.analysis.scales.scale import Kind, Scale

# Responsivity is étendue times A/W, and no radiometer's étendue comes near 1e-3 m² sr.
_LARGEST_ABSOLUTE_PEAK = 1e-3


class IntegralScale(Scale):
    """A scale that turns a signal into Q = ∫ R L dλ, and inverts that."""

    def __init__(
        self, method: str, band: Band, points: Sequence[CalibrationPoint], kind: Kind
    ) -> None:
        super().__init__(method, points, kind)
        self.band = band
        self._point_signal = floats([point.signal for point in points])
        self._point_integral = self._integral([point.temperature_K for point in points])

    @abstractmethod
    def _trial_integral(self, trial: Trial, point_integral: Floats) -> Floats: ...

    def _integral(self, temperature_K: ArrayLike) -> Floats:
        return self.band.signal(temperature_K, c2_nm_K=self.c2_nm_K)

    @cached_property
    def _response(self) -> Response:
        return Response(self.band, self.c2_nm_K)

    def _trial_temperature_K(self, trial: Trial) -> Floats:
        change = trial.shift_nm, trial.widening_nm
        at_points = floats([self._response.signal(kelvin, *change) for kelvin in trial.point_K])
        return self._response.temperature_K(self._trial_integral(trial, at_points), *change)


class AbsoluteScale(IntegralScale):
    """n = 0: thermodynamic temperature from a band in A/(W m⁻² sr⁻¹) and a signal in A."""

    def __init__(self, band: Band) -> None:
        check_absolute(band)
        super().__init__("absolute, n = 0", band, (), "thermodynamic")

    def signal(self, temperature_K: ArrayLike) -> Floats:
        return self._integral(temperature_K)

    def _temperature_K(self, signal: Floats) -> Floats:
        return self.band.temperature_K(signal)

    def _trial_integral(self, trial: Trial, point_integral: Floats) -> Floats:
        return trial.signal


class OnePointScale(IntegralScale):
    """n = 1: S / S_ref = Q(T) / Q(T_ref). The band may be relative."""

    def __init__(
        self, band: Band, point: CalibrationPoint, *, kind: Kind = "thermodynamic"
    ) -> None:
        super().__init__(f"ratio to {point.name}, n = 1", band, [point], kind)
        self._gain = float(point.signal / self._point_integral[0])

    def signal(self, temperature_K: ArrayLike) -> Floats:
        return self._gain * self._integral(temperature_K)

    def mean_effective_wavelength_nm(self, temperature_K: float) -> float:
        """The one wavelength at which Planck's law gives this scale's ratio S(T) / S_ref."""
        reference_K = self.points[0].temperature_K
        if abs(temperature_K - reference_K) < 0.01:
            return self.limiting_effective_wavelength_nm((temperature_K + reference_K) / 2)
        log_ratio = np.log(self._integral(temperature_K) / self._point_integral[0])
        c2_K = self.c2_nm_K / self.band.mean_nm
        for _ in range(200):
            beyond_wien = np.log(np.expm1(-c2_K / reference_K) / np.expm1(-c2_K / temperature_K))
            last, c2_K = c2_K, (log_ratio - beyond_wien) / (1 / reference_K - 1 / temperature_K)
            if abs(c2_K / last - 1) < 1e-13:
                break
        return float(self.c2_nm_K / (self.band.mean_air_index * c2_K))

    def limiting_effective_wavelength_nm(self, temperature_K: float) -> float:
        """The limit of the mean effective wavelength as both temperatures approach this one."""
        slope = temperature_K * self.band.log_slope_per_K(temperature_K, c2_nm_K=self.c2_nm_K)
        exponent = slope
        for _ in range(200):
            last, exponent = exponent, -slope * np.expm1(-exponent)
            if abs(exponent / last - 1) < 1e-13:
                break
        return float(self.c2_nm_K / (self.band.mean_air_index * exponent * temperature_K))

    def _temperature_K(self, signal: Floats) -> Floats:
        # Scaling the band, not the signals, lets its messages quote the caller's numbers.
        return self.band.scaled(self._gain).temperature_K(signal, c2_nm_K=self.c2_nm_K)

    def _trial_integral(self, trial: Trial, point_integral: Floats) -> Floats:
        return floats(point_integral[0] * trial.signal / trial.point_signal[0])


class Its90Scale(OnePointScale):
    """T90 from the freezing point of Ag, Au or Cu, with the ITS-90's own c2.

    `u_K` is the uncertainty of the point's realisation; its defined value has none.
    """

    def __init__(
        self,
        band: Band,
        reference: str,
        reference_signal: float,
        *,
        u_K: float = 0.0,
        u_signal_percent: float = 0.0,
    ) -> None:
        name = reference.capitalize()
        if name not in ITS90_FREEZING_POINTS_K:
            raise InputError(f"the ITS-90 starts from Ag, Au or Cu, not from {reference}")
        kelvin = ITS90_FREEZING_POINTS_K[name]
        point = CalibrationPoint(name, kelvin, reference_signal, u_K, u_signal_percent)
        super().__init__(band, point, kind="ITS-90")
        self.method = f"ITS-90 from {name}"
        self.range_K = (ITS90_FREEZING_POINTS_K["Ag"], self.range_K[1])

    @classmethod
    def from_cavity(cls, band: Band, point: CalibrationPoint) -> "Its90Scale":
        """From a cavity at `point.temperature_K`, a little colder than the metal that names it."""
        read = cls(band, point.name, point.signal)
        signal = point.signal**2 / float(read.signal(point.temperature_K))
        return cls(band, point.name, signal, u_K=point.u_K, u_signal_percent=point.u_signal_percent)


def is_absolute(band: Band) -> bool:
    return bool(band.responsivity.max() <= _LARGEST_ABSOLUTE_PEAK)


def check_absolute(band: Band) -> None:
    if not is_absolute(band):
        raise InputError(
            f"the responsivity peaks at {band.responsivity.max():g}, so it is a relative curve, "
            "or not in A/(W m⁻² sr⁻¹), where peaks are near 1e-10; a relative curve needs a "
            "fixed point (radtherm its90, radtherm fit)"
        )
