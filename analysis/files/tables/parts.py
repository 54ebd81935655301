"""Choosing one of a file's sheets, blocks or groups."""

from collections.abc import Sequence
from pathlib import Path

from radtherm.analysis.errors import InputError

_MOST_LISTED = 40


def listed(items: Sequence[str]) -> str:
    more = f" and {len(items) - _MOST_LISTED} more" * (len(items) > _MOST_LISTED)
    return ", ".join(item[:100] for item in items[:_MOST_LISTED]) + more


def chosen_part(titles: Sequence[str], wanted: str | int | None, path: Path, kind: str) -> int:
    """The index of the part with that title or number from 1, or of the only one."""
    if wanted is None:
        found = list(range(len(titles)))
    else:
        found = [n for n, title in enumerate(titles) if title.lower() == str(wanted).lower()]
        found = found or [n for n in range(len(titles)) if str(n + 1) == str(wanted)]
    if len(found) == 1:
        return found[0]
    if not titles:
        raise InputError(f"{path}: no table found: no {kind} holds data")
    choices = listed([f"{n} {title!r}" for n, title in enumerate(titles, 1)])
    missing = f"no {kind} {wanted!r}; " * (not found)
    raise InputError(f"{path}: {missing}choose one of the {kind}s with --sheet: {choices}")
