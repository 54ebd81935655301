"""Clock times and dates as elapsed seconds."""

import datetime
import re
from array import array
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from radtherm.analysis.arrays import Floats
from radtherm.analysis.errors import InputError
from radtherm.analysis.files.tables.cells import STAMP

DATE_ORDERS = ("dmy", "mdy", "ymd")
_DAY_S = 86_400
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(\d+):([0-5]\d)(?::([0-5]\d|60))?([.,:]\d+)?\s?(?:([ap])\.?m\.?)?"
    r"\s?(?:Z|UTC|([+-])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Times:
    """A time column in seconds: as written if it holds numbers, else since its earliest row."""

    seconds: Floats
    #: The date and time at zero seconds, if the column says it beyond doubt.
    origin: datetime.datetime | None = None


def parse_stamps(
    cells: Iterable[str], where: Callable[[int], str], date_order: str | None, unit_s: float | None
) -> Times:
    """`where` names a row. `unit_s` is the unit of the first part of a clock such as 12:30."""
    clocks, codes, in_minutes = array("d"), array("I"), True
    dates: dict[str | None, int] = {}
    for row, cell in enumerate(cells):
        stamp = STAMP.fullmatch(cell)
        clock = _CLOCK.fullmatch(stamp["clock"] or "0:00:00") if stamp and cell else None
        if stamp is None or clock is None:
            raise InputError(f"{where(row)}: {cell!r} is not a time or a date")
        if not (clock[3] or clock[4] or clock[5] or stamp["date"] or unit_s in (60, 3600)):
            raise InputError(
                f"{where(row)}: {cell!r} may be hours:minutes or minutes:seconds; "
                "say which with --time-unit h or --time-unit min"
            )
        from_minutes = not (clock[3] or clock[5] or stamp["date"]) and (clock[4] or unit_s == 60)
        in_minutes &= bool(from_minutes)
        clocks.append(_clock_s(clock, from_minutes=bool(from_minutes)))
        codes.append(dates.setdefault(stamp["date"], len(dates)))
    clock_s = np.asarray(clocks)
    if not any(dates):
        # Only a step of most of a day is midnight; a smaller step back is a fault in the file.
        # A spreadsheet shows times as 59:58.5, which start again each hour.
        period_s = 3600 if in_minutes and clock_s.max() < 3600 else _DAY_S
        most_s = period_s * (0.5 if period_s == _DAY_S else 0.95)
        steps = np.diff(clock_s, prepend=clock_s[0])
        forward = np.sum(steps > 0) >= np.sum(steps < 0)
        turns = (steps < -most_s) if forward else -1 * (steps > most_s)
        seconds = clock_s + period_s * np.cumsum(turns)
        return Times(seconds - seconds.min())

    def place(date: str | None) -> str:
        return where(codes.index(dates[date]))

    if None in dates:
        raise InputError(f"{place(None)}: a time without a date, among dated ones")
    return _dated([date for date in dates if date], np.asarray(codes), clock_s, place, date_order)


def _clock_s(clock: re.Match[str], *, from_minutes: bool) -> float:
    first, second, third, fraction, half, sign, zone_h, zone_min = clock.groups()
    fraction_s = float("0." + fraction[1:]) if fraction else 0.0
    if from_minutes or (fraction and third is None and not half):
        return 60 * int(first) + int(second) + fraction_s
    hours = int(first) % 12 + 12 * (half.lower() == "p") if half else int(first)
    zone_s = int(sign + "1") * (3600 * int(zone_h) + 60 * int(zone_min or 0)) if sign else 0
    return 3600 * hours + 60 * int(second) + int(third or 0) + fraction_s - zone_s


def _dated(
    dates: list[str],
    codes: NDArray[np.uint32],
    clock_s: Floats,
    place: Callable[[str], str],
    date_order: str | None,
) -> Times:
    """Each row has the date `dates[code]`."""
    if date_order not in (None, *DATE_ORDERS):
        raise InputError(f"unknown date order {date_order!r}; choose from {', '.join(DATE_ORDERS)}")
    readings: list[Floats] = []
    unreadable = []
    for order in [date_order] if date_order else DATE_ORDERS:
        days = {date: _day_number(date, order) for date in dates}
        unreadable.append([date for date, day in days.items() if day is None])
        if not unreadable[-1]:
            seconds = _DAY_S * np.array(list(days.values()), dtype=float)[codes] + clock_s
            if not any(np.array_equal(seconds, other) for other in readings):
                readings.append(seconds)
    if not readings:
        date = min(unreadable, key=len)[0]
        raise InputError(f"{place(date)}: {date!r} is not a date; check --date-order")
    if len(readings) > 1 and len(dates) > 1:
        # A record that runs through midnight shows which number is the day.
        readings = [each for each in readings if np.abs(np.diff(each)).max() < 3600]
        if not readings:
            raise InputError(
                f"{place(dates[0])}: in {dates[0]!r} the day and the month cannot be told apart; "
                "give --date-order dmy or mdy"
            )
    earliest_s = float(readings[0].min())
    since = datetime.timedelta(seconds=earliest_s - _DAY_S)
    sure = len(readings) == 1 and datetime.timedelta() <= since < datetime.timedelta(days=3e6)
    return Times(readings[0] - earliest_s, datetime.datetime.min + since if sure else None)


def _day_number(date: str, order: str) -> int | None:
    parts = re.findall(r"\d+|[^\W\d]+", date)
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif not (parts[0].isdigit() and parts[1].isdigit()):
        order = "dmy" if parts[0].isdigit() else "mdy"
    elif order == "ymd" and len(parts[2]) == 4:
        return None
    try:
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
        return datetime.date(int(year) + 2000 * (len(year) <= 2), number, int(day)).toordinal()
    except (ValueError, IndexError):
        return None
