"""Which columns the readers used, so that a command can say so."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from radtherm.analysis.files.tables import units
from radtherm.analysis.files.tables.table import Column, Table, doubt_encoding


@dataclass(frozen=True)
class UsedColumn:
    file: str
    role: str
    number: int
    header: str


_USED: ContextVar[list[UsedColumn]] = ContextVar("used_columns")


@contextmanager
def used_columns() -> Iterator[list[UsedColumn]]:
    """Collects those of every file that is read inside, also of a file that another names."""
    used: list[UsedColumn] = []
    token = _USED.set(used)
    try:
        yield used
    finally:
        _USED.reset(token)


def used_header(file: str, role: str) -> str:
    """The header of the column that was read from `file` in this role, if any."""
    return next((u.header for u in _USED.get([]) if (u.file, u.role) == (file, role)), "")


def note_columns(table: Table, roles: Mapping[str, Column]) -> None:
    used = _USED.get([])
    for role, column in roles.items():
        number = table.number_of(column)
        header = table.headers[number - 1]
        if not header.isascii() and not units.is_known(table.unit(number) or ""):
            doubt_encoding(table)
        if (entry := UsedColumn(str(table.path), role, number, header)) not in used:
            used.append(entry)
