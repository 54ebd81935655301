"""Whether an output folder's journal is as it was written, by all that the folder can show."""

import json
import os
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.store import journal, seals
from radtherm.store.file_damage import Finding, JournalFile
from radtherm.store.journal import DamageError, Document
from radtherm.store.stored_results import UNREADABLE, finished_runs, runs_with_results

_MOST_IN_A_DOUBT = 3


@dataclass(frozen=True)
class Audit:
    """`damage` and `remarks` each name their file. A remark is of something harmless."""

    folder: Path
    documents: list[tuple[str, Document]]
    damage: tuple[str, ...]
    remarks: tuple[str, ...]
    #: Of every whole line, as it is now.
    digest: str
    files: int
    #: How many of the files are of format 1.
    unsealed: int

    @property
    def is_sealed(self) -> bool:
        return not (self.damage or self.unsealed)

    @property
    def statement(self) -> str:
        if self.damage:
            return "damaged: it is not as it was written"
        if self.unsealed:
            part = f" in {self.unsealed} of its {self.files} runs" * (self.unsealed < self.files)
            return f"unsealed{part} (format 1), so a changed reading would not show"
        return "sealed and unchanged. Its digests show a change, and are no signature"

    @property
    def doubts(self) -> list[str]:
        shown = [self.within(each) for each in self.damage[:_MOST_IN_A_DOUBT]]
        more = [f"and {len(self.damage) - len(shown)} more"] * (len(self.damage) > len(shown))
        return [f"the journal is damaged ({'; '.join(shown + more)})"] * bool(shown)

    def within(self, text: str) -> str:
        """With its file named from the folder, for what is kept or handed on."""
        return text.removeprefix(f"{self.folder}{os.sep}")

    def require_sound(self, remedy: str) -> None:
        if self.damage:
            raise DamageError("\n".join([*self.damage, f"the journal is damaged; {remedy}"]))

    def warn(self) -> None:
        for remark in self.remarks:
            warnings.warn(remark, AnalysisWarning, stacklevel=3)


def audit(folder: str | Path) -> Audit:
    """The folder is only read, and may still be growing."""
    folder = Path(folder)
    is_inner = folder.resolve().name == journal.FOLDER and not (folder / journal.FOLDER).is_dir()
    root = folder.resolve().parent if is_inner else folder
    try:
        # The witnesses first: whatever they tell of was in the journal before them.
        with_results, campaign = runs_with_results(root), _sealed_campaign(root)
        finished = finished_runs(root)
        beside = sorted((root / seals.FOLDER).glob(f"*{seals.SUFFIX}"))
        sealed = {path.stem: seals.read_seals(path) for path in beside}
        files = [JournalFile(each, sealed.get(each.stem)) for each in journal.journal_files(folder)]
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from None
    home = files[0].path.parent if files else root / journal.FOLDER
    stems = {file.path.stem for file in files}
    gone = [stem for stem, digests in sealed.items() if digests and stem not in stems]
    damage = {home / f"{stem}.jsonl": ": the file is missing" for stem in gone}
    runs = _originals([file for file in files if file.lines])
    for path, (number, cause) in _findings(files, runs, campaign):
        damage.setdefault(path, f", line {number}: {cause}" if number else f": {cause}")
    for file in runs:
        if file.start.get("uid") in finished and not (file.has_stop or file.torn_at):
            cause = "the run's end is missing, though the results say that it finished"
            damage.setdefault(file.path, f", line {file.number(len(file.lines))}: {cause}")
    if campaign and not damage:
        held = {file.start.get("uid") for file in runs}
        for uid in with_results.keys() - held:
            damage[with_results[uid]] = f": the journal of its run {uid[:8]} is missing"
    return Audit(
        folder=folder,
        documents=[pair for file in runs for pair in file.documents()],
        damage=tuple(f"{path}{text}" for path, text in sorted(damage.items())),
        remarks=tuple(_remarks(files, runs)),
        digest=_digest([file.digests for file in files]),
        files=len(runs),
        unsealed=sum(not file.is_sealed for file in runs),
    )


def final_digest(folder: str | Path) -> str:
    """That of an audit, without the time that checking takes."""
    return _digest([journal.line_digests(path) for path in journal.journal_files(folder)])


def _digest(files: list[list[str]]) -> str:
    return seals.chained(seals.chained(digests) for digests in files if digests)


def _sealed_campaign(folder: Path) -> str:
    """The id of the latest campaign, if it was begun with a sealed journal."""
    with suppress(*UNREADABLE):
        manifest = json.loads((folder / "campaign.json").read_bytes())
        return str(manifest["id"]) if manifest["journal_format"] > 1 else ""
    return ""


def _originals(files: list[JournalFile]) -> list[JournalFile]:
    """Of files that hold the same run, the one that has seals, or else the shortest name."""
    best: dict[str, JournalFile] = {}
    for file in sorted(files, key=lambda file: (file.sealed is None, len(file.path.name))):
        best.setdefault(str(file.start.get("uid", file.path)), file)
    return [file for file in files if file in best.values()]


def _findings(
    files: list[JournalFile], runs: list[JournalFile], campaign: str
) -> Iterator[tuple[Path, Finding]]:
    """The first for a file is the one to show."""
    names = {file.start.get("uid"): file.path.name for file in runs}
    for file in files:
        if file.lines and file not in runs:
            yield file.path, (1, f"it is a copy of the run in {names[file.start['uid']]}")
        yield from ((file.path, finding) for finding in file.findings())
    for before, file in zip([None, *runs], runs, strict=False):
        if file.is_sealed:
            yield from _broken_link(before, file, runs)
        elif (
            file.link
            or (before and before.is_sealed)
            or (campaign and file.start.get("campaign_id") == campaign)
        ):
            yield file.path, (1, "it has no seal, in a journal that was written with them")
    for last in runs[-1:]:
        if last.is_sealed and last.sealed is None and not last.has_stop:
            cause = f"the run has no end, and its file in {seals.FOLDER} is missing"
            yield last.path, (last.number(len(last.lines)), cause)


def _broken_link(
    before: JournalFile | None, file: JournalFile, runs: list[JournalFile]
) -> Iterator[tuple[Path, Finding]]:
    link = file.link or {}
    after, lines = link.get("after", ""), link.get("lines", 0)
    if not (link and isinstance(lines, int)):
        yield file.path, (1, "its seal is missing")
    elif after and all(each.path.name != after for each in runs):
        yield file.path.parent / str(after), (0, f"the file is missing before {file.path.name}")
    elif after != (found := before.path.name if before else None):
        cause = f"it was written after {after or 'no other file'}, but follows {found or 'none'}"
        yield file.path, (1, cause)
    elif before and seals.chained(before.digests[:lines]) != link.get("digest"):
        cause = f"this line or one before it is not as it was when {file.path.name} began"
        yield before.path, (before.number(min(lines - 1, len(before.lines))), cause)
    elif before and link.get("closed") and len(before.lines) > lines:
        yield before.path, (before.number(lines), "it has been added")


def _remarks(files: list[JournalFile], runs: list[JournalFile]) -> Iterator[str]:
    yield from (
        f"{each.path}, line {each.torn_at}: {journal.TORN}" for each in files if each.torn_at
    )
    # A kill can come between a line and its seal; only a power cut leaves more.
    for last in runs[-1:]:
        if last.sealed is not None and not last.has_stop and len(last.lines) > len(last.sealed) + 1:
            first = last.number(len(last.sealed))
            yield f"{last.path}, line {first}: from here on the lines have no seals yet"
