"""Rows of cells, packed so that a table takes little more memory than its file."""

from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import accumulate, compress, repeat
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from radtherm.analysis.errors import InputError
from radtherm.analysis.files.tables.decoding import LARGEST_FILE_BYTES

MOST_ROWS = 5_000_000
MOST_COLUMNS = 5_000
#: Joins the cells of a packed row. It is white space, so no stripped cell ends in it.
JOINT = "\x1f"
BLOCK_CHARACTERS = 30_000
_MOST_CELLS = LARGEST_FILE_BYTES // 2
_SAMPLED_ROWS = 300
_FIRST_ROWS = 40
_SAMPLED_CELLS = 20_000

Row = tuple[str, ...]


def check_size(place: object, *, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    for count, limit, what in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (cells, _MOST_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(
                f"{place}: more than the limit of {limit:,} {what}; "
                "split the file, or save only the part that you need"
            )


class Grid:
    """The rows of a file that are not blank, with their line numbers.

    A Python string for each cell would take 50 times a file of short rows, so many rows share
    one string, and are split when they are asked for.
    """

    def __init__(self, path: Path, separator: str | None = None) -> None:
        self.path = path
        #: A key of SEPARATORS, or None where cells cannot slip, as in a worksheet.
        self.separator = separator
        self.lines = array("I")
        self._blocks: list[str] = []
        self._starts: list[int] = []
        #: Of each block: the number of cells in every row, or 0 if the rows differ.
        self._widths: list[int] = []
        self._widest, self._cells = 1, 0
        self._opened: tuple[int, list[str]] = -1, []

    @classmethod
    def of(cls, rows: Iterable[tuple[int, Row]], path: Path, separator: str | None = None) -> Self:
        """From each row with its line. No cell may hold a line end."""
        grid, size = cls(path, separator), 0
        lines: list[int] = []
        packed: list[str] = []
        for line, row in rows:
            lines.append(line)
            packed.append(JOINT.join(row))
            if (size := size + len(packed[-1]) + 1) > BLOCK_CHARACTERS:
                grid.extend(lines, packed)
                lines, packed, size = [], [], 0
        grid.extend(lines, packed)
        return grid

    def extend(self, lines: Iterable[int], packed: list[str]) -> None:
        """Add a block of packed rows, while the grid is being built."""
        filled = list(map(str.strip, packed, repeat(JOINT)))
        if not (rows := list(compress(packed, filled))):
            return
        self._starts.append(len(self))
        self.lines.extend(compress(lines, filled))
        joints = list(map(str.count, rows, repeat(JOINT)))
        most = max(joints)
        self._widest, self._cells = max(self._widest, most + 1), self._cells + sum(joints)
        place = f"{self.path}, line {self.lines[self._starts[-1] + joints.index(most)]}"
        check_size(place, rows=len(self), columns=most + 1, cells=self._cells)
        self._blocks.append("\n".join(rows))
        self._widths.append(most + 1 if min(joints) == most else 0)

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, row: int) -> Row:
        block = bisect_right(self._starts, row) - 1
        if self._opened[0] != block:
            self._opened = block, self._blocks[block].split("\n")
        return tuple(self._opened[1][row - self._starts[block]].split(JOINT))

    def __iter__(self) -> Iterator[Row]:
        return (tuple(row.split(JOINT)) for row in self.packed())

    def packed(self) -> Iterator[str]:
        for block in self._blocks:
            yield from block.split("\n")

    def column(self, index: int) -> Iterator[list[str]]:
        """A column's cells, a block at a time. Rows that end before it give blank ones."""
        for block, width in zip(self._blocks, self._widths, strict=True):
            if index < width:
                yield block.replace("\n", JOINT).split(JOINT)[index::width]
            else:
                rows = (row.split(JOINT, index + 1) for row in block.split("\n"))
                yield [row[index] if index < len(row) else "" for row in rows]

    @cached_property
    def first_rows(self) -> list[Row]:
        return [self[n] for n in range(min(len(self), self._affordable(_FIRST_ROWS)))]

    @cached_property
    def spread_rows(self) -> list[Row]:
        """Rows at equal distances through the whole grid."""
        stride = max(1, len(self) // self._affordable(_SAMPLED_ROWS))
        return [self[n] for n in range(0, len(self), stride)]

    def _affordable(self, rows: int) -> int:
        return min(rows, max(8, _SAMPLED_CELLS // self._widest))

    def where(self, keep: NDArray[np.bool_]) -> "Grid":
        """The rows that `keep` marks. Blocks that stay whole are shared."""
        grid = Grid(self.path, self.separator)
        counts = []
        ends = [*self._starts[1:], len(self)]
        for block, width, start, end in zip(
            self._blocks, self._widths, self._starts, ends, strict=True
        ):
            kept = keep[start:end]
            if count := int(kept.sum()):
                whole = count == end - start
                grid._blocks.append(
                    block if whole else "\n".join(compress(block.split("\n"), kept))
                )
                grid._widths.append(width)
                counts.append(count)
        grid._starts, grid._widest = [0, *accumulate(counts)][:-1], self._widest
        grid.lines.frombytes(np.asarray(self.lines)[keep].data.cast("B"))
        return grid

    def mapped(self, change: Callable[[Row], Row]) -> "Grid":
        return Grid.of(zip(self.lines, map(change, self), strict=True), self.path, self.separator)
