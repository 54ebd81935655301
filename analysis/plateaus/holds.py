"""Tell a melt from a furnace hold by shape, when no freeze at the same level settles it.

Both are a rise, a flat and another rise. But a eutectic climbs steadily through its melt, whereas
a hold settles; and any melt cuts the rise short, whereas a furnace eases into all its holds alike.
"""

import math
from enum import IntEnum

import numpy as np

from radtherm.analysis.plateaus.fitting import fit_polynomial
from radtherm.analysis.plateaus.flats import Flank, Flat
from radtherm.analysis.plateaus.trace import Trace, scatter

_ALIKE, _SHARPER = 1.4, 0.8
_LEAST_HEIGHT_IN_NOISE = 25.0
_LEAST_CLIMB_OF_HEIGHT, _LEAST_SAG_OF_HEIGHT = 1e-3, 5e-3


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
    noise = _noise(flat.part(trace, 0.3, 0.9))
    if height < _LEAST_HEIGHT_IN_NOISE * scatter(flat.part(trace, 0.3, 0.9)):
        return Likeness.HOLD
    twins = [each for each in (below, above) if each and _entered_alike(trace, flat, each)]
    slope = _steady_slope(trace, flat, noise)
    if slope * flat.duration_s > _LEAST_CLIMB_OF_HEIGHT * height:
        # As long after their entry, since a short hold has had less time to settle.
        shares = [min(1.0, flat.duration_s / max(each.duration_s, 1e-9)) for each in twins]
        drifts = [
            _slope(each.part(trace, 0.3 * share, 0.9 * share), noise)
            for each, share in zip(twins, shares, strict=True)
        ]
        if all(slope > 2 * (drift + u_drift) for drift, u_drift in drifts):
            return Likeness.CLIMBS
    if twins or overshoot(trace, flat) > _LEAST_CLIMB_OF_HEIGHT * height:
        return Likeness.HOLD
    if above and above.before:
        height = min(flat.before.height, above.level - flat.level)
        abrupt = _easing_s(flat.before, height) < _easing_s(above.before, height)
    else:
        # Exponential settling takes as long from 10 % to 2 % as from 50 % to 10 %.
        height = flat.before.height
        abrupt = _easing_s(flat.before, height / 2) < 0.6 * _easing_s(flat.before, 2.5 * height)
    return Likeness.CUTS_RISE_SHORT if abrupt else Likeness.HOLD


def overshoot(trace: Trace, flat: Flat) -> float:
    """How far a flat's start lies above its level, beyond the noise. Only a furnace does that."""
    early = flat.part(trace, 0, 0.5)
    return max(0.0, float(early.values.max(initial=flat.level)) - flat.level - 4 * scatter(early))


def drifts_on(trace: Trace, flat: Flat) -> bool:
    """Whether a flat moves ever faster the way that it is left, as an impure metal freezes."""
    if flat.after is None or len(part := flat.part(trace, 0.3, 0.9)) < 5:
        return False
    whole = flat.part(trace, 0, 1)
    turned = Trace(whole.time_s, flat.left * whole.values, whole.resolution)
    slope = _steady_slope(turned, flat, noise := _noise(part))
    (early, _), (late, u) = (_slope(flat.part(turned, at, at + 0.3), noise) for at in (0.2, 0.5))
    return late + u > early and slope * flat.duration_s > _LEAST_SAG_OF_HEIGHT * flat.after.height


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
    # The furnace's steps differ in size, which flatters one or the other way of comparing them.
    alike = [[_easing_s(each, min(f.height for f in pair)) for each in pair] for pair in pairs]
    scaled = [[_easing_s(each, each.height) for each in pair] for pair in pairs]
    own_s, furnace_s = np.reshape(np.abs([alike, scaled]), (2, -1, 2)).sum(axis=1).T
    return bool((own_s < _SHARPER * furnace_s).all())


def _noise(part: Trace) -> float:
    """The white noise that would tilt a line as much as all that is not a gentle bend.

    A controller's ripple counts in full, since a part of it looks like a steady climb.
    """
    if len(part) < 8:
        return scatter(part)
    fit = fit_polynomial(part, 3)
    linked = float(fit.residuals[1:] @ fit.residuals[:-1]) / (fit.squares + 1e-300)
    lasting = min(max((1 + linked) / (1 - linked + 1e-9), 1), len(part) / 8)
    return max(math.sqrt(lasting * fit.squares / (len(part) - 4)), scatter(part))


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
    """The slope through the flat's later part, or 0 if that is noise, a ripple or dying away."""
    (early, _), (late, u_late), (whole, u_whole) = (
        _slope(flat.part(trace, *ends), noise) for ends in ((0.3, 0.6), (0.6, 0.92), (0.3, 0.92))
    )
    settling = late + u_late < 0.4 * early or late < 2 * u_late
    white = scatter(flat.part(trace, 0.3, 0.9))
    parts = (_slope(flat.part(trace, at, at + 0.15), white) for at in np.arange(0.2, 0.81, 0.1))
    turns = any(slope + 2 * u < 0.1 * whole for slope, u in parts)
    return whole if whole > 4 * u_whole and not settling and not turns else 0.0
