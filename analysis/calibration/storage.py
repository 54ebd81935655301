"""Calibrations as JSON, in start documents and in files. Each bundle holds its whole chain."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from radtherm.analysis.arrays import floats
from radtherm.analysis.calibration.record import Calibration, Parent
from radtherm.analysis.errors import InputError

FORMAT = 1


def bundle(calibrations: Iterable[Calibration]) -> dict[str, Any]:
    used = list(calibrations)
    chain = {record.id: record for calibration in used for record in calibration.lineage()}
    return {
        "calibration_format": FORMAT,
        "used": [calibration.id for calibration in used],
        "records": [{"id": identifier, **record.as_json()} for identifier, record in chain.items()],
    }


def unbundle(stored: Mapping[str, Any]) -> list[Calibration]:
    records = _records(stored)
    return [records[identifier] for identifier in stored["used"]]


def alteration(stored: Mapping[str, Any]) -> str:
    """Names the first record of a bundle that is not the one that its id stands for; or ""."""
    records = _records(stored)
    for entry in stored["records"]:
        content = {key: value for key, value in entry.items() if key != "id"}
        # As stored too: a record that was made of integers comes back with floats.
        digest = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
        if (record := records[entry["id"]]).id != entry["id"] != digest[: len(record.id)]:
            return f"the record of {record.name} has been changed since it got the id {entry['id']}"
    return ""


def _records(stored: Mapping[str, Any]) -> dict[str, Calibration]:
    if stored["calibration_format"] != FORMAT:
        raise InputError(
            f"calibration format {stored['calibration_format']} is unknown; upgrade radtherm"
        )
    records: dict[str, Calibration] = {}
    for entry in stored["records"]:
        records[entry["id"]] = _record(entry, records)
    return records


def save_calibration(calibration: Calibration, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{calibration.instrument}-{calibration.quantity}-{calibration.id}.json"
    # The name is a digest of the content, so an existing file already says the same.
    if not path.exists():
        partial = path.with_suffix(".partial")
        partial.write_text(json.dumps(bundle([calibration])) + "\n", encoding="utf-8")
        partial.replace(path)
    return path


def set_aside(calibration: Calibration, folder: Path) -> None:
    """Keep a record's file, under a name that is not loaded with its folder."""
    for path in folder.glob(f"*-{calibration.id}.json"):
        path.replace(path.with_suffix(".withdrawn"))


def load_calibrations(path: str | Path) -> list[Calibration]:
    """The records in a file, in a folder of them, or in a run's output folder."""
    path = Path(path)
    if (path / "calibrations").is_dir():
        path = path / "calibrations"
    files = sorted(path.glob("*.json")) if path.is_dir() else [path]
    if not files:
        raise InputError(f"{path}: it holds no calibration records")
    return [calibration for file in files for calibration in _load_file(file)]


def _load_file(path: Path) -> list[Calibration]:
    try:
        stored = json.loads(path.read_bytes())
        if cause := alteration(stored):
            raise InputError(f"{cause}; restore the file, or measure it again")
        return unbundle(stored)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except KeyError as error:
        raise InputError(f"{path}: not a calibration record; it lacks {error}") from None
    except (ValueError, TypeError) as error:
        raise InputError(f"{path}: not a valid calibration record: {error}") from None


def _record(entry: Mapping[str, Any], earlier: Mapping[str, Calibration]) -> Calibration:
    return Calibration(
        instrument=entry["instrument"],
        quantity=entry["quantity"],
        at=floats(entry["at"]),
        values=floats(entry["values"]),
        own_covariance=floats(entry["own_covariance"]),
        distribution=entry["distribution"],
        dof=math.inf if entry["dof"] is None else entry["dof"],
        valid_range=entry["valid_range"] and tuple(entry["valid_range"]),
        date=entry["date"] and datetime.fromisoformat(entry["date"]),
        due=entry["due"] and datetime.fromisoformat(entry["due"]),
        source=entry["source"],
        runs=tuple(entry["runs"]),
        simulated=entry["simulated"],
        parents=tuple(
            Parent(earlier[parent["id"]], floats(parent["sensitivity"]))
            for parent in entry["parents"]
        ),
        details=entry["details"],
    )
