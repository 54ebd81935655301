"""Find the stretches where a record moves far less than it does on either side.

The test compares a window with its two neighbours, at every width, so it needs no unit and no
typical duration. Halving the record for each octave of width keeps the work proportional to it.
"""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.plateaus.trace import Trace, running_median, typical_bend, typical_step

_LEAST_CONTRAST = 5.0
_LEAST_HEIGHT_IN_NOISE = 10.0
_LEAST_RELATIVE_HEIGHT = 1e-4
_SHORTEST_S = 16.0
_FINEST_GRID_S = 0.5
_WIDTHS_IN_BINS = (6, 8, 11)
_SHOULDER = 0.1
_KINK_OF_HEIGHT, _KINK_OF_RATE, _RATE_OVER_S, _MOST_JOINED = 0.25, 0.3, 10.0, 8


@dataclass(frozen=True, eq=False)
class Flank:
    """The record on one side of a flat, read outwards from the flat's middle."""

    time_s: Floats
    #: Distance from the flat's level, positive in the direction in which the record leaves it.
    departure: Floats
    #: +1 if the record is above the flat on this side, −1 if below.
    side: int

    @property
    def height(self) -> float:
        return float(self.departure[-1])

    def crossing_s(self, departure: float) -> float:
        """When the record gets this far from the flat for good."""
        nearer = np.flatnonzero(self.departure[:-1] < departure)
        last = int(nearer[-1]) if nearer.size else 0
        pair = slice(last, last + 2)
        return float(np.interp(departure, self.departure[pair], self.time_s[pair]))

    def knee_s(self, other: "Flank | None") -> float:
        """The point farthest from the chord that joins the flat's middle to half the height.

        On a slope that is the lesser height of the two, since a long flank may have other bends.
        """
        height = (
            min(self.height, other.height) if other and other.side != self.side else self.height
        )
        last = max(1, int(np.argmax(self.departure >= height / 2)))
        chord = np.linspace(0, self.departure[last], last + 1)
        return float(self.time_s[np.argmax(chord - self.departure[: last + 1])])


@dataclass(frozen=True, eq=False)
class Flat:
    """A flat stretch from knee to knee. A flank is None where the record ends on the flat."""

    level: float
    start_s: float
    end_s: float
    before: Flank | None
    after: Flank | None

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def middle_s(self) -> float:
        return (self.start_s + self.end_s) / 2

    @property
    def entered(self) -> int:
        """+1 by rising, −1 by falling, 0 if the record starts here."""
        return -self.before.side if self.before else 0

    @property
    def left(self) -> int:
        return self.after.side if self.after else 0

    def part(self, trace: Trace, first: float, last: float) -> Trace:
        """The readings between two fractions of the duration."""
        return trace.between(
            self.start_s + first * self.duration_s, self.start_s + last * self.duration_s
        )


@dataclass(frozen=True)
class _Core:
    first: int
    stop: int
    contrast: float
    least_height: float

    @property
    def middle(self) -> int:
        return (self.first + self.stop) // 2


def find_flats(trace: Trace) -> list[Flat]:
    time_s, values = _even_grid(trace)
    if len(values) < 3 * _WIDTHS_IN_BINS[-1] // 2:
        return []
    # A ramp makes the steps large, and a filter makes their changes small.
    noise = np.minimum(typical_step(values), 2 * typical_bend(values))
    least_height = np.maximum(
        _LEAST_HEIGHT_IN_NOISE * np.maximum(noise, trace.resolution / 2),
        np.maximum(_LEAST_RELATIVE_HEIGHT * np.abs(values), 1e-150),
    )
    # A spike at a corner looks like an undercool's tip and is kept, but must not turn a flank.
    step_s, values = float(time_s[1] - time_s[0]), running_median(values, 5)
    found: list[tuple[_Core, Flat]] = []
    for core in _cores(values, least_height, step_s):
        reach = 2 * (core.stop - core.first)
        flat = _grow(core, time_s, values, core.middle - reach, core.middle + reach)
        if found and _is_same(found[-1], (core, flat)):
            found[-1] = max(found[-1], (core, flat), key=lambda each: each[1].duration_s)
        elif flat.duration_s >= _SHORTEST_S:
            found.append((core, flat))
    cores = _joined([core for core, _ in found], values, max(1, round(_RATE_OVER_S / step_s)))
    bounds = [0, *(core.middle for core in cores), len(values)]
    # Each flank leads to the next flat, however little that one's level differs.
    steps = [np.inf, *(np.ptp(values[a : b + 1]) for a, b in pairwise(bounds[1:-1])), np.inf]
    return [
        _grow(
            replace(core, least_height=min(core.least_height, 0.6 * min(steps[n : n + 2]))),
            time_s,
            values,
            bounds[n],
            bounds[n + 2],
        )
        for n, core in enumerate(cores)
    ]


def _joined(cores: list[_Core], values: Floats, lag: int) -> list[_Core]:
    """Make one flat of those that only a kink or a ripple parts.

    All through a kinked melt the metal takes up latent heat, so the record climbs far less, and
    far more slowly, than before and after. Between a hold and a melt it climbs freely.
    """
    marks = [0, *(core.middle for core in cores), len(values) - 1]
    rates = np.abs(values[lag:] - values[:-lag])
    links = [values[first : last + 1] for first, last in pairwise(marks)]
    highs, lows = [link.max() for link in links], [link.min() for link in links]
    fastest = [
        rates[first:last].max(initial=0)
        for first, last in pairwise(np.subtract(marks, lag // 2).clip(0))
    ]

    def is_one(first: int, last: int) -> bool:
        inner = slice(first + 1, last + 1)
        high, low = max(highs[inner]), min(lows[inner])
        if high - low < max(cores[first].least_height, cores[last].least_height):
            return True
        small = high - low < _KINK_OF_HEIGHT * min(low - lows[first], highs[last + 1] - high)
        return bool(
            small and max(fastest[inner]) < _KINK_OF_RATE * min(fastest[first], fastest[last + 1])
        )

    joined, first = [], 0
    while first < len(cores):
        lasts = range(min(first + _MOST_JOINED, len(cores)) - 1, first, -1)
        last = next((last for last in lasts if is_one(first, last)), first)
        span = float(np.ptp(values[marks[first + 1] : marks[last + 1] + 1]))
        least = max(1.5 * span, *(core.least_height for core in cores[first : last + 1]))
        joined.append(replace(cores[first], stop=cores[last].stop, least_height=least))
        first = last + 1
    return joined


def _is_same(first: tuple[_Core, Flat], second: tuple[_Core, Flat]) -> bool:
    """Whether they are at one level and either holds the other's middle: one flat found twice."""
    (one, earlier), (other, later) = first, second
    alike = abs(earlier.level - later.level) < max(one.least_height, other.least_height)
    return alike and (later.start_s < earlier.middle_s or later.middle_s < earlier.end_s)


def _even_grid(trace: Trace) -> tuple[Floats, Floats]:
    """Means over equal steps of time, with straight lines across the gaps."""
    span_s = float(trace.time_s[-1] - trace.time_s[0])
    step_s = max(trace.interval_s, span_s / (4 * len(trace)), _FINEST_GRID_S)
    bins = np.round((trace.time_s - trace.time_s[0]) / step_s).astype(np.intp)
    counts = np.bincount(bins)
    filled = counts > 0
    mean_s = np.bincount(bins, trace.time_s - trace.time_s[0])[filled] / counts[filled]
    means = np.bincount(bins, trace.values)[filled] / counts[filled]
    grid_s = step_s * np.arange(len(counts))
    return grid_s + trace.time_s[0], floats(np.interp(grid_s, mean_s, means))


def _cores(values: Floats, least_height: Floats, step_s: float) -> list[_Core]:
    """The window of best contrast on each flat, working from narrow windows to wide ones."""
    cores: list[_Core] = []
    size, count = 1, len(values)
    while len(values) > _WIDTHS_IN_BINS[0]:
        for width in _WIDTHS_IN_BINS:
            if width * size * step_s >= _SHORTEST_S and len(values) > width:
                for core in _windows(values, least_height, width, size, count):
                    _keep_better(cores, core)
        values, least_height, size = _halved(values), _halved(least_height), 2 * size
    return cores


def _halved(values: Floats) -> Floats:
    """Means of pairs. An odd last value is kept: it may be all that shows a melt's end."""
    return floats(np.pad(values, (0, len(values) % 2), mode="edge").reshape(-1, 2).mean(axis=1))


def _windows(
    values: Floats, least_height: Floats, width: int, size: int, count: int
) -> list[_Core]:
    """Windows of `width` bins whose neighbours both stray much farther than they do."""
    padded = np.pad(values, width, mode="edge")
    shifted = sliding_window_view(padded, len(padded) - width + 1)
    high, low = shifted.max(axis=0), shifted.min(axis=0)
    before, inside, after = slice(None, -2 * width), slice(width, -width), slice(2 * width, None)
    level = (high[inside] + low[inside]) / 2
    left, right = (np.maximum(high[side] - level, level - low[side]) for side in (before, after))
    # A flat that ends the record has one flank. It is kept as a model of the furnace's holds.
    two_sided = np.minimum(left, right)
    left[0], right[-1] = right[0], left[-1]
    height = np.minimum(left, right)
    least = least_height[width // 2 :][: len(level)]
    scatter = np.maximum(high[inside] - low[inside], least / 1000)
    contrast = np.where(height > least, height / scatter, 0.0)
    contrast[[0, -1]] = np.minimum(contrast[[0, -1]], _LEAST_CONTRAST)
    found = np.flatnonzero(contrast >= _LEAST_CONTRAST)
    clear_of_flat = np.maximum.reduce([0.8 * least, 2 * scatter, two_sided / 10])
    return [
        _Core(i * size, min((i + width) * size, count), contrast[i], clear_of_flat[i])
        for i in found.tolist()
        if contrast[i] >= contrast[max(0, i - 2) : i + 3].max()
    ]


def _keep_better(cores: list[_Core], core: _Core) -> None:
    """Add `core` to the ordered, disjoint `cores`, unless it spans two or loses to one."""
    first = bisect_right(cores, core.first, key=lambda each: each.stop)
    stop = bisect_left(cores, core.stop, key=lambda each: each.first)
    if stop == first or (stop == first + 1 and core.contrast > cores[first].contrast):
        cores[first:stop] = [core]


def _grow(core: _Core, time_s: Floats, values: Floats, first: int, last: int) -> Flat:
    """The flat about a core, with flanks that reach no farther than `first` and `last`."""
    level = float(np.median(values[core.first : core.stop]))
    before, after = (
        _flank(time_s[part][::way], values[part][::way] - level, core.least_height)
        for part, way in (
            (slice(max(first, 0), core.middle + 1), -1),
            (slice(core.middle, last + 1), 1),
        )
    )
    onward = slice(core.middle, last + 1)
    if after and after.side > 0 and after.height < _SHOULDER * (level - values[onward].min()):
        # The core is a freeze's shoulder, and its top was too little higher to be a core too.
        after = _flank(time_s[onward], values[onward] - level, 1.5 * after.height)
    start_s = before.knee_s(after) if before else float(time_s[core.first])
    end_s = after.knee_s(before) if after else float(time_s[core.stop - 1])
    return Flat(level, start_s, end_s, before, after)


def _flank(time_s: Floats, offsets: Floats, least_height: float) -> Flank | None:
    """Follow the record outwards to its farthest point before it turns back."""
    outside = np.flatnonzero(np.abs(offsets) > least_height)
    if outside.size == 0 or outside[0] == 0:
        return None
    side = int(np.sign(offsets[outside[0]]))
    departure = side * offsets
    farthest = np.maximum.accumulate(departure)
    retreat = farthest - departure
    turned = np.flatnonzero(np.minimum(farthest, retreat) > np.maximum(least_height, farthest / 2))
    stop = int(np.argmax(departure[: turned[0] if turned.size else None])) + 1
    return Flank(time_s[:stop], departure[:stop], side)
