"""Carrying on from earlier work: an output folder's journal, and the lab time that it reached."""

from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

from radtherm.analysis.calibration.record import Calibration
from radtherm.analysis.calibration.storage import save_calibration
from radtherm.analysis.runs.callbacks import Analysis
from radtherm.analysis.runs.results import Results
from radtherm.store import manifest
from radtherm.store.audit import audit

# The lab time that a resumed dry run takes to have passed.
_DOWNTIME_S = 600.0


def reopen(folder: Path, analysis: Analysis) -> manifest.Manifest | None:
    """Replay the folder into `analysis`. None if its process died before the campaign began."""
    found = audit(folder)
    found.require_sound("restore the folder from a copy, or start the campaign in a new one")
    found.warn()
    for name, document in found.documents:
        analysis(name, document)
    analysis.close()
    for record in analysis.results.calibrations:  # it may have died before it saved them
        save_calibration(record, folder / "calibrations")
    return manifest.load(folder)


def earliest_start(records: Iterable[Calibration], results: Results) -> datetime | None:
    """A simulator's clock must start after the records and runs that it builds on."""
    dates = [record.date for record in records if record.date]
    ends_s = [run.span_s[1] + _DOWNTIME_S for run in results.runs if run.span_s]
    return max([*dates, *(datetime.fromtimestamp(end_s, UTC) for end_s in ends_s)], default=None)
