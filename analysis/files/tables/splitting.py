"""From text to rows of cells."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from radtherm.analysis.errors import InputError
from radtherm.analysis.files.tables.cells import is_value

#: In order of preference. "aligned" is two or more spaces, so that a cell may hold one.
SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "aligned": "", "space": ""}
_SAMPLED_LINES = 150
_LONGEST_LINE = 100_000
_DECLARATION = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [AaPp][Mm]\b)?)')
_WIDE_SPACE = re.compile(r"\s{2,}|\t")

Row = tuple[str, ...]


@dataclass(frozen=True)
class Grid:
    """The rows of a file that are not blank, with their line numbers."""

    rows: list[Row]
    lines: list[int]
    #: A key of SEPARATORS, or None for a worksheet.
    separator: str | None


def split_text(text: str, path: Path, separator: str | None) -> Grid:
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    if max(map(len, lines)) > _LONGEST_LINE:
        raise InputError(f"{path}: a line is over {_LONGEST_LINE} characters long; is it a table?")
    names = {mark: name for name, mark in SEPARATORS.items() if mark} | {" ": "space"}
    if declared := _DECLARATION.fullmatch(lines[0]):
        lines[0], separator = "", separator or names.get(declared[1])
    separator = names.get(separator, separator) if separator else _likeliest_separator(lines)
    if separator not in SEPARATORS:
        raise InputError(f"unknown separator {separator!r}; choose from {', '.join(SEPARATORS)}")
    grid = Grid([], [], separator)
    for line, row in _rows(lines, separator):
        if any(row):
            grid.rows.append(row)
            grid.lines.append(line)
    return grid


def _rows(lines: list[str], separator: str) -> Iterator[tuple[int, Row]]:
    place = 0
    while place < len(lines):
        span = _quoted_span(lines, place, SEPARATORS[separator]) if '"' in lines[place] else 1
        line = lines[place] if span == 1 else " ".join(lines[place : place + span])
        yield place + 1, split_line(line, separator)
        place += span


def _quoted_span(lines: list[str], first: int, mark: str) -> int:
    """How many lines a row takes. A stray quote must not swallow the rows that follow it."""
    if not mark or lines[first].count('"') % 2 == 0:
        return 1
    if not re.search(rf'(^|{re.escape(mark)})"([^"]|"")*$', lines[first]):
        return 1
    for span, line in enumerate(lines[first + 1 : first + 5], start=2):
        if line.count('"') % 2:
            return span if re.match(rf'([^"]|"")*"({re.escape(mark)}|$)', line) else 1
    return 1


def split_line(line: str, separator: str) -> Row:
    if mark := SEPARATORS[separator]:
        if '"' not in line:
            return tuple(map(str.strip, line.split(mark)))
        cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True))
        return tuple(map(str.strip, cells))
    if separator == "aligned":
        return tuple(cell.strip('"') for cell in _WIDE_SPACE.split(line.strip()))
    return tuple(quoted or bare for quoted, bare in _WORD.findall(line))


def _likeliest_separator(lines: list[str]) -> str:
    """The separator that leaves the most characters in cells that are numbers or times."""
    filled = [line for line in lines if line and not line.isspace()]
    sample = [line[:2000] for line in filled[:: max(1, len(filled) // _SAMPLED_LINES)]]

    def score(separator: str) -> int:
        rows = [row for line in sample if sum(map(bool, row := split_line(line, separator))) > 1]
        widths = [len(row) for row in rows]
        # Words in a title or a name split on spaces too, but not into rows of one width.
        usual = max(set(widths), key=widths.count, default=0)
        rows = [row for row in rows if SEPARATORS[separator] or len(row) == usual]
        return sum(len(cell) for row in rows for cell in row if is_value(cell))

    scores = {separator: score(separator) for separator in SEPARATORS}
    best = max(scores.values())
    # A few ragged rows must not tip a file with real separators over to spaces.
    return next(
        name for name, mark in SEPARATORS.items() if scores[name] >= (0.9 * best if mark else best)
    )
