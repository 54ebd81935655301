"""The digests that show a change to a journal. They hold no secret, so they are no signature.

Events may have no key but Bluesky's, so each line's digest is kept in a file beside the journal.
Start and stop documents may, and carry the chain: a journal that travels alone is still checked.
"""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from functools import reduce
from itertools import takewhile
from pathlib import Path
from typing import Any

from radtherm.analysis.text import builtin

FOLDER = "seals"
SUFFIX = ".sha256"
#: In a start document, where the file before it stood. In a stop document, the run's digest.
KEY = "journal_seal"

_DIGEST = re.compile(rb"[0-9a-f]{64}")


def encoded(name: str, document: Mapping[str, Any]) -> bytes:
    return json.dumps([name, document], default=builtin).encode()


def line_digest(line: bytes) -> str:
    """Without its ending, which a transfer between systems may change."""
    return hashlib.sha256(line.rstrip(b"\r\n")).hexdigest()


def chained(digests: Iterable[str], onto: str = "") -> str:
    return reduce(lambda chain, digest: line_digest((chain + digest).encode()), digests, onto)


def closing(chain: str, stop: Mapping[str, Any]) -> str:
    """The seal of a stop document covers the lines before it, and the rest of itself."""
    rest = {key: value for key, value in stop.items() if key != KEY}
    return chained([line_digest(encoded("stop", rest))], chain)


def read_seals(path: Path) -> list[str]:
    """As far as they are whole: they reach the disk after their lines, and may be torn too."""
    return [each.decode() for each in takewhile(_DIGEST.fullmatch, path.read_bytes().split())]
