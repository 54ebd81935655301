"""Units in headers and options, and their conversion to nm, K, A and s."""

import re
import unicodedata
from typing import Literal

from radtherm.analysis.constants import CELSIUS_ZERO_K

Quantity = Literal["wavelength", "temperature", "signal", "time"]

_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}


def _spelt(factor: float, spellings: str, offset: float = 0.0) -> dict[str, tuple[float, float]]:
    return dict.fromkeys(spellings.split(), (factor, offset))


#: Factor and offset, by the spelling that `_key` leaves.
_UNITS: dict[Quantity, dict[str, tuple[float, float]]] = {
    "wavelength": _spelt(1, "nm nanometer nanometers nanometre nanometres")
    | _spelt(1e3, "um micron microns micrometer micrometers micrometre micrometres")
    | _spelt(0.1, "å a aa ang angstrom angstroms ångström")
    | _spelt(1e9, "m"),
    "temperature": _spelt(1, "k kelvin °k")
    | _spelt(1, "°c c degc oc celsius degreesc degreescelsius", CELSIUS_ZERO_K)
    | _spelt(5 / 9, "°f degf fahrenheit", CELSIUS_ZERO_K - 32 * 5 / 9),
    "signal": {
        prefix + base: (factor, 0.0) for prefix, factor in _PREFIXES.items() for base in "av"
    }
    | _spelt(1, "amp amps ampere amperes adc volt volts vdc counts a.u. au"),
    "time": _spelt(1, "s sec secs second seconds sek sekunden")
    | _spelt(1e-3, "ms msec msecs millis millisec millisecs millisecond milliseconds millisekunden")
    | _spelt(1e-6, "us usec usecs micros microsec microsecs microsecond microseconds")
    | _spelt(1e-9, "ns nsec nanos nanosecond nanoseconds")
    | _spelt(60, "min mins minute minutes minuten")
    | _spelt(3600, "h hr hrs hour hours stunden")
    | _spelt(86_400, "d day days"),
}
EXAMPLES: dict[Quantity, str] = {
    "wavelength": "nm, um or angstrom",
    "temperature": "K or C",
    "signal": "A, mA, uA, nA, pA or V",
    "time": "s, ms, us, min, h or d",
}
_BRACKETED = re.compile(r"(.*?)\s*(?:\[([^]]*)\]|\(((?:[^()]|\([^()]*\))*)\))\s*")
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|\s*[/,]\s*|[\s_]+|(?=°))((?:deg\s|°\s)?[^\s_/,]+)")
_INSIDE = re.compile(r"(.+?)\s*[(\[]([^()\[\]]+)[)\]]\s*-?\s*(.+)")
_LONGEST_HEADER = 200
_MEDIUM = re.compile(r"[,;-]?(?:in)?(?:vac(?:uum|uo|\.)?|(?:standard|std\.?)?air)[,;]?")
_AMPERES_PER = re.compile(r"([munpf]?)a(?:$|[/·*.(w])")


def _key(unit: str) -> str:
    plain = unicodedata.normalize("NFKC", unit.replace("º", "°").replace("˚", "°")).casefold()
    return plain.replace("μ", "u").replace(" ", "").replace("_", "").strip("[]()")


def conversion(unit: str, quantity: Quantity) -> tuple[float, float] | None:
    """The factor and offset to nm, K, A (or V) or s; None if `unit` is not one of `quantity`."""
    key = _key(unit)
    return _UNITS[quantity].get(_MEDIUM.sub("", key) if quantity == "wavelength" else key)


def base_of(unit: str) -> str | None:
    """K, A or V, for a unit of temperature, current or voltage."""
    if conversion(unit, "temperature"):
        return "K"
    base = re.fullmatch(r"[munpf]?([av])|(a)(?:mp.*|dc)|(v)(?:olts?|dc)", _key(unit))
    return "".join(base.groups("")).upper() if base and conversion(unit, "signal") else None


def words(name: str) -> list[str]:
    """The words and numbers of "elapsedMillis" or "lambda_vac", in lower case."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|MS)", " ", name).lower())


def time_unit_in(name: str) -> str | None:
    """As in "ms since start". With a multiple or a second unit, it is one that is not known."""
    text = re.sub(r"\bof (the )?\w+|\bday \d+", "", " ".join(words(name)))
    found = re.finditer(r"(?:\b10+ )?([^\W\d]{2,})", text)
    return " ".join(each[0] for each in found if conversion(each[1], "time")) or None


def amperes_per(unit: str) -> float:
    """The factor of the current in a unit such as nA/W; 1 if it does not begin with one."""
    current = _AMPERES_PER.match(_key(unit))
    return _PREFIXES[current[1]] if current else 1.0


def is_known(unit: str) -> bool:
    return unit == "%" or any(_key(unit) in units for units in _UNITS.values())


def is_wavenumber(unit: str) -> bool:
    return _key(unit).replace("^", "").replace("−", "-") in ("1/cm", "cm-1", "/cm")


def is_ordinate(name: str) -> bool:
    """Spectrophotometers head a column with nothing but its unit."""
    return name.lower() in ("abs", "od") or ("%" in name and split_header(name)[0] == name)


def looks_like_unit(cell: str) -> bool:
    bracketed = cell[:1] + cell[-1:] in ("[]", "()")
    ratio = "/" in cell and is_known(cell.split("/")[0])
    return bracketed or ratio or is_known(cell) or cell.lower() in ("hh:mm:ss", "relative", "rel.")


def split_header(header: str) -> tuple[str, str | None]:
    """The name and unit of "T (K)", "T [K]", "T / K", "T in K", "T_K" or "T (K) mean"."""
    if len(header) > _LONGEST_HEADER:
        return header, None
    if bracketed := _BRACKETED.fullmatch(header):
        if ":" in (bracketed[3] or "") and (before := split_header(bracketed[1]))[1]:
            return before  # as in "Temp, °C (S/N: 12)"
        return bracketed[1] or header, (bracketed[2] or bracketed[3] or "").strip() or None
    if is_known(header) and len(header) > 1 and header.casefold() != "second":  # as after "first"
        return header, header
    name, _, rest = header.partition("/")
    if "/" in rest and looks_like_unit(rest.strip()):
        return name.strip(), rest.strip()
    suffixed = _SUFFIXED.fullmatch(header)
    if suffixed and is_known(suffixed[2]) and words(suffixed[1])[-1:] != ["of"]:  # "Time of day"
        return suffixed[1], suffixed[2]
    if (inside := _INSIDE.fullmatch(header)) and is_known(inside[2]):
        return f"{inside[1]} {inside[3]}", inside[2]
    return header, None
