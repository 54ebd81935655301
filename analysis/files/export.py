"""Rows as CSV or as a workbook, which a spreadsheet opens safely: text stays text."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real

Rows = Iterable[Mapping[str, object]]

_FORMULA_STARTS = ("=", "+", "-", "@")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NOT_IN_SHEET_NAME = re.compile(r"[\\/*?:\[\]'\x00-\x1f]")
# Excel allows 31 characters; openpyxl appends a number to a name that is taken.
_LONGEST_SHEET_NAME = 28
_WIDEST_COLUMN = 45


def csv_text(rows: Rows) -> str:
    """One line for each row, under a header of all their keys. Numbers keep every digit."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_csv_cell, line) for line in _grid(rows))
    return text.getvalue()


def csv_bytes(rows: Rows) -> bytes:
    """Excel needs the byte-order mark to read anything but ASCII as UTF-8."""
    text = csv_text(rows)
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "replace")


def xlsx_bytes(sheets: Sequence[tuple[str, Rows]], *, page_header: str = "") -> bytes:
    """A sheet for each (title, rows). `page_header` is printed above every page."""
    from openpyxl import Workbook  # slow to import
    from openpyxl.styles import Font

    workbook = Workbook()
    workbook.remove(workbook.active)
    for title, rows in sheets:
        name = _NOT_IN_SHEET_NAME.sub(" ", _xml_text(title))[:_LONGEST_SHEET_NAME].strip()
        sheet = workbook.create_sheet(name or "Table")
        for line in _grid(rows):
            sheet.append([_xml_text(each) if isinstance(each, str) else each for each in line])
        for column in sheet.columns:
            for cell in column:
                if isinstance(cell.value, str):
                    cell.data_type = "s"  # openpyxl takes "=…" for a formula, "#N/A" for an error
                    cell.quotePrefix = cell.value.startswith(_FORMULA_STARTS)
            column[0].font = Font(bold=True)
            width = max(len(cell.value) if cell.data_type == "s" else 11 for cell in column)
            sheet.column_dimensions[column[0].column_letter].width = min(width + 3, _WIDEST_COLUMN)
        sheet.freeze_panes = "A2"
        sheet.oddHeader.center.text = page_header or None
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def _grid(rows: Rows) -> list[list[float | str | None]]:
    listed = list(rows)
    names = list(dict.fromkeys(name for row in listed for name in row))
    return [[*names], *([_plain(row.get(name)) for name in names] for row in listed)]


def _plain(value: object) -> float | str | None:
    if isinstance(value, Integral):
        return value if isinstance(value, bool) else int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else None
    return None if value is None else str(value)


def _csv_cell(value: float | str | None) -> float | str | None:
    is_formula = isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS)
    return f"'{value}" if is_formula else value


def _xml_text(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)
