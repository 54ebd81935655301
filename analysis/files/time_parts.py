"""A time whose year, month, day, hour, minute and second have a column each."""

import re

import numpy as np

from radtherm.analysis.files.contents import glimpse
from radtherm.analysis.files.tables.table import Table
from radtherm.analysis.files.tables.times import Times, parse_stamps

_NAMES = {
    "year": "year|yr|yyyy|yy|jahr",
    "month": "month|mon|mo|monat",
    "day": "day|dd|doy|tag",
    "hour": "hours?|hrs?|hh?|stunde",
    "minute": "minutes?|mins?|mm|mi",
    "second": "seconds?|secs?|ss?|sekunde",
    "millisecond": "milliseconds?|millis|msec|ms",
}


def time_parts(table: Table) -> dict[str, int]:
    """The column of each part. Empty unless hour, minute and second stand side by side."""
    named = {
        part: [n for n, name in enumerate(table.headers, 1) if re.fullmatch(spelt, name, re.I)]
        for part, spelt in _NAMES.items()
    }
    hour = next((n for n in named["hour"] if n + 1 in named["minute"]), 0)
    if not hour or hour + 2 not in named["second"]:
        return {}
    # They may also be one elapsed time in three units.
    hours, minutes, seconds = (glimpse(table, hour + n) for n in range(3))
    if not seconds.size or (hours % 1).any() or (minutes % 1).any() or seconds.max() >= 61:
        return {}
    named["month"] += [n for n in named["minute"] if n < hour and table.name(n).lower() == "mm"]
    parts = {part: named[part][0] for part in ("year", "month", "day") if named[part]}
    parts |= {"hour": hour, "minute": hour + 1, "second": hour + 2}
    if hour + 3 in named["millisecond"] and (glimpse(table, hour + 3) < 1000).all():
        parts["millisecond"] = hour + 3
    return parts


def joined_times(table: Table, parts: dict[str, int]) -> Times:
    values = {part: table.numbers(column) for part, column in parts.items()}
    dated = {"year", "month", "day"} <= set(parts)
    nothing = np.zeros(len(table))
    hours = values["hour"] + (0 if dated else 24 * values.get("day", nothing))
    seconds = values["second"] + values.get("millisecond", nothing) / 1000
    cells = map("{:g}:{:02g}:{:09.6f}".format, hours, values["minute"], seconds)
    if dated:
        date = values["year"], values["month"], values["day"]
        cells = map("{:g}-{:g}-{:g} {}".format, *date, cells)
    return parse_stamps(cells, table.where, "ymd", None)
