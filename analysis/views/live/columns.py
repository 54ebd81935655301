"""Which of a stream's columns are worth a look, and what to call them."""

from collections.abc import Mapping
from typing import Any

from radtherm.analysis.runs.machinery.run import Document

_UNITS = {"percent": "%"} | {
    unit: unit for unit in ("A", "K", "Pa", "W", "deg", "mW", "mm", "nm", "s")
}
_BOOKKEEPING = ("_time_s", "_gain", "_volts", "_setpoint")
_MOST_SIGNALS = 4


def is_number(about: Mapping[str, Any]) -> bool:
    return about.get("dtype") in ("number", "integer") and not about.get("shape")


def scanned(start: Document, descriptor: Document) -> list[str]:
    """The columns that one of Bluesky's own scans steps through, slowest first."""
    dimensions = start.get("hints", {}).get("dimensions", ())
    keys = [fields[0] for fields, stream in dimensions if fields and stream == descriptor["name"]]
    return [key for key in keys if key in descriptor["data_keys"]]


def signals(start: Document, descriptor: Document) -> list[str]:
    """The hinted columns, or else the detectors' currents, or else any that were read."""
    about, axes = descriptor["data_keys"], scanned(start, descriptor)
    read = [
        key
        for key in about
        if is_number(about[key]) and about[key].get("source") != "plan" and key not in axes
    ]
    hinted = [
        key for each in descriptor.get("hints", {}).values() for key in each.get("fields", ())
    ]
    currents = [key for key in read if key.endswith(("_current_A", "_power_W"))]
    choices = (
        [key for key in hinted if key in read],
        # Not those that repeat another under a prefix.
        [key for key in currents if "after_" not in key and key.partition("_")[2] not in currents],
        [key for key in read if not key.endswith(_BOOKKEEPING)],
        read,
    )
    return next(filter(None, choices), [])[:_MOST_SIGNALS]


def label(key: str, descriptor: Document) -> str:
    """Such as `fira2 current / A`."""
    stem, _, suffix = key.rpartition("_")
    unit = descriptor["data_keys"][key].get("units") or ""
    if stem and suffix in _UNITS:
        key, unit = stem, unit or _UNITS[suffix]
    return key.replace("_", " ") + (f" / {unit}" if unit else "")


def bracketed(descriptor: Document) -> tuple[str, str] | None:
    """The detector that is read between two readings of a reference, and that reference."""
    keys = descriptor["data_keys"]
    names = [key.removesuffix("_current_A") for key in keys if key.endswith("_current_A")]
    references = [name.removeprefix("before_") for name in names if name.startswith("before_")]
    between = [name for name in names if not name.startswith(("before_", "after_"))]
    return (between[0], references[0]) if between and references else None
