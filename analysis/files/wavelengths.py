"""Which column holds the wavelengths of a spectrum, where several scans may lie side by side."""

import re
from collections.abc import Sequence

import numpy as np

from radtherm.analysis.errors import InputError
from radtherm.analysis.files.columns import (
    choice_error,
    uncertainty_columns,
    value_column,
    value_columns,
)
from radtherm.analysis.files.contents import axes_of, counts_rows, glimpse, is_even, is_ordered
from radtherm.analysis.files.tables import units
from radtherm.analysis.files.tables.table import Column, Table
from radtherm.analysis.files.usage import note_columns

_NAMED = re.compile(r"wavelength|wellenl|longueur|longitud|\bwave\b|\bwl\b|(?<!\()(lambda|λ)", re.I)
_OTHER_LENGTH = re.compile(r"width|fwhm|slit|sbw|bandpass|shift|step|offset|resolution", re.I)
_OTHER_AXIS = re.compile(r"wave ?number|wellenzahl|raman|energy|frequen|pixel", re.IGNORECASE)
_RAW = re.compile(r"(dark|reference|background)( \S*\d)?", re.IGNORECASE)


def spectral_columns(
    table: Table,
    column: Column | None,
    wavelength_column: Column | None,
    what: str,
    words: Sequence[str] = (),
    unwanted: Sequence[int] = (),
) -> tuple[int, int]:
    """The columns of the wavelengths and of `what`. Each is found unless it is given."""
    given = table.number_of(wavelength_column) if wavelength_column is not None else None
    axes = wavelength_axes(table) if given is None else named_axes(table)
    if column is None:
        values = [n for n in value_columns(table) if n not in (*axes, given)]
        values = [n for n in values if not _is_length(table, n)]
        values = [n for n in values if table.has_header or not counts_rows(table, n)] or values
        if given in axes:
            values = [n for n in values if given in axes_of(n, axes, values)] or values
        # A spectrometer writes its raw spectra beside the result.
        raw = [n for n in values if _RAW.fullmatch(table.name(n))]
        raw += [n for n in values if raw and table.name(n).lower() == "sample"]
        if len(values) == len(raw):
            raw = [n for n in raw if table.name(n).lower() != "sample"]
        others = set(range(1, table.width + 1)) - set(values)
        column = value_column(table, None, 0, what, words, {*others, *raw, *unwanted})
    chosen = table.number_of(column)
    if chosen == given or (given is None and chosen in axes):
        raise InputError(f"{table.path}: column {column!r} holds the wavelengths; choose another")
    across = given or wavelengths_of(table, chosen)
    note_columns(table, {"wavelength": across, what.removeprefix("the "): chosen})
    return across, chosen


def wavelength_axes(table: Table) -> list[int]:
    """The columns that are named as wavelengths, or else the first that counts no rows."""
    if named := named_axes(table):
        return named
    values = value_columns(table)
    # Without names, only a third column shows that the first may be a counter.
    numbered = len(values) > 2 and not table.unit(values[0]) and counts_rows(table, values[0])
    first = values[numbered:][:1]
    other = first and _OTHER_AXIS.search(table.name(first[0])) and not table.unit(first[0])
    if len(values) < 2 or other:
        raise choice_error(table, "the wavelengths with --wavelength-column")
    return first


def wavelengths_of(table: Table, column: int) -> int:
    """The column with the wavelengths at which `column` was measured."""
    axes = wavelength_axes(table)
    values = [n for n in value_columns(table) if n not in axes]
    own = axes_of(column, axes, values)
    unnamed = [n for n in values if own[0] + 1 < n < column and _resembles(table, n, own[0])]
    choices = [own[0], *(n for n in own[1:] + unnamed if not _agree(table, n, own[0]))]
    if len(choices) > 1:
        what = f"the wavelengths of column {column} with --wavelength-column"
        raise choice_error(table, what, choices)
    return own[0]


def named_axes(table: Table) -> list[int]:
    errors, found = set(uncertainty_columns(table)), []
    for number in range(1, table.width + 1):
        name, length = table.name(number), _is_length(table, number)
        if not (_NAMED.search(name) or length) or number in errors or _OTHER_LENGTH.search(name):
            continue
        if table.is_numeric(number):
            found.append(number)
    # "Response at each wavelength" is none, and neither is a laser's constant wavelength.
    return [n for n in found if is_ordered(glimpse(table, n)) or _repeats(table, n)] or found[:1]


def _is_length(table: Table, column: int) -> bool:
    unit = table.unit(column) or ""
    return unit.lower() not in ("a", "m") and bool(units.conversion(unit, "wavelength"))


def _repeats(table: Table, column: int) -> bool:
    header = table.headers[column - 1]
    return table.headers.count(header) > 1 or bool(_NAMED.match(header) and table.unit(column))


def _resembles(table: Table, column: int, axis: int) -> bool:
    values, known = glimpse(table, column), glimpse(table, axis)
    if table.unit(column) or not (values.size and known.size):
        return False
    if not (0.2 * np.median(known) < np.median(values) < 5 * np.median(known)):
        return False
    stems = {re.sub(r"[\W\d_]", "", table.headers[n - 1]) for n in (column, axis)}
    if len(stems) > 1:  # under a name of its own, a smooth signal is likelier
        return is_even(values) and bool(np.allclose(np.diff(values), values[1] - values[0]))
    return is_ordered(values)


def _agree(table: Table, column: int, other: int) -> bool:
    first, second = (
        glimpse(table, n) * (units.conversion(table.unit(n) or "", "wavelength") or (1,))[0]
        for n in (column, other)
    )
    return first.shape == second.shape and bool(np.allclose(first, second, rtol=1e-9, atol=0))
