"""Two blackbodies' scans from a user's file."""

import os
import re
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from radtherm.analysis.arrays import Floats
from radtherm.analysis.errors import InputError
from radtherm.analysis.files.columns import value_columns
from radtherm.analysis.files.tables import units
from radtherm.analysis.files.tables.ordering import ascending_rows
from radtherm.analysis.files.tables.reader import TableOptions, read_table
from radtherm.analysis.files.tables.table import Column, Table
from radtherm.analysis.files.usage import note_columns
from radtherm.analysis.files.wavelengths import named_axes, wavelength_axes, wavelengths_of

# In the order that columns without such names are taken to have.
_WORDS = {"cold": ("cold", "kalt", "froid"), "hot": ("hot", "heiss", "chaud")}
_WORDS_OF_RESPONSIVITY = "respons", "sensitiv"


@dataclass(frozen=True, eq=False)
class SdwtScans:
    """In ascending order of wavelength. `responsivity` is None if it was not asked for."""

    wavelength_nm: Floats
    cold: Floats
    hot: Floats
    responsivity: Floats | None


def read_sdwt_scans(
    path: str | os.PathLike[str],
    *,
    wavelength_column: Column | None = None,
    cold_column: Column | None = None,
    hot_column: Column | None = None,
    responsivity_column: Column | None = None,
    with_responsivity: bool = True,
    wavelength_unit: str | None = None,
    **options: Unpack[TableOptions],
) -> SdwtScans:
    """Columns are found by name, or else in the order wavelength, cold, hot, responsivity."""
    table = read_table(path, **options)
    stated = None if wavelength_column is None else table.number_of(wavelength_column)
    axes = [stated, *named_axes(table)] if stated else wavelength_axes(table)
    given = {"cold": cold_column, "hot": hot_column, "responsivity": responsivity_column}
    columns = _columns(table, axes, given, 2 + with_responsivity)
    shared = stated or len(axes) == 1
    across, *others = axes[:1] if shared else [wavelengths_of(table, n) for n in columns]
    note_columns(table, {"wavelength": across, **dict(zip(given, columns, strict=False))})
    table = table.complete(across, *columns)
    wavelength_nm = table.wavelength_nm(across, unit=wavelength_unit)
    for other in set(others) - {across}:
        if (unequal := table.wavelength_nm(other, unit=wavelength_unit) != wavelength_nm).any():
            raise InputError(
                f"{table.where(int(unequal.argmax()))}: columns {across} and {other} have "
                "different wavelengths; the scans must share them"
            )
    values = [*_signals(table, *columns[:2]), *map(table.numbers, columns[2:])]
    for number, column in zip(columns, values, strict=True):
        if (column <= 0).any():
            row = int(np.argmax(column <= 0))
            raise InputError(
                f"{table.where(row)}: {table.name(number)} must be positive, not {column[row]:g}"
            )
        rows = ascending_rows(table, wavelength_nm, column, "nm")
    cold, hot, *responsivity = (column[rows] for column in values)
    return SdwtScans(wavelength_nm[rows], cold, hot, responsivity[0] if responsivity else None)


def _columns(
    table: Table, axes: list[int], given: dict[str, Column | None], count: int
) -> list[int]:
    free = [number for number in value_columns(table) if number not in axes]
    chosen = {role: table.number_of(each) for role, each in given.items() if each is not None}
    if len({axes[0], *chosen.values()}) <= len(chosen):
        raise InputError(f"{table.path}: one column cannot serve twice")
    # The responsivity first, since its name may say which blackbody it came from.
    for role, words in {"responsivity": _WORDS_OF_RESPONSIVITY, **_WORDS}.items():
        # At the start of a word only: there is a "hot" in every photocurrent.
        pattern = re.compile(rf"(?<![a-z])(?:{'|'.join(words)})", re.IGNORECASE)
        named = [n for n in free if pattern.search(table.name(n)) and n not in chosen.values()]
        if role not in chosen and len(named) == 1:
            chosen[role] = named[0]
    free = [number for number in free if number not in chosen.values()]
    open_roles = [role for role in given if role not in chosen]
    wanted = [role for role in list(given)[:count] if role in open_roles]
    if wanted and not len(wanted) <= len(free) <= len(open_roles):
        hint = "; without a responsivity, give --cold-temperature or --hot-temperature"
        raise InputError(
            f"{table.path}: choose the {wanted[-1]} with --{wanted[-1]}-column; it has "
            f"{table.describe_columns()}{hint * (len(free) < len(wanted) and count == 3)}"
        )
    chosen |= dict(zip(wanted, free, strict=False))
    return [chosen[role] for role in list(given)[:count]]


def _signals(table: Table, cold: int, hot: int) -> tuple[Floats, Floats]:
    """Only their ratio counts, so any unit will do that both have."""
    stated = table.unit(cold) or "", table.unit(hot) or ""
    if stated[0] == stated[1]:
        return table.numbers(cold), table.numbers(hot)
    known = all(each and units.conversion(each, "signal") for each in stated)
    if not (known and stated[0][-1] == stated[1][-1]):
        raise InputError(
            f"{table.path}: the cold signal is in {stated[0] or 'no stated unit'} and the hot one "
            f"in {stated[1] or 'no stated unit'}; give both as currents, or both as voltages"
        )
    return table.signal(cold, positive=False), table.signal(hot, positive=False)
