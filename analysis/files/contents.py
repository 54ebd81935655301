"""What a column is, from its header and a sample of its cells."""

import re
from collections.abc import Collection

import numpy as np

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.files.tables.cells import parse_number, proven_decimal
from radtherm.analysis.files.tables.table import Table, sampled

_COUNTED = (
    "scan|sweep|sample|record|rec|reading|row|line|point|pt|step|pixel|pix|px|frame|measurement|"
    "meas|sequence|seq|data|item|loop|iteration|entry|log|run|lfd|messung"
)
_COUNTER = re.compile(
    rf"(?i:({_COUNTED})?[ _.]*(#|№|n°|no|nr|num|number|nummer|index|idx|id|count|counter)?\.?"
    r"|unnamed: 0|n)|[ik]"
)
_MOSTLY = 0.9


def glimpse(table: Table, column: int, *, first: bool = False) -> Floats:
    """Some numbers of a column, through all of it or from its start."""
    cells = sampled(table, column)[0 if first else 1]
    mark = proven_decimal(cells[:40]) or "."
    numbers = (parse_number(cell, mark) for cell in cells)
    return floats([number for number in numbers if number is not None and abs(number) < 1e100])


def is_ordered(values: Floats) -> bool:
    """Whether they rise or fall, but for a few steps."""
    steps = np.diff(values)
    against = min(np.sum(steps > 0), np.sum(steps < 0))
    return bool(steps.any() and against <= (1 - _MOSTLY) * np.count_nonzero(steps))


def is_even(values: Floats) -> bool:
    """Whether they advance as a clock or a scan does, in like steps."""
    steps = np.diff(values)
    usual = np.median(steps) if steps.size > 1 else 0
    return bool(usual and np.mean(np.abs(steps - usual) <= 0.3 * abs(usual)) >= _MOSTLY)


def counts_rows(table: Table, column: int) -> bool:
    """Whether it runs 0, 1, 2 or 1, 2, 3."""
    values = glimpse(table, column, first=True)
    return len(values) > 2 and values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))


def is_counter(table: Table, column: int) -> bool:
    """By name and content: "Sample" may also head a signal, and 1, 2, 3 may be millimetres."""
    header, unit = table.headers[column - 1], table.unit(column)
    if not header:
        return table.has_header and counts_rows(table, column)
    if unit not in (None, "#", "-") or not _COUNTER.fullmatch(table.name(column)[:100]):
        return False
    values = glimpse(table, column)
    return bool(np.all(values == np.round(values))) and is_ordered(values)


def axes_of(column: int, axes: Collection[int], values: Collection[int]) -> list[int]:
    """Of the `axes` of several records side by side, those of the record that holds `column`.

    A record begins with its axes, or ends with them if the table begins with `values`.
    """
    if not axes:
        return []
    backwards = min(values, default=column) < min(axes) and max(values, default=0) < max(axes)
    found: list[int] = []
    for number in sorted({*axes, *values, column}, reverse=not backwards):
        if number != column and (number > column) == backwards:
            if number in axes:
                found.append(number)
            elif found:
                break
    return sorted(found) or [min(axes)]
