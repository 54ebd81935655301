"""The unit in a responsivity's header, and its factor to A/(W m⁻² sr⁻¹)."""

import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterator

from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.files.tables import units
from radtherm.analysis.files.tables.table import Table

#: Exponents by symbol. "10" collects prefixes and factors.
_Powers = Counter[str]

_DECADES = {"": 0, "k": 3, "c": -2, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15}
# A signal may be in volts or counts as well as in amperes.
_SYMBOLS = {"signal": "amp(?:ere)?s?|volts?|counts|a|v", "W": "watts?|w", "m": "m"}
_SYMBOLS["sr"] = "steradians?|ster|str|sr"
_RADIANCE = {"signal": 1, "W": -1, "m": 2, "sr": 1}
_TEN = r"(?:1(?:\.0*)?e|10\^|10(?=-))([-+]?\d\d?)"
_TOKEN = re.compile(
    rf"[ .*·⋅∙•]*(?:(?P<mark>[/(])|{_TEN}|(?:(?P<close>\))|(?P<prefix>[kcmunpf]?)(?:"
    + "|".join(f"(?P<{symbol}>{spelt})" for symbol, spelt in _SYMBOLS.items())
    + r"))(?:\^?(?P<power>[-+]?\d))?)"
)
_LIKE_A_UNIT = re.compile(r"(?<![a-z])(?:[kmun]?w|sr|[cmu]?m\^?-?2)(?![a-z])|[av] ?/|%")
_RELATIVE = re.compile(r"rel|arb|norm|a\.? ?u\b|db", re.IGNORECASE)
_LONGEST_HEADER = 200


def responsivity_factor(table: Table, column: int, *, absolute: bool) -> float:
    """To amperes per radiance. Another unit is refused if the curve must be `absolute`."""
    header, unit = table.headers[column - 1], table.unit(column) or ""
    text = _plain(header[:_LONGEST_HEADER])
    for spelt in _spellings(text):
        # A factor outside the unit may have been applied, or may be still to apply.
        if (factor := _radiance_factor(spelt)) and not re.search(_TEN, text.replace(spelt, "")):
            return factor
    if unit == "A" and header.endswith((" A", "_A")):  # as in "Channel A"
        return 1.0
    other = _LIKE_A_UNIT.search(text) or units.is_known(unit) or _RELATIVE.match(unit)
    if absolute and (other or re.search(_TEN, text)):
        raise InputError(
            f"{table.path}: the unit in {header!r} is not known as one of radiance responsivity, "
            "such as A/(W m-2 sr-1) or nA cm2 sr/W; a relative curve needs a fixed point "
            "(radtherm its90, radtherm fit)"
        )
    if absolute and unit:
        note = f"{table.path}: {unit!r} is no unit, so {header!r} is taken as A/(W m-2 sr-1)"
        warnings.warn(note, AnalysisWarning, stacklevel=3)
    return units.amperes_per(unit)


def _plain(header: str) -> str:
    text = re.sub(r"10(?=[⁰¹²³⁴-⁹])", "10^", header)
    text = unicodedata.normalize("NFKC", text).replace("**", "^")
    text = re.sub(r"M(?=[AVW]\b)", "?", text).casefold()  # mega, or milli in capitals
    text = text.translate(str.maketrans("μ−–_[]{}", "u-- ()()"))
    return re.sub(r"\bper\b", "/", re.sub(r"\^\(([-+]?\d+)\)", r"^\1", text)).strip()


def _spellings(text: str) -> Iterator[str]:
    """What stands in the outermost brackets, and then the longest ending that is all units."""
    depth = start = 0
    for place, sign in enumerate(text):
        start = start if depth else place + 1
        depth += (sign == "(") - (sign == ")")
        if sign == ")" and not depth and not _tokens(text[place + 1 :]):
            yield text[start:place].strip()
    endings = (text[word.start() :] for word in re.finditer(r"(?<![^ /,])[^ /]", text))
    yield next((ending for ending in endings if _tokens(ending)), "")


def _tokens(text: str) -> list[re.Match[str]]:
    """Empty unless they cover the text."""
    tokens = list(_TOKEN.finditer(text))
    whole = "".join(token[0] for token in tokens) == text and text.count("(") == text.count(")")
    return tokens if whole else []


def _radiance_factor(unit: str) -> float | None:
    """A/W m2 sr, A/W m-2 sr-1 and A/W/m2/sr are all written, and can mean only one thing."""
    tokens = _tokens(unit)
    if any(sum(bool(token[symbol]) for token in tokens) != 1 for symbol in _SYMBOLS):
        return None
    slashes = [n for n, token in enumerate(tokens) if token["mark"] == "/"]
    readings = [_product(iter(tokens), wide=wide) for wide in (False, True)]
    for n in slashes[:1]:
        readings.append(_product(iter(tokens[:n]), wide=True))
        readings[-1].subtract(_product(iter(tokens[n + 1 :]), wide=True))
    fitting = (each for each in readings if all(each[k] == n for k, n in _RADIANCE.items()))
    decades = {each["10"] for each in fitting}
    return 10.0 ** decades.pop() if len(decades) == 1 and abs(min(decades)) < 50 else None


def _product(tokens: Iterator[re.Match[str]], *, wide: bool) -> _Powers:
    """Up to a closing bracket. A slash divides by the next factor, or if `wide` by all after it."""
    powers, sign = _Powers(), 1
    for token in tokens:
        power = int(token["power"] or 1)
        if token["close"]:
            return Counter({symbol: n * power for symbol, n in powers.items()})
        if token["mark"] == "/":
            sign = -1
            continue
        if token["mark"]:
            factor = _product(tokens, wide=wide)
        elif symbol := next((each for each in _SYMBOLS if token[each]), None):
            factor = Counter({symbol: power, "10": _DECADES[token["prefix"]] * power})
        else:
            factor = Counter({"10": int(token[2])})
        (powers.update if sign > 0 else powers.subtract)(factor)
        sign = sign if wide else 1
    return powers
