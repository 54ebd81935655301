"""The record of what was measured: one append-only JSON Lines file of documents for each run."""

import errno
import json
import os
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any

from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.text import builtin
from radtherm.store import seals

FORMAT = 2
FOLDER = "journal"
TORN = "the last line is cut short, and is left out"
NO_DOCUMENT = "not a journal's document"

Document = dict[str, Any]


class StorageError(RuntimeError):
    """The record cannot be kept, so the run must stop."""


class DamageError(InputError):
    """A journal is not as it was written. The message names each file and line."""


class _RunFile:
    """A run's lines and their seals. A line goes into both files, or into neither."""

    def __init__(self, path: Path) -> None:
        self.name, self.lines, self.chain = path.name, 0, ""
        self._paths = path, path.parent.parent / seals.FOLDER / (path.stem + seals.SUFFIX)
        self._files: list[IO[bytes]] = []

    @property
    def is_closed(self) -> bool:
        return not self._files

    def begin(self, start: Document) -> None:
        try:
            self._paths[1].parent.mkdir(exist_ok=True)
            for path in self._paths:
                self._files.append(path.open("xb", buffering=0))
                _sync_folder(path.parent)
            self.append("start", start)
        except BaseException:
            created = self._paths[: len(self._files)]
            self.close()
            for path in reversed(created):
                path.unlink()
            raise

    def append(self, name: str, document: Document) -> None:
        if name == "stop":
            document = document | {seals.KEY: seals.closing(self.chain, document)}
        digest = seals.line_digest(line := seals.encoded(name, document))
        journal, sealed = self._files
        ends = journal.tell(), sealed.tell()
        try:
            _write(journal, line + b"\n")
            os.fsync(journal.fileno())
            # After its line, so that no crash leaves a seal for a line that is not there.
            _write(sealed, digest.encode() + b"\n")
            if name in ("start", "stop"):
                os.fsync(sealed.fileno())
        except OSError:
            # Half a line would spoil the next one, should space come free.
            sealed.truncate(sealed.seek(ends[1]))
            journal.truncate(journal.seek(ends[0]))
            raise
        self.lines, self.chain = self.lines + 1, seals.chained([digest], self.chain)

    def close(self) -> None:
        while self._files:
            self._files.pop().close()


class Journal:
    """A RunEngine callback. A document is on disk before the plan goes on, or the plan fails.

    One that was refused has left no trace, and may be offered again.
    """

    def __init__(self, folder: Path, disk_is_full: Callable[[], bool] = bool) -> None:
        self._folder, self._disk_is_full = folder / FOLDER, disk_is_full
        self._files: dict[str, _RunFile] = {}
        self._run_of: dict[str, str] = {}
        self._latest: _RunFile | None = None

    def __call__(self, name: str, document: Document) -> None:
        try:
            if self._disk_is_full():
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            if name == "start":
                self._begin(document)
            else:
                self._append(name, document)
        except OSError as error:
            raise StorageError(
                f"the journal cannot be written: {error.strerror or error}"
            ) from None

    def close(self) -> None:
        while self._files:
            self._files.popitem()[1].close()

    def _begin(self, start: Document) -> None:
        earlier = journal_files(self._folder)
        plan = re.sub(r"\W", "_", str(start.get("plan_name", "run")), flags=re.ASCII)[:40]
        file = _RunFile(self._folder / f"{len(earlier) + 1:04d}-{plan}-{start['uid'][:8]}.jsonl")
        file.begin(start | {"journal_format": FORMAT, seals.KEY: self._link(earlier)})
        self._files[start["uid"]] = self._latest = file

    def _link(self, earlier: list[Path]) -> dict[str, Any]:
        """Where the file before stands. It is not `closed` if its run goes on beside this one."""
        if file := self._latest:
            name, lines, chain, closed = file.name, file.lines, file.chain, file.is_closed
            return {"after": name, "lines": lines, "digest": chain, "closed": closed}
        for path in reversed(earlier):
            if digests := line_digests(path):
                chain = seals.chained(digests)
                return {"after": path.name, "lines": len(digests), "digest": chain, "closed": True}
        return {"after": None}

    def _append(self, name: str, document: Document) -> None:
        if "run_start" in document:
            run = self._run_of[document["uid"]] = document["run_start"]
        else:
            run = self._run_of[document.get("descriptor") or document["resource"]]
        if not (file := self._files.get(run)):
            raise StorageError("the journal cannot be written: the run's start was not stored")
        file.append(name, document)
        if name == "stop":
            self._files.pop(run).close()
            self._run_of = {uid: each for uid, each in self._run_of.items() if each != run}


def _write(file: IO[bytes], content: bytes) -> None:
    while content:
        content = content[file.write(content) :]


def _sync_folder(path: Path) -> None:
    """After a power cut, a file is there only if its folder was synced."""
    if os.name == "posix":
        folder = os.open(path, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def require_storable(metadata: Mapping[str, Any]) -> None:
    """The RunEngine's md_validator: refuse, before a run opens, what the catalog cannot hold."""
    for key, value in metadata.items():
        try:
            json.dumps(value, default=builtin, allow_nan=False)
        except (TypeError, ValueError) as error:
            raise InputError(f"the run's metadata {key!r} cannot be stored: {error}") from None


def journal_files(folder: str | Path) -> list[Path]:
    """In the order of their runs."""
    folder = Path(folder)
    files = list((folder / FOLDER if (folder / FOLDER).is_dir() else folder).glob("*.jsonl"))
    return sorted(files, key=lambda path: (len(path.name.partition("-")[0]), path.name))


def require_journal(folder: str | Path) -> list[Path]:
    if not (files := journal_files(folder)):
        raise InputError(f"{folder}: it holds no journal (*.jsonl); give a run's output folder")
    return files


def read_journal(folder: str | Path) -> Iterator[tuple[str, Document]]:
    """The `(name, document)` pairs of every run in an output folder. No seal is checked."""
    for path in require_journal(folder):
        yield from read_journal_file(path)


def read_journal_file(path: Path) -> Iterator[tuple[str, Document]]:
    for number, line in numbered_lines(path):
        if pair := parsed(path, line):
            pair[1].pop(seals.KEY, None)
            yield pair
        elif is_torn(line):
            warnings.warn(f"{path}, line {number}: {TORN}", AnalysisWarning, stacklevel=2)
        else:
            raise DamageError(f"{path}, line {number}: {NO_DOCUMENT}")


def numbered_lines(path: Path) -> Iterator[tuple[int, bytes]]:
    with path.open("rb") as file:
        for number, line in enumerate(file, start=1):
            if line.strip():
                yield number, line
            if not line.endswith(b"\n"):  # what is written meanwhile is the rest of that line
                return


def line_digests(path: Path) -> list[str]:
    return [seals.line_digest(line) for _, line in numbered_lines(path) if not is_torn(line)]


def parsed(path: Path, line: bytes) -> tuple[str, Document] | None:
    """None for a line that is no document."""
    if (pair := _pair(line)) and (version := pair[1].get("journal_format", 1)) not in (1, FORMAT):
        raise InputError(f"{path}: journal format {version} is unknown; upgrade radtherm")
    return pair


def is_torn(line: bytes) -> bool:
    """As a last line is that was being written. A whole one may have lost just its newline."""
    return not line.endswith(b"\n") and not _pair(line)


def _pair(line: bytes) -> tuple[str, Document] | None:
    try:
        name, document = json.loads(line)
    except (ValueError, TypeError):
        return None
    return (name, document) if isinstance(name, str) and isinstance(document, dict) else None
