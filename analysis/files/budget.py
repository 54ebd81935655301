"""An uncertainty budget from rows of component, quantity, value and distribution."""

import math
import os
import warnings
from typing import Unpack

from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.files.columns import at, coverage_in, uncertainties
from radtherm.analysis.files.contents import is_counter
from radtherm.analysis.files.tables.cells import is_missing
from radtherm.analysis.files.tables.reader import TableOptions, read_table
from radtherm.analysis.files.tables.table import Table
from radtherm.analysis.files.usage import note_columns
from radtherm.analysis.scales.influences import QUANTITIES, Influence, Quantity, unit_of
from radtherm.analysis.uncertainty import HALF_WIDTH_OVER_U, Component, Distribution

_REQUIRED = ("component", "quantity", "value", "distribution")
_OPTIONAL = ("dof", "point")
_MOST_LINES = 500
_DISTRIBUTIONS: dict[str, Distribution] = {
    "standard": "normal",
    "normal": "normal",
    "gaussian": "normal",
    "rectangular": "rectangular",
    "uniform": "rectangular",
    "triangular": "triangular",
    "arcsine": "arcsine",
    "u-shaped": "arcsine",
}


def read_budget(path: str | os.PathLike[str], **options: Unpack[TableOptions]) -> list[Influence]:
    """Read components. Further columns `dof` and `point` are optional.

    A value is a standard uncertainty (`standard`), an expanded one (`k=2`), or the half-width
    of a `rectangular`, `triangular` or `arcsine` distribution.
    """
    table = read_table(path, **options)
    if len(table) > _MOST_LINES:
        raise InputError(f"{table.path}: {len(table)} rows; a budget takes up to {_MOST_LINES}")
    columns = _columns(table)
    note_columns(table, columns)
    values = uncertainties(table, columns["value"])
    cells = {name: table.text(column) for name, column in columns.items()}
    influences = []
    for row, value in enumerate(values.tolist()):
        cell = {name: column[row] for name, column in cells.items()}
        with at(table.where(row)):
            quantity, (distribution, divisor) = (
                _quantity(cell["quantity"]),
                _shape(cell["distribution"]),
            )
            name, dof = cell["component"] or quantity, _dof(cell.get("dof", ""))
            component = Component(name, 0.0, value / divisor, unit_of(quantity), distribution, dof)
            point = cell.get("point", "")
            influence = Influence(component, quantity, None if is_missing(point) else point)
        if influence in influences:
            note = f"{table.where(row)}: {name} is listed twice, and counts twice"
            warnings.warn(note, AnalysisWarning, stacklevel=2)
        influences.append(influence)
    return influences


def _columns(table: Table) -> dict[str, int]:
    if not table.has_header and table.width == len(_REQUIRED):
        return {name: number for number, name in enumerate(_REQUIRED, 1)}
    names = [table.name(n).lower() for n in range(1, table.width + 1)]
    names = ["dof" if name == "degrees of freedom" else name for name in names]
    if any(names.count(name) != 1 for name in _REQUIRED):
        raise InputError(
            f"{table.path}: a budget has the columns {', '.join(_REQUIRED)}; "
            f"this has {table.describe_columns()}"
        )
    known = (*_REQUIRED, *_OPTIONAL)
    for number, name in enumerate(names, 1):
        if name not in known and table.is_numeric(number) and not is_counter(table, number):
            note = f"{table.path}: the numbers in {table.name(number)!r} are not used"
            warnings.warn(note, AnalysisWarning, stacklevel=3)
    return {name: number for number, name in enumerate(names, 1) if name in known}


def _quantity(cell: str) -> Quantity:
    for quantity in QUANTITIES:
        if quantity.lower() == "_".join(cell.lower().split()):
            return quantity
    raise InputError(f"quantity {cell!r} is not one of {', '.join(QUANTITIES)}")


def _shape(cell: str) -> tuple[Distribution, float]:
    """The distribution, and what divides the value to give a standard uncertainty."""
    if distribution := _DISTRIBUTIONS.get(cell.lower()):
        return distribution, HALF_WIDTH_OVER_U.get(distribution, 1.0)
    word = cell.lower().rpartition("k")[0].strip(" (,;")
    if (k := coverage_in(cell)) and word in ("", "normal", "gaussian", "expanded"):
        return "normal", k
    raise InputError(
        f"distribution {cell!r} is not one of standard, k=2 (or another k), "
        "rectangular, triangular, arcsine"
    )


def _dof(cell: str) -> float:
    if is_missing(cell) or cell == "∞":
        return math.inf
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        raise InputError(f"{cell!r} is not a number of degrees of freedom") from None
