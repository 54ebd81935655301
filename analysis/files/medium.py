"""Whether a file's wavelengths are in air or in vacuum."""

import re
import warnings

from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.files.tables import units
from radtherm.analysis.radiometry.air import LABORATORY_AIR, STANDARD_AIR, Air

_VACUUM = re.compile(r"vac|vak|\bvide\b|vuoto|вакуум|真空")
_AIR = re.compile(r"\bair\b|luft")
_STANDARD_AIR = re.compile(r"\b(standard|std) air\b")


def medium_of(file: object, header: str, given: Air | float | None) -> Air | float:
    """`given`, or else what the wavelengths' header says, or else laboratory air."""
    text = " ".join(units.words(header))
    vacuum, air = bool(_VACUUM.search(text)), bool(_AIR.search(text))
    if given is not None:
        if vacuum != air and vacuum != (given == 1):
            used = "air" if vacuum else "vacuum"
            _warn(f"{file}: read the wavelengths in {used}, but their header is {header!r}")
        return given
    if vacuum and air:
        raise InputError(f"{file}: is {header!r} in air or in vacuum? Give --air-index or --vacuum")
    if not (vacuum or _STANDARD_AIR.search(text)):
        return LABORATORY_AIR
    used = "vacuum" if vacuum else "standard air"
    _warn(f"{file}: read the wavelengths in {used}, as their header {header!r} says")
    return 1.0 if vacuum else STANDARD_AIR


def _warn(message: str) -> None:
    warnings.warn(message, AnalysisWarning, stacklevel=4)
