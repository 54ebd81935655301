"""A table as read from a file, and its columns as text, numbers, quantities or times."""

import re
import unicodedata
import warnings
from dataclasses import dataclass, field, replace
from itertools import compress
from pathlib import Path
from typing import Self

import numpy as np

from radtherm.analysis.arrays import Floats
from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.files.tables import units
from radtherm.analysis.files.tables.cells import (
    STAMP,
    is_missing,
    is_number,
    is_value,
    parse_number,
    proven_decimal,
)
from radtherm.analysis.files.tables.times import Times, parse_stamps

#: A header name, or a number from 1.
Column = str | int

_SAMPLED_CELLS = 300
_UNSTATED_NM = (100.0, 3000.0)


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of cells as the file has them. Make one with `read_table`."""

    path: Path
    #: One for each column; empty where the file names none.
    headers: tuple[str, ...]
    #: The line of the file (or row of the sheet) of each row.
    lines: tuple[int, ...] = field(repr=False)
    #: The rows above the header.
    preamble: tuple[tuple[str, ...], ...] = field(repr=False)
    _columns: tuple[tuple[str, ...], ...] = field(repr=False)
    _decimal: str | None = None
    _assumed_encoding: str | None = None

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def width(self) -> int:
        return len(self.headers)

    @property
    def has_header(self) -> bool:
        return any(self.headers)

    def where(self, row: int) -> str:
        """The file and line of a row (counted from 0), to begin a message with."""
        return f"{self.path}, line {self.lines[row]}"

    def number_of(self, column: Column) -> int:
        """A column's number from 1. A name matches in any case, with or without its unit."""
        wanted = _plain(str(column))
        if wanted.isdecimal() and 1 <= int(wanted) <= self.width:
            return int(wanted)
        if isinstance(column, str) and wanted:
            bare = [units.split_header(header)[0] for header in self.headers]
            for names, key in ((self.headers, str), (self.headers, _plain), (bare, _plain)):
                found = [n for n, name in enumerate(names, 1) if key(name) == key(column)]
                if len(found) == 1:
                    return found[0]
                if found:
                    raise InputError(
                        f"{self.path}: columns {found} are all called {column!r}; give a number"
                    )
        raise InputError(f"{self.path}: no column {column!r}; it has {self.describe_columns()}")

    def describe_columns(self) -> str:
        if not self.has_header:
            return f"columns 1 to {self.width}, without names"
        return ", ".join(f"{n} {header!r}" for n, header in enumerate(self.headers, 1))

    def find(self, *words: str) -> list[int]:
        """The numbers of the columns whose header holds one of `words`, in any case."""
        keys = [_plain(word) for word in words]
        return [n for n, name in enumerate(self.headers, 1) if any(k in _plain(name) for k in keys)]

    def name(self, column: Column) -> str:
        """The header without its unit, or "column 2"."""
        number = self.number_of(column)
        return units.split_header(self.headers[number - 1])[0] or f"column {number}"

    def unit(self, column: Column) -> str | None:
        """The unit as the header spells it."""
        return units.split_header(self.headers[self.number_of(column) - 1])[1]

    def is_numeric(self, column: Column) -> bool:
        """Whether most of the column's filled cells are numbers."""
        cells = [cell for cell in _sample(self._cells(column)) if not is_missing(cell)]
        return 2 * sum(is_number(cell.rstrip("% ")) for cell in cells) > len(cells)

    def complete(self, *columns: Column, warn: bool = True) -> Self:
        """The table without the rows in which one of `columns` is blank or marked as missing."""
        keep = np.ones(len(self), dtype=bool)
        for column in columns:
            keep &= ~np.fromiter(map(is_missing, self._cells(column)), bool, len(self))
        if keep.all():
            return self
        names = " and ".join(self.name(column) for column in columns)
        if not keep.any():
            raise InputError(f"{self.path}: no row has a value for {names}")
        if warn:
            first, count = self.where(int(np.argmin(keep))), int((~keep).sum())
            note = f"{first}: skipped for want of {names} ({count} such rows in all)"
            warnings.warn(note, AnalysisWarning, stacklevel=2)
        kept = keep.tolist()
        return replace(
            self,
            lines=tuple(compress(self.lines, kept)),
            _columns=tuple(tuple(compress(cells, kept)) for cells in self._columns),
        )

    def text(self, column: Column) -> list[str]:
        cells = self._cells(column)
        if self._assumed_encoding and not all(map(str.isascii, cells)):
            warnings.warn(
                f"{self.path}: not UTF-8, so read as {self._assumed_encoding}; "
                "if names look wrong, give --encoding",
                AnalysisWarning,
                stacklevel=2,
            )
        return [unicodedata.normalize("NFC", " ".join(cell.split())) for cell in cells]

    def numbers(self, column: Column, *, allow_blank: bool = False) -> Floats:
        """Finite numbers as written. A blank cell is an error, or NaN if `allow_blank`."""
        cells = self._cells(column)
        decimal = self._decimal or self._decimal_of(column)
        plain = _plain_numbers(cells, decimal)
        if plain is not None:
            return plain
        numbers = np.full(len(cells), np.nan)
        unit, name = self.unit(column) or "", self.name(column)
        for row, cell in enumerate(cells):
            number = parse_number(cell.removesuffix(unit).rstrip(), decimal)
            if number is not None and np.isfinite(number):
                numbers[row] = number
            elif not is_missing(cell):
                hint = f" with the decimal mark {decimal!r}" if is_number(cell) else ""
                hint += "; put the unit in the header" if cell.endswith("%") else ""
                raise InputError(f"{self.where(row)}: {cell!r} in {name} is not a number{hint}")
            elif not allow_blank:
                raise InputError(f"{self.where(row)}: {name} has no value")
        return numbers

    def wavelength_nm(self, column: Column, *, unit: str | None = None) -> Floats:
        """Without a unit in the header or in `unit`, only plausible nanometres are accepted."""
        values, stated = self._converted(column, "wavelength", unit)
        self._require_positive(values, "a wavelength")
        low, high = _UNSTATED_NM
        if not stated and (values.max() < low or values.min() > high):
            raise InputError(
                f"{self.where(0)}: wavelengths of {values.min():g} to {values.max():g} may not be "
                "in nm; state the unit in the header or with --wavelength-unit nm, um or angstrom"
            )
        if values.max() < low or values.min() > 1e5:
            raise InputError(
                f"{self.where(0)}: in the stated unit the wavelengths are {values.min():g} to "
                f"{values.max():g} nm, which no radiation thermometer sees; check the unit"
            )
        return values

    def temperature_K(self, column: Column, *, unit: str | None = None) -> Floats:
        """Kelvin, which is also assumed if neither the header nor `unit` says otherwise."""
        values = self._converted(column, "temperature", unit)[0]
        self._require_positive(values, "a temperature in kelvin")
        return values

    def signal(self, column: Column, *, unit: str | None = None, positive: bool = True) -> Floats:
        """Amperes or volts without their prefix; as written if there is no unit."""
        values = self._converted(column, "signal", unit)[0]
        if positive:
            self._require_positive(values, "a signal")
        return values

    def time_columns(self, column: Column = 1) -> tuple[int, ...]:
        """The columns that make up the time: two, if a date and a clock lie side by side."""
        number = self.number_of(column)
        if number < self.width:
            stamps = [
                STAMP.fullmatch(next(filter(None, self._cells(n)), ""))
                for n in (number, number + 1)
            ]
            parts = {(bool(each["date"]), bool(each["clock"])) for each in stamps if each}
            if parts == {(True, False), (False, True)}:
                return number, number + 1
        return (number,)

    def times(
        self, column: Column = 1, *, unit: str | None = None, date_order: str | None = None
    ) -> Times:
        """Seconds, from numbers, dates, or a clock that may pass midnight."""
        numbers = self.time_columns(column)
        if len(numbers) == 1 and self.is_numeric(column):
            return Times(self._converted(column, "time", unit)[0])
        parts = sorted((self._cells(n) for n in numbers), key=lambda cells: ":" in cells[0])
        cells = [" ".join(pair) for pair in zip(*parts, strict=True)]
        stated = unit or self.unit(column) or ""
        clock_units = {"hh:mm": "h", "mm:ss": "min"}
        scale = units.conversion(clock_units.get(stated.lower(), stated), "time")
        return parse_stamps(cells, self.where, date_order, scale[0] if scale else None)

    def _cells(self, column: Column) -> tuple[str, ...]:
        return self._columns[self.number_of(column) - 1]

    def _decimal_of(self, column: Column) -> str:
        """1,234 can be read in two ways, so its column or else the other columns must decide."""
        cells = self._cells(column)
        marked = [cell for cell in cells if "," in cell or "." in cell]
        own = proven_decimal(_sample(marked)) or proven_decimal(marked)
        doubtful = next(filter(is_value, marked), None)
        if own or doubtful is None:
            return own or "."
        mark = "," if "," in doubtful else "."
        others = proven_decimal(cell for each in self._columns for cell in _sample(each))
        if (others or ".") == mark or not is_number(doubtful):
            return mark
        raise InputError(
            f"{self.where(cells.index(doubtful))}: in {doubtful!r} the {mark!r} may mark decimals "
            "or thousands; give --decimal comma or --decimal point"
        )

    def _converted(
        self, column: Column, quantity: units.Quantity, unit: str | None
    ) -> tuple[Floats, bool]:
        """The column in nm, K, A or s, and whether its unit was stated."""
        in_header = self.unit(column)
        from_header = units.conversion(in_header, quantity) if in_header else None
        scale = units.conversion(unit, quantity) if unit else from_header
        if scale is None and (unit or in_header):
            raise InputError(
                f"{self.path}: {unit or in_header!r} ({self.name(column)}) is not a known unit of "
                f"{quantity}; check the column, or give --{quantity}-unit "
                + units.EXAMPLES[quantity]
            )
        if from_header and scale != from_header:
            note = f"{self.path}: read {self.name(column)} in {unit}; its header says {in_header}"
            warnings.warn(note, AnalysisWarning, stacklevel=3)
        factor, offset = scale or (1.0, 0.0)
        return self.numbers(column) * factor + offset, scale is not None

    def _require_positive(self, values: Floats, what: str) -> None:
        if (values <= 0).any():
            row = int(np.argmax(values <= 0))
            raise InputError(f"{self.where(row)}: {what} must be positive, not {values[row]:g}")


def _plain(name: str) -> str:
    return re.sub(r"[\s_]+", " ", name).strip().casefold()


def _sample(cells: tuple[str, ...] | list[str]) -> tuple[str, ...] | list[str]:
    return cells[:: max(1, len(cells) // _SAMPLED_CELLS)]


def _plain_numbers(cells: tuple[str, ...], decimal: str) -> Floats | None:
    """The fast path, for a column of nothing but ordinary numbers."""
    joined = "\n".join(cells)
    if re.search(rf"[^-+0-9eE\n{decimal}]", joined):
        return None
    try:
        numbers = np.array(joined.replace(",", ".").split("\n"), dtype=np.float64)
    except ValueError:
        return None
    return numbers if np.isfinite(numbers).all() else None
