"""The dip before a freeze: the liquid cools through its freezing point, nucleates and warms."""

from dataclasses import dataclass

import numpy as np

from radtherm.analysis.arrays import Floats
from radtherm.analysis.plateaus.fitting import fit_polynomial
from radtherm.analysis.plateaus.flats import Flat
from radtherm.analysis.plateaus.trace import Trace, scatter

# Fractions of a dip's depth, at which its shape is judged.
_SHALLOW, _DEEP, _BOTTOM = 0.25, 0.75, 0.97
_CLEAR_IN_NOISE, _SHAPED_IN_NOISE = 5.0, 12.0


@dataclass(frozen=True)
class Dip:
    """How the record came down through a flat's level and rose back to it."""

    #: 0 if it did not go below the level by more than its noise.
    depth: float
    #: When it passed the level on its way down.
    start_s: float
    #: True if the turn is as abrupt as nucleation, which no furnace can imitate.
    abrupt: bool


def find_dip(trace: Trace, flat: Flat, earliest_s: float) -> Dip | None:
    """None if the record did not come down from above the flat since `earliest_s`."""
    past = trace.between(earliest_s, flat.start_s + 0.3 * flat.duration_s)
    core = flat.part(trace, 0, 0.9)
    if len(core) < 3:
        return None
    noise = max(scatter(core), trace.resolution / 2, 1e-7 * abs(flat.level))
    above = np.flatnonzero(past.values > core.values.max() + 2 * noise)
    if above.size == 0:
        return None
    time_s, depth = past.time_s[above[-1] :], flat.level - past.values[above[-1] :]
    bottom = int(np.argmax(depth))
    deepest, recovered = float(depth[bottom]), float(depth[bottom:].min())
    if deepest - max(recovered, 0) < _CLEAR_IN_NOISE * noise:
        return Dip(0.0, flat.start_s, abrupt=False)
    # The shape of a dip that barely clears the noise, or the furnace's ripple, says nothing.
    settled = flat.part(trace, 0.3, 0.8)
    ripple = float(np.std(fit_polynomial(settled, 3).residuals)) if len(settled) > 4 else 0.0
    clear = deepest > _SHAPED_IN_NOISE * max(noise, ripple)
    shaped = clear and recovered < _SHALLOW * (deepest - noise)
    abrupt = shaped and _is_abrupt(time_s, depth / (deepest - noise), trace.interval_s)
    return Dip(deepest, float(time_s[np.argmax(depth > 0)]), abrupt)


def _is_abrupt(time_s: Floats, depth: Floats, interval_s: float) -> bool:
    """A furnace that undershoots turns gently, and comes back no faster than it fell.

    `depth` is about 1 at the dip's bottom, and under 1/4 at both ends.
    """
    bottom = int(np.argmax(depth))
    first = int(np.flatnonzero(depth[:bottom] < _SHALLOW)[-1])
    last = bottom + int(np.flatnonzero(depth[bottom:] < _SHALLOW)[0])

    def passing_s(level: float) -> tuple[float, float]:
        enters, leaves = first + np.flatnonzero(depth[first:last] >= level)[[0, -1]]
        down, up = [enters - 1, enters], [leaves + 1, leaves]
        return (
            float(np.interp(level, depth[down], time_s[down])),
            float(np.interp(level, depth[up], time_s[up])),
        )

    (shallow_down, shallow_up), (deep_down, deep_up) = passing_s(_SHALLOW), passing_s(_DEEP)
    fall_s, rise_s, bottom_s = deep_down - shallow_down, shallow_up - deep_up, deep_up - deep_down
    # The bottom of a V is half as wide as its two sides together; a parabola's, 1.4 times.
    pointed = bottom_s <= 0.8 * (fall_s + rise_s) + interval_s
    # A slow recovery narrows any dip's bottom in proportion, but a furnace brakes before it.
    pointed &= time_s[np.argmax(depth >= _BOTTOM)] - deep_down <= 0.7 * fall_s + interval_s / 2
    leaps = rise_s <= 0.4 * fall_s
    return bool(pointed or leaps)
