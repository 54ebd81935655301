"""The names and units of columns, from the rows above the data."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import zip_longest

from radtherm.analysis.files.tables import units
from radtherm.analysis.files.tables.cells import STAMP, is_missing
from radtherm.analysis.files.tables.grid import Row
from radtherm.analysis.files.tables.shape import Shape, filled, is_rule, width_of
from radtherm.analysis.files.tables.splitting import SEPARATORS

_MOST_HEADER_ROWS = 5
_LONGEST_HEADER_LINE = 2000
_HEADER_WORD = re.compile(r"[^\s(\[]+(?:\s*(?:\([^)]*\)|\[[^]]*\]|/\s+\S+))*")
_SECTION = re.compile(r"\[\w+\]")
_PERKIN_ELMER_AXES = "#GR"
_PLAIN_SIGNS = str.maketrans({"℃": "°C", "℉": "°F", "（": "(", "）": ")", "［": "[", "］": "]"})


@dataclass(frozen=True)
class Header:
    #: The number of rows above it.
    top: int
    names: Row = ()
    units: Row = ()

    def texts(self, width: int) -> tuple[str, ...]:
        pairs = zip_longest(self.names[:width], self.units[:width], range(width), fillvalue="")
        return tuple(with_unit(str(name), str(unit)) for name, unit, _ in pairs)


def with_unit(name: str, unit: str) -> str:
    name, unit = (each.translate(_PLAIN_SIGNS).replace("Â°", "°") for each in (name, unit))
    unitless = unit == "dimensionless" or (is_missing(unit) and not units.is_known(unit))
    if unitless or is_rule((unit,)) or units.split_header(name)[1] == unit:
        return name
    return f"{name} [{unit[1:-1] if unit[0] + unit[-1] in ('[]', '()') else unit}]".strip()


def spectral_names(x_unit: str, y_unit: str) -> Row:
    """The headers for the XUNITS and YUNITS of a spectrometer."""
    known = units.conversion(x_unit, "wavelength")
    return with_unit("Wavelength" if known else "x", x_unit), y_unit or "y"


def seabass_settings(above: Iterable[Row]) -> dict[str, str]:
    """The /key=value lines of a header block in NASA's SeaBASS format."""
    lines = (",".join(filter(None, row)).replace(",,", ",") for row in above)
    pairs = (line[1:].partition("=") for line in lines if line.startswith("/"))
    return {key.lower(): value for key, _, value in pairs}


def makers_header(above: list[Row]) -> Header | None:
    """For the formats that name their columns in a place of their own."""
    firsts = [row[0] for row in above]
    if "fields" in (settings := seabass_settings(above)):
        names, stated = (tuple(settings.get(key, "").split(",")) for key in ("fields", "units"))
        return Header(len(above), names, stated)
    if "TOA5" in firsts[:-2]:  # Campbell Scientific
        top = firsts.index("TOA5") + 1
        stated = tuple("" if unit in ("TS", "RN") else unit for unit in above[top + 1])
        return Header(top, above[top], stated)
    if _PERKIN_ELMER_AXES in firsts:
        start = firsts.index(_PERKIN_ELMER_AXES) + 1
        return Header(len(above), ("x", "y"), tuple(firsts[start : start + 2]))
    if {"XUNITS", "YUNITS", "XYDATA"} <= set(firsts):  # JASCO
        axes = (" ".join(above[firsts.index(key)][1:]).strip() for key in ("XUNITS", "YUNITS"))
        return Header(len(above), spectral_names(*axes))
    return None


def find_header(above: list[Row], first: Row, shape: Shape, separator: str | None) -> Header:
    """The row of names, and a row of units under it. `first` is the first row of data."""
    last = above[-1] if above else ()
    if len(last) == 1 < shape.width and _SECTION.fullmatch(last[0]) and not units.is_known(last[0]):
        return Header(len(above))  # what lies above "[Data]" are settings
    places = range(len(above) - 1, max(-1, len(above) - 1 - _MOST_HEADER_ROWS), -1)
    rows = {place: _as_header(above[place], first, shape, separator) for place in places}
    for place in places[:2]:
        # One more row, of notes or of how each column was sampled, may follow the units.
        names, row = rows.get(place - 1, ("",)), rows[place]
        known = sum(map(units.looks_like_unit, row))
        stated = known and 2 * known >= sum(not is_missing(cell) for cell in row)
        whole = width_of(names) >= width_of(row) and filled(names) >= shape.width
        alike = names != row and (place == places[0] or len(rows[places[0]]) >= len(row) > 1)
        if stated and whole and alike and shape.is_header(names) and _are_names(names, row):
            return Header(place - 1, names, row)
    found: Header | None = None
    for place, row in rows.items():
        if is_rule(row) or (filled(row) < 2 and not _in_units(row) and not shape.is_header(row)):
            continue
        if _in_units(row) and not found:
            found = Header(place, row)
        elif shape.is_header(row):
            titles = rows.get(place - 1, ())
            return Header(place, _titled(row, titles), found.names if found else ())
        elif not shape.is_comment(above[place]):
            break
    return found if found and shape.is_header(found.names) else Header(len(above))


def _in_units(row: Row) -> bool:
    return all(units.looks_like_unit(cell) or is_missing(cell) for cell in row)


def _are_names(names: Row, unit_row: Row) -> bool:
    """Not a setting such as "Operator, Ann" above a header such as "nm, Counts"."""
    return _in_units(unit_row) or (len(names) > 2 and len(set(names)) == len(names))


def _titled(names: Row, titles: Row) -> Row:
    """Scans side by side repeat their names; a title above each scan tells them apart."""
    starts = [n for n, name in enumerate(names) if name == names[0]]
    if len(starts) < 2 or starts != [n for n, title in enumerate(titles) if title]:
        return names
    named = list(names)
    for start in starts:
        if name := "".join(names[start + 1 : start + 2]):
            named[start + 1] = f"{titles[start]} " + (
                f"[{name}]" if units.is_ordinate(name) else name
            )
    return tuple(named)


def _as_header(row: Row, first: Row, shape: Shape, separator: str | None) -> Row:
    """A row without its comment mark, and with "Name (unit)" whole if spaces separate cells."""
    spaced = bool(separator and not SEPARATORS[separator])
    # A lone # or % may be the first column's name.
    if not (row[0] in ("#", "%") and len(row) in (shape.width, len(first)) and len(row) > 1):
        row = shape.uncommented(row)
    line = " ".join(row)[:_LONGEST_HEADER_LINE]
    if not separator or not (spaced or len(row) == 1) or (shape.width == 1 and not spaced):
        return row
    words = _HEADER_WORD.findall(line)
    # The space between a date and a clock splits them, but not their one name.
    stamps = [STAMP.fullmatch(cell) for cell in first]
    dates = [n for n, each in enumerate(stamps[:-1]) if each and each["date"] and stamps[n + 1]]
    if spaced and dates and len(words) == shape.width - 1:
        return (*words[: dates[0] + 1], *words[dates[0] :])
    if len(row) == shape.width:
        return row
    readings = [words, re.split(r"(?<=[])])\s+", line)]
    if all(map(units.looks_like_unit, words[1::2])):
        readings.append([" ".join(words[n : n + 2]) for n in range(0, len(words), 2)])
    for names in readings:
        if len(names) == shape.width and (spaced or line[-1:] in ")]"):
            return tuple(names)
    return (line,) if spaced and len(row) > shape.width else row
