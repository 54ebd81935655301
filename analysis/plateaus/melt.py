"""A melt's point of inflection (POI), and the liquidus estimates that follow from it.

The InK protocol takes the POI of a cubic over the plateau's middle, at t = −b/3a (J. M. Mantilla,
thesis, 2015, 4.7.1). That is right where a cubic describes the melt. Unequal ends or a kink bias
it, and noise hides that they do, so any other melt's POI comes from the curves that fit it whole.
"""

import math
from dataclasses import replace

import numpy as np

from radtherm.analysis.plateaus.fitting import (
    effective_noise,
    fit_polynomial,
    rounding_uncertainty,
    without_jump,
    without_spikes,
)
from radtherm.analysis.plateaus.flats import Flank, Flat
from radtherm.analysis.plateaus.melting_curve import Flattest, flattest_point
from radtherm.analysis.plateaus.results import Melt
from radtherm.analysis.plateaus.trace import Trace, scatter

_MARGIN, _FEWEST_TESTED = 0.03, 12
_HALF_WIDTHS = np.array([1, 0.35, 0.25, 0.18, 0.12, 0.08, 0.05])
# A cubic term this many standard deviations high would show a tenth of itself in misfit.
_CLEAR_CUBIC = 30.0
# The 95 % point of χ² with three degrees of freedom; and a misfit as a share of the cubic term.
_MISFIT, _NEGLIGIBLE = 7.8, 0.003
_LEAST_CLIMB_IN_U, _VAGUEST_PLACE = 3.0, 0.2


def measure_melt(trace: Trace, flat: Flat, run_off: Flank) -> Melt:
    plateau, jump = without_jump(without_spikes(flat.part(trace, _MARGIN, 1 - _MARGIN)))
    noise = effective_noise(flat.part(plateau, 0.12, 0.88))
    point = _inflection(plateau, noise)
    middle = _middle(flat.part(plateau, 0.2, 0.8), flat, noise)
    has_inflection = middle.slope_per_s > 0 and point.u_time_s < _VAGUEST_PLACE * flat.duration_s
    point = point if has_inflection else middle
    value = point.value + jump.at(point.time_s)
    rounding = rounding_uncertainty(flat.part(plateau, 0.25, 0.75))
    u_poi = math.hypot(point.u, point.rival / 2, jump.u, rounding)
    slope_per_s = max(point.slope_per_s, 0.0)
    rise = slope_per_s * (_run_off_s(flat, run_off, point) - point.time_s)
    return Melt(
        poi=value,
        u_poi=u_poi,
        poi_time_s=point.time_s,
        start_s=flat.start_s,
        end_s=flat.end_s,
        slope_per_s=point.slope_per_s,
        melting_range=slope_per_s * flat.duration_s,
        upper_limit=value + rise,
        liquidus=value + rise / 2,
        u_liquidus=math.hypot(u_poi, rise / math.sqrt(12)),
        has_inflection=has_inflection,
    )


def _inflection(plateau: Trace, noise: float) -> Flattest:
    """That of the widest window about the flattest point that is clearly a cubic, if one is."""
    flattest = flattest_point(plateau, min(noise, scatter(plateau)))
    for half_s in _HALF_WIDTHS * np.ptp(plateau.time_s):
        window = plateau.between(flattest.time_s - half_s, flattest.time_s + half_s)
        if len(window) >= _FEWEST_TESTED and (point := _of_cubic(window)):
            u = max(point.u, abs(point.value - flattest.value) / 2)
            return replace(point, u=u, rival=flattest.rival)
    return flattest


def _of_cubic(window: Trace) -> Flattest | None:
    fit = fit_polynomial(window, 3)
    square, cube = fit.coefficients[2:]
    allowed = max(_MISFIT * scatter(window) ** 2, len(window) * (_NEGLIGIBLE * cube) ** 2)
    if cube <= abs(square) / 2 or fit.squares - fit_polynomial(window, 6).squares > allowed:
        return None
    noise = effective_noise(window)
    if cube < _CLEAR_CUBIC * noise * fit.coefficient_spread(3):
        return None
    x = float(-square / (3 * cube))
    # The value moves with the coefficients both directly and through the inflection's place.
    moves = np.array([0, 0, -1 / (3 * cube), -x / cube]) * fit.half_s
    u = noise * fit.spread(fit.powers(x) + fit.slope_per_s(x) * moves)
    # The cubic takes 6/7 of a quartic term for a square one, whether or not the noise hides it.
    richer = fit_polynomial(window, 4)
    quartic = max(abs(richer.coefficients[4]), noise * richer.coefficient_spread(4))
    u = math.hypot(u, fit.slope_per_s(x) * moves[2] * quartic * 6 / 7)
    return Flattest(fit.value(x), u, fit.time_s(x), noise * fit.spread(moves), fit.slope_per_s(x))


def _middle(centre: Trace, flat: Flat, noise: float) -> Flattest:
    """For a melt that shows no inflection: it may lie anywhere in the melting range."""
    fit = fit_polynomial(centre, 1)
    melting_range = fit.slope_per_s(0) * flat.duration_s
    u = math.hypot(noise * fit.coefficient_spread(0), melting_range / math.sqrt(12))
    climbs = fit.coefficients[1] > _LEAST_CLIMB_IN_U * noise * fit.coefficient_spread(1)
    return Flattest(fit.value(0), u, fit.centre_s, fit.half_s, fit.slope_per_s(0) * bool(climbs))


def _run_off_s(flat: Flat, run_off: Flank, point: Flattest) -> float:
    """When the tangent at the POI meets the steepest chord of the rise that ends the melt."""
    heights = run_off.height * np.linspace(0.1, 0.7, 7)
    times_s = np.array([run_off.crossing_s(height) for height in heights])
    steepest = int(np.argmin(times_s[2:] - times_s[:-2]))
    rate = 0.2 * run_off.height / max(times_s[steepest + 2] - times_s[steepest], 1e-9)
    if rate <= point.slope_per_s:
        return flat.end_s
    tangent = point.value + point.slope_per_s * (times_s[steepest] - point.time_s)
    meeting_s = times_s[steepest] - (flat.level + heights[steepest] - tangent) / (
        rate - point.slope_per_s
    )
    return float(max(point.time_s, min(meeting_s, times_s[steepest])))
