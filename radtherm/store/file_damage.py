"""What one file of a journal shows of itself: against its seals, and in its documents' order."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from radtherm.analysis.calibration.storage import alteration
from radtherm.analysis.runs.document_keys import restored
from radtherm.store import journal, seals
from radtherm.store.journal import Document

#: A line's number, and what is wrong there.
Finding = tuple[int, str]

_MALFORMED = (KeyError, TypeError, AttributeError)


@dataclass(frozen=True)
class Line:
    """`name` is empty if it holds no document. `seal` has been taken out of the document."""

    number: int
    digest: str
    name: str
    document: Document
    seal: Any


class JournalFile:
    """`sealed` are the digests that its lines were written with, or None if those are not there."""

    def __init__(self, path: Path, sealed: list[str] | None) -> None:
        self.path, self.sealed = path, sealed
        self.lines: list[Line] = []
        self.torn_at = 0
        for number, line in journal.numbered_lines(path):
            if journal.is_torn(line):
                self.torn_at = number
                continue
            name, document = journal.parsed(path, line) or ("", {})
            seal = document.pop(seals.KEY, None)
            self.lines.append(Line(number, seals.line_digest(line), name, document, seal))
        self.digests = [line.digest for line in self.lines]
        self.start = next((each.document for each in self.lines if each.name == "start"), {})
        self.has_stop = any(line.name == "stop" for line in self.lines)

    @property
    def is_sealed(self) -> bool:
        return bool(self.start.get("journal_format", 1) != 1)

    @property
    def link(self) -> dict[str, Any] | None:
        """What its start document says of the file before."""
        seal = self.lines[0].seal if self.lines else None
        return seal if isinstance(seal, dict) else None

    def number(self, place: int) -> int:
        """Of the line at a place, or of the one that would follow the last."""
        if place < len(self.lines):
            return self.lines[place].number
        return self.lines[-1].number + 1 if self.lines else 1

    def documents(self) -> Iterator[tuple[str, Document]]:
        """Each once, should a line have been doubled."""
        once = {
            (each.name, str(each.document.get("uid", each.number))): each for each in self.lines
        }
        return ((line.name, line.document) for line in once.values() if line.name)

    def findings(self) -> Iterator[Finding]:
        """The most telling first."""
        yield from self._against_seals(self.sealed or [])
        # A line that has its seal is as it was written, whatever its run did.
        sealed_to = self.number(len(self.sealed or ()))
        yield from (each for each in _disorder(self.lines) if each[0] >= sealed_to)
        for place, line in enumerate(self.lines):
            if line.name == "start":
                yield from ((line.number, cause) for cause in _altered_records(line.document))
            elif line.name == "stop" and (self.is_sealed or line.seal):
                chain = seals.chained(self.digests[:place])
                if line.seal != seals.closing(chain, line.document):
                    yield line.number, "this line or one before it is not as the run left it"

    def _against_seals(self, sealed: list[str]) -> Iterator[Finding]:
        for place, (found, written) in enumerate(zip(self.digests, sealed, strict=False)):
            if found == written:
                continue
            if found in self.digests[:place]:
                cause = f"it repeats line {self.number(self.digests.index(found))}"
            elif written in self.digests[place:]:
                cause = "it is out of order" if found in sealed else "it has been added"
            elif found in sealed[place:]:
                cause = f"{_lines(sealed.index(found, place) - place)} missing here"
            else:
                cause = "it has been changed"
            yield self.number(place), cause
            return
        if (missing := len(sealed) - len(self.lines)) > bool(self.torn_at):
            yield self.number(len(self.lines)), f"{_lines(missing)} missing at the end"


def _lines(count: int) -> str:
    return "a line is" if count == 1 else f"{count} lines are"


def _altered_records(start: Document) -> Iterator[str]:
    for key in "calibrations", "earlier":
        try:
            if cause := alteration(restored(start[key])):
                yield cause
        except (*_MALFORMED, ValueError):  # a stock run; or the analysis says what is wrong
            continue


class _Order:
    """The rules by which a RunEngine numbers and names one run's documents."""

    def __init__(self) -> None:
        self._run, self._stopped, self._counts_events = "", False, True
        self._streams: dict[str, str] = {}
        self._highest: Counter[str] = Counter()

    def objection(self, name: str, document: Document) -> str:
        if self._stopped:
            return "it comes after the run's end"
        if (name == "start") == bool(self._run):
            return "a second run starts here" if self._run else "the run's start is missing here"
        if name == "start":
            self._run = document["uid"]
        elif document.get("run_start", self._run) != self._run:
            return f"it belongs to another run, {document['run_start'][:8]}"
        elif name == "descriptor":
            self._streams[document["uid"]] = document.get("name", "")
        elif name in ("event", "event_page"):
            return self._event(document)
        elif name == "stop":
            return self._stop(document)
        elif name == "stream_datum":
            self._counts_events = False
        return ""

    def _event(self, event: Document) -> str:
        if (stream := self._streams.get(event["descriptor"])) is None:
            return "its stream has not been described in this run"
        numbers = event.get("seq_num", [])
        for number in numbers if isinstance(numbers, list) else [numbers]:
            # After a pause the RunEngine may count again from an earlier number.
            if number > (expected := self._highest[stream] + 1):
                return f"event {expected} of {stream} is missing before event {number}"
            self._highest[stream] = max(number, self._highest[stream])
        return ""

    def _stop(self, stop: Document) -> str:
        self._stopped = True
        # A run that failed may have counted the event that a full disk refused.
        if self._counts_events and stop.get("exit_status") == "success":
            for stream, count in stop.get("num_events", {}).items():
                if count > (found := self._highest[stream]):
                    return f"the run had {count} events of {stream}, and {found} are left"
        return ""


def _disorder(lines: list[Line]) -> Iterator[Finding]:
    order, first = _Order(), dict[tuple[str, str], int]()
    for line in lines:
        key = line.name, str(line.document.get("uid", line.number))
        if (earlier := first.setdefault(key, line.number)) != line.number:
            yield line.number, f"it repeats line {earlier}"
            continue
        try:
            cause = order.objection(line.name, line.document) if line.name else journal.NO_DOCUMENT
        except _MALFORMED:
            cause = journal.NO_DOCUMENT
        if cause:
            yield line.number, cause
