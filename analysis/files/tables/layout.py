"""Find the table among a file's rows: its preamble, header, data and footer."""

import re
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.files.tables.cells import is_missing, is_text, is_value
from radtherm.analysis.files.tables.splitting import SEPARATORS, Grid, Row
from radtherm.analysis.files.tables.units import looks_like_unit

_COMMENT_MARKS = ("#", "//", "!", "%")
_SAMPLED_ROWS = 200
_LONGEST_PREAMBLE = 2000
_MOST_STRAY_ROWS = 5
_MISTYPED_NUMBER = re.compile(r"^[-+−]?([.,]?\d|inf(inity)?$)|\d[.,:]\d|^#", re.IGNORECASE)
_SUMMARY = re.compile(r"(total|sum|mean|average|combined|expanded)( .*uncertainty.*)?:?", re.I)
_HEADER_WORD = re.compile(r"[^\s(\[]+(?:\s*(?:\([^)]*\)|\[[^]]*\]|/\s+\S+))*")


@dataclass(frozen=True)
class Layout:
    preamble: list[Row]
    header: Row | None
    unit_row: Row | None
    rows: list[Row]
    lines: list[int]
    width: int


@dataclass(frozen=True)
class _Shape:
    """What the usual row of data looks like."""

    width: int
    value_columns: tuple[int, ...]
    has_text: bool

    def cells(self, row: Row) -> list[str]:
        return [row[column] for column in self.value_columns if column < len(row)]

    def fits(self, row: Row) -> bool:
        cells = self.cells(row)
        if _is_comment(row) or _filled(row) < 2 or any(map(is_text, cells)):
            return False
        return sum(map(is_value, cells)) >= max(1, len(self.value_columns) // 3)

    def is_damaged(self, row: Row) -> bool:
        """Whether a row that does not fit was still meant as data."""
        if _is_comment(row) or len(row) < self.width or _width(row) > self.width:
            return False
        cells = self.cells(row)
        if self.has_text:
            unfilled = _filled(row) > 1 and all(map(is_missing, cells))
            return unfilled or (_width(row) == self.width and any(map(is_value, row)))
        mistyped = all(_MISTYPED_NUMBER.search(cell) for cell in cells if is_text(cell))
        return mistyped and any(map(is_value, cells))

    def is_summary(self, row: Row) -> bool:
        labels = [cell for n, cell in enumerate(row) if cell and n not in self.value_columns]
        return len(labels) == 1 and bool(_SUMMARY.fullmatch(labels[0]))


def find_layout(grid: Grid, path: Path) -> Layout:
    rows = grid.rows
    shape = _usual_shape(rows, path)
    first = _first_data_row(rows, shape, path)
    top, header, unit_row = _header(rows[:first], shape, grid.separator)
    if header and shape.has_text and not unit_row:
        # A row that is all text may be data too: a name whose value is missing or mistyped.
        words = {cell for row in rows[first : first + 50] for cell in row if is_text(cell)}
        while top > 0 and _is_header(rows[top - 1], shape) and words.intersection(header):
            top, header = top - 1, rows[top - 1]
        first = next(n for n in range(top + 1, first + 1) if not _is_rule(rows[n]))
    stop = _end_of_data(grid, shape, first, path)
    repeats = {*rows[:first]} if header else set()
    kept = [n for n in range(first, stop) if not _is_comment(rows[n]) and rows[n] not in repeats]
    width = _width(header or ())
    # Data may be wider than its header, but not in some rows only.
    if grid.separator != "comma" or all(_width(rows[n]) != width for n in kept[:_SAMPLED_ROWS]):
        width = max(width, shape.width)
    layout = Layout(
        rows[:top],
        header,
        unit_row,
        [rows[n] for n in kept],
        [grid.lines[n] for n in kept],
        width,
    )
    _check_widths(layout, shape, grid.separator, path)
    return layout


def _filled(row: Row) -> int:
    return len(row) - row.count("")


def _width(row: Row) -> int:
    return next((n for n in range(len(row), 0, -1) if row[n - 1]), 0)


def _is_rule(row: Row) -> bool:
    return all(re.fullmatch(r"[-=_*:+ ]*", cell) for cell in row)


def _is_comment(row: Row) -> bool:
    # "#3 aperture" names a row, and "#VALUE!" is a spreadsheet's failed formula.
    if not row[0].startswith(_COMMENT_MARKS):
        return False
    return not (re.match(r"#(\d|[A-Z/0]+[!?]$|N/A$)", row[0]) and _filled(row) > 1)


def _usual_shape(rows: list[Row], path: Path) -> _Shape:
    groups: dict[tuple[int, bool], list[Row]] = {}
    weights: Counter[tuple[int, bool]] = Counter()
    for row in rows[:: max(1, len(rows) // _SAMPLED_ROWS)]:
        values = sum(map(is_value, row))
        if values and _filled(row) > 1 and not _is_comment(row):
            key = (_width(row), is_value(next(cell for cell in row if cell)))
            groups.setdefault(key, []).append(row)
            # Squared, so that a short table outweighs a long list of settings.
            weights[key] += values**2 + _filled(row) - 2
    if not groups:
        cause = "no rows of two or more cells with numbers" if rows else "the file is empty"
        raise InputError(f"{path}: no table found: {cause}")
    key = weights.most_common(1)[0][0]
    columns = list(zip(*(row[: key[0]] for row in groups[key]), strict=True))
    counts = [(sum(map(is_value, cells)), sum(map(is_text, cells))) for cells in columns]
    value_columns = [n for n, (values, texts) in enumerate(counts) if values and values >= texts]
    if not value_columns:
        raise InputError(f"{path}: no table found: no column holds mostly numbers")
    return _Shape(key[0], tuple(value_columns), not key[1] or value_columns[0] > 0)


def _is_header(row: Row, shape: _Shape) -> bool:
    cells = shape.cells(row)
    named = sum(map(is_text, cells))
    enough = _filled(row) >= max(2, shape.width // 2 + 1) and _width(row) >= shape.width - 1
    return enough and named > 0 and not shape.is_damaged(row)


def _first_data_row(rows: list[Row], shape: _Shape, path: Path) -> int:
    head = rows[:_LONGEST_PREAMBLE]
    first = next((n for n, row in enumerate(head) if shape.fits(row)), None)
    if first is None:
        raise InputError(f"{path}: no table found in the first {_LONGEST_PREAMBLE} lines")
    if first == 0 or not _is_header(head[first - 1], shape) or any(map(is_value, head[first - 1])):
        # Settings in a preamble can look like data, but the real header then follows them.
        strays = 0
        for n in range(first, min(len(head) - 1, first + _SAMPLED_ROWS)):
            row = head[n]
            strays += shape.fits(row) and not shape.has_text
            if strays > _MOST_STRAY_ROWS:
                break
            if _is_header(row, shape) and not any(map(is_value, row)) and not _is_comment(row):
                narrower = all(_width(each) < shape.width for each in head[first:n])
                if (narrower or not shape.has_text) and shape.fits(head[n + 1]):
                    first = n + 1
                    break
    while first > 0 and shape.is_damaged(head[first - 1]):
        first -= 1
    return first


def _header(
    above: list[Row], shape: _Shape, separator: str | None
) -> tuple[int, Row | None, Row | None]:
    """Where the preamble ends, the row of names, and a row of units under it."""
    found: list[tuple[int, Row]] = []
    for place in range(len(above) - 1, max(-1, len(above) - 6), -1):
        row = _as_header(above[place], shape, separator)
        if _is_rule(row) or (_filled(row) < 2 and not looks_like_unit("".join(row))):
            continue
        in_units = all(looks_like_unit(cell) or is_missing(cell) for cell in row)
        if in_units and not found:
            found.append((place, row))
        elif _is_header(row, shape):
            return place, row, found[0][1] if found else None
        elif not _is_comment(above[place]):
            break
    if found and _is_header(found[0][1], shape):
        return found[0][0], found[0][1], None
    return len(above), None, None


def _as_header(row: Row, shape: _Shape, separator: str | None) -> Row:
    """A row without its comment mark, and with "Name (unit)" whole if spaces separate cells."""
    if _is_comment(row) and row[0] != "%":
        first = row[0].lstrip("".join(_COMMENT_MARKS) + " ")
        row = (first, *row[1:]) if first or len(row) == shape.width else row[1:]
    if separator and len(row) != shape.width and (len(row) == 1 or not SEPARATORS[separator]):
        line, spaced = " ".join(row), not SEPARATORS[separator]
        words = _HEADER_WORD.findall(line)
        readings = [words, re.split(r"(?<=[])])\s+", line)]
        if all(map(looks_like_unit, words[1::2])):
            readings.append([" ".join(words[n : n + 2]) for n in range(0, len(words), 2)])
        for names in readings:
            if len(names) == shape.width and (spaced or line[-1:] in ")]"):
                return tuple(names)
        if spaced and len(row) > shape.width:
            return (line,)
    return row


def _end_of_data(grid: Grid, shape: _Shape, first: int, path: Path) -> int:
    stop = len(grid.rows)
    while stop > first + 1:
        row = grid.rows[stop - 1]
        if shape.has_text:
            is_data = _filled(row) > 1 and not shape.is_summary(row)
        else:
            leading = next(cell for cell in row if cell)
            is_data = shape.fits(row) or shape.is_damaged(row) or leading[0].isdigit()
        if is_data and not _is_comment(row):
            break
        stop -= 1
    for row, line in zip(grid.rows[stop:], grid.lines[stop:], strict=True):
        if not _is_comment(row) and (shape.has_text or any(map(is_value, row))):
            note = f"{path}, line {line}: taken for a footer and skipped: {' '.join(row)[:60]!r}"
            warnings.warn(note, AnalysisWarning, stacklevel=2)
    return stop


def _check_widths(layout: Layout, shape: _Shape, separator: str | None, path: Path) -> None:
    """Refuse rows whose cells may have slipped into other columns."""
    if separator is None:
        return
    commas = "; a decimal comma needs quotes, or semicolons between cells" * (separator == "comma")
    names = layout.header or (layout.preamble[-1] if layout.preamble else ())
    if separator == "comma" and 2 <= _width(names) < shape.width and not any(map(is_value, names)):
        whole = not any("." in cell for row in layout.rows[:50] for cell in row)
        if whole:
            raise InputError(
                f"{path}, line {layout.lines[0]}: {shape.width} cells under "
                f"{_width(names)} names{commas}"
            )
    spaced = not SEPARATORS[separator]
    for row, line in zip(layout.rows, layout.lines, strict=True):
        if len(row) == shape.width <= layout.width:
            continue
        if not spaced and len(row) > layout.width:
            slipped = separator == "comma" and any(map(is_value, row[layout.width :]))
            slipped |= separator == "comma" and shape.has_text and any(row[layout.width :])
            if slipped:
                raise InputError(
                    f"{path}, line {line}: {_width(row)} cells where the table has "
                    f"{layout.width}{commas}"
                )
        elif spaced and line != layout.lines[-1] and 1 < len(row) < shape.width:
            raise InputError(
                f"{path}, line {line}: {len(row)} cells where the table has {shape.width}, and "
                "spaces cannot show which is blank; write NaN in its place"
            )
