"""JCAMP-DX spectra (McDonald and Wilks, Applied Spectroscopy 42, 151), plain or compressed.

The `jcamp` package is not used: it skips rows that it cannot parse, splits decimal commas, and
only prints a failed check.
"""

import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.files.tables.grid import Grid, check_size
from radtherm.analysis.files.tables.header import spectral_names
from radtherm.analysis.files.tables.layout import Layout
from radtherm.analysis.files.tables.parts import chosen_part, listed
from radtherm.analysis.files.tables.splitting import blocks_of

_LABEL = re.compile(r"^[ \t]*##([^=\n]*)=([^\n]*)", re.MULTILINE)
_TABLES = ("XYDATA", "XYPOINTS", "PEAKTABLE")
_KEPT = {"TITLE", "NPOINTS", "FIRSTX", "LASTX", "FIRSTY", "XUNITS", "YUNITS", "XFACTOR", "YFACTOR"}
_MOST_BLOCKS = 1000
_AUXILIARY = re.compile(r"\b(dark|reference|background)\b", re.IGNORECASE)
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[Ee][-+]?\d+)?|[^\s,;]")
_COMPRESSED = re.compile(r"[-+@%A-Za-s]?\d*\.?\d+|[^\s,;]")
_COMMA_PAIR = re.compile(r"^ *-?\d+,\d+, +-?\d+,\d+ *$", re.MULTILINE)


def _digits(positive: str, negative: str) -> dict[str, str]:
    signed = {letter: f"-{n}" for n, letter in enumerate(negative, 1)}
    return signed | {letter: str(n) for n, letter in enumerate(positive)}


_SQUEEZED = _digits("@ABCDEFGHI", "abcdefghi")
_DIFFERENCES = _digits("%JKLMNOPQR", "jklmnopqr")
_REPEATS = {letter: str(n) for n, letter in enumerate("STUVWXYZs", 1)}

_Points = Iterator[tuple[int, float, float]]


@dataclass
class _Block:
    path: Path
    labels: dict[str, str] = field(default_factory=dict)
    form: str = ""
    data: str = ""
    #: Of the label that opens the data.
    line: int = 0

    def number(self, label: str, default: float | None = None) -> float:
        try:
            number = float(self.labels.get(label, str(default)).replace(",", "."))
        except ValueError:
            number = math.nan
        if not math.isfinite(number) or (number == 0 and label.endswith("FACTOR")):
            raise self.error(self.line, f"these data need a number in ##{label}")
        return number

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {cause}")

    def words(self, pattern: re.Pattern[str]) -> Iterator[tuple[int, list[str]]]:
        stated = (self.labels.get(label, "") for label in ("FIRSTX", "LASTX", "FIRSTY"))
        commas = "." not in self.data and ("," in "".join(stated) or _COMMA_PAIR.search(self.data))
        for first, lines in blocks_of(self.data, self.path):
            text = re.sub(r"(?<=\d),(?=\d)", ".", lines) if commas else lines
            for line, each in enumerate(text.split("\n"), self.line + first - 1):
                if words := pattern.findall(each.partition("$$")[0]):
                    yield line, words

    def value(self, word: str, line: int) -> float:
        try:
            return math.nan if word == "?" else float(word)
        except ValueError:
            raise self.error(line, f"{word!r} is not part of a number") from None


def is_jcamp(text: str) -> bool:
    labels = {_key(match[1]) for match in _LABEL.finditer(text, 0, 100_000)}
    return "TITLE" in labels and not labels.isdisjoint((*_TABLES, "JCAMPDX", "NTUPLES"))


def read_jcamp(text: str, path: Path, sheet: str | int | None) -> Layout:
    check_size(path, rows=text.count("\n"))
    block = _chosen(_blocks(text, path), sheet, path)
    stated = block.number("NPOINTS", 0)
    check_size(f"{path}, line {block.line}", rows=int(stated))
    y_factor = block.number("YFACTOR", 1)
    if block.form.startswith("(X++(Y..Y)"):
        points = _evenly_spaced(block)
    elif block.form.startswith("(XY..XY"):
        points = _pairs(block)
    else:
        raise block.error(block.line, f"the form {block.form} is not read; export x and y alone")
    rows = ((line, (f"{x:.14g}", f"{y * y_factor:.14g}")) for line, x, y in points)
    grid = Grid.of(rows, path)
    if not len(grid) or stated not in (0, len(grid)):
        expected = f", but ##NPOINTS is {stated:.0f}" * bool(stated)
        raise block.error(block.line, f"{len(grid)} points{expected}; the file may be cut short")
    names = spectral_names(block.labels.get("XUNITS", ""), block.labels.get("YUNITS", ""))
    return Layout(names, grid, tuple(block.labels.items()), ".")


def _key(label: str) -> str:
    return re.sub(r"[\s/_-]", "", label).upper()


def _blocks(text: str, path: Path) -> list[_Block]:
    """Those that hold data."""
    blocks, block, line, place = [], _Block(path), 1, 0
    for label in _LABEL.finditer(text):
        key, value = _key(label[1]), label[2].partition("$$")[0].strip()
        if key in _TABLES and block.form:
            block = _Block(path, dict(block.labels))
        elif key == "TITLE":
            block = _Block(path)
        if key in _KEPT:
            block.labels[key] = value
        if key in _TABLES:
            following = _LABEL.search(text, label.end())
            line, place = line + text.count("\n", place, label.end()), label.end()
            block.form, block.line = value.replace(" ", "").upper() or "(XY..XY)", line
            block.data = text[place : following.start() if following else None]
            blocks.append(block)
            if len(blocks) > _MOST_BLOCKS:
                raise block.error(line, f"more than the limit of {_MOST_BLOCKS} blocks")
    if not blocks:
        raise InputError(f"{path}: no ##XYDATA or ##XYPOINTS; other JCAMP-DX data are not read")
    return blocks


def _chosen(blocks: list[_Block], sheet: str | int | None, path: Path) -> _Block:
    titles = [block.labels.get("TITLE", "") for block in blocks]
    main = [n for n, title in enumerate(titles) if not _AUXILIARY.search(title)]
    if sheet is None and len(main) == 1 and len(blocks) > 1:
        others = listed([f"{n + 1} {title!r}" for n, title in enumerate(titles) if n != main[0]])
        note = f"{path}: read the block {titles[main[0]]!r}; --sheet chooses another: {others}"
        warnings.warn(note, AnalysisWarning, stacklevel=2)
        return blocks[main[0]]
    return blocks[chosen_part(titles, sheet, path, "block")]


def _pairs(block: _Block) -> _Points:
    x_factor = block.number("XFACTOR", 1)
    for line, words in block.words(_PLAIN):
        if len(words) % 2:
            raise block.error(line, f"{len(words)} numbers cannot be pairs of x and y")
        for x, y in zip(words[::2], words[1::2], strict=True):
            yield line, x_factor * block.value(x, line), block.value(y, line)


def _evenly_spaced(block: _Block) -> _Points:
    first, count = block.number("FIRSTX"), block.number("NPOINTS")
    step, x_factor = (block.number("LASTX") - first) / max(1, count - 1), block.number("XFACTOR", 1)
    # E is an exponent, unless other letters or a line of one word show that it is a digit.
    data = re.sub(r"\$\$.*", "", block.data)
    squeezed = re.search(r"[@%A-DF-Za-df-s]|^ *[\d.]+[Ee]\d", data, re.MULTILINE)
    squeezed = None if squeezed and re.search(r"\.\d+[Ee]\d+ +[-+.\d]", data) else squeezed
    index, repeated = 0, None
    for line, words in block.words(_COMPRESSED if squeezed else _PLAIN):
        values, ends_in_difference = _ordinates(block, line, words[1:], count - index + 1)
        # After differences, the next line begins with the last value again, as a check.
        checks = repeated is not None and bool(values)
        if checks and not math.isclose(values[0], repeated or 0, abs_tol=1e-9):
            raise block.error(line, "the first value is not the last one of the line above")
        x = block.value(words[0], line) * x_factor
        rounding = abs(x_factor) * 10.0 ** -len(words[0].partition(".")[2])
        if not abs(x - first - (index - checks) * step) <= 1.01 * abs(step) + rounding:
            raise block.error(line, f"x = {x:g} does not fit ##FIRSTX, ##LASTX and ##NPOINTS")
        for value in values[checks:]:
            yield line, first + index * step, value
            index += 1
        repeated = values[-1] if ends_in_difference else None


def _ordinates(block: _Block, line: int, words: list[str], room: float) -> tuple[list[float], bool]:
    values: list[float] = []
    difference = None
    for word in words:
        letter, rest = word[0], word[1:]
        if letter in _REPEATS and values:
            times = block.value(_REPEATS[letter] + rest, line) - 1
            if len(values) + times > room:
                raise block.error(line, "more points than ##NPOINTS")
            last, step = values[-1], difference or 0.0
            values += (last + n * step for n in range(1, int(times) + 1))
        elif letter in _DIFFERENCES and values:
            difference = block.value(_DIFFERENCES[letter] + rest, line)
            values.append(values[-1] + difference)
        else:
            difference = None
            values.append(block.value(_SQUEEZED.get(letter, letter) + rest, line))
    return values, difference is not None
