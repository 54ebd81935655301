"""The one reader for users' tables."""

import os
from pathlib import Path
from typing import TypedDict

from radtherm.analysis.errors import InputError
from radtherm.analysis.files.tables import units
from radtherm.analysis.files.tables.cells import is_missing, parse_number
from radtherm.analysis.files.tables.decoding import decode, read_bytes
from radtherm.analysis.files.tables.layout import Layout, find_layout
from radtherm.analysis.files.tables.splitting import Row, split_text
from radtherm.analysis.files.tables.table import Table
from radtherm.analysis.files.tables.workbook import ZIP_MARK, read_sheet

_DECIMALS = {".": ".", "point": ".", ",": ",", "comma": ",", None: None}
_PERKIN_ELMER_AXES = "#GR"


class TableOptions(TypedDict, total=False):
    """The options of `read_table`, for functions that pass them on."""

    sheet: str | int | None
    encoding: str | None
    separator: str | None
    decimal: str | None


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Read a text table or an .xlsx sheet. Each option is detected unless it is given.

    `sheet` is a name or a number from 1; `separator` is tab, semicolon, comma, bar, aligned or
    space; `decimal` is point or comma. Raises `InputError`, naming the line, for what is unclear.
    """
    file = Path(path)
    if decimal not in _DECIMALS:
        raise InputError(f"unknown decimal mark {decimal!r}; choose point or comma")
    content, assumed_encoding = read_bytes(file), None
    if content.startswith(ZIP_MARK):
        grid = read_sheet(content, file, sheet)
    else:
        text, assumed_encoding = decode(content, file, encoding)
        grid = split_text(text, file, separator)
    layout = find_layout(grid, file)
    settings = _seabass_settings(layout.preamble)
    columns = [
        tuple([row[n] if n < len(row) else "" for row in layout.rows]) for n in range(layout.width)
    ]
    if (marker := parse_number(settings.get("missing", ""), ".")) is not None:
        columns = [_blanked(cells, marker) for cells in columns]
    headers = _headers(layout, settings)
    # A table that starts in a sheet's column B is numbered from its own first column.
    first = next(n for n, cells in enumerate(columns) if headers[n] or any(cells))
    return Table(
        file,
        headers[first:],
        tuple(layout.lines),
        tuple(layout.preamble),
        tuple(columns[first:]),
        _DECIMALS[decimal],
        assumed_encoding,
    )


def _headers(layout: Layout, settings: dict[str, str]) -> tuple[str, ...]:
    names, unit_row = layout.header or (), layout.unit_row or ()
    firsts = [row[0] for row in layout.preamble]
    if "fields" in settings:
        names = tuple(settings["fields"].split(","))
        unit_row = tuple(settings.get("units", "").split(","))
    elif not names and _PERKIN_ELMER_AXES in firsts:
        start = firsts.index(_PERKIN_ELMER_AXES) + 1
        names, unit_row = ("x", "y"), tuple(firsts[start : start + 2])
    blanks = ("",) * layout.width
    pairs = zip((*names, *blanks), (*unit_row, *blanks), blanks, strict=False)
    return tuple(_with_unit(name, unit) for name, unit, _ in pairs)


def _with_unit(name: str, unit: str) -> str:
    unitless = unit == "dimensionless" or (is_missing(unit) and not units.is_known(unit))
    if unitless or units.split_header(name)[1] == unit:
        return name
    return f"{name} [{unit[1:-1] if unit[0] + unit[-1] in ('[]', '()') else unit}]".strip()


def _seabass_settings(preamble: list[Row]) -> dict[str, str]:
    """The /key=value lines of a header block in NASA's SeaBASS format."""
    lines = (",".join(filter(None, row)).replace(",,", ",") for row in preamble)
    pairs = (line[1:].partition("=") for line in lines if line.startswith("/"))
    return {key.lower(): value for key, _, value in pairs}


def _blanked(cells: tuple[str, ...], marker: float) -> tuple[str, ...]:
    negative = marker < 0
    return tuple(
        "" if cell.startswith("-") == negative and parse_number(cell, ".") == marker else cell
        for cell in cells
    )
