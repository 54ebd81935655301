"""What one cell holds, and how a column spells its numbers."""

import re
from collections.abc import Iterable

MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", "na", "n/a", "#n/a", "nan", "-nan", "null", "none"}
    | {"ovld", "+ovld", "-ovld", "overload"}
)
#: SCPI meters write ±9.9E37 for an overload, and 9.91E37 for no number.
OVERLOAD = 9.9e37
_OVERLOAD = re.compile(r"[-+]?9[.,]91?0*[eE]\+?0?37")

_TIDY = str.maketrans(
    {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "D": "e", "d": "e"}
    | dict(zip("０１２３４５６７８９．，－＋ｅＥ", "0123456789.,-+eE", strict=True))
)
_EXPONENT = r"(?:[eE][+-]?\d+)?"
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        + _EXPONENT
    )
    for mark, group in ((".", ","), (",", "."))
}
_DATE = r"\d{1,4}[-/. ](?:\d{1,2}|[^\W\d]{3,9}\.?)[-/. ]\d{1,4}|[^\W\d]{3,9}\.? \d{1,2},? \d{4}"
# Keysight writes the milliseconds after a third colon.
_CLOCK = (
    r"\d{1,9}:\d\d(?::\d\d:\d{3}|(?::\d\d)?(?:[.,]\d+)?)"
    r"(?:\s?[ap]\.?m\.?)?(?:\s?(?:Z|UTC|[+-]\d\d(?::?\d\d)?))?"
)
STAMP = re.compile(rf"(?P<date>{_DATE})?(?:(?:^|,?\s+|[T_])(?P<clock>{_CLOCK}))?", re.IGNORECASE)


def is_missing(cell: str) -> bool:
    if cell.endswith("37"):
        return bool(_OVERLOAD.fullmatch(cell))
    return cell.lower() in MISSING and cell != "nA"


def parse_number(cell: str, decimal: str) -> float | None:
    """The number that a cell spells with this decimal mark, or None."""
    tidy = cell.translate(_TIDY)
    if not _SPELLINGS[decimal].fullmatch(tidy):
        return None
    for grouping in (" ", "'", "," if decimal == "." else "."):
        tidy = tidy.replace(grouping, "")
    return float(tidy.replace(",", "."))


def is_number(cell: str) -> bool:
    tidy = cell.translate(_TIDY)
    return any(spelling.fullmatch(tidy) for spelling in _SPELLINGS.values())


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a percentage, a date or a time."""
    return bool(cell) and (
        is_number(cell.removesuffix("%").rstrip()) or bool(STAMP.fullmatch(cell))
    )


def is_text(cell: str) -> bool:
    return not is_missing(cell) and not is_value(cell)


def proven_decimal(cells: Iterable[str]) -> str | None:
    """The decimal mark of most of the cells that can be read in only one way."""
    votes = 0
    for cell in cells:
        if "." in cell or "," in cell:
            votes += (parse_number(cell, ".") is not None) - (parse_number(cell, ",") is not None)
    return None if votes == 0 else "." if votes > 0 else ","
