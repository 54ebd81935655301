"""A record of readings against time, from a file."""

import datetime
import math
import os
import warnings
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from radtherm.analysis.arrays import Floats
from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.files.contents import counts_rows, glimpse, is_counter, is_even
from radtherm.analysis.files.record_columns import RecordColumns
from radtherm.analysis.files.tables import units
from radtherm.analysis.files.tables.reader import TableOptions, read_table
from radtherm.analysis.files.tables.table import Column, Table, sampled, stamp_kind
from radtherm.analysis.files.tables.times import Times
from radtherm.analysis.files.time_parts import joined_times
from radtherm.analysis.files.unit_column import readings_and_unit
from radtherm.analysis.files.usage import note_columns

_SHORTEST_BELIEVABLE_S = 60.0
_SERIAL_DAYS = (30_000, 80_000)
_LATEST_S = 1e11


@dataclass(frozen=True, eq=False, kw_only=True)
class Record:
    """Readings in order of time, in the unit of their column."""

    time_s: Floats
    values: Floats
    name: str
    unit: str | None
    #: The date and time at zero seconds, if the file says it.
    origin: datetime.datetime | None


def read_record(
    path: str | os.PathLike[str],
    *,
    column: Column | None = None,
    time_column: Column | None = None,
    interval_s: float | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    **options: Unpack[TableOptions],
) -> Record:
    """Read one column against time. Columns that are not given are found by name and content.

    `interval_s`, the time from one row to the next, serves a file without times.
    """
    if interval_s is not None and (time_column is not None or not 0 < interval_s < math.inf):
        raise InputError("give either a positive interval, or a time column")
    table = read_table(path, **options)
    if interval_s and _has_split_decimals(table) and not options.get("separator"):
        options["decimal"] = options.get("decimal") or "comma"
        table = read_table(path, **options)
    columns = RecordColumns(table)
    time = None if time_column is None else table.number_of(time_column)
    chosen = columns.readings(time) if column is None else table.number_of(column)
    if interval_s:
        return _at_intervals(table, chosen, interval_s, columns.times)
    split = columns.time_parts
    if split and time in (None, *split.values()) and chosen not in split.values():
        note_columns(table, {**split, "readings": chosen})
        table = table.complete(*split.values(), chosen)
        return _in_order(table, chosen, joined_times(table, split))
    if time is None and columns.times != [chosen]:
        time = columns.time_of(chosen, date_order)
    if time is None or chosen in (parts := table.time_columns(time)):
        raise InputError(f"{table.path}: column {chosen} holds the time; choose another (--column)")
    roles = ("date", "time")[-len(parts) :]
    dates_first = sorted(parts, key=lambda n: stamp_kind(table, n) != "date")
    note_columns(table, {**dict(zip(roles, dates_first, strict=True)), "readings": chosen})
    table = table.complete(*parts, chosen)
    times = table.times(time, unit=time_unit, date_order=date_order)
    if table.is_numeric(time) and not time_unit:
        _require_seconds(table, time, times.seconds)
    return _in_order(table, chosen, times)


def _in_order(table: Table, column: int, times: Times) -> Record:
    values, unit = readings_and_unit(table, column)
    newest_first = bool(np.all(times.seconds[1:] <= times.seconds[:-1]))
    if not newest_first:
        _require_order(table, times.seconds)
    order = slice(None, None, -1 if newest_first else 1)
    return Record(
        time_s=times.seconds[order],
        values=values[order],
        name=table.name(column),
        unit=unit,
        origin=times.origin,
    )


def _has_split_decimals(table: Table) -> bool:
    """Whether lone readings such as 1485,25 were taken for two columns."""
    if table.width != 2 or (table.headers[1] and not units.is_known(table.headers[1])):
        return False
    fractions = sampled(table, 2)[1]
    whole = all(cell[:1].isdigit() and "." not in cell for cell in fractions if cell)
    return whole and not is_even(glimpse(table, 1))


def _at_intervals(table: Table, column: int, interval_s: float, times: list[int]) -> Record:
    """A row without a reading still takes its interval, and so does a row that a counter skips."""
    counters = [n for n in range(1, table.width + 1) if n != column and is_counter(table, n)]
    counters = [n for n in counters if np.median(np.diff(glimpse(table, n, first=True))) == 1]
    note_columns(table, {"readings": column} | ({"counter": counters[0]} if counters else {}))
    notes = [
        f"column {n} may hold the time, but the interval is used"
        for n in times[:1]
        if n != column and not counts_rows(table, n)
    ]
    if counters:
        table = table.complete(counters[0], column)
        steps = table.numbers(counters[0])
        _require_order(table, steps * interval_s)
        steps -= steps[0]
    else:
        if (uneven := np.flatnonzero(np.diff(np.asarray(table.lines), 2))).size:
            line = table.lines[uneven[0] + 2]
            notes.append(f"blank or skipped lines, as near line {line}, are given no time")
        values = table.numbers(column, allow_blank=True)
        steps = np.arange(len(values), dtype=float)
        if not (read := np.isfinite(values)).all():
            table, steps = table.complete(column), steps[read]
    steps *= interval_s
    for note in notes:
        warnings.warn(f"{table.path}: {note}", AnalysisWarning, stacklevel=3)
    values, unit = readings_and_unit(table, column)
    return Record(time_s=steps, values=values, name=table.name(column), unit=unit, origin=None)


def _require_seconds(table: Table, column: int, seconds: Floats) -> None:
    """A spreadsheet turns dates into days, even under a header that says seconds."""
    span, name = np.ptp(seconds), table.name(column)
    doubtful = not table.unit(column) or _SERIAL_DAYS[0] < seconds[0] < _SERIAL_DAYS[1]
    if doubtful and len(table) > 30 and span < _SHORTEST_BELIEVABLE_S:
        raise InputError(
            f"{table.path}: in seconds, {name} spans only {span:.3g} s; "
            "give --time-unit min, h or d, or another --time-column"
        )
    if seconds.max() > _LATEST_S:
        raise InputError(
            f"{table.path}: {seconds.max():g} in {name} is too large for seconds; "
            "give --time-unit ms, or another --time-column"
        )


def _require_order(table: Table, seconds: Floats) -> None:
    steps_s = np.diff(seconds)
    if (steps_s < 0).any():
        row = int(np.argmax(steps_s < 0))
        raise InputError(
            f"{table.where(row + 1)}: time goes back by {-steps_s[row]:g} s; if the clock was "
            "reset or files were joined, split the file there and name both parts"
        )
