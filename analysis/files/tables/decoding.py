"""From a file's bytes to its text."""

import codecs
import re
from pathlib import Path

from radtherm.analysis.errors import InputError

LARGEST_FILE_BYTES = 100_000_000

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ("cp1252", "mac_roman", "cp850", "gbk", "cp932", "cp949", "big5")
_UNIT_SIGNS = re.compile(r"°\s?[CF]\b|℃|\b[µμ][mAVs]\b|[(\[/ ]Å(?!\w)|\s±\s")
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
_NUL_PADDING = re.compile(r"^\0++|(?<!\0)\0++(?=[\s;,\"]|$)", re.MULTILINE)
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read_bytes(path: Path, limit: int = LARGEST_FILE_BYTES) -> bytes:
    """The file's content; one that is too large is refused before it is read."""
    try:
        size = path.stat().st_size
        if size <= limit:
            with path.open("rb") as file:
                # A pipe states no size.
                content = file.read(size + 1 if path.is_file() else limit + 1)
            size = len(content)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    if size > limit:
        raise InputError(
            f"{path}: the file is larger than the limit of {limit // 10**6} MB; "
            "split it, or save only the part that you need"
        )
    return content


def decode(content: bytes, path: Path, encoding: str | None) -> tuple[str, str | None]:
    """The text with plain line ends, and the name of the code page if that had to be assumed."""
    if content.startswith(_OLD_EXCEL):
        raise InputError(f"{path}: an .xls or password-protected workbook; save it as .xlsx or CSV")
    stated = encoding or _marked_encoding(content)
    assumed = None
    try:
        text = content.decode(stated or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try utf-8, utf-16 or cp1252") from None
    except UnicodeError as error:
        if stated:
            raise InputError(f"{path}: not valid {stated} ({error}); check --encoding") from None
        start = content[:50_000]
        signs = {page: _UNIT_SIGNS.findall(start.decode(page, "replace")) for page in _CODE_PAGES}
        assumed = max(signs, key=lambda page: len(signs[page]))
        text = content.decode(assumed, "replace")
    # DOS ends on Ctrl-Z, and joined files carry a mark each.
    for old, new in ("\r\n", "\n"), ("\r", "\n"), ("\ufeff", ""), ("\u200b", ""):
        text = text.replace(old, new)
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        if 100 * len(_CONTROL.findall(text, 0, 2000)) > min(len(text), 2000):
            raise InputError(f"{path}: not a text table or an .xlsx workbook; export it as CSV")
        # Instruments pad fields with NUL. One inside a number must not join its halves.
        text = _NUL_PADDING.sub("", text).replace("\0", "\ufffd")
    return text, assumed


def _marked_encoding(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    start = content[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
