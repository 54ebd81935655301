"""Size-of-source curves, radiance profiles, flux additions and lamp spectra from files."""

import os
import warnings
from collections.abc import Sequence
from typing import Literal, Unpack

import numpy as np

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.corrections.linearity import Linearity, flux_addition
from radtherm.analysis.corrections.size_of_source import (
    RadianceProfile,
    SizeOfSource,
    direct_sse,
    indirect_sse,
)
from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.files.columns import at, choice_error, value_column, value_columns
from radtherm.analysis.files.contents import axes_of
from radtherm.analysis.files.tables.ordering import ascending_rows
from radtherm.analysis.files.tables.reader import TableOptions, read_table
from radtherm.analysis.files.tables.table import Column, Table
from radtherm.analysis.files.usage import note_columns
from radtherm.analysis.files.wavelengths import spectral_columns

_MILLIMETRES = {"mm": 1.0, "cm": 10.0, "m": 1000.0}
_FRACTIONS = {"%": 1e-2, "ppm": 1e-6, "1": 1.0, "-": 1.0, "": 1.0}
_UNEQUAL_BEAMS = 2.0
_MOST_ADDITIONS = 10_000


def read_size_of_source(
    path: str | os.PathLike[str],
    *,
    column: Column | None = None,
    method: Literal["curve", "direct", "indirect"] = "curve",
    open_signal: float | None = None,
    **options: Unpack[TableOptions],
) -> SizeOfSource:
    """Read σ against diameter in mm, or the signals of the direct or indirect method.

    Direct signals are referred to the smallest diameter. For indirect ones that must be the
    black spot's own, and `open_signal` is the signal without the spot, in the column's unit.
    """
    if (method == "indirect") != (open_signal is not None):
        raise InputError("the indirect method, and no other, needs the signal without the spot")
    table, across, chosen = _against_length(path, column, "the size-of-source effect", options)
    diameters = _millimetres(table, across) * (2 if across in table.find("radius") else 1)
    values = table.numbers(chosen)
    rows = ascending_rows(table, diameters, values)
    values, unit = values[rows], table.unit(chosen) or ""
    with at(table.path):
        if method == "direct":
            values = direct_sse(values, values[0])
        elif method == "indirect":
            values = indirect_sse(values, values[0], open_signal)
        elif unit not in _FRACTIONS:
            raise InputError(f"σ cannot be in {unit}; for signals, give the method")
        else:
            values = values * _FRACTIONS[unit]
        return SizeOfSource(diameters[rows], values)


def read_radiance_profile(
    path: str | os.PathLike[str], *, column: Column | None = None, **options: Unpack[TableOptions]
) -> RadianceProfile:
    """Read radiance against position in mm from the centre of a source."""
    table, across, chosen = _against_length(path, column, "the radiance", options)
    if (table.unit(chosen) or "").lstrip("°") in ("K", "C") or chosen in table.find("temp"):
        raise InputError(f"{table.path}: a profile holds radiance or signal, not temperature")
    position, values = _millimetres(table, across), table.numbers(chosen)
    rows = ascending_rows(table, position, values)
    with at(table.path):
        return RadianceProfile.from_scan(position[rows], values[rows])


def read_linearity(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[Column] | None = None,
    signal_unit: str | None = None,
    **options: Unpack[TableOptions],
) -> Linearity:
    """Read flux additions: first beam, second beam, both, and perhaps a column named dark."""
    table = read_table(path, **options)
    if len(table) > _MOST_ADDITIONS:
        raise InputError(f"{table.path}: {len(table)} rows; up to {_MOST_ADDITIONS} are taken")
    if columns is None:
        dark = table.find("dark")
        beams = [n for n in value_columns(table) if n not in dark]
        # The sum is the largest, wherever it stands.
        if len(beams) == 3:
            beams.sort(key=lambda n: table.signal(n, unit=signal_unit, positive=False).sum())
        columns = [*beams, *dark] if len(beams) == 3 else []
    if len(columns) not in (3, 4):
        raise InputError(
            f"{table.path}: expected first beam, second beam, both and perhaps dark; "
            f"it has {table.describe_columns()}. Choose with --columns"
        )
    note_columns(
        table, dict(zip(("one beam", "other beam", "both", "dark"), columns, strict=False))
    )
    signals = [table.signal(column, unit=signal_unit, positive=False) for column in columns]
    levels, values = [], []
    for row, (first, second, both, *rest) in enumerate(np.transpose(signals).tolist()):
        zero = sum(rest)
        with at(table.where(row)):
            values.append(flux_addition(first, second, both, zero))
            levels.append(both - zero)
            Linearity(levels[-1:], values[-1:])
        if not 1 / _UNEQUAL_BEAMS <= (first - zero) / (second - zero) <= _UNEQUAL_BEAMS:
            note = f"{table.where(row)}: the beams are unequal, but are chained as a doubling"
            warnings.warn(note, AnalysisWarning, stacklevel=2)
    return Linearity(floats(levels), floats(values))


def read_spectrum(
    path: str | os.PathLike[str],
    *,
    column: Column | None = None,
    wavelength_column: Column | None = None,
    wavelength_unit: str | None = None,
    **options: Unpack[TableOptions],
) -> tuple[Floats, Floats]:
    """Read ascending indicated wavelengths in nm, and the signal at each."""
    table = read_table(path, **options)
    words = ("subtracted", "corrected", "signal", "intensity", "counts", "raw", "scope")
    across, chosen = spectral_columns(table, column, wavelength_column, "the signal", words)
    # Spectrometers list the pixels outside their calibration without a wavelength.
    table = table.complete(across, warn=False).complete(chosen)
    wavelength, signal = table.wavelength_nm(across, unit=wavelength_unit), table.numbers(chosen)
    rows = ascending_rows(table, wavelength, signal)
    return wavelength[rows], signal[rows]


def _against_length(
    path: str | os.PathLike[str], column: Column | None, what: str, options: TableOptions
) -> tuple[Table, int, int]:
    table = read_table(path, **options)
    numeric = value_columns(table)
    named = set(table.find("diam", "radius", "position"))
    axes = [n for n in numeric if n in named]
    axes = axes or [n for n in numeric if table.unit(n) in _MILLIMETRES] or numeric[:1]
    chosen = value_column(table, column, 0, what, unwanted=axes)
    own = axes_of(chosen, axes, [n for n in numeric if n not in axes])
    if chosen in own or not own:
        raise choice_error(table, f"{what} with --column, beside a column of lengths")
    if len(own) > 1:
        raise choice_error(table, "one column of lengths, and save the file without the rest", own)
    note_columns(table, {"length": (across := own[0]), what.removeprefix("the "): chosen})
    return table.complete(across, chosen), across, chosen


def _millimetres(table: Table, column: int) -> Floats:
    suffix = table.name(column).replace("/", " ").replace("_", " ").split()[-1].lower()
    unit = (table.unit(column) or (suffix if suffix in _MILLIMETRES else "mm")).lower()
    if unit not in _MILLIMETRES:
        raise InputError(f"{table.path}: {table.name(column)} is in {unit}; give mm, cm or m")
    return table.numbers(column) * _MILLIMETRES[unit]
