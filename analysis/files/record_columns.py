"""Which columns of a logger's file hold the time and the readings."""

import re
import warnings
from collections.abc import Callable
from decimal import Decimal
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
from radtherm.analysis.files.time_parts import time_parts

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
_VERSION = re.compile(r"raw|roh|corr|korr|calib|filter|smooth|(?<![a-z])(min|max)", re.IGNORECASE)
_CHANNEL = re.compile(r"(channel|chan|ch|kanal)[ _.]*(#|no\.?|nr\.?|number|id)?", re.IGNORECASE)
# Each is read in full to tell it from noise; more than these are left to the user.
_MOST_COMPARED = 24
_MOST_CLOCKS = 4
_NOISE_RANGE_IN_STEPS = 12
_SAME_CURVE = 0.98
_NEAR_LEVEL = 0.05
_SINGLE_PRECISION = 2e-7
_AVERAGE = frozenset({"average", "avg", "ave", "mean", "mittel", "mittelwert"})
_EXTREME = frozenset({"min", "max", "minimum", "maximum"})
_SAME_SPAN = 0.02
_WHICH_TIME = "the time with --time-column, or give --interval"
_QUANTITIES: tuple[units.Quantity, ...] = "temperature", "signal"


class RecordColumns:
    def __init__(self, table: Table) -> None:
        self._table = table
        self.time_parts = time_parts(table)
        self._values = [n for n in value_columns(table) if n not in self.time_parts.values()]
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
        if self.time_parts:
            return [min(self.time_parts.values())]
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
            raise choice_error(table, _WHICH_TIME, own)
        if len(own) > 1:
            rows = table.complete(*own, warn=False)
            seconds = {n: rows.times(n, date_order=date_order).seconds for n in own}
            spans = [np.ptp(each) for each in seconds.values()]
            # A spreadsheet may have cut the stamps to whole minutes.
            cut_s = 60 * any(not (each % 60).any() for each in seconds.values())
            if min(spans) + cut_s < (1 - _SAME_SPAN) * max(spans):
                raise choice_error(table, _WHICH_TIME, own)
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
            found = self._without_extremes(found)
            found = [n for n in found if not self._is_noise(n)] or found
        if not found:
            raise choice_error(table, "the readings with --column")
        first, *others = found
        # In the plainest file the readings follow the time, and other quantities follow them.
        clock = self.time_parts.values() or table.time_columns(1)
        plain = self.times[:1] == [1] and first == max(clock) + 1
        rivals = []
        for other in others:
            if self._differ_in_kind(first, other):
                settled = plain or self._track(first, other)
            else:
                settled = self._same_reading(first, other)
            rivals += [] if settled else [other]
        if not rivals:
            return first
        # There, the second column is the default, unless the headers tell of versions of it.
        if not (plain and first == 2) or any(_VERSION.search(table.headers[n - 1]) for n in found):
            raise choice_error(table, "the readings with --column", found)
        named = ", ".join(f"{n} {table.headers[n - 1]!r}".removesuffix(" ''") for n in rivals)
        _warn(
            f"{table.path}: column 2 is read, as it follows the time; --column can choose {named}"
        )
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

    def _quantity(self, column: int) -> units.Quantity | None:
        unit = self._table.unit(column) or ""
        return next((each for each in _QUANTITIES if units.conversion(unit, each)), None)

    def _is_named_time(self, column: int) -> bool:
        name = self._table.headers[column - 1].lower()
        if "min" in name and name.replace("min", "max") in map(str.lower, self._table.headers):
            return False  # T_min beside T_max is not in minutes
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

    def _without_extremes(self, columns: list[int]) -> list[int]:
        """An average stands for the minimum and maximum of the same name."""
        words = {n: set(units.words(self._table.headers[n - 1])) for n in columns}
        averaged = [each - _AVERAGE for each in words.values() if each & _AVERAGE]
        return [n for n in columns if not (words[n] & _EXTREME and words[n] - _EXTREME in averaged)]

    def _track(self, column: int, other: int) -> bool:
        """Whether they rise and fall together."""
        first, second = glimpse(self._table, column), glimpse(self._table, other)
        if first.shape != second.shape or not (np.diff(first).any() and np.diff(second).any()):
            return False
        return bool(np.corrcoef(_ranks(first), _ranks(second))[0, 1] > _SAME_CURVE)

    def _same_reading(self, column: int, other: int) -> bool:
        """Whether they are equal, or in different units equal but for rounding."""
        first, second = glimpse(self._table, column), glimpse(self._table, other)
        if first.shape != second.shape or not first.size:
            return False
        (factor, offset), (other_factor, other_offset) = scales = [
            units.conversion(self._table.unit(n) or "", self._quantity(n) or "signal") or (1, 0)
            for n in (column, other)
        ]
        apart = np.abs(first * factor + offset - second * other_factor - other_offset)
        if not (self._quantity(column) and self._quantity(other)):
            apart = np.abs(np.abs(first - second) - CELSIUS_ZERO_K)
        elif scales[0] == scales[1]:
            return bool(np.array_equal(first, second))
        rounding = _rounding(first) * factor + _rounding(second) * other_factor
        return bool(np.all(apart <= rounding) or np.array_equal(first, second))

    def _differ_in_kind(self, column: int, other: int) -> bool:
        """As a temperature and a photocurrent do."""
        table, pair = self._table, (column, other)
        if self._quantity(column) and self._quantity(other):
            return self._quantity(column) != self._quantity(other)
        first, second = glimpse(table, column), glimpse(table, other)
        if not (first.size and second.size):
            return False
        low, high = sorted((np.median(np.abs(first)), np.median(np.abs(second))))
        if not (table.unit(column) and table.unit(other)):
            return bool(high > 30 * low)
        # Brackets may hold no unit, as in "T (raw)".
        alike = len(set(map(table.name, pair))) == 1 or high - low < _NEAR_LEVEL * high
        return table.unit(column) != table.unit(other) and bool(high > 30 * low or not alike)


def _rounding(values: Floats) -> Floats:
    """Half of each number's last digit, and what single precision loses."""
    digits = [int(Decimal(repr(value)).as_tuple().exponent) for value in values.tolist()]
    last = np.where(values % 1 == 0, 1.0, 10.0 ** floats(digits))
    return floats(last / 2 + _SINGLE_PRECISION * np.abs(values))


def _ranks(values: Floats) -> Floats:
    return floats(np.searchsorted(np.sort(values), values))


def _warn(message: str) -> None:
    warnings.warn(message, AnalysisWarning, stacklevel=3)
