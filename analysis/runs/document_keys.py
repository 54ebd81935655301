"""Users' names as keys of a start document, in which Bluesky allows no dot and no slash."""

from collections.abc import Mapping
from typing import Any

# Their full-width forms look alike, and no name in a profile can hold them.
_ESCAPED, _RESTORED = str.maketrans("./", "．／"), str.maketrans("．／", "./")


def escaped(metadata: Mapping[str, Any]) -> dict[str, Any]:
    return dict(_translated(metadata, _ESCAPED))


def restored(start: Mapping[str, Any]) -> dict[str, Any]:
    return dict(_translated(start, _RESTORED))


def _translated(value: Any, table: dict[int, int]) -> Any:
    if isinstance(value, Mapping):
        keys = (key.translate(table) if isinstance(key, str) else key for key in value)
        return dict(zip(keys, (_translated(each, table) for each in value.values()), strict=True))
    if isinstance(value, list) and value and isinstance(value[0], Mapping):
        return [_translated(each, table) for each in value]
    return value
