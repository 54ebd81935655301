"""One melt or freeze while it goes on: its flat, and its point of inflection or its top."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from radtherm.analysis.arrays import Floats
from radtherm.analysis.errors import InputError
from radtherm.analysis.plateaus.record import find_plateaus

_BIN_S, _FEWEST_BINS = 10.0, 3
_FLAT_OF_STEEPEST = 0.02
# Of the furnace's swing: nearer than this to either end, a flat is the furnace's own hold.
_HOLD = 0.15
_STRETCHES, _SIGNIFICANCE, _FARTHEST_FROM_CENTRE, _FEWEST_FITTED = 8, 4.0, 0.6, 20


@dataclass(frozen=True, eq=False)
class Transition:
    """The flat's readings, and its `mark` (time, value) if it shows one yet."""

    time_s: Floats
    values: Floats
    mark: tuple[float, float] | None
    over: bool


def transition(time_s: Floats, kelvin: Floats, swing_K: float) -> Transition | None:
    """From a phase's readings so far; None until it has a flat. A freeze's swing is negative."""
    if time_s.size < _FEWEST_FITTED or not swing_K:
        return None
    size = max(1, round(_BIN_S / np.median(np.diff(time_s))))
    if (count := time_s.size // size) <= _FEWEST_BINS:
        return None
    # The median passes over a spike.
    bin_s, bin_K = (np.median(a[: count * size].reshape(-1, size), 1) for a in (time_s, kelvin))
    travelled, slopes = (bin_K - bin_K[0]) / swing_K, np.abs(np.gradient(bin_K, bin_s))
    flat = (np.abs(travelled - 0.5) < 0.5 - _HOLD) & (slopes < _FLAT_OF_STEEPEST * slopes.max())
    runs = np.flatnonzero(np.diff(flat, prepend=False, append=False)).reshape(-1, 2)
    first, last = max(runs.tolist(), key=lambda run: run[1] - run[0], default=(0, 0))
    if last - first < _FEWEST_BINS:
        return None
    shown = slice(first * size, time_s.size if last == count else last * size)
    if travelled[-1] > 1 - _HOLD:
        limits_K = bin_K[0] + swing_K * np.array([_HOLD, 1 - _HOLD])
        return Transition(time_s[shown], kelvin[shown], _analysed(time_s, kelvin, limits_K), True)
    if swing_K > 0:
        mark = _running_inflection(time_s[shown], kelvin[shown])
    else:
        top = first + int(np.argmax(bin_K[first:last]))
        mark = (float(bin_s[top]), float(bin_K[top])) if top < last - _FEWEST_BINS else None
    return Transition(time_s[shown], kelvin[shown], mark, False)


def _analysed(time_s: Floats, kelvin: Floats, limits_K: Floats) -> tuple[float, float] | None:
    """Once the plateau has both its ends, it is measured as the analysis measures it."""
    with suppress(InputError):
        found = find_plateaus(time_s, kelvin, between=(limits_K.min(), limits_K.max()))
        melts = [(each.end_s - each.start_s, each.poi_time_s, each.poi) for each in found.melts]
        freezes = [(each.end_s - each.start_s, each.time_s, each.value) for each in found.freezes]
        if marks := melts if limits_K[1] > limits_K[0] else freezes:
            return max(marks)[1:]  # the longest
    return None


def _running_inflection(time_s: Floats, kelvin: Floats) -> tuple[float, float] | None:
    """That of a cubic (Mantilla's thesis, 2015, 4.7.1) about the flattest stretch.

    A cubic finds one in any bend, so it is sought only once the slope has grown again.
    """
    if time_s.size < 5 * _STRETCHES:
        return None
    stretches = np.array_split(np.arange(time_s.size), _STRETCHES)
    lines = [np.polyfit(time_s[at] - time_s[at[0]], kelvin[at], 1, cov=True) for at in stretches]
    slopes, variances = np.transpose([(line[0], cov[0, 0]) for line, cov in lines])
    if slopes[-1] - slopes.min() < _SIGNIFICANCE * np.sqrt(2 * np.median(variances)):
        return None
    centre_s = float(time_s[stretches[int(np.argmin(slopes))]].mean())
    for _ in range(4):
        half_s = min(0.5 * (centre_s - time_s[0]), time_s[-1] - centre_s)
        if (inside := np.abs(time_s - centre_s) <= half_s).sum() < _FEWEST_FITTED:
            return None
        level_K = np.median(kelvin[inside])
        cubic = np.polyfit((time_s[inside] - centre_s) / half_s, kelvin[inside] - level_K, 3)
        if not cubic[0] > 0 or abs(place := -cubic[1] / (3 * cubic[0])) > _FARTHEST_FROM_CENTRE:
            return None
        centre_s += place * half_s
    return centre_s, float(level_K + np.polyval(cubic, place))
