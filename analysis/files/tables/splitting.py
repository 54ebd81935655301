"""From text to rows of cells."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from radtherm.analysis.errors import InputError
from radtherm.analysis.files.tables.cells import is_number, is_value
from radtherm.analysis.files.tables.grid import BLOCK_CHARACTERS, JOINT, Grid, Row, check_size

#: In order of preference. "aligned" is two or more spaces, so that a cell may hold one.
SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "aligned": "", "space": ""}
_SAMPLED_LINES = 150
_LONGEST_LINE = 100_000
_MOST_LINES_IN_ROW = 5
_DECLARATION = re.compile(r'"?sep=(.)"?[ \t]*(?=\n|$)', re.IGNORECASE)
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [AaPp][Mm]\b)?)')
_WIDE_SPACE = re.compile(r"\s{2,}|\t")
_PADDING = re.compile(r"[^\S\x1f\n](?:(?![^\x1f\n])|(?<![^\x1f\n].))")
_COMMA_DECIMAL = re.compile(r"[-+]?\d+,(\d+)(?:[eE][-+]?\d+)?")


def split_text(text: str, path: Path, separator: str | None, decimal: str | None = None) -> Grid:
    """`text` ends its lines as `decode` leaves them."""
    check_size(path, rows=text.count("\n"))
    names = {mark: name for name, mark in SEPARATORS.items() if mark} | {" ": "space"}
    if declared := _DECLARATION.match(text):
        separator = separator or names.get(declared[1])
    separator = names.get(separator, separator) if separator else _likeliest(text, decimal)
    if separator not in SEPARATORS:
        raise InputError(f"unknown separator {separator!r}; choose from {', '.join(SEPARATORS)}")
    grid = Grid(path, separator)
    for first, block in blocks_of(text, path, declared.end() if declared else 0):
        rows = _packed_rows(block.replace(JOINT, " "), separator)
        grid.extend(range(first, first + len(rows)), rows)
    return grid


def blocks_of(text: str, path: Path, start: int = 0) -> Iterator[tuple[int, str]]:
    """Runs of whole lines, each with the number of its first. None ends inside quotes."""

    def line_end(place: int) -> int:
        return found if (found := text.find("\n", place)) >= 0 else len(text)

    line = 1
    while start < len(text):
        end = line_end(start + BLOCK_CHARACTERS)
        for _ in range(_MOST_LINES_IN_ROW):
            end = line_end(end + 1) if text.count('"', start, end) % 2 else end
        block = text[start:end]
        if len(block) > _LONGEST_LINE:
            for number, each in enumerate(block.split("\n"), line):
                if len(each) > _LONGEST_LINE:
                    raise InputError(
                        f"{path}, line {number}: longer than the limit of {_LONGEST_LINE:,} "
                        "characters; is it a table?"
                    )
        yield line, block
        line, start = line + block.count("\n") + 1, end + 1


def _packed_rows(block: str, separator: str) -> list[str]:
    """One for each line; it is blank if the line belongs to the row above."""
    mark = SEPARATORS[separator]
    if mark and '"' not in block and not _PADDING.search(packed := block.replace(mark, JOINT)):
        return packed.split("\n")
    lines = block.split("\n")
    for place, line in enumerate(lines):
        if '"' in line and (span := _quoted_span(lines, place, mark)) > 1:
            line = " ".join(lines[place : place + span])[:_LONGEST_LINE]
            lines[place : place + span] = [""] * span
        lines[place] = JOINT.join(split_line(line, separator))
    return lines


def _quoted_span(lines: list[str], first: int, mark: str) -> int:
    """How many lines a row takes. A stray quote must not swallow the rows that follow it."""
    if not mark or lines[first].count('"') % 2 == 0:
        return 1
    if not re.search(rf'(^|{re.escape(mark)})"([^"]|"")*+$', lines[first]):
        return 1
    for span, line in enumerate(lines[first + 1 : first + _MOST_LINES_IN_ROW], start=2):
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


def _sampled_lines(text: str) -> list[str]:
    if len(text) < 10 * BLOCK_CHARACTERS:
        lines = [line for line in text.split("\n") if line.strip()]
        return [line[:2000] for line in lines[:: max(1, len(lines) // _SAMPLED_LINES)]]
    stride = len(text) // _SAMPLED_LINES
    starts = (max(n, text.find("\n", n, n + stride) + 1) for n in range(0, len(text), stride))
    return [text[start : start + 2000].lstrip("\n").partition("\n")[0] for start in starts]


def _is_one_column(sample: list[str], decimal: str | None) -> bool:
    later = [line.strip() for line in sample[len(sample) // 2 :] if re.search(r"\d", line)]
    lone = [line for line in later if " " not in line and is_number(line)]
    # 1485,25 may be two whole numbers, but 1485,025 is not.
    fractions = [match[1] for line in lone if (match := _COMMA_DECIMAL.fullmatch(line))]
    padded = any(len(each) > 1 and each[0] == "0" for each in fractions)
    if not (decimal == "," or padded):
        lone = [line for line in lone if "," not in line]
    return len(lone) > 0.8 * len(later)


def _likeliest(text: str, decimal: str | None) -> str:
    """The separator that leaves the most characters in cells that are numbers or times."""
    sample = _sampled_lines(text)
    if _is_one_column(sample, decimal):
        return "tab"

    def score(separator: str) -> int:
        rows = [row for line in sample if sum(map(bool, row := split_line(line, separator))) > 1]
        widths = [len(row) for row in rows]
        # Words in a title or a name split on spaces too, but not into rows of one width.
        usual = max(set(widths), key=widths.count, default=0)
        rows = [row for row in rows if SEPARATORS[separator] or len(row) == usual]
        return sum(len(cell) for row in rows for cell in row if is_value(cell))

    scores = {separator: score(separator) for separator in SEPARATORS}
    if not (best := max(scores.values())):  # one column, perhaps with a separator after it
        end = "".join(sample[-1:]).rstrip()[-1:]
        return next((name for name, mark in SEPARATORS.items() if mark and mark == end), "tab")
    # A few ragged rows, or a number in a title, must not tip a file over to single spaces.
    return next(n for n, mark in SEPARATORS.items() if scores[n] >= (0.9 if mark else 0.997) * best)
