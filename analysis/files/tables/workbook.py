"""From an .xlsx workbook to rows of cells."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from radtherm.analysis.errors import InputError
from radtherm.analysis.files.tables.cells import is_value
from radtherm.analysis.files.tables.decoding import LARGEST_FILE_BYTES
from radtherm.analysis.files.tables.grid import MOST_COLUMNS, Grid, Row, check_size
from radtherm.analysis.files.tables.parts import chosen_part
from radtherm.analysis.files.tables.shape import width_of
from radtherm.analysis.files.tables.splitting import split_text

ZIP_MARK = b"PK\x03\x04"


def read_sheet(content: bytes, path: Path, sheet: str | int | None) -> Grid:
    """The chosen sheet, or the only one that holds a table."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > LARGEST_FILE_BYTES:
                raise InputError(
                    f"{path}: the workbook unpacks to more than the limit of "
                    f"{LARGEST_FILE_BYTES // 10**6} MB; save the sheet as CSV"
                )
        grids = _grids(content, path, sheet)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"{path}: not a readable .xlsx workbook ({error})") from None
    tables = [name for name, grid in grids.items() if _holds_table(grid)] or list(grids)[:1]
    if not tables:
        raise InputError(f"{path}: every sheet is hidden; choose one with --sheet")
    if len(tables) > 1:
        raise InputError(f"{path}: choose one of the sheets with --sheet: {', '.join(tables)}")
    return grids[tables[0]]


def _grids(content: bytes, path: Path, sheet: str | int | None) -> dict[str, Grid]:
    import openpyxl  # slow to import

    with warnings.catch_warnings():
        # It warns of styles and extensions that it drops; none of them is data.
        warnings.simplefilter("ignore", UserWarning)
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        try:
            sheets = book.worksheets
            if sheet is None:
                chosen = [each for each in sheets if each.sheet_state == "visible"]
            else:
                chosen = [sheets[chosen_part([s.title for s in sheets], sheet, path, "sheet")]]
            return {each.title: _grid(each, path) for each in chosen}
        finally:
            book.close()


def _grid(sheet: Any, path: Path) -> Grid:
    sheet.reset_dimensions()  # some programs state a wrong size
    grid = Grid.of(_rows(sheet, path), path)
    if len(grid) and not any(any(row[1:]) for row in grid):
        # Text that was opened with the wrong separator, and so lies in one column.
        text, last = io.StringIO(), 1
        for line, row in zip(grid.lines, grid, strict=True):
            text.write("\n" * (line - last) + row[0])
            last = line
        return split_text(text.getvalue(), path, None)
    return grid


def _rows(sheet: Any, path: Path) -> Iterator[tuple[int, Row]]:
    total = 0
    for line, cells in enumerate(sheet.iter_rows(), start=1):
        # Blank cells count too: one far cell in each row makes a small file slow.
        check_size(path, rows=line, cells=(total := total + len(cells)))
        row = tuple(map(_cell_text, cells))
        yield line, row[: width_of(row)] if len(row) > MOST_COLUMNS else row


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, int | float) and "%" in cell.number_format:
        quoted = '"%' in cell.number_format or "\\%" in cell.number_format
        return f"{value if quoted else 100 * value:.15g}%"
    return " ".join(str(value).split())


def _holds_table(grid: Grid) -> bool:
    return sum(len(row) > 1 and any(map(is_value, row)) for row in islice(grid, 1000)) > 1
