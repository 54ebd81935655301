"""Which columns of a logger's file hold the time and the readings."""

import re
import warnings
from collections.abc import Callable
from functools import cached_property

import numpy as np

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.constants import CELSIUS_ZERO_K
from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.files.columns import choice_error, value_columns
from radtherm.analysis.files.contents import (
    axes_of,
    counts_rows,
    glimpse,
    is_even,
    is_ordered,
)
from radtherm.analysis.files.tables import units
from radtherm.analysis.files.tables.table import Table, stamp_kind

_TIME = re.compile(
    r"time|zeit|elapsed|second|sekund|tiempo|tempo\b|^temps$|tijd|czas|zaman|время|时间|時間|"
    r"^date|^datum",
    re.IGNORECASE,
)
_NO_READING = re.compile(
    r"alarm|status|flag|range|gain|emissi|set[ _]?p|sollw|furnace|ofen|oven|heater|power|room|"
    r"raum|ambient|humid|pressure|batt|panel|ptemp|cjc|junction|(?<![a-z])sp(?![a-z])",
    re.IGNORECASE,
)
_CHANNEL = re.compile(r"(channel|chan|ch|kanal)[ _.]*(#|no\.?|nr\.?|number|id)?", re.IGNORECASE)
# Each is read in full to tell it from noise; more than these are left to the user.
_MOST_COMPARED = 24
_MOST_CLOCKS = 4
_NOISE_RANGE_IN_STEPS = 12
_SAME_CURVE = 0.98
_SAME_LEVEL = 1e-3
_SAME_SPAN = 0.02
_QUANTITIES: tuple[units.Quantity, ...] = "temperature", "signal"


class RecordColumns:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._values = value_columns(table)
        for number in self._values:
            name = table.name(number)
            channels = glimpse(table, number, first=True) if _CHANNEL.fullmatch(name) else ()
            if 1 < len(set(channels)) < len(channels) / 2:
                raise InputError(
                    f"{table.path}: {name!r} shows several channels' readings in one column; "
                    "save each channel in a column of its own"
                )

    @cached_property
    def times(self) -> list[int]:
        """The columns that may be time. Of a date and its clock, the first stands for both."""
        table, numbers = self._table, range(1, self._table.width + 1)
        stamps = sorted({table.time_columns(n)[0] for n in numbers if stamp_kind(table, n)})
        # A date alone may be that of a calibration.
        timed = [n for n in stamps if stamp_kind(table, n) != "date" or table.time_columns(n)[1:]]
        named = [n for n in self._values if self._is_named_time(n)]
        running = [n for n in named if is_ordered(glimpse(table, n))]
        return sorted(timed + running) or stamps or self._unnamed_times() or named[:1]

    def time_of(self, column: int, date_order: str | None) -> int:
        """The column of the times at which `column` was read."""
        table = self._table
        times = [n for n in self.times if n != column]
        own = axes_of(column, times, [n for n in self._values if n not in times])
        if not own:
            raise InputError(
                f"{table.path}: no column holds the time; it has {table.describe_columns()}. "
                "Give the seconds between readings with --interval, or a --time-column"
            )
        own = [n for n in own if table.unit(n) or stamp_kind(table, n)] or own
        if len(own) > _MOST_CLOCKS:
            raise choice_error(table, "the time with --time-column", own)
        if len(own) > 1:
            rows = table.complete(*own, warn=False)
            seconds = {n: rows.times(n, date_order=date_order).seconds for n in own}
            spans = [np.ptp(each) for each in seconds.values()]
            # A spreadsheet may have cut the stamps to whole minutes.
            cut_s = 60 * any(not (each % 60).any() for each in seconds.values())
            if min(spans) + cut_s < (1 - _SAME_SPAN) * max(spans):
                raise choice_error(table, "the time with --time-column", own)
            # They are one clock, so take the finest.
            own.sort(key=lambda n: -np.count_nonzero(np.diff(seconds[n])))
        if not table.has_header and counts_rows(table, own[0]):
            _warn(
                f"{table.path}: column {own[0]} is taken as seconds; if it counts, give --interval"
            )
        return own[0]

    def readings(self, time: int | None) -> int:
        """The one column that can be the readings. `time` is the user's choice, if any."""
        table = self._table
        found = [n for n in self._candidates if n != time]
        if time in self.times:
            found = [n for n in found if time in axes_of(n, self.times, found)] or found
        if 1 < len(found) <= _MOST_COMPARED:
            found = [n for n in found if not self._is_noise(n)] or found
        if not found:
            raise choice_error(table, "the readings with --column")
        first, *others = found
        # In the plainest file the readings follow the time, and other quantities follow them.
        plain = self.times[:1] == [1] and first == table.time_columns(1)[-1] + 1
        for other in others:
            same_curve, same_level = self._compared(first, other)
            if self._differ_in_kind(first, other):
                settled = plain or same_curve
            elif settled := plain and same_curve and same_level:
                _warn(f"{table.path}: read column {first}; --column {other} reads its twin")
            if not settled:
                raise choice_error(table, "the readings with --column", found)
        return first

    @cached_property
    def _candidates(self) -> list[int]:
        table = self._table
        found = [n for n in self._values if n not in self.times]
        varying = {n: values for n in found if np.diff(values := glimpse(table, n)).any()}
        tests: tuple[Callable[[int], object], ...] = (
            self._is_named_time,
            lambda n: counts_rows(table, n),
            lambda n: _NO_READING.search(table.name(n)),
            lambda n: n not in varying,
            lambda n: n in varying and not table.unit(n) and is_even(varying[n]),
        )
        for unwanted in tests:
            found = [n for n in found if not unwanted(n)] or found
        return found

    def _quantity(self, column: int) -> str | None:
        unit = self._table.unit(column) or ""
        return next((each for each in _QUANTITIES if units.conversion(unit, each)), None)

    def _is_named_time(self, column: int) -> bool:
        in_time = units.conversion(self._table.unit(column) or "", "time")
        return bool(in_time or _TIME.search(self._table.name(column))) and not self._quantity(
            column
        )

    def _unnamed_times(self) -> list[int]:
        table = self._table
        bare = {n: glimpse(table, n) for n in self._values if not self._quantity(n)}
        # 1, 2, 3 under any other name is a counter in some language.
        counters = [n for n in bare if table.headers[n - 1].lower() not in ("", "t", "x")]
        counters = [n for n in counters if counts_rows(table, n)]
        found = [
            n
            for n, values in bare.items()
            if is_even(values) or (n == self._values[0] and is_ordered(values))
        ]
        others = [n for n in self._values if n not in found and np.diff(glimpse(table, n)).any()]
        if not others:
            return [n for n in found[:1] if n not in counters and len(self._values) > 1]
        # After a counter, the time may well be uneven.
        if found and counts_rows(table, found[0]) and others[1:] and others[0] == found[0] + 1:
            rises = others[0] in bare and is_ordered(bare[others[0]])
            if rises and not all(is_ordered(glimpse(table, n)) for n in others):
                found.append(others[0])
        found = [n for n in found if n not in counters]
        return [n for n in found if not counts_rows(table, n)] or found

    def _is_noise(self, column: int) -> bool:
        """Whether it only scatters about one level, as an idle channel does."""
        try:
            values = self._table.numbers(column, allow_blank=True)
        except InputError:
            return False
        if (values := values[np.isfinite(values)]).size < 100:
            return False
        step = max(np.quantile(np.abs(np.diff(values)), [0.5, 0.9]) / [1, 2.5])
        return bool(np.ptp(np.quantile(values, [0.001, 0.999])) <= _NOISE_RANGE_IN_STEPS * step)

    def _compared(self, column: int, other: int) -> tuple[bool, bool]:
        """Whether they rise and fall together, and whether they are nearly equal."""
        first, second = glimpse(self._table, column), glimpse(self._table, other)
        if first.shape != second.shape or not (np.diff(first).any() and np.diff(second).any()):
            return False, False
        together = np.corrcoef(_ranks(first), _ranks(second))[0, 1] > _SAME_CURVE
        return bool(together), bool(np.allclose(first, second, rtol=_SAME_LEVEL, atol=0))

    def _differ_in_kind(self, column: int, other: int) -> bool:
        """As a temperature and a photocurrent do, or one temperature in K and in °C."""
        stated = [self._table.unit(n) or "" for n in (column, other)]
        kinds = [self._quantity(n) or unit for n, unit in zip((column, other), stated, strict=True)]
        if all(stated) and kinds != ["temperature"] * 2:
            return kinds[0] != kinds[1]
        first, second = glimpse(self._table, column), glimpse(self._table, other)
        if not (first.size and second.size):
            return False
        levels = np.median(np.abs(first)), np.median(np.abs(second))
        converted = abs(abs(levels[0] - levels[1]) - CELSIUS_ZERO_K) < 0.02
        return bool(converted or (not all(stated) and max(levels) > 30 * min(levels)))


def _ranks(values: Floats) -> Floats:
    return floats(np.searchsorted(np.sort(values), values))


def _warn(message: str) -> None:
    warnings.warn(message, AnalysisWarning, stacklevel=3)
