"""Corrections applied to a scale's signals, each input a line of the budget."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.scales.influences import Influence
from radtherm.analysis.scales.points import CalibrationPoint
from radtherm.analysis.scales.scale import Scale
from radtherm.analysis.uncertainty import Component

MEASURED, ALL = "measured", "all"

_STEP_OF_U = 1e-3


@dataclass(frozen=True)
class Reading:
    """What a correction may depend on: the signal as read, and its source's temperature."""

    signal: float
    temperature_K: float


@dataclass(frozen=True, eq=False)
class Correction:
    """A factor on the signals named in `on`: "measured", calibration points, or "all".

    `effect` gets the value of each of `inputs` by its key; signals corrected together share them.
    If `is_drop`, it gives no factor but the kelvins by which the source is colder than its metal.
    """

    name: str
    effect: Callable[[Mapping[str, float], Reading], float]
    inputs: Mapping[str, Component]
    on: tuple[str, ...] = (MEASURED,)
    is_drop: bool = False

    def at(self, target: str, reading: Reading, **changed: float) -> float:
        """The drop in K, or the logarithm of the factor."""
        if target not in self.on and ALL not in self.on:
            return 0.0
        values = {key: component.value for key, component in self.inputs.items()}
        effect = float(self.effect(values | changed, reading))
        return effect if self.is_drop else math.log(effect)


@dataclass(frozen=True)
class Corrected:
    """A temperature, what each correction added to first order, and their lines of the budget."""

    temperature_K: float
    corrections_K: dict[str, float]
    influences: tuple[Influence, ...]


class CorrectedScale:
    """The scale that `build` makes from corrected `points`, and the corrections of its readings."""

    def __init__(
        self,
        build: Callable[[Sequence[CalibrationPoint]], Scale],
        points: Sequence[CalibrationPoint],
        corrections: Sequence[Correction],
    ) -> None:
        targets = [MEASURED, ALL, *(point.name for point in points)]
        for correction in corrections:
            if unknown := set(correction.on) - set(targets):
                raise InputError(
                    f"{correction.name} is on {min(unknown)!r}, which is none of: "
                    + ", ".join(targets)
                )
        self._corrections = corrections
        self._readings = {p.name: Reading(p.signal, p.temperature_K) for p in points}
        self.scale = build([self._corrected_point(point) for point in points])

    def measure(self, signal: float) -> Corrected:
        """The corrected temperature. Corrections depend on it, so it is found by iteration."""
        if not 0 < signal < math.inf:
            raise InputError(
                f"signal {signal:g} has no temperature: it must be positive and finite"
            )
        cavity_K = sum(self.scale.range_K) / 2
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AnalysisWarning)
            for _ in range(30):
                previous_K, cavity_K = cavity_K, self._cavity_K(Reading(signal, cavity_K))
                if abs(cavity_K - previous_K) < 1e-7:
                    break
            else:
                raise InputError("the corrections depend so much on temperature that none fits")
        readings = self._readings | {MEASURED: Reading(signal, cavity_K)}
        temperature_K = self._cavity_K(readings[MEASURED])
        temperature_K += self._total(MEASURED, readings[MEASURED], drop=True)
        changes, influences = {}, []
        for correction in self._corrections:
            slopes = self._slopes(cavity_K, correction.is_drop)
            terms = [(slopes[target], target, reading) for target, reading in readings.items()]
            changes[correction.name] = _change_K(correction, terms, {})
            for key, component in correction.inputs.items():
                if step := _STEP_OF_U * component.u:
                    above = _change_K(correction, terms, {key: component.value + step})
                    below = _change_K(correction, terms, {key: component.value - step})
                    weight = (above - below) / (2 * step)
                    influences.append(Influence(component, "temperature_K", weight=weight))
        return Corrected(temperature_K, changes, tuple(influences))

    def _total(self, target: str, reading: Reading, *, drop: bool) -> float:
        return sum(c.at(target, reading) for c in self._corrections if c.is_drop == drop)

    def _corrected_point(self, point: CalibrationPoint) -> CalibrationPoint:
        reading = self._readings[point.name]
        return replace(
            point,
            signal=point.signal * math.exp(self._total(point.name, reading, drop=False)),
            temperature_K=point.temperature_K - self._total(point.name, reading, drop=True),
        )

    def _cavity_K(self, reading: Reading) -> float:
        factor = math.exp(self._total(MEASURED, reading, drop=False))
        return float(self.scale.temperature_K(reading.signal * factor))

    def _slopes(self, temperature_K: float, of_drop: bool) -> dict[str, float]:
        """Kelvin of result for each kelvin of drop, or each unit of ln S, at each target."""
        names = list(self._readings)
        if of_drop:
            at_points = [Influence.of(name, "reference_K", 0, point=name) for name in names]
            slopes = [1.0, *-self.scale.sensitivities(temperature_K, at_points)]
        else:
            at_points = [Influence.of(name, "reference_percent", 0, point=name) for name in names]
            every = [Influence.of(MEASURED, "signal_percent", 0), *at_points]
            slopes = list(100 * self.scale.sensitivities(temperature_K, every))
        return dict(zip([MEASURED, *names], slopes, strict=True))


def _change_K(
    correction: Correction,
    terms: Sequence[tuple[float, str, Reading]],
    changed: Mapping[str, float],
) -> float:
    return float(sum(slope * correction.at(on, read, **changed) for slope, on, read in terms))
