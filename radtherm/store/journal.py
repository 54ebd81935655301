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

FORMAT = 1
FOLDER = "journal"

Document = dict[str, Any]


class StorageError(RuntimeError):
    """The record cannot be kept, so the run must stop."""


class Journal:
    """A RunEngine callback. A document is on disk before the plan goes on, or the plan fails."""

    def __init__(self, folder: Path, disk_is_full: Callable[[], bool] = bool) -> None:
        self._folder, self._disk_is_full = folder / FOLDER, disk_is_full
        self._files: dict[str, IO[bytes]] = {}
        self._run_of: dict[str, str] = {}

    def __call__(self, name: str, document: Document) -> None:
        try:
            if self._disk_is_full():
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            self._append(name, document)
        except OSError as error:
            raise StorageError(
                f"the journal cannot be written: {error.strerror or error}"
            ) from None

    def close(self) -> None:
        while self._files:
            self._files.popitem()[1].close()

    def _append(self, name: str, document: Document) -> None:
        if name == "start":
            run = document["uid"]
            self._files[run] = self._create(document)
        elif "run_start" in document:
            run = self._run_of[document["uid"]] = document["run_start"]
        else:
            run = self._run_of[document.get("descriptor") or document["resource"]]
        if not (file := self._files.get(run)):
            raise StorageError("the journal cannot be written: the run's start was not stored")
        line, end = json.dumps([name, document], default=builtin).encode() + b"\n", file.tell()
        try:
            while line:
                line = line[file.write(line) :]
            os.fsync(file.fileno())
        except OSError:
            # Half a line would spoil the next one, should space come free.
            file.truncate(file.seek(end))
            raise
        if name == "stop":
            self._files.pop(run).close()
            self._run_of = {uid: each for uid, each in self._run_of.items() if each != run}

    def _create(self, start: Document) -> IO[bytes]:
        number = 1 + sum(1 for _ in self._folder.glob("*.jsonl"))
        plan = re.sub(r"\W", "_", str(start.get("plan_name", "run")), flags=re.ASCII)[:40]
        path = self._folder / f"{number:04d}-{plan}-{start['uid'][:8]}.jsonl"
        file = path.open("xb", buffering=0)
        if os.name == "posix":  # after a power cut, a file is there only if its folder was synced
            folder = os.open(self._folder, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
        return file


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


def read_journal(folder: str | Path) -> Iterator[tuple[str, Document]]:
    """The `(name, document)` pairs of every run in an output folder."""
    if not (files := journal_files(folder)):
        raise InputError(f"{folder}: it holds no journal (*.jsonl); give a run's output folder")
    for path in files:
        yield from read_journal_file(path)


def read_journal_file(path: Path) -> Iterator[tuple[str, Document]]:
    with path.open("rb") as file:
        for number, line in enumerate(file, start=1):
            if not line.strip():
                continue
            try:
                name, document = json.loads(line)
                version = document.get("journal_format", FORMAT)
            except (ValueError, TypeError, AttributeError):
                if line.endswith(b"\n"):
                    raise InputError(f"{path}, line {number}: not a journal's document") from None
                message = f"{path}, line {number}: the last line is cut short, and is left out"
                warnings.warn(message, AnalysisWarning, stacklevel=2)
                return
            if version != FORMAT:
                raise InputError(f"{path}: journal format {version} is unknown; upgrade radtherm")
            yield name, document
