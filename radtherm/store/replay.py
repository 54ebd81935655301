"""Results from stored documents alone."""

from collections.abc import Iterable
from pathlib import Path

from radtherm.analysis.calibration.record import Calibration
from radtherm.analysis.calibration.storage import unbundle
from radtherm.analysis.errors import InputError
from radtherm.analysis.extensions import load_extensions
from radtherm.analysis.runs.callbacks import Analysis
from radtherm.analysis.runs.results import Results
from radtherm.store.audit import Audit, audit
from radtherm.store.journal import require_journal


def analyse(
    folder: str | Path, *, corrected: Iterable[Calibration] = (), despite_damage: bool = False
) -> Results:
    """Replay the journal in an output folder, optionally with `corrected` certificates.

    The folder is only read. A journal that is not as it was written is an InputError, or with
    `despite_damage` a doubt beside every result.
    """
    found = opened(folder, despite_damage)
    found.warn()
    return replay(found, corrected)


def opened(folder: str | Path, despite_damage: bool) -> Audit:
    found = audit(folder)
    if not despite_damage:
        found.require_sound("restore it from a copy, or take it as it is with --despite-damage")
    require_journal(folder)
    return found


def replay(found: Audit, corrected: Iterable[Calibration]) -> Results:
    load_extensions()
    folder, corrected = found.folder, list(corrected)
    analysis, used = Analysis(corrected=corrected, doubts=found.doubts), dict[str, Calibration]()
    for name, document in found.documents:
        try:
            analysis(name, document)
            if corrected and name == "start" and "settings" in document:
                chains = (record.lineage() for record in unbundle(document["calibrations"]))
                used |= {record.id: record for chain in chains for record in chain}
        except KeyError as error:
            raise InputError(f"{folder}: a {name} document lacks {error}") from None
        except (TypeError, AttributeError) as error:
            raise InputError(f"{folder}: a {name} document is malformed: {error}") from None
    analysis.close()
    for record in corrected:
        what = f"{record.quantity} of {record.instrument}"
        matches = sum(map(record.corrects, used.values()))
        if record.acts_on and _rest_on(analysis.results, record):  # a line may be added afterwards
            continue
        if not matches:
            dated = f" dated {record.date:%Y-%m-%d}" if record.date else ""
            raise InputError(f"no run in {folder} used a certificate{dated} for {what}")
        if matches > 1:
            raise InputError(f"{folder} rests on {matches} certificates for {what}; give its date")
    return analysis.results


def _rest_on(results: Results, line: Calibration) -> bool:
    ends = (
        *results.calibrations,
        *(top for each in results.temperatures for top in each.calibrations),
    )
    return any(line.id in end.sensitivities for end in ends)
