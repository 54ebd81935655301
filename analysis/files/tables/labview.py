"""LabVIEW's measurement files (.lvm), whose times may be stated in their headers alone."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path

from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.files.tables.cells import is_number, parse_number
from radtherm.analysis.files.tables.grid import Grid, Row
from radtherm.analysis.files.tables.header import with_unit
from radtherm.analysis.files.tables.layout import Layout
from radtherm.analysis.files.tables.splitting import split_text
from radtherm.analysis.files.tables.times import parse_stamps

_MARK = re.compile(r'^"?LabVIEW Measurement', re.MULTILINE)
_SEPARATOR = re.compile(r'^"?Separator"?([\t,;])', re.MULTILINE)
_NAMES, _END = "X_Value", "***End_of_Header***"
_SETTINGS = {"X_Columns", "Samples", "Date", "Time", "X0", "Delta_X", "X_Dimension"}
_SETTINGS |= {"X_Unit_Label", "Y_Unit_Label"}
_OPENS_HEADER = ("Channels", "Notes", "Test_Name", "LabVIEW Measurement", "***Start_Special***")


def is_lvm(text: str) -> bool:
    return bool(_MARK.search(text, 0, 1000)) and _END in text


def read_lvm(text: str, path: Path, separator: str | None) -> Layout:
    stated = _SEPARATOR.search(text, 0, 2000)
    segments = _Segments(split_text(text, path, separator or (stated[1] if stated else None)))
    rows = Grid.of(segments.rows(), path)
    if not len(rows):
        raise InputError(f"{path}: no table found: no rows under a line that begins {_NAMES}")
    return Layout(segments.headers, rows, tuple(segments.settings.values()), segments.decimal)


class _Segments:
    """Joins the segments of a file into one table, with x before the channels that share it."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.settings: dict[str, Row] = {}
        self.headers: Row = ()
        self.decimal: str | None = None
        #: For each column: its place in the file's rows, or else x at the first row and its step.
        self._sources: list[int | tuple[float, float]] = []
        self._x_places: list[int] = []
        self._implied = False
        self._line, self._count, self._stated = 0, 0, 0
        self._first_stamp, self._shift, self._last_x = "", 0.0, -float("inf")

    def rows(self) -> Iterator[tuple[int, Row]]:
        in_header = True
        for line, row in zip(self._grid.lines, self._grid, strict=True):
            self._line = line
            if row[0] == _NAMES:
                self._begin(row)
                in_header = False
            elif in_header or row[0] in _OPENS_HEADER:
                if all(is_number(cell) for cell in row if cell):
                    raise self._error(f"numbers where a header or the line {_NAMES} is due")
                in_header = True
                if row[0] in _SETTINGS:
                    self.settings[row[0]] = row
            else:
                yield self._line, self._with_x(row)
        self._check_count()

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._grid.path}, line {self._line}: {cause}")

    def _setting(self, key: str, column: int = 1) -> str:
        return "".join(self.settings.get(key, ())[column : column + 1])

    def _number(self, key: str, column: int) -> float:
        cell = self._setting(key, column)
        number = parse_number(cell, "," if "," in cell else ".")
        if number is None:
            raise self._error(f"the header above needs a number for {key}, not {cell!r}")
        return number

    def _begin(self, names: Row) -> None:
        self._check_count()
        self._implied = self._setting("X_Columns") == "No"
        self.decimal = "," if "," in self._setting("Delta_X") + self._setting("X0") else None
        headers: list[str] = []
        self._sources, self._count, axis = [], 0, None
        for column, name in enumerate(names):
            if name == _NAMES:
                if not self._implied:
                    headers.append(self._x_header(column + 1))
                    self._sources.append(column)
            elif name and name != "Comment":
                if self._implied and self._setting("Samples", column) != "0":
                    own = self._number("X0", column), self._number("Delta_X", column)
                    if own != axis:
                        headers.append(self._x_header(column))
                        self._sources.append(axis := own)
                headers.append(with_unit(name, self._setting("Y_Unit_Label", column)))
                self._sources.append(column)
        if not headers or (self.headers and self.headers != tuple(headers)):
            raise self._error("this segment's channels are not those of the first; split the file")
        self.headers = tuple(headers)
        self._x_places = [n for n, s in enumerate(self._sources) if self._is_x(names, s)]

    @staticmethod
    def _is_x(names: Row, source: int | tuple[float, float]) -> bool:
        return isinstance(source, tuple) or names[source] == _NAMES

    def _x_header(self, column: int) -> str:
        name, unit = self._setting("X_Dimension", column), self._setting("X_Unit_Label", column)
        return with_unit(name or "Time", unit or ("s" if name in ("Time", "") else ""))

    def _with_x(self, row: Row) -> Row:
        cells = ["".join(row[s : s + 1]) if isinstance(s, int) else "" for s in self._sources]
        for place in self._x_places:
            source, x = self._sources[place], None
            if isinstance(source, tuple):
                x = source[0] + self._count * source[1]
            elif cells[place]:
                x = parse_number(cells[place], self.decimal or ".")
            if x is not None:
                if place == 0:
                    self._shift = self._shift if self._count else self._segment_shift(x)
                    self._last_x = x + self._shift
                cells[place] = f"{x + self._shift:.15g}".replace(".", self.decimal or ".")
        self._count += 1
        return tuple(cells)

    def _segment_shift(self, first_x: float) -> float:
        """Where x starts anew in each segment, the segments' dates and times set them apart."""
        stamp = f"{self._setting('Date')} {self._setting('Time')}"
        self._first_stamp = self._first_stamp or stamp
        if not self._shift and first_x > self._last_x:
            return 0.0
        place = f"{self._grid.path}, line {self._line}"
        seconds = parse_stamps([self._first_stamp, stamp], lambda _: place, "ymd", None).seconds
        return float(seconds[1] - seconds[0])

    def _check_count(self) -> None:
        counts = [int(cell) for cell in self.settings.get("Samples", ()) if _is_count(cell)]
        if self._count and self._implied and self._count > self._stated:
            warnings.warn(
                f"{self._grid.path}: its header times only the first {self._stated} rows; the "
                "others are taken to follow at Delta_X without a pause",
                AnalysisWarning,
                stacklevel=2,
            )
        self._stated = max(counts, default=0)


def _is_count(cell: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,9}", cell))
