"""Results from stored documents alone."""

from collections.abc import Iterable
from pathlib import Path

from radtherm.analysis.calibration.record import Calibration
from radtherm.analysis.calibration.storage import unbundle
from radtherm.analysis.errors import InputError
from radtherm.analysis.extensions import load_extensions
from radtherm.analysis.runs.callbacks import Analysis
from radtherm.analysis.runs.results import Results
from radtherm.store.journal import read_journal


def analyse(folder: str | Path, *, corrected: Iterable[Calibration] = ()) -> Results:
    """Replay the journal in an output folder, optionally with `corrected` certificates.

    The folder is only read.
    """
    load_extensions()
    corrected = list(corrected)
    analysis, used = Analysis(corrected=corrected), dict[str, Calibration]()
    for name, document in read_journal(folder):
        try:
            analysis(name, document)
            if corrected and name == "start" and "settings" in document:
                chains = (record.lineage() for record in unbundle(document["calibrations"]))
                used |= {record.id: record for chain in chains for record in chain}
        except KeyError as error:
            raise InputError(f"{folder}: a {name} document lacks {error}") from None
    analysis.close()
    for record in corrected:
        what = f"{record.quantity} of {record.instrument}"
        matches = sum(map(record.corrects, used.values()))
        if not matches:
            dated = f" dated {record.date:%Y-%m-%d}" if record.date else ""
            raise InputError(f"no run in {folder} used a certificate{dated} for {what}")
        if matches > 1:
            raise InputError(f"{folder} rests on {matches} certificates for {what}; give its date")
    return analysis.results
