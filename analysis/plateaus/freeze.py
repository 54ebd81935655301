"""A freeze's top and its undercool.

The highest reading, even of a smoothed record, is biased upwards by noise. The top is therefore
taken from a low polynomial over the widest window that such a polynomial describes.
"""

import math

import numpy as np

from radtherm.analysis.plateaus.fitting import (
    FEWEST_FITTED,
    Fit,
    effective_noise,
    fit_polynomial,
    rounding_uncertainty,
    without_jump,
    without_spikes,
)
from radtherm.analysis.plateaus.flats import Flat
from radtherm.analysis.plateaus.results import Freeze
from radtherm.analysis.plateaus.trace import Trace

_SHRINK, _FEWEST_AT_TOP = 0.85, 12
# The 95 % points of χ² with three degrees of freedom, and the 99 % point with one.
_MISFIT = 7.8
_SIGNIFICANT = 6.6


def measure_freeze(trace: Trace, flat: Flat, lowest: float | None) -> Freeze:
    """`lowest` is the bottom of the undercool, if there is one."""
    # Without an undercool the highest readings are the last of the fall, not the freeze.
    plateau = without_spikes(flat.part(trace, 0.1 if lowest is None else 0, 1))
    noise = effective_noise(flat.part(plateau, 0.1, 0.8))
    window = _top_window(plateau, noise)
    _, jump = without_jump(flat.part(plateau, 0.1, 0.9))
    fits = [fit_polynomial(window, degree) for degree in range(4)]
    fit = next(
        each
        for degree, each in enumerate(fits)
        if each.squares - fits[-1].squares <= (_SIGNIFICANT + 2 * (2 - degree)) * noise**2
    )
    x = _highest(fit)
    # A slope or bend that the noise hides still moves the top: allow for one term more.
    richer = fit_polynomial(window, max(2, len(fit.coefficients)))
    u = math.hypot(noise * richer.spread(richer.powers(x)), richer.value(x) - fit.value(x))
    # A top at the window's edge may really lie in the corner that was trimmed off.
    beyond = 0.4 * fit.half_s * fit.slope_per_s(x) if abs(x) == 1 else 0.0
    if lowest is None:
        beyond = max(abs(beyond), abs(richer.slope_per_s(0)) * (fit.time_s(x) - flat.start_s))
    return Freeze(
        value=fit.value(x),
        u_value=math.hypot(u, beyond, jump.u, rounding_uncertainty(window)),
        time_s=fit.time_s(x),
        start_s=flat.start_s,
        end_s=flat.end_s,
        undercool=0.0 if lowest is None else max(0.0, fit.value(x) - lowest),
    )


def _top_window(plateau: Trace, noise: float) -> Trace:
    """Close in on the highest part until a cubic fits it, and then trim the corners."""
    window = plateau
    while len(window) * _SHRINK >= _FEWEST_AT_TOP:
        misfit = fit_polynomial(window, 3).squares - fit_polynomial(window, 6).squares
        if misfit < _MISFIT * noise**2:
            break
        size = int(len(window) * _SHRINK)
        sums = np.cumsum(np.append(0.0, window.values - window.values[0]))
        first = int(np.argmax(sums[size:] - sums[:-size]))
        window = window.between(window.time_s[first], window.time_s[first + size - 1])
    # Fixed shares, since choosing by the readings would favour upward noise.
    first, cut = (len(window) // 7, len(window) // 4) if len(window) > FEWEST_FITTED else (0, 1)
    return window.between(window.time_s[first], window.time_s[-1 - cut])


def _highest(fit: Fit) -> float:
    if len(fit.coefficients) == 1:
        return 0.0
    x = np.linspace(-1, 1, 401)
    return float(x[np.argmax(np.polynomial.polynomial.polyval(x, fit.coefficients))])
