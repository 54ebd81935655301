"""A record of readings against time, from a file."""

import datetime
import os
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from radtherm.analysis.arrays import Floats
from radtherm.analysis.errors import InputError
from radtherm.analysis.files.tables.reader import TableOptions, read_table
from radtherm.analysis.files.tables.table import Column, Table

_SHORTEST_BELIEVABLE_S = 60.0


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
    time_column: Column = 1,
    time_unit: str | None = None,
    date_order: str | None = None,
    **options: Unpack[TableOptions],
) -> Record:
    """Read one column against time; by default the column that follows the time."""
    table = read_table(path, **options)
    time_columns = table.time_columns(time_column)
    if column is None:
        column = time_columns[-1] + 1 if time_columns[-1] < table.width else 1
    if table.number_of(column) in time_columns:
        raise InputError(f"{table.path}: column {column} holds the time; choose another (--column)")
    table = table.complete(*time_columns, column)
    times = table.times(time_column, unit=time_unit, date_order=date_order)
    values = table.numbers(column)
    newest_first = bool(np.all(np.diff(times.seconds) <= 0))
    if not newest_first:
        _require_order(table, times.seconds)
    stated = time_unit or table.unit(time_column) or not table.is_numeric(time_column)
    if not stated and len(table) > 30 and np.ptp(times.seconds) < _SHORTEST_BELIEVABLE_S:
        raise InputError(
            f"{table.path}: in seconds, {table.name(time_column)} spans only "
            f"{np.ptp(times.seconds):.3g} s; give --time-unit min, h or d, or another --time-column"
        )
    order = slice(None, None, -1 if newest_first else 1)
    return Record(
        time_s=times.seconds[order],
        values=values[order],
        name=table.name(column),
        unit=table.unit(column),
        origin=times.origin,
    )


def _require_order(table: Table, seconds: Floats) -> None:
    steps_s = np.diff(seconds)
    if (steps_s < 0).any():
        row = int(np.argmax(steps_s < 0))
        raise InputError(
            f"{table.where(row + 1)}: time goes back by {-steps_s[row]:g} s; if the clock was "
            "reset or files were joined, split the file there and name both parts"
        )
