"""The rows of a curve in order, whichever way it was scanned."""

import numpy as np
from numpy.typing import NDArray

from radtherm.analysis.arrays import Floats
from radtherm.analysis.errors import InputError
from radtherm.analysis.files.tables.table import Table

_MOST_SCANS = 1000


def ascending_rows(
    table: Table, across: Floats, values: Floats, unit: str = ""
) -> NDArray[np.intp]:
    """The rows in order of `across`, without exact repeats."""
    rows = np.argsort(across, kind="stable")
    repeats = _repeats(across[rows])
    if (conflicts := np.flatnonzero(repeats & ~_repeats(values[rows]))).size:
        first, second = rows[conflicts[0]], rows[conflicts[0] + 1]
        place = f"{across[first]:g} {unit}".rstrip()
        raise InputError(
            f"{table.where(second)}: {place} is also on line {table.lines[first]}, "
            "with another value; keep one, or average them"
        )
    rows = np.compress(np.append(True, ~repeats), rows)
    _refuse_stacked_scans(table, across, rows)
    return rows


def _repeats(values: Floats) -> NDArray[np.bool_]:
    return np.equal(values[1:], values[:-1])


def _refuse_stacked_scans(table: Table, across: Floats, kept: NDArray[np.intp]) -> None:
    """Scans that a blank line or a header parts are of different things, if they overlap."""
    gaps = np.diff(np.asarray(table.lines))
    starts = np.flatnonzero(gaps > gaps.min(initial=len(table)))[:_MOST_SCANS] + 1
    scans = np.split(across, starts)
    if len(scans) == 1 or any(abs(np.sign(np.diff(scan)).sum()) != len(scan) - 1 for scan in scans):
        return
    order = np.searchsorted(starts, kept, "right")
    if np.count_nonzero(np.diff(order)) > 2 * len(scans):
        turn = next(n for n, scan in enumerate(scans[1:]) if _overlap(scan, across[: starts[n]]))
        raise InputError(
            f"{table.where(int(starts[turn]))}: another scan begins, in the range of those above; "
            "save each in a file of its own, or remove the lines between them to merge them"
        )


def _overlap(scan: Floats, others: Floats) -> bool:
    return bool(scan.min() < others.max() and others.min() < scan.max())
