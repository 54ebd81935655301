"""Values and tables in plain forms, for JSON and for a terminal."""

import math
from collections.abc import Mapping, Sequence
from typing import Any


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Aligned columns: the first `left` to the left, the others to the right."""
    widths = [max(map(len, cells)) for cells in zip(header, *rows, strict=True)]
    return "\n".join(
        "  ".join(
            [*map(str.ljust, row[:left], widths), *map(str.rjust, row[left:], widths[left:])]
        ).rstrip()
        for row in (header, *rows)
    )


def builtin(value: Any) -> Any:
    """A numpy array or number as Python's own; `json.dumps` takes it as its `default`."""
    if not hasattr(value, "tolist"):
        raise TypeError(f"a {type(value).__name__} is not JSON")
    return value.tolist()


def plain(value: Any) -> Any:
    """As strict JSON takes it: Python's own types throughout, and None for NaN and infinity."""
    if hasattr(value, "tolist"):
        value = builtin(value)
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
