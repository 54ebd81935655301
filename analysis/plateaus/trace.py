"""A record made ready for analysis: checked, free of spikes, and split at its long gaps."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.errors import InputError

FEWEST_READINGS = 30
_LONGEST_BRIDGED_GAP_S = 600.0
_LONGEST_DROPOUT_S = 120.0
_SPIKE_IN_STEPS = 5.0
_JUMP_IN_STEPS = 20.0
_ROWS_PER_BLOCK = 20_000


@dataclass(frozen=True, eq=False)
class Trace:
    """Readings at ascending times. `resolution` is the step of a quantised display, or 0."""

    time_s: Floats
    values: Floats
    resolution: float

    def between(self, start_s: float, end_s: float) -> "Trace":
        first = np.searchsorted(self.time_s, start_s, side="left")
        last = np.searchsorted(self.time_s, end_s, side="right")
        return Trace(self.time_s[first:last], self.values[first:last], self.resolution)

    def __len__(self) -> int:
        return len(self.time_s)

    @cached_property
    def interval_s(self) -> float:
        return float(np.median(np.diff(self.time_s)))


def clean_traces(time_s: ArrayLike, values: ArrayLike) -> tuple[list[Trace], int]:
    """The unbroken stretches of a record, and the number of readings removed as spikes."""
    times, readings = _checked(floats(time_s), floats(values))
    resolution = _resolution(readings)
    longest_gap_s = max(_LONGEST_BRIDGED_GAP_S, 20 * float(np.median(np.diff(times))))
    breaks = np.flatnonzero(np.diff(times) > longest_gap_s) + 1
    traces, removed = [], 0
    for part_s, part in zip(np.split(times, breaks), np.split(readings, breaks), strict=True):
        if len(part) >= FEWEST_READINGS:
            good = ~_faults(part_s, part, resolution)
            removed += int((~good).sum())
            if good.sum() >= FEWEST_READINGS:
                traces.append(Trace(part_s[good], part[good], resolution))
    return traces, removed


def running_median(values: Floats, width: int) -> Floats:
    """The median of `width` (odd) values about each; the ends repeat the outermost value."""
    windows = sliding_window_view(np.pad(values, width // 2, mode="edge"), width)
    medians = np.empty_like(values)
    for first in range(0, len(values), _ROWS_PER_BLOCK):
        block = slice(first, first + _ROWS_PER_BLOCK)
        medians[block] = np.sort(windows[block], axis=1)[:, width // 2]
    return medians


def typical_step(values: Floats) -> Floats:
    """The usual change from one reading to the next, near each reading."""
    steps = np.abs(np.diff(values))
    return running_median(np.pad(steps, (10, 11), mode="reflect"), 21)[10:-10]


def typical_bend(values: Floats) -> Floats:
    """The same of the steps themselves, which a steady ramp does not enlarge."""
    return typical_step(np.diff(values, prepend=2 * values[0] - values[1]))


def scatter(part: Trace) -> float:
    """The noise of one reading, whatever the stretch's slope."""
    bends = np.abs(np.diff(part.values, 2))
    noise = 0.6 * float(np.median(bends)) if bends.size else 0.0
    return max(
        noise, part.resolution / 12**0.5, 1e-10 * float(np.abs(part.values).max(initial=0)), 1e-150
    )


def _checked(times: Floats, readings: Floats) -> tuple[Floats, Floats]:
    if times.ndim != 1 or times.shape != readings.shape:
        raise InputError(
            f"a record needs one time for each value; got shapes {times.shape} and {readings.shape}"
        )
    present = np.isfinite(times) & np.isfinite(readings)
    times, readings = times[present], readings[present]
    if len(times) < FEWEST_READINGS:
        raise InputError(
            f"no plateau: the record has {len(times)} readings, and needs {FEWEST_READINGS} or more"
        )
    backwards = np.flatnonzero(np.diff(times) < 0)
    if backwards.size:
        before, after = times[backwards[0] : backwards[0] + 2]
        raise InputError(f"time runs backwards, from {before:g} s to {after:g} s")
    return _spread_ties(times), readings


def _spread_ties(times: Floats) -> Floats:
    """Space out readings that share a stamp because the clock is coarser than the sampling."""
    firsts = np.flatnonzero(np.diff(times, prepend=-np.inf) > 0)
    if len(firsts) == len(times):
        return times
    if len(firsts) < 3:
        raise InputError("time does not advance in this record; check the time column")
    counts = np.diff(firsts, append=len(times))
    ticks = np.diff(times[firsts])
    spans = np.minimum(np.append(ticks, np.inf), np.median(ticks))
    place = np.arange(len(times)) - np.repeat(firsts, counts)
    return floats(times + place * np.repeat(spans / counts, counts))


def _resolution(readings: Floats) -> float:
    """The smallest change, if the record often repeats a reading and all changes are multiples."""
    steps = np.abs(np.diff(readings))
    changes = steps[steps > 0]
    if changes.size < 10 or changes.size > 0.98 * steps.size:
        return 0.0
    multiples = changes / changes.min()
    # A noise-free ramp also moves in equal steps, but has no single steps between repeats.
    lone_steps = (steps[1:-1] > 0) & ((steps[:-2] == 0) | (steps[2:] == 0))
    whole = np.abs(multiples - np.round(multiples))[multiples < 1000] < 0.05
    quantised = whole.size >= 10 and whole.mean() > 0.9 and lone_steps.mean() > 0.005
    return float(changes.min()) if quantised else 0.0


def _faults(times: Floats, readings: Floats, resolution: float) -> NDArray[np.bool_]:
    """Spikes of up to three readings, and dropouts that jump away and jump back."""
    step = typical_step(readings)
    # The faster side sets the scale, which spares the sharp tip of an undercool.
    padded = np.pad(step, 8, mode="edge")
    step = np.maximum.reduce([step, padded[:-16], padded[16:]])
    least = np.maximum(resolution / 2, 1e-9 * np.abs(readings))
    step, course = np.maximum(step, least), running_median(readings, 7)
    # On a plateau of few readings the usual step is that of its flanks, and would hide a spike.
    moves = sliding_window_view(np.pad(np.abs(np.diff(course)), (3, 4), mode="edge"), 7).max(axis=1)
    calm = np.maximum.reduce([moves, 1.5 * typical_bend(readings), least])
    faulty = np.abs(readings - course) > _SPIKE_IN_STEPS * np.minimum(step, calm)
    for end, inner in ((0, slice(1, 4)), (-1, slice(-4, -1))):
        faulty[end] = abs(readings[end] - np.median(readings[inner])) > _JUMP_IN_STEPS * step[end]

    kept = np.flatnonzero(~faulty)
    changes = np.diff(readings[kept])
    jumps = np.flatnonzero(np.abs(changes) > _JUMP_IN_STEPS * step[kept[1:]] * np.diff(kept))
    used = -1
    for away, back in pairwise(jumps.tolist()):
        brief = times[kept[back]] - times[kept[away]] <= _LONGEST_DROPOUT_S
        if away > used and brief and abs(changes[away] + changes[back]) < 0.2 * abs(changes[away]):
            faulty[kept[away + 1 : back + 1]] = True
            used = back
    return faulty
