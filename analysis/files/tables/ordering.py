"""The rows of a curve in order, whichever way it was scanned."""

import numpy as np
from numpy.typing import NDArray

from radtherm.analysis.arrays import Floats
from radtherm.analysis.errors import InputError
from radtherm.analysis.files.tables.table import Table


def ascending_rows(
    table: Table, across: Floats, values: Floats, unit: str = ""
) -> NDArray[np.intp]:
    """The rows in order of `across`, without exact repeats."""
    rows = np.argsort(across, kind="stable")
    repeats = np.diff(across[rows]) == 0
    if (conflicts := np.flatnonzero(repeats & (np.diff(values[rows]) != 0))).size:
        first, second = rows[conflicts[0]], rows[conflicts[0] + 1]
        place = f"{across[first]:g} {unit}".rstrip()
        raise InputError(
            f"{table.where(second)}: {place} is also on line {table.lines[first]}, "
            "with another value; keep one, or average them"
        )
    return np.delete(rows, np.flatnonzero(repeats) + 1)
