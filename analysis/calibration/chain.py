"""Traceability: the calibrations behind a result, back to the watt, the metre and the ampere."""

from collections.abc import Iterable, Iterator
from typing import Any

from radtherm.analysis.calibration.quantities import QUANTITIES
from radtherm.analysis.calibration.record import Calibration


def standard_of(record: Calibration) -> str:
    """The SI unit to which a certificate links the chain; "" for any other record."""
    known = QUANTITIES.get(record.quantity)
    return known.standard if known and not record.parents else ""


def record_json(record: Calibration) -> dict[str, Any]:
    stored = record.as_json()
    del stored["own_covariance"]
    stored["parents"] = [parent["id"] for parent in stored["parents"]]
    about = {"unit": record.unit, "u": record.u.tolist(), "standard": standard_of(record)}
    return {"id": record.id, **stored, **about, "doubts": list(record.doubts)}


def chain_json(calibrations: Iterable[Calibration]) -> list[dict[str, Any]]:
    """Each record once, parents before their children."""
    chain = {record.id: record for each in calibrations for record in each.lineage()}
    return [record_json(record) for record in chain.values()]


def chain_text(calibrations: Iterable[Calibration]) -> str:
    """An indented tree. A record's own chain is spelt out the first time only."""
    return "\n".join(_lines(calibrations, 1, set()))


def _lines(records: Iterable[Calibration], depth: int, shown: set[str]) -> Iterator[str]:
    for record in records:
        if record.id in shown:
            yield f"{'  ' * depth}{record.name} (as above)"
            continue
        shown.add(record.id)
        origin = [record.source, *(f"run {uid[:8]}" for uid in record.runs)]
        origin += [f"{record.date:%Y-%m-%d}"] if record.date else []
        origin += [f"due {record.due:%Y-%m-%d}"] if record.due else []
        standard = f" → the {standard_of(record)}" if standard_of(record) else ""
        yield f"{'  ' * depth}{record} [{', '.join(origin)}]{standard}"
        yield from _lines((parent.calibration for parent in record.parents), depth + 1, shown)
