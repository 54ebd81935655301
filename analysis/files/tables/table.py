"""A table as read from a file, and its columns as text, numbers, quantities or times."""

import re
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import Self

import numpy as np

from radtherm.analysis.arrays import Floats
from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.files.tables import units
from radtherm.analysis.files.tables.cells import (
    OVERLOAD,
    STAMP,
    is_missing,
    is_number,
    is_value,
    parse_number,
    proven_decimal,
)
from radtherm.analysis.files.tables.grid import Grid
from radtherm.analysis.files.tables.parts import listed
from radtherm.analysis.files.tables.times import Times, parse_stamps

#: A header name, or a number from 1.
Column = str | int

_MOST_LINES_IN_TUPLE = 10_000
# Far above any reading, and small enough to be squared and summed.
_LARGEST_NUMBER = 1e100
_UNSTATED_NM = (100.0, 3000.0)
_UNIT_COLUMN = re.compile(r"\b(units?|uom|einheit|unité|unidad)\b")


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of cells as the file has them. Make one with `read_table`."""

    path: Path
    #: One for each column; empty where the file names none.
    headers: tuple[str, ...]
    #: The line of the file (or row of the sheet) of each row.
    lines: Sequence[int] = field(repr=False)
    #: The rows above the header.
    preamble: tuple[tuple[str, ...], ...] = field(repr=False)
    _columns: Grid = field(repr=False)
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
        if wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= self.width:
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
        return listed([f"{n} {header!r}" for n, header in enumerate(self.headers, 1)])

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
        cells = [cell for cell in chain(*sampled(self, column)) if not is_missing(cell)]
        unit = self.unit(column) or "%"
        return 2 * sum(is_number(cell.removesuffix(unit).rstrip("% ")) for cell in cells) > len(
            cells
        )

    def complete(self, *columns: Column, warn: bool = True) -> Self:
        """The table without the rows in which one of `columns` is blank or marked as missing."""
        gaps = np.zeros(len(self), dtype=np.uint8)
        for column in columns:
            gaps += np.fromiter(map(is_missing, self._cells(column)), bool, len(self))
        if not gaps.any():
            return self
        names = " and ".join(self.name(column) for column in columns)
        if gaps.all():
            raise InputError(f"{self.path}: no row has a value for {names}")
        # Of scans side by side, one may end before another.
        ended = np.logical_and.accumulate(gaps[::-1] == max(2, len(columns)))[::-1]
        if warn and (lost := (gaps > 0) & ~ended).any():
            first, count = self.where(int(np.argmax(lost))), int(lost.sum())
            note = f"{first}: skipped for want of {names} ({count} such rows in all)"
            warnings.warn(note, AnalysisWarning, stacklevel=2)
        rows = self._columns.where(gaps == 0)
        return replace(self, lines=lines_of(rows), _columns=rows)

    def text(self, column: Column) -> list[str]:
        cells = list(self._cells(column))
        if not all(map(str.isascii, cells)):
            doubt_encoding(self)
        return [unicodedata.normalize("NFC", " ".join(cell.split())) for cell in cells]

    def numbers(self, column: Column, *, allow_blank: bool = False) -> Floats:
        """Finite numbers as written. A blank cell is an error, or NaN if `allow_blank`."""
        decimal = self._decimal or self._decimal_of(column)
        numbers, end = np.full(len(self), np.nan), 0
        unit, name = self.unit(column) or "", self.name(column)
        for cells in self._columns.column(self.number_of(column) - 1):
            start, end = end, end + len(cells)
            if (plain := _plain_numbers(cells, decimal)) is not None:
                numbers[start:end] = plain
                continue
            for row, cell in enumerate(cells, start):
                if is_missing(cell):
                    if allow_blank:
                        continue
                    raise InputError(f"{self.where(row)}: {name} has no value")
                number = parse_number(cell.removesuffix(unit).rstrip(), decimal)
                if number is None or not abs(number) < _LARGEST_NUMBER:
                    hint = f" with the decimal mark {decimal!r}" if is_number(cell) else ""
                    hint += "; put the unit in the header" if cell.endswith("%") else ""
                    hint = " that a measurement gives" if number else hint
                    raise InputError(
                        f"{self.where(row)}: {cell[:60]!r} in {name} is not a number{hint}"
                    )
                numbers[row] = number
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
        """The columns that make up the time: two, if a date and a clock have one each."""
        number = self.number_of(column)
        other = {"date": "clock", "clock": "date"}.get(stamp_kind(self, number) or "")
        near = (number + 1, number - 1, number + 2, number - 2) if other else ()
        partner = next((n for n in near if 0 < n <= self.width and stamp_kind(self, n) == other), 0)
        return (min(number, partner), max(number, partner)) if partner else (number,)

    def times(
        self, column: Column = 1, *, unit: str | None = None, date_order: str | None = None
    ) -> Times:
        """Seconds, from numbers, dates, or a clock that may pass midnight."""
        numbers = self.time_columns(column)
        if len(numbers) == 1 and self.is_numeric(column):
            return Times(self._converted(column, "time", unit)[0])
        parts = map(self._cells, sorted(numbers, key=lambda n: stamp_kind(self, n) == "clock"))
        cells = map(" ".join, zip(*parts, strict=True))
        stated = unit or self.unit(column) or ""
        clock_units = {"hh:mm": "h", "mm:ss": "min"}
        scale = units.conversion(clock_units.get(stated.lower(), stated), "time")
        return parse_stamps(cells, self.where, date_order, scale[0] if scale else None)

    def _cells(self, column: Column) -> Iterator[str]:
        return chain.from_iterable(self._columns.column(self.number_of(column) - 1))

    def _decimal_of(self, column: Column) -> str:
        """1,234 can be read in two ways, so its column or else the other columns must decide."""
        if own := proven_decimal(sampled(self, column)[1]):
            return own
        others = proven_decimal(chain(*self._columns.spread_rows))
        blocks = self._columns.column(self.number_of(column) - 1)
        if others != "," and not any("," in "".join(cells) for cells in blocks):
            return "."
        own = proven_decimal(self._cells(column))
        marked = (each for each in enumerate(self._cells(column)) if {",", "."} & set(each[1]))
        row, doubtful = next((each for each in marked if is_value(each[1])), (0, None))
        if own or doubtful is None:
            return own or "."
        mark = "," if "," in doubtful else "."
        if (others or ".") == mark or not is_number(doubtful):
            return mark
        raise InputError(
            f"{self.where(row)}: in {doubtful!r} the {mark!r} may mark decimals "
            "or thousands; give --decimal comma or --decimal point"
        )

    def _converted(
        self, column: Column, quantity: units.Quantity, unit: str | None
    ) -> tuple[Floats, bool]:
        """The column in nm, K, A or s, and whether its unit was stated."""
        in_header = self.unit(column)
        if quantity == "time":
            in_header = in_header or units.time_unit_in(self.name(column))
        elif quantity != "wavelength" and (cells := self._row_units(column, quantity, unit)):
            if len(set(cells)) > 1:
                scales = {cell: units.conversion(cell, quantity) for cell in set(cells)}
                factors, offsets = np.array([scales[cell] for cell in cells]).T
                return self.numbers(column) * factors + offsets, True
            in_header = cells[0]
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
        values = self.numbers(column)
        values *= factor
        values += offset
        return values, scale is not None

    def _row_units(self, column: Column, quantity: units.Quantity, given: str | None) -> list[str]:
        """The cells of the column that gives this one's unit, if there is such a column."""
        texts = {n: self.text(n) for n in unit_columns(self, self.number_of(column))}
        found = [n for n in texts if any(units.conversion(c, quantity) for c in set(texts[n]))]
        if not found:
            return []
        spelt, stated = set(texts[found[0]]), self.unit(column)
        meant = {(units.conversion(cell, quantity), units.base_of(cell)) for cell in spelt}
        scales = {scale for scale, _ in meant}
        if len(found) > 1:
            fault = f"so does column {found[1]}; keep one of them"
        elif None in scales or len({base for _, base in meant}) > 1:
            fault = "they cannot be converted to one; save the values in one unit"
        elif stated and units.is_known(stated) and scales != {units.conversion(stated, quantity)}:
            fault = f"its header says {stated}; remove the one that is wrong"
        elif given and len(spelt) > 1:
            fault = f"--{quantity}-unit says {given}; leave that out"
        else:
            return texts[found[0]]
        raise InputError(
            f"{self.path}: column {found[0]} {self.headers[found[0] - 1]!r} gives "
            f"{self.name(column)} the units {listed([repr(c) for c in sorted(spelt)])}, but {fault}"
        )

    def _require_positive(self, values: Floats, what: str) -> None:
        if (values <= 0).any():
            row = int(np.argmax(values <= 0))
            raise InputError(f"{self.where(row)}: {what} must be positive, not {values[row]:g}")


def _plain(name: str) -> str:
    return re.sub(r"[\s_]+", " ", name).strip().casefold()


def lines_of(rows: Grid) -> Sequence[int]:
    """A tuple would take more memory than a long table's own cells."""
    return tuple(rows.lines) if len(rows) <= _MOST_LINES_IN_TUPLE else rows.lines


def sampled(table: Table, column: Column) -> tuple[list[str], list[str]]:
    """A column's first cells, and cells at equal distances through all of it."""
    index, grid = table.number_of(column) - 1, table._columns
    first, spread = (
        [row[index] if index < len(row) else "" for row in rows]
        for rows in (grid.first_rows, grid.spread_rows)
    )
    return first, spread


def unit_columns(table: Table, column: int) -> list[int]:
    """The columns of text that may give the unit of each number in `column`."""

    def is_named(number: int) -> bool:
        name = " ".join(units.words(table.headers[number - 1][:100]))
        return bool(_UNIT_COLUMN.search(name)) and not table.is_numeric(number)

    stated = units.is_known(table.unit(column) or "")
    if column < table.width:
        cells = chain(*sampled(table, column + 1))
        if is_named(column + 1) or (not table.headers[column] and any(map(units.base_of, cells))):
            return [column + 1]
    return [] if stated else [n for n in range(1, table.width + 1) if n != column and is_named(n)]


def stamp_kind(table: Table, column: Column) -> str | None:
    """Whether most of the column's filled cells are a "date", a "clock" or "both"."""
    cells = [cell for cell in chain(*sampled(table, column)) if not is_missing(cell)]
    stamps = [stamp for cell in cells if (stamp := STAMP.fullmatch(cell)) and not is_number(cell)]
    if 2 * len(stamps) <= len(cells):
        return None
    dated, timed = (any(stamp[part] for stamp in stamps) for part in ("date", "clock"))
    return "both" if dated and timed else "date" if dated else "clock"


def doubt_encoding(table: Table) -> None:
    """Warn, if the file's code page had to be assumed."""
    if table._assumed_encoding:
        warnings.warn(
            f"{table.path}: not UTF-8, so read as {table._assumed_encoding}; "
            "if names or units look wrong, give --encoding",
            AnalysisWarning,
            stacklevel=3,
        )


def _plain_numbers(cells: list[str], decimal: str) -> Floats | None:
    """The fast path, for a column of nothing but ordinary numbers."""
    joined = "\n".join(cells)
    if re.search(rf"[^-+0-9eE\n{decimal}]", joined):
        return None
    try:
        numbers = np.array(joined.replace(",", ".").split("\n"), dtype=np.float64)
    except ValueError:
        return None
    return numbers if (np.abs(numbers) < 0.99 * OVERLOAD).all() else None
