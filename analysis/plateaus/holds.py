"""Tell a melt from a furnace hold by shape, when no freeze at the same level settles it.

Both are a rise, a flat and another rise. But a eutectic climbs steadily through its melt, whereas
a hold settles; and any melt cuts the rise short, whereas a furnace eases into all its holds alike.
"""

import math
from enum import IntEnum

import numpy as np

from radtherm.analysis.plateaus.fitting import effective_noise, fit_polynomial
from radtherm.analysis.plateaus.flats import Flank, Flat
from radtherm.analysis.plateaus.trace import Trace

_ALIKE, _SHARPER = 1.4, 0.8
_LEAST_HEIGHT_IN_NOISE = 25.0
_LEAST_CLIMB_OF_HEIGHT = 1e-3


class Likeness(IntEnum):
    """How much a flat looks like a melt."""

    HOLD = 0
    CUTS_RISE_SHORT = 1
    CLIMBS = 2


def melt_likeness(trace: Trace, flat: Flat, below: Flat | None, above: Flat | None) -> Likeness:
    """`below` and `above` are the neighbouring flats of the same rise, if there are any."""
    if flat.before is None or flat.after is None or len(flat.part(trace, 0.3, 0.9)) < 5:
        return Likeness.HOLD
    height = min(flat.before.height, flat.after.height)
    noise = effective_noise(flat.part(trace, 0.3, 0.9))
    if height < _LEAST_HEIGHT_IN_NOISE * noise:
        return Likeness.HOLD
    twins = [each for each in (below, above) if each and _entered_alike(trace, flat, each)]
    slope = _steady_slope(trace, flat, noise)
    if slope * flat.duration_s > _LEAST_CLIMB_OF_HEIGHT * height:
        drifts = [_slope(each.part(trace, 0.3, 0.9), noise) for each in twins]
        if all(slope > 2 * (drift + u_drift) for drift, u_drift in drifts):
            return Likeness.CLIMBS
    if twins:
        return Likeness.HOLD
    if above and above.before:
        height = min(flat.before.height, above.level - flat.level)
        abrupt = _easing_s(flat.before, height) < _easing_s(above.before, height)
    else:
        # Exponential settling takes as long from 10 % to 2 % as from 50 % to 10 %.
        height = flat.before.height
        abrupt = _easing_s(flat.before, height / 2) < 0.6 * _easing_s(flat.before, 2.5 * height)
    return Likeness.CUTS_RISE_SHORT if abrupt else Likeness.HOLD


def drifts_on(trace: Trace, flat: Flat) -> bool:
    """Whether a flat moves steadily the way that it is left, as an impure metal's plateau does."""
    if flat.after is None or len(part := flat.part(trace, 0.3, 0.9)) < 5:
        return False
    turned = Trace(part.time_s, flat.left * part.values, part.resolution)
    slope = _steady_slope(turned, flat, effective_noise(part))
    return slope * flat.duration_s > _LEAST_CLIMB_OF_HEIGHT * flat.after.height


def sharper_than(crest: Flat, *plateaus: Flat) -> bool:
    """Whether these flats' corners are sharper than those of the hold between them.

    A furnace rounds all its corners alike. Latent heat begins and ends with the furnace far away.
    """
    pairs = [
        (own, furnace)
        for flat in plateaus
        for own, furnace in ((flat.before, crest.before), (flat.after, crest.after))
        if own and furnace
    ]
    easings_s = [[_easing_s(each, min(f.height for f in pair)) for each in pair] for pair in pairs]
    own_s, furnace_s = np.reshape(np.abs(easings_s), (-1, 2)).sum(axis=0)
    return bool(own_s < _SHARPER * furnace_s)


def _easing_s(entry: Flank, height: float) -> float:
    """How long the record takes from 20 % to 4 % of `height` below the flat."""
    return entry.crossing_s(0.04 * height) - entry.crossing_s(0.2 * height)


def _entered_alike(trace: Trace, one: Flat, other: Flat) -> bool:
    if one.before is None or other.before is None:
        return False
    height = min(one.before.height, other.before.height, abs(one.level - other.level))
    quicker, slower = sorted(_easing_s(entry, height) for entry in (one.before, other.before))
    return slower <= _ALIKE * quicker + trace.interval_s


def _slope(part: Trace, noise: float) -> tuple[float, float]:
    """A stretch's slope per second, and the slope's uncertainty."""
    if len(part) < 3:
        return 0.0, math.inf
    fit = fit_polynomial(part, 1)
    return fit.slope_per_s(0), noise * fit.coefficient_spread(1) / fit.half_s


def _steady_slope(trace: Trace, flat: Flat, noise: float) -> float:
    """The slope through the flat's later part, or 0 if that is noise or is dying away."""
    (early, _), (late, u_late), (whole, u_whole) = (
        _slope(flat.part(trace, *ends), noise) for ends in ((0.3, 0.6), (0.6, 0.92), (0.3, 0.92))
    )
    settling = late + u_late < 0.4 * early or late < 2 * u_late
    return whole if whole > 4 * u_whole and not settling else 0.0
