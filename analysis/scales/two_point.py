"""Bloembergen's two-point scale.

P. Bloembergen, "A scenario for realizing, maintaining and disseminating the high-temperature part
of a future ITS-20xx with the aid of metal-carbon eutectic fixed points", 3.4, 4.1 and 8.1.
"""

import warnings
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.corrections.linearity import Linearity
from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.radiometry.band import Band
from radtherm.analysis.scales.influences import Trial
from radtherm.analysis.scales.integral import IntegralScale
from radtherm.analysis.scales.points import CalibrationPoint
from radtherm.analysis.scales.scale import Kind
from radtherm.analysis.uncertainty import nominal

Form = Literal["ratio", "difference"]

_LARGEST_MISMATCH = 0.2
_NOTABLE_RESIDUAL_K = 0.05


class TwoPointScale(IntegralScale):
    """Y = A1 X (1 + a1 X + a2 X² + …), where `nonlinearity` is a1, a2, ….

    In ratio form X = S / S1 and Y = Q / Q1; in difference form X = S − S1 and Y = Q − Q1, which
    removes any offset. S1 is the colder point's signal, and the hotter point fixes A1.
    With more than two points, A1 and `terms` coefficients are fitted to the hotter ones instead.
    """

    def __init__(
        self,
        band: Band,
        points: Sequence[CalibrationPoint],
        *,
        form: Form = "difference",
        nonlinearity: Sequence[float] = (),
        terms: int = 1,
        kind: Kind = "thermodynamic",
    ) -> None:
        if form not in ("ratio", "difference"):
            raise InputError(f"the form is 'ratio' or 'difference', not {form!r}")
        if len(points) < 2 or (len(points) > 2 and len(nonlinearity)):
            raise InputError(
                "this scale takes two points and a non-linearity, or more points and none"
            )
        if len(points) > 2 and not 0 <= terms <= len(points) - 2:
            raise InputError(f"{len(points)} points cannot fix {terms} terms of the non-linearity")
        super().__init__(f"Bloembergen, {form} form, n = {len(points)}", band, points, kind)
        self.form, self._given, self._terms = form, floats(nonlinearity), terms
        order = np.argsort([point.temperature_K for point in points])
        self._first, self._others = int(order[0]), order[1:]
        self._check_agreement(order)
        self._span = float(self._reduced(self._point_signal, self._point_signal).max())
        at_points = self._point_signal[:, None], self._point_integral[:, None]
        self._polynomial = Polynomial([0, *self._coefficients(*at_points, np.ones(1))[:, 0]])
        slope = self._polynomial.deriv()(np.linspace(0, 1, 201))
        if not np.abs(slope / slope[0] - 1).max() < 2 * _LARGEST_MISMATCH:
            raise InputError(
                "the non-linearity polynomial is far from a straight line; "
                f"use fewer terms, or check that its coefficients are those of the {form} form"
            )
        if abs(missed := self.residuals_K[self._first]) > _NOTABLE_RESIDUAL_K:
            warnings.warn(
                f"the ratio form misses {self.points[self._first].name} by {missed:+.3f} K, as it "
                "neglects an offset; the difference form passes through both points",
                AnalysisWarning,
                stacklevel=2,
            )

    @property
    def nonlinearity(self) -> tuple[float, ...]:
        """a1, a2, …, as given or as the further points fix them."""
        main, *higher = self._polynomial.coef[1:]
        return tuple(float(c / main / self._span**i) for i, c in enumerate(higher, start=1))

    def recalibrated(self, points: Sequence[CalibrationPoint]) -> "TwoPointScale":
        """The scale from new signals at two points, keeping the band and the non-linearity."""
        if len(points) != 2:
            raise InputError(f"a recalibration takes two points, not {len(points)}")
        first = self.points[self._first]
        if abs(min(point.temperature_K for point in points) - first.temperature_K) > 1:
            raise InputError(f"the non-linearity refers to {first.name}: recalibrate there too")
        return TwoPointScale(
            self.band, points, form=self.form, nonlinearity=self.nonlinearity, kind=self.kind
        )

    def signal(self, temperature_K: ArrayLike) -> Floats:
        y = self._reduced(self._integral(temperature_K), self._point_integral)
        x, slope = y / self._polynomial.coef[1], self._polynomial.deriv()
        for _ in range(30):
            x = x - (self._polynomial(x) - y) / slope(x)
        signal = self._restored(x * self._span, self._point_signal)
        solved = np.abs(self._polynomial(x) - y) <= 1e-12 * np.abs(y)
        if not (solved & (slope(x) > 0) & (signal > 0)).all():
            raise InputError("the non-linearity polynomial does not reach this temperature")
        return signal

    def _temperature_K(self, signal: Floats) -> Floats:
        x = self._reduced(signal, self._point_signal) / self._span
        integral = self._restored(self._polynomial(x), self._point_integral)
        if (beyond := signal[(self._polynomial.deriv()(x) <= 0) | (integral <= 0)]).size:
            raise InputError(f"signal {beyond[0]:g} is too far outside the scale's two points")
        return self.band.temperature_K(integral, c2_nm_K=self.c2_nm_K)

    def _trial_integral(self, trial: Trial, point_integral: Floats) -> Floats:
        terms = self._coefficients(trial.point_signal, point_integral, trial.nonlinearity_gain)
        x = self._reduced(trial.signal, trial.point_signal) / self._span
        y = floats(sum(term * x**power for power, term in enumerate(terms, start=1)))
        return self._restored(y, point_integral)

    def _coefficients(self, signal: Floats, integral: Floats, gain: Floats) -> Floats:
        """Of Y in powers of X / span, from the first up, in each trial."""
        x = self._reduced(signal, signal)[self._others] / self._span
        y = self._reduced(integral, integral)[self._others]
        if len(self.points) > 2:
            # Least squares on relative errors of the integral, as those are errors of 1/T.
            weights = 1 / integral[self._others]
            design = weights.T[:, :, None] * x.T[:, :, None] ** np.arange(1, self._terms + 2)
            q, r = np.linalg.qr(design)
            return floats(np.linalg.solve(r, q.mT @ (weights * y).T[:, :, None])[:, :, 0].T)
        scaled = self._given * self._span ** np.arange(1, self._given.size + 1)
        shape = np.vstack([np.ones_like(gain), np.outer(scaled, gain)])
        return floats(shape * y / (shape * x ** np.arange(1, len(shape) + 1)[:, None]).sum(axis=0))

    def _reduced(self, values: Floats, at_points: Floats) -> Floats:
        first = at_points[self._first]
        return floats(values / first if self.form == "ratio" else values - first)

    def _restored(self, values: Floats, at_points: Floats) -> Floats:
        first = at_points[self._first]
        return floats(values * first if self.form == "ratio" else values + first)

    def _check_agreement(self, order: np.typing.NDArray[np.intp]) -> None:
        if not np.isfinite(self._given).all():
            raise InputError("a coefficient of the non-linearity is not a finite number")
        if (np.diff(self._point_signal[order]) <= 0).any():
            raise InputError("this scale takes each fixed point once; average the repeats")
        gains = self._point_signal / self._point_integral
        if (mismatch := gains.max() / gains.min() - 1) > _LARGEST_MISMATCH:
            raise InputError(
                f"the points' signals disagree with the band by {mismatch:.0%}; "
                "look for °C read as kelvin, a change of gain or the wrong band"
            )


def nonlinearity_coefficients(
    linearity: Linearity, first_signal: float, *, form: Form = "difference", terms: int = 1
) -> tuple[float, ...]:
    """a1 … a_terms of a `TwoPointScale` whose colder point gives `first_signal`.

    Fits flux ∝ S (1 + Σ bᵢ Sⁱ) to the flux additions, and expands it about that point.
    """
    levels, values = floats(linearity.signal), floats([nominal(v) for v in linearity.nonlinearity])
    if not 1 <= terms <= np.unique(levels).size:
        raise InputError(f"{terms} terms cannot be fitted to {levels.size} flux additions")
    powers, top = np.arange(1, terms + 1), levels.max()
    kept = 1 - values[:, None]  # each beam alone read S / (2 kept)
    design = (levels[:, None] / top) ** powers * (kept - (2 * kept) ** -powers)
    flux = Polynomial([0, 1, *np.linalg.lstsq(design, values)[0]])
    signal_of_x = [0, first_signal] if form == "ratio" else [first_signal, 1]
    main, *higher = flux(Polynomial(floats(signal_of_x) / top)).coef[1:]
    return tuple(float(coefficient / main) for coefficient in higher)
