"""What the usual row of a table looks like, and how other rows differ from it."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import islice

from radtherm.analysis.errors import InputError
from radtherm.analysis.files.tables.cells import is_missing, is_text, is_value
from radtherm.analysis.files.tables.grid import Grid, Row

COMMENT_MARKS = ("#", "//", "!", "%")
LONGEST_PREAMBLE = 2000
_MISTYPED_NUMBER = re.compile(r"^[-+−]?([.,]?\d|inf(inity)?$)|\d[.,:]\d|^#", re.IGNORECASE)
_LONE_READING = re.compile(r"[-+−]?(\d+[.,]\d|inf(inity)?$)|#[A-Z/0]+[!?]$", re.IGNORECASE)
_SUMMARY = re.compile(r"(total|sum|mean|average|combined|expanded)( .*uncertainty.*)?:?", re.I)
# "#3 aperture" and "# of cycles" name rows.
_NAME = re.compile(r"#(\d| of )")
_FAILED_FORMULA = re.compile(r"#([A-Z/0]+[!?]|N/A)")


def filled(row: Row) -> int:
    return len(row) - row.count("")


def width_of(row: Row) -> int:
    return next((n for n in range(len(row), 0, -1) if row[n - 1]), 0)


def is_rule(row: Row) -> bool:
    return all(re.fullmatch(r"[-–—=_*:+ ]*", cell) for cell in row)


def _is_marked(row: Row, marks: tuple[str, ...] = COMMENT_MARKS) -> bool:
    if not row[0].startswith(marks) or _FAILED_FORMULA.fullmatch(row[0]):
        return False
    return not (_NAME.match(row[0]) and filled(row) > 1)


@dataclass(frozen=True)
class Shape:
    width: int
    value_columns: tuple[int, ...]
    #: Whether rows begin with a name.
    has_text: bool
    comment_marks: tuple[str, ...] = COMMENT_MARKS

    @property
    def fewest_cells(self) -> int:
        return min(2, len(self.value_columns) + self.has_text)

    def cells(self, row: Row) -> list[str]:
        return [row[column] for column in self.value_columns if column < len(row)]

    def is_comment(self, row: Row) -> bool:
        # Where rows have no names, "#650" is no name either.
        numbered = not self.has_text and row[0][:1] == "#" and is_value(row[0][1:])
        return numbered or _is_marked(row, self.comment_marks)

    def uncommented(self, row: Row) -> Row:
        if not self.is_comment(row):
            return row
        first = row[0].lstrip("".join(COMMENT_MARKS) + " ")
        return (first, *row[1:]) if first or len(row) in (1, self.width) else row[1:]

    def fits(self, row: Row) -> bool:
        cells = self.cells(row)
        if self.is_comment(row) or filled(row) < self.fewest_cells or any(map(is_text, cells)):
            return False
        return sum(map(is_value, cells)) >= max(1, len(self.value_columns) // 3)

    def is_damaged(self, row: Row) -> bool:
        """Whether a row that does not fit was still meant as data."""
        if self.is_comment(row) or len(row) < self.width or width_of(row) > self.width:
            return False
        cells = self.cells(row)
        if self.has_text:
            unfilled = filled(row) > 1 and all(map(is_missing, cells))
            named = not all(map(is_missing, row)) and not is_rule(row)
            return named and (unfilled or (width_of(row) == self.width and any(map(is_value, row))))
        if self.width == 1:
            return not is_rule(row) and (is_missing(row[0]) or bool(_LONE_READING.match(row[0])))
        mistyped = all(_MISTYPED_NUMBER.search(cell) for cell in cells if is_text(cell))
        return mistyped and any(map(is_value, cells))

    def is_header(self, row: Row) -> bool:
        # pandas leaves its index without a name.
        index = not row[0] and width_of(row) == self.width == len(self.value_columns)
        enough = filled(row) + index >= max(self.fewest_cells, self.width // 2 + 1)
        named = any(map(is_text, self.cells(row)))
        return enough and named and width_of(row) >= self.width - 1 and not self.is_damaged(row)

    def is_summary(self, row: Row) -> bool:
        labels = [cell for n, cell in enumerate(row) if cell and n not in self.value_columns]
        return len(labels) == 1 and bool(_SUMMARY.fullmatch(labels[0][:200]))


def usual_shape(grid: Grid) -> Shape:
    groups: dict[tuple[int, bool], list[Row]] = {}
    weights: Counter[tuple[int, bool]] = Counter()
    rows = [row for row in grid.spread_rows if not _is_marked(row) and any(map(is_value, row))]
    later = rows[len(rows) // 2 :]
    # Lone numbers are settings in a preamble, unless the file ends with them.
    ends_alone = sum(filled(row) == 1 for row in later) > 0.8 * len(later)
    paired = sum(sum(map(is_value, row)) > 1 for row in rows)
    fewest = 1 if ends_alone and 5 * paired < len(rows) else 2
    for row in rows:
        if min(2, filled(row)) == fewest:
            key = (width_of(row), is_value(next(cell for cell in row if cell)))
            groups.setdefault(key, []).append(row)
            # Squared, so that a short table outweighs a long list of settings.
            weights[key] += sum(map(is_value, row)) ** 2 + filled(row) - fewest
    if not groups:
        cause = "no rows with numbers" if len(grid) else "the file is empty"
        raise InputError(f"{grid.path}: no table found: {cause}")
    key = weights.most_common(1)[0][0]
    columns = list(zip(*(row[: key[0]] for row in groups[key]), strict=True))
    counts = [(sum(map(is_value, cells)), sum(map(is_text, cells))) for cells in columns]
    value_columns = [n for n, (values, texts) in enumerate(counts) if values and values >= texts]
    if not value_columns:
        raise InputError(f"{grid.path}: no table found: no column holds mostly numbers")
    shape = Shape(key[0], tuple(value_columns), not key[1])
    # "% non-linearity" is a name, unless the file has real comments that begin so.
    marked = (row for row in islice(grid, LONGEST_PREAMBLE) if row[0].startswith("%"))
    if shape.has_text and all(shape.fits(shape.uncommented(row)) for row in marked):
        return replace(shape, comment_marks=tuple(mark for mark in COMMENT_MARKS if mark != "%"))
    return shape
