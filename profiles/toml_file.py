"""Reading a user's TOML file, and pointing at the line that a problem is on."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from radtherm.analysis.errors import InputError
from radtherm.analysis.files.toml_document import read_toml
from radtherm.plans.settings import Problem, described

FORMAT = 1

_HEADER = re.compile(r"\s*(\[\[?)([^\]\[=]+)\]\]?\s*(#.*)?$")
_ASSIGNMENT = re.compile(r"\s*+([\w.+\-\"' ]++)\s*+=")
_KEY = re.compile(r"\"([^\"]*)\"|'([^']*)'|([\w-]+)")


@dataclass(frozen=True)
class TomlFile:
    path: Path
    text: str
    data: dict[str, Any]

    @classmethod
    def read(cls, path: Path) -> Self:
        text, data, _ = read_toml(path)
        file = cls(path, text, data)
        if (version := data.pop("format", FORMAT)) != FORMAT:
            cause = f"{version!r} is not a format that this radtherm reads; it reads {FORMAT}"
            raise input_error([file], [(("format",), cause)])
        return file

    def places(self) -> Iterator[tuple[tuple[str | int, ...], int]]:
        """Each table and key, with its line."""
        table: tuple[str | int, ...] = ()
        counts: dict[tuple[str | int, ...], int] = {}
        for number, line in enumerate(self.text.split("\n"), start=1):
            if header := _HEADER.match(line):
                table = _keys(header[2])
                if header[1] == "[[":
                    counts[table] = counts.get(table, -1) + 1
                    table = *table, counts[table]
                yield table, number
            elif assignment := _ASSIGNMENT.match(line):
                yield (*table, *_keys(assignment[1])), number


def _keys(dotted: str) -> tuple[str, ...]:
    return tuple("".join(parts) for parts in _KEY.findall(dotted))


def find_file(name: str | Path, shipped: Path, what: str, beside: Path = Path()) -> Path:
    """A file of the user's, or else a shipped one by its name."""
    names = sorted(path.stem for path in shipped.glob("*.toml"))
    if (beside / name).is_file():
        return beside / name
    if str(name) in names:
        return shipped / f"{name}.toml"
    raise InputError(f"{name}: no such file, and no shipped {what}; those are {', '.join(names)}")


def input_error(files: Sequence[TomlFile], problems: Iterable[Problem]) -> InputError:
    """All problems at once. Of files that extend each other, the first that fits is named."""
    known: dict[tuple[str | int, ...], str] = {}
    for file in files:
        for place, number in file.places():
            known.setdefault(place, f"{file.path}, line {number}")
    lines = []
    for problem in problems:
        starts = (tuple(problem[0][:n]) for n in range(len(problem[0]), 0, -1))
        where = next((known[start] for start in starts if start in known), str(files[0].path))
        lines.append(f"{where}: {described(problem)}")
    return InputError("\n".join(lines))
