"""The one reader for users' tables."""

import os
from pathlib import Path
from typing import TypedDict

from radtherm.analysis.errors import InputError
from radtherm.analysis.files.tables.decoding import decode, read_bytes
from radtherm.analysis.files.tables.grid import JOINT
from radtherm.analysis.files.tables.jcamp import is_jcamp, read_jcamp
from radtherm.analysis.files.tables.labview import is_lvm, read_lvm
from radtherm.analysis.files.tables.layout import Layout, find_layout
from radtherm.analysis.files.tables.splitting import split_text
from radtherm.analysis.files.tables.table import Table, lines_of
from radtherm.analysis.files.tables.tdms import TDMS_MARK, read_tdms
from radtherm.analysis.files.tables.workbook import ZIP_MARK, read_sheet

_DECIMALS = {".": ".", "point": ".", ",": ",", "comma": ",", None: None}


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
    """Read a text table, a workbook or an instrument's file. Options are detected unless given.

    `sheet` is the name, or the number from 1, of a sheet, a JCAMP-DX block or a TDMS group;
    `separator` is tab, semicolon, comma, bar, aligned or space; `decimal` is point or comma.
    Raises `InputError`, naming the line, for what is unclear.
    """
    file = Path(path)
    if decimal not in _DECIMALS:
        raise InputError(f"unknown decimal mark {decimal!r}; choose point or comma")
    mark = _DECIMALS[decimal]
    layout, assumed_encoding = _layout(file, sheet, encoding, separator, mark)
    headers, rows = layout.headers, layout.rows
    # A table that starts in a sheet's column B is numbered from its own first column.
    first = next((n for n, name in enumerate(headers) if name), len(headers) - 1)
    if first and not any(row[0] for row in rows.first_rows):
        first = min(first, min(len(row) - len(row.lstrip(JOINT)) for row in rows.packed()))
        headers, rows = headers[first:], rows.mapped(lambda row: row[first:]) if first else rows
    return Table(
        file,
        headers,
        lines_of(rows),
        layout.preamble,
        rows,
        layout.decimal or mark,
        assumed_encoding,
    )


def _layout(
    file: Path,
    sheet: str | int | None,
    encoding: str | None,
    separator: str | None,
    decimal: str | None,
) -> tuple[Layout, str | None]:
    """The content tells the format, whatever the file's name."""
    content = read_bytes(file)
    if content.startswith(ZIP_MARK):
        return find_layout(read_sheet(content, file, sheet)), None
    if content.startswith(TDMS_MARK):
        return read_tdms(content, file, sheet), None
    text, assumed = decode(content, file, encoding)
    del content
    if is_jcamp(text):
        return read_jcamp(text, file, sheet), assumed
    if is_lvm(text):
        return read_lvm(text, file, separator), assumed
    return find_layout(split_text(text, file, separator, decimal)), assumed
