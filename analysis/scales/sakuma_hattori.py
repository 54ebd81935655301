"""S = C / (exp(c2 / (A T + B)) − 1): Mantilla's thesis (2015), 1.7.1.2 and 2.5.3.2."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.constants import C1L, CELSIUS_ZERO_K
from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.radiometry.air import LABORATORY_AIR
from radtherm.analysis.radiometry.band import Band
from radtherm.analysis.scales.influences import Influence, Trial
from radtherm.analysis.scales.integral import check_absolute
from radtherm.analysis.scales.points import CalibrationPoint
from radtherm.analysis.scales.scale import Kind, Scale
from radtherm.analysis.uncertainty import Component

_NARROW_BAND = 0.03  # σ / λ0
_NOTABLE_ERROR_K = 0.02
_POOR_FIT_K = 1.0
_NO_FIT = "the Sakuma-Hattori equation does not fit these points; check their units and gains"


class SakumaHattoriScale(Scale):
    """The equation through calibration points, or from a band alone with `from_band`.

    One point needs the band's `mean_nm` and `sigma_nm`; two need `sigma_nm`; three or more need
    nothing. More than three are fitted in kelvin, weighted if the points have uncertainties.
    `A_nm` holds the air's index: it is close to the wavelength in vacuum.
    """

    def __init__(
        self,
        points: Sequence[CalibrationPoint],
        *,
        mean_nm: float | None = None,
        sigma_nm: float | None = None,
        air_index: float | None = None,
        kind: Kind = "thermodynamic",
        _area: float | None = None,
    ) -> None:
        super().__init__(f"Sakuma-Hattori, n = {len(points)}", points, kind)
        _check_band(len(points), mean_nm, sigma_nm, _area)
        self._mean_nm, self._sigma_nm, self._area = mean_nm or 0.0, sigma_nm or 0.0, _area or 0.0
        self._index = air_index or float(LABORATORY_AIR.index_at_air_wavelength(mean_nm or 650))
        if not 1 <= self._index <= 1.001:
            raise InputError(f"{self._index:g} is no refractive index of air; it is near 1.00027")
        nominal = Trial.disturbed(1.0, points, [], np.empty((0, 1)))
        self._weights = np.ones((len(points), 1))
        self.weighted = len(points) > 3 and any(p.u_K or p.u_signal_percent for p in points)
        if self.weighted:
            self._weights = 1 / self._point_uncertainties_K(nominal)[:, None]
        self.A_nm, self.B_nm_K, self.C = (float(value[0]) for value in self._calibrate(nominal))
        self._check_result()

    @classmethod
    def from_band(
        cls, band: Band, points: Sequence[CalibrationPoint] = (), *, kind: Kind = "thermodynamic"
    ) -> Self:
        """With what it needs taken from `band`, which must be absolute if there are no points."""
        if not points:
            check_absolute(band)
            if kind != "thermodynamic":
                raise InputError("a band without points gives thermodynamic temperature, not T90")
        build = partial(
            cls,
            mean_nm=band.mean_nm,
            sigma_nm=band.sigma_nm,
            air_index=band.mean_air_index,
            kind=kind,
            _area=band.area,
        )
        scale = build(points)
        if len(points) < 3:
            # Two moments miss what far wings do, so try the equation on the band's own signals.
            exact = partial(band.signal, c2_nm_K=scale.c2_nm_K)
            ideal = build([replace(p, signal=float(exact(p.temperature_K))) for p in points])
            low, high = scale.range_K if len(points) == 2 else (1200, 3300)
            kelvins = np.linspace(low, high, 9)
            error_K = np.abs(ideal._temperature_K(exact(kelvins)) - kelvins).max()
            if error_K > _NOTABLE_ERROR_K:
                warnings.warn(
                    f"for this band Sakuma-Hattori departs from the integral by up to "
                    f"{error_K:.3f} K; use the integral",
                    AnalysisWarning,
                    stacklevel=2,
                )
        return scale

    def signal(self, temperature_K: ArrayLike) -> Floats:
        return self.C / np.expm1(self.c2_nm_K / (self.A_nm * floats(temperature_K) + self.B_nm_K))

    @property
    def chi_squared(self) -> float | None:
        """Of a weighted fit, with n − 3 degrees of freedom."""
        return float(np.sum((self.residuals_K * self._weights.T) ** 2)) if self.weighted else None

    def own_influences(self, temperature_K: float) -> list[Influence]:
        """For an unweighted fit, the points' scatter stands in for their uncertainties."""
        if len(self.points) <= 3 or self.weighted:
            return super().own_influences(temperature_K)
        dof = len(self.points) - 3
        each = [Influence.of(p.name, "reference_K", 0.0, point=p.name) for p in self.points]
        leverage = np.linalg.norm(self.sensitivities(temperature_K, each))
        u = float(leverage * np.linalg.norm(self.residuals_K)) / math.sqrt(dof)
        scatter = Component("Scatter about the fit", 0.0, u, "K", dof=dof)
        return [Influence(scatter, "temperature_K")]

    def _temperature_K(self, signal: Floats) -> Floats:
        kelvin = (self.c2_nm_K / np.log1p(self.C / signal) - self.B_nm_K) / self.A_nm
        if (absurd := signal[(kelvin < 150) | (kelvin > 20_000)]).size:
            raise InputError(
                f"signal {absurd[0]:g} means a temperature outside 150 to 20000 K; check its unit"
            )
        return floats(kelvin)

    def _trial_temperature_K(self, trial: Trial) -> Floats:
        a, b, c = self._calibrate(trial)
        return floats((self.c2_nm_K / np.log1p(c / trial.signal) - b) / a)

    def _calibrate(self, trial: Trial) -> tuple[Floats, Floats, Floats]:
        """A, B and C in each trial."""
        if len(self.points) > 1:
            try:
                with np.errstate(all="raise", under="ignore"):
                    return self._fit(trial)
            except (FloatingPointError, np.linalg.LinAlgError):
                raise InputError(_NO_FIT) from None
        mean = self._mean_nm + trial.shift_nm
        width = ((self._sigma_nm + trial.widening_nm) / mean) ** 2
        a, b = self._index * mean * (1 - 6 * width), self.c2_nm_K / 2 * width
        if self.points:
            return a, b, trial.point_signal[0] * np.expm1(self.c2_nm_K / (a * trial.point_K[0] + b))
        # 1 + 15 (σ/λ0)² is the part of Planck's curvature that A and B do not absorb.
        return a, b, C1L * self._area * (1 + 15 * width) / (self._index**2 * mean**5)

    def _fit(self, trial: Trial) -> tuple[Floats, Floats, Floats]:
        """Gauss-Newton on the residuals of A T + B = c2 / ln(1 + C / S), in kelvin."""
        c2, kelvin, signal = self.c2_nm_K, trial.point_K, trial.point_signal
        a, c = _wien(c2, kelvin, signal)
        b, width = np.zeros_like(a), np.zeros_like(a)
        for _ in range(100):
            if len(self.points) == 2:
                width = (
                    self._index * (self._sigma_nm + trial.widening_nm) * (1 - 6 * width) / a
                ) ** 2
                b = c2 / 2 * width
            exponent = np.log1p(c / signal)
            fitted = (c2 / exponent - b) / a
            # How far the fitted temperatures fall for each unit of ln A, ln C and B / A.
            slopes = [fitted, c2 / (a * exponent**2) * c / (c + signal), np.ones_like(fitted)]
            design = (floats(slopes[: len(self.points)]) * self._weights).T
            q, r = np.linalg.qr(design)
            step = np.linalg.solve(r, q.mT @ ((fitted - kelvin) * self._weights).T[..., None])
            step = step[..., 0].T
            b = b + a * step[2] if len(step) == 3 else b
            a, c = a * (1 + step[0]), c * np.exp(step[1])
            if np.abs(step[:2]).max() < 1e-10:
                return a, b, c
        raise InputError(_NO_FIT)

    def _point_uncertainties_K(self, nominal: Trial) -> Floats:
        if bare := [p.name for p in self.points if not (p.u_K or p.u_signal_percent)]:
            raise InputError(
                f"{bare[0]} has no uncertainty; a weighted fit needs one at each point"
            )
        a = float(_wien(self.c2_nm_K, nominal.point_K, nominal.point_signal)[0][0])
        return floats(
            [
                math.hypot(p.u_K, p.u_signal_percent / 100 * a * p.temperature_K**2 / self.c2_nm_K)
                for p in self.points
            ]
        )

    def _check_result(self) -> None:
        # The equation absorbs an offset of temperature in B without any residual.
        offset_K, count = self.B_nm_K / self.A_nm, len(self.points)
        if count > 2 and abs(offset_K - CELSIUS_ZERO_K) < 50:
            raise InputError(
                f"the fit has B/A = {offset_K:.0f} K, where a band gives a few K: "
                "the temperatures look like °C read as kelvin"
            )
        if count > 1 and self._mean_nm and abs(self.A_nm / self._mean_nm - 1) > 0.1:
            raise InputError(
                f"the points give a wavelength near {self.A_nm:.0f} nm, but the band is at "
                f"{self._mean_nm:.0f} nm; look for °C read as kelvin or a change of gain"
            )
        doubts = []
        if count > 2 and not -20 < offset_K < 100:
            doubts.append(f"B/A = {offset_K:.0f} K suits no narrow band; check the points")
        if count < 3 and self._sigma_nm > _NARROW_BAND * self.A_nm:
            doubts.append("the band is too wide for Sakuma-Hattori's A and B; use the integral")
        if count > 3 and (worst := np.abs(self.residuals_K).max()) > _POOR_FIT_K:
            doubts.append(f"the fit misses a point by {worst:.2f} K")
        # About the 99th percentile of χ².
        if (chi := self.chi_squared) and chi > (math.sqrt(count - 3.5) + 1.8) ** 2:
            doubts.append(
                f"χ² = {chi:.1f} for {count - 3} degrees of freedom: "
                "the points scatter more than their uncertainties allow"
            )
        for doubt in doubts:
            warnings.warn(doubt, AnalysisWarning, stacklevel=3)


def _wien(c2_nm_K: float, kelvin: Floats, signal: Floats) -> tuple[Floats, Floats]:
    """A and C of the straight line ln S = ln C − c2 / (A T)."""
    x, y = 1 / kelvin - (1 / kelvin).mean(axis=0), np.log(signal)
    slope = (x * y).sum(axis=0) / (x * x).sum(axis=0)
    return -c2_nm_K / slope, np.exp((y - slope / kelvin).mean(axis=0))


def _check_band(
    count: int, mean_nm: float | None, sigma_nm: float | None, area: float | None
) -> None:
    if count == 0 and area is None:
        raise InputError("without calibration points, Sakuma-Hattori needs an absolute band")
    if count == 1 and (mean_nm is None or sigma_nm is None):
        raise InputError("one point needs the band, or its mean wavelength and width")
    if count == 2 and sigma_nm is None:
        raise InputError("two points need the band, or its width")
    if mean_nm is not None and not 100 <= mean_nm <= 30_000:
        raise InputError(f"a mean wavelength of {mean_nm:g} nm is not optical; give nanometres")
    if count < 3 and not 0 <= (sigma_nm or 0) < 0.3 * (mean_nm or 30_000):
        raise InputError(f"a width of {sigma_nm:g} nm is impossible; give the band's σ")
