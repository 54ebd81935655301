"""Find the table among a file's rows: its preamble, header, data and footer."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.files.tables import units
from radtherm.analysis.files.tables.cells import is_number, is_text, is_value, parse_number
from radtherm.analysis.files.tables.grid import JOINT, Grid, Row
from radtherm.analysis.files.tables.header import (
    Header,
    find_header,
    makers_header,
    seabass_settings,
)
from radtherm.analysis.files.tables.shape import (
    COMMENT_MARKS,
    LONGEST_PREAMBLE,
    Shape,
    filled,
    is_rule,
    usual_shape,
    width_of,
)
from radtherm.analysis.files.tables.splitting import SEPARATORS

_MOST_SETTINGS = 200
_MOST_STRAY_ROWS = 5
_COMMAS = "; a decimal comma needs quotes, or semicolons between cells"


@dataclass(frozen=True)
class Layout:
    """What every format is read into. `decimal` is the mark, if the format states it."""

    headers: tuple[str, ...]
    rows: Grid
    preamble: tuple[Row, ...] = ()
    decimal: str | None = None


def find_layout(grid: Grid) -> Layout:
    shape = usual_shape(grid)
    first = _first_data_row(grid, shape)
    above = list(islice(grid, first))
    if not (header := makers_header(above)):
        header = find_header(above, grid[first], shape, grid.separator)
        if header.names and shape.has_text and not header.units:
            header, first = _above_unfinished_rows(grid, shape, header, first)
        strays = (n for n in range(first) if _is_stray(above[n], shape))
        _warn(grid, strays, "skipped, as it lies above the table")
    stop = _end_of_data(grid, shape, first)
    repeats = {JOINT.join(row) for row in above[:first] if header.names and not shape.fits(row)}
    rows = _data_rows(grid, shape, range(first, stop), repeats)
    width = width_of(header.names)
    # Data may be wider than its header, but not in some rows only.
    if grid.separator != "comma" or all(width_of(row) != width for row in rows.spread_rows):
        width = max(width, shape.width)
    _check_widths(rows, shape, width, header.names or (above[-1] if above else ()))
    if 1 < len(header.names) == shape.width - 1 and _counts_from_one(rows):
        # R leaves its row numbers without a name.
        header = Header(header.top, ("", *header.names), header.units and ("", *header.units))
    if (marker := parse_number(seabass_settings(above).get("missing", ""), ".")) is not None:
        rows = rows.mapped(lambda row: _blanked(row, marker))
    return Layout(header.texts(width), rows, tuple(above[: header.top]))


def _warn(grid: Grid, rows: Iterable[int], what: str) -> None:
    """One warning for all such rows."""
    remaining = iter(rows)
    if (row := next(remaining, None)) is not None:
        note = f"{grid.path}, line {grid.lines[row]}: {what}: {' '.join(grid[row]).strip()[:60]!r}"
        if more := sum(1 for _ in remaining):
            note += f" ({more + 1} such rows in all)"
        warnings.warn(note, AnalysisWarning, stacklevel=3)


def _is_stray(row: Row, shape: Shape) -> bool:
    """Whether a row of the preamble could be data, of this table or of another."""
    row = shape.uncommented(row)
    numbers = sum(map(is_number, row)) > 1 and not any(map(is_text, row))
    return numbers or (shape.fits(row) and width_of(row) == shape.width)


def _first_data_row(grid: Grid, shape: Shape) -> int:
    end = min(len(grid), LONGEST_PREAMBLE)
    first = next((n for n in range(end) if shape.fits(grid[n])), None)
    if first is None:
        raise InputError(f"{grid.path}: no table found in the first {LONGEST_PREAMBLE} lines")
    if first == 0 or not shape.is_header(grid[first - 1]) or any(map(is_value, grid[first - 1])):
        # Settings in a preamble can look like data, but the real header then follows them.
        strays, narrower = 0, True
        for n in range(first, min(end - 1, first + _MOST_SETTINGS)):
            row = grid[n]
            strays += shape.fits(row) and not shape.has_text
            if strays > _MOST_STRAY_ROWS:
                break
            named = shape.is_header(row) and not any(map(is_value, row))
            if named and (narrower or not shape.has_text) and not shape.is_comment(row):
                # A header that is repeated, or a word among lone readings, begins no table.
                repeated = any(grid[each] == row for each in range(first))
                if shape.fits(grid[n + 1]) and not repeated and shape.width > 1:
                    first = n + 1
                    break
            narrower &= width_of(row) < shape.width
    while first > 0 and (shape.is_damaged(grid[first - 1]) or _is_spoilt(grid, shape, first - 1)):
        first -= 1
    return first


def _is_spoilt(grid: Grid, shape: Shape, place: int) -> bool:
    """Whether a row under the names holds readings and some text, and so is no header itself."""
    row, names = grid[place], grid[max(0, place - 1)]
    readings = any(is_number(cell) and not cell.isdigit() for cell in shape.cells(row))
    readings |= shape.width == 1 and any(map(is_number, row[0].split()[-1:]))
    named = shape.is_header(names) and not any(map(is_value, names))
    alike = width_of(row) == width_of(names) == shape.width and not shape.is_comment(row)
    # Two cells may also be a setting and its value, unless the names above have units.
    stated = any(units.split_header(name)[1] for name in names)
    return readings and named and alike and (shape.width > 2 or stated)


def _above_unfinished_rows(
    grid: Grid, shape: Shape, header: Header, first: int
) -> tuple[Header, int]:
    """A row that is all text may be data too: a name whose value is missing or mistyped."""
    words = {cell for row in islice(grid, first, first + 50) for cell in row if is_text(cell)}
    while header.top and shape.is_header(grid[header.top - 1]) and words & set(header.names):
        header = Header(header.top - 1, grid[header.top - 1])
    return header, next((n for n in range(header.top + 1, first) if not is_rule(grid[n])), first)


def _end_of_data(grid: Grid, shape: Shape, first: int) -> int:
    def is_data(row: Row) -> bool:
        if shape.has_text:
            named = filled(row) > 1 and not shape.is_summary(row) and not is_rule(row)
            return named and not shape.is_comment(row)
        return shape.fits(row)

    def is_unfinished(row: Row) -> bool:
        leading = next(cell for cell in row if cell)
        begun = is_value(leading) or (leading[0].isdigit() and filled(row) >= shape.fewest_cells)
        return not shape.has_text and (begun or shape.is_damaged(row))

    stop = 1 + next((n for n in range(len(grid) - 1, first, -1) if is_data(grid[n])), first)
    # After a blank line, a scan's name is no row of data even if it is a number.
    while stop < len(grid) and grid.lines[stop] == grid.lines[stop - 1] + 1:
        if not is_unfinished(grid[stop]):
            break
        stop += 1

    def matters(row: Row) -> bool:
        if shape.is_comment(row):
            return shape.fits(shape.uncommented(row))
        return (shape.has_text and not is_rule(row)) or any(map(is_value, row))

    footer = (n for n in range(stop, len(grid)) if matters(grid[n]))
    _warn(grid, footer, "taken for a footer and skipped")
    return stop


def _data_rows(grid: Grid, shape: Shape, span: range, repeats: set[str]) -> Grid:
    """The rows of `span` without comments and repeated headers."""
    keep, marked = np.zeros(len(grid), bool), np.zeros(len(grid), bool)
    keep[span.start : span.stop] = True
    for n, packed in islice(enumerate(grid.packed()), span.start, span.stop):
        if packed in repeats:
            keep[n] = False
        elif packed.startswith(COMMENT_MARKS):
            marked[n], keep[n] = True, not shape.is_comment(tuple(packed.split(JOINT)))
    comments, named = (map(int, np.flatnonzero(marked & each)) for each in (~keep, keep))
    commented = (n for n in comments if shape.fits(shape.uncommented(grid[n])))
    _warn(grid, commented, "skipped as a comment, though it reads as data")
    named_in_percent = (n for n in named if grid[n][0].startswith("%"))
    _warn(grid, named_in_percent, "read as data (a comment would begin with #)")
    if not keep.any():
        raise InputError(f"{grid.path}: no table found: no rows under the header")
    return grid.where(keep)


def _check_widths(rows: Grid, shape: Shape, width: int, names: Row) -> None:
    """Refuse rows whose cells may have slipped into other columns."""
    commas = rows.separator == "comma"
    fewer_names = commas and 2 <= width_of(names) < shape.width and not any(map(is_value, names))
    if fewer_names and not any("." in cell for row in rows.first_rows for cell in row):
        raise InputError(
            f"{rows.path}, line {rows.lines[0]}: {shape.width} cells under "
            f"{width_of(names)} names{_COMMAS}"
        )
    spaced = bool(rows.separator and not SEPARATORS[rows.separator])
    surplus = np.zeros(len(rows), bool)
    for n, packed in enumerate(rows.packed()):
        count = packed.rstrip(JOINT).count(JOINT) + 1
        if count > width:
            surplus[n] = any(map(is_value, packed.split(JOINT)[width:]))
            if commas and (surplus[n] or shape.has_text):
                raise InputError(
                    f"{rows.path}, line {rows.lines[n]}: {count} cells where the table has "
                    f"{width}{_COMMAS}"
                )
        elif spaced and n < len(rows) - 1 and 1 < packed.count(JOINT) + 1 < shape.width:
            raise InputError(
                f"{rows.path}, line {rows.lines[n]}: {count} cells where the table has "
                f"{shape.width}, and spaces cannot show which is blank; write NaN in its place"
            )
    _warn(rows, map(int, np.flatnonzero(surplus)), f"numbers beyond column {width} are not read")


def _counts_from_one(rows: Grid) -> bool:
    """With a second column in order, as times and wavelengths are, and readings are not."""
    counts = all(row[0] == str(n) for n, row in enumerate(rows.first_rows, 1))
    second = [parse_number("".join(row[1:2]), ".") or 0 for row in rows.spread_rows]
    return counts and len(second) > 2 and abs(np.sign(np.diff(second)).mean()) == 1


def _blanked(row: Row, marker: float) -> Row:
    negative = marker < 0
    return tuple(
        "NaN" if cell.startswith("-") == negative and parse_number(cell, ".") == marker else cell
        for cell in row
    )
