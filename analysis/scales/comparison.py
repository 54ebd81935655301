"""Every route to a temperature side by side, as in figure 1.2 of Mantilla's thesis (2015)."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.radiometry.band import Band
from radtherm.analysis.radiometry.fixed_points import ITS90_FREEZING_POINTS_K
from radtherm.analysis.scales.influences import Influence
from radtherm.analysis.scales.integral import Its90Scale, OnePointScale
from radtherm.analysis.scales.points import CalibrationPoint
from radtherm.analysis.scales.sakuma_hattori import SakumaHattoriScale
from radtherm.analysis.scales.scale import Scale
from radtherm.analysis.scales.two_point import TwoPointScale


@dataclass(frozen=True, eq=False)
class ScaleCurve:
    """A scale against temperature. `difference_K` is it minus the first scale, at equal signal."""

    scale: Scale
    temperature_K: Floats
    u_K: Floats
    difference_K: Floats
    extrapolated: NDArray[np.bool_]


def compare_scales(
    scales: Sequence[tuple[Scale, Sequence[Influence]]], temperature_K: ArrayLike
) -> list[ScaleCurve]:
    """Each scale with its influences, at temperatures of the first. Marks what is extrapolated."""
    kelvins = np.atleast_1d(floats(temperature_K))
    signals, curves = scales[0][0].signal(kelvins), []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AnalysisWarning)
        for scale, influences in scales:
            u = floats([scale.budget(kelvin, influences).u for kelvin in kelvins])
            difference = scale.temperature_K(signals) - kelvins
            curves.append(ScaleCurve(scale, kelvins, u, difference, scale.extrapolates(kelvins)))
    return curves


def relative_scales(points: Sequence[CalibrationPoint], band: Band | None = None) -> list[Scale]:
    """The usual scales that these points allow, from the most points to the fewest.

    n = 1 uses the coldest point, n = 2 adds the hottest, and n = 3 the one nearest their middle.
    """
    ordered = sorted(points, key=lambda point: point.temperature_K)
    if not ordered or (band is None and len(ordered) < 3):
        raise InputError("a comparison needs three points, or a band and at least one")
    cold, hot = ordered[0], ordered[-1]
    scales: list[Scale] = [SakumaHattoriScale(ordered)] if len(ordered) > 3 else []
    if len(ordered) > 2:
        centre_K = (cold.temperature_K + hot.temperature_K) / 2
        middle = min(ordered[1:-1], key=lambda point: abs(point.temperature_K - centre_K))
        scales.append(SakumaHattoriScale([cold, middle, hot]))
    if band is None:
        return scales
    if len(ordered) > 1:
        scales += [
            SakumaHattoriScale.from_band(band, [cold, hot]),
            TwoPointScale(band, [cold, hot]),
        ]
    scales.append(OnePointScale(band, cold))
    # A point's u_K is that of its thermodynamic temperature, which the ITS-90 does without.
    return scales + [
        Its90Scale(band, point.name, point.signal, u_signal_percent=point.u_signal_percent)
        for point in ordered
        if point.name in ITS90_FREEZING_POINTS_K
    ]
