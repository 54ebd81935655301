"""A record's readings, where a column beside them gives the unit of each."""

from radtherm.analysis.arrays import Floats
from radtherm.analysis.errors import InputError
from radtherm.analysis.files.tables import units
from radtherm.analysis.files.tables.table import Table, unit_columns
from radtherm.analysis.files.usage import note_columns


def readings_and_unit(table: Table, column: int) -> tuple[Floats, str | None]:
    """As written, or in A, V or K if the unit changes from row to row."""
    unit, found = table.unit(column), unit_columns(table, column)
    spelt = {n: sorted(set(table.text(n))) for n in found}
    beside = len(found) == 1 and abs(found[0] - column) == 1
    if not (changing := [n for n in found if len(spelt[n]) > 1]):
        if beside and not unit and units.is_known(spelt[found[0]][0]):
            note_columns(table, {"unit": found[0]})
            unit = spelt[found[0]][0]
        elif beside and (base := units.base_of(unit or "")):
            _in_base(table, column, base)  # refuses a header that contradicts the column
        return table.numbers(column), unit
    other = changing[0]
    if beside:
        note_columns(table, {"unit": other})
        if base := next(filter(None, map(units.base_of, spelt[other])), None):
            return _in_base(table, column, base), base
    raise InputError(
        f"{table.path}: the unit in column {other} {table.headers[other - 1]!r} changes "
        f"({', '.join(spelt[other][:5])}) and cannot be applied to {table.name(column)}; "
        "save the readings in one unit, and name it in their header"
    )


def _in_base(table: Table, column: int, base: str) -> Floats:
    return table.temperature_K(column) if base == "K" else table.signal(column, positive=False)
