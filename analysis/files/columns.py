"""What these readers share: choosing columns, their uncertainty, and saying where a fault is."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

from radtherm.analysis.arrays import Floats
from radtherm.analysis.errors import InputError
from radtherm.analysis.files.contents import is_counter
from radtherm.analysis.files.tables.parts import listed
from radtherm.analysis.files.tables.table import Column, Table

_UNCERTAINTY = re.compile(
    r"uncert|unsicher|incert|error|\bstd(?![ _]?\d)|^u(?:$|[\s_(\[/%])", re.IGNORECASE
)
_COVERAGE = re.compile(r"(?<![a-z])k\s*=\s*(\d+(?:[.,]\d+)?)", re.IGNORECASE)


@contextmanager
def at(place: object) -> Iterator[None]:
    """Begin the message of an `InputError` with a file, or a file and line."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(place)):
            raise
        raise InputError(f"{place}: {error}") from None


def uncertainty_columns(table: Table) -> list[int]:
    return [n for n, header in enumerate(table.headers, 1) if _UNCERTAINTY.search(header)]


def value_columns(table: Table) -> list[int]:
    """The numeric columns that are neither uncertainties nor counters."""
    numbers = set(range(1, table.width + 1)) - set(uncertainty_columns(table))
    return [n for n in sorted(numbers) if table.is_numeric(n) and not is_counter(table, n)]


def value_column(
    table: Table,
    column: Column | None,
    across: int,
    what: str,
    words: Sequence[str] = (),
    unwanted: Collection[int] = (),
    *,
    flag: str = "--column",
) -> int:
    """The chosen column, the only one beside `across`, or the only one named by a word."""
    if column is not None:
        if table.number_of(column) == across:
            raise InputError(f"{table.path}: column {column!r} cannot also hold {what}")
        return table.number_of(column)
    others = {n for n in value_columns(table) if n != across and n not in unwanted}
    # A word that names several columns leaves the choice among those.
    for word in words:
        others = others.intersection(table.find(word)) or others
    if len(others) != 1:
        raise choice_error(table, f"{what} with {flag}", sorted(others))
    return others.pop()


def choice_error(table: Table, what: str, choices: Sequence[int] = ()) -> InputError:
    """Asks for `what`, and names the columns that it may be."""
    names = [f"{n} {table.headers[n - 1]!r}".removesuffix(" ''") for n in choices]
    among = f"it may be column {listed(names)}" if names else f"it has {table.describe_columns()}"
    return InputError(f"{table.path}: choose {what}; {among}")


def coverage_in(text: str) -> float | None:
    """The k of "k = 2"."""
    stated = _COVERAGE.search(text)
    return float(stated[1].replace(",", ".")) if stated else None


def coverage_of(table: Table, column: Column, given: float | None = None) -> float:
    """The coverage factor of an uncertainty column: `given`, or else from its header."""
    header = table.headers[table.number_of(column) - 1]
    k = coverage_in(header) if given is None else given
    if k is None and not re.search(r"^u(?![a-z])|(?i:standard|\bstd)", header):
        raise InputError(
            f"{table.path}: is {header!r} a standard or an expanded uncertainty? "
            "Put (k=1) or (k=2) in its header"
        )
    if k is not None and not k > 0:
        raise InputError(f"{table.path}: a coverage factor must be positive, not {k:g}")
    return k or 1.0


def uncertainties(table: Table, column: Column) -> Floats:
    values = table.numbers(column)
    if (values < 0).any():
        raise InputError(f"{table.where(int(values.argmin()))}: an uncertainty cannot be negative")
    return values
