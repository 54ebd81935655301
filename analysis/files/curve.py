"""A quantity against wavelength that is no band: a detector's certificate, a transmittance."""

import math
import os
from dataclasses import dataclass, replace
from typing import Literal, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.errors import InputError
from radtherm.analysis.files.columns import (
    choice_error,
    coverage_of,
    uncertainties,
    uncertainty_columns,
)
from radtherm.analysis.files.contents import axes_of
from radtherm.analysis.files.tables import units
from radtherm.analysis.files.tables.ordering import ascending_rows
from radtherm.analysis.files.tables.reader import TableOptions, read_table
from radtherm.analysis.files.tables.table import Column, Table
from radtherm.analysis.files.usage import note_columns
from radtherm.analysis.files.wavelengths import named_axes, spectral_columns
from radtherm.analysis.radiometry.air import LABORATORY_AIR

UncertaintyIn = Literal["percent", "unit"]

_ABSORBANCE_UNITS = ("a", "abs", "od")


@dataclass(frozen=True, eq=False)
class Curve:
    """Values at ascending wavelengths, taken as straight between them.

    `u` is their standard uncertainty in the same unit, if known; `k` is the file's coverage factor.
    """

    wavelength_nm: Floats
    values: Floats
    unit: str = ""
    u: Floats | None = None
    k: float = 1.0

    def at(self, wavelength_nm: ArrayLike) -> Floats:
        return floats(np.interp(self._inside(wavelength_nm), self.wavelength_nm, self.values))

    def u_at(self, wavelength_nm: ArrayLike) -> Floats | None:
        """Neighbours are taken as fully correlated, so u does not dip between them."""
        if self.u is None:
            return None
        return floats(np.interp(self._inside(wavelength_nm), self.wavelength_nm, self.u))

    def as_fraction(self) -> Self:
        """As a transmittance or emissivity from 0 to 1, from a fraction, per cent or absorbance."""
        unit = self.unit.lower()
        if unit in _ABSORBANCE_UNITS:
            values = 10.0**-self.values
            slope = math.log(10) * values
        elif "%" in unit or (unit in ("", "1", "-") and self.values.max() <= 1.05):
            slope = np.full_like(self.values, 0.01 if "%" in unit else 1.0)
            values = self.values * slope
        else:
            raise InputError(
                f"values up to {self.values.max():g} {self.unit} are no fraction; "
                "state the unit as % or OD"
            )
        return replace(self, values=values, unit="", u=None if self.u is None else self.u * slope)

    def _inside(self, wavelength_nm: ArrayLike) -> Floats:
        wanted, low, high = floats(wavelength_nm), self.wavelength_nm[0], self.wavelength_nm[-1]
        if (outside := wanted[~((wanted >= low - 1e-9) & (wanted <= high + 1e-9))]).size:
            raise InputError(f"{outside[0]:g} nm is outside the curve, {low:g} to {high:g} nm")
        return wanted


def read_curve(
    path: str | os.PathLike[str],
    *,
    column: Column | None = None,
    wavelength_column: Column | None = None,
    wavelength_unit: str | None = None,
    uncertainty_column: Column | None = None,
    uncertainty_in: UncertaintyIn | None = None,
    coverage: float | None = None,
    **options: Unpack[TableOptions],
) -> Curve:
    """Read a curve. The header of its uncertainty column gives k, and % if it is relative."""
    table = read_table(path, **options)
    errors = [table.number_of(uncertainty_column)] if uncertainty_column else []
    across, chosen = spectral_columns(table, column, wavelength_column, "the values", (), errors)
    errors = errors or _own_uncertainty(table, chosen)
    table = table.complete(across, chosen)
    wavelength, values = _wavelength_nm(table, across, wavelength_unit), table.numbers(chosen)
    rows = ascending_rows(table, wavelength, values)
    name = table.name(chosen)
    bare = name if units.is_ordinate(name) else "OD" if name.lower() == "absorbance" else ""
    unit = table.unit(chosen) or bare
    curve = Curve(wavelength[rows], values[rows], unit)
    if not errors:
        return curve
    note_columns(table, {"uncertainty": errors[0]})
    k = coverage_of(table, errors[0], coverage)
    u = uncertainties(table, errors[0]) / k
    if (uncertainty_in or _uncertainty_in(table, errors[0], unit)) == "percent":
        u = u * np.abs(values) / 100
    return replace(curve, u=u[rows], k=k)


def _own_uncertainty(table: Table, column: int) -> list[int]:
    """The uncertainty in the same scan as `column`, if there is one."""
    errors, axes = [n for n in uncertainty_columns(table) if n != column], named_axes(table)
    values = [n for n in range(1, table.width + 1) if n not in axes]
    own = axes_of(column, axes, values)
    errors = [n for n in errors[:100] if axes_of(n, axes, values) == own]
    if len(errors) > 1:
        raise choice_error(table, "the uncertainty with --uncertainty-column", errors)
    return errors


def _wavelength_nm(table: Table, column: int, unit: str | None) -> Floats:
    if not units.is_wavenumber(unit or table.unit(column) or ""):
        return table.wavelength_nm(column, unit=unit)
    per_cm = table.numbers(column)
    if (outside := (per_cm < 10) | (per_cm > 55_000)).any():
        row = int(outside.argmax())
        raise InputError(
            f"{table.where(row)}: {per_cm[row]:g} cm⁻¹ is no wavenumber of light in air"
        )
    return floats(1e7 / per_cm / LABORATORY_AIR.index(1e7 / per_cm))


def _uncertainty_in(table: Table, column: int, value_unit: str) -> UncertaintyIn:
    header = table.headers[column - 1].lower()
    percent, relative = "%" in header or "percent" in header, "rel" in header
    if percent and (relative or "%" not in value_unit):
        return "percent"
    unit = table.unit(column) or ""
    same_unit = unit in ("", value_unit) or "=" in unit
    if header and not relative and ("abs" in header or (same_unit and not percent)):
        return "unit"
    raise InputError(
        f"{table.path}: is {table.name(column)!r} in per cent of the value, or in its unit? "
        "Put 'relative' and % or 'absolute' in its header, or give --uncertainty-in"
    )
