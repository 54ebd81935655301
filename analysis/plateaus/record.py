"""Find and measure every melt and freeze in a record."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from radtherm.analysis.errors import InputError
from radtherm.analysis.plateaus.course import Role, read_course
from radtherm.analysis.plateaus.fitting import FEWEST_FITTED
from radtherm.analysis.plateaus.flats import Flat, find_flats
from radtherm.analysis.plateaus.freeze import measure_freeze
from radtherm.analysis.plateaus.melt import measure_melt
from radtherm.analysis.plateaus.results import Freeze, IgnoredFlat, Melt, Plateaus
from radtherm.analysis.plateaus.trace import Trace, clean_traces

_LONGEST_GAP_OF_DURATION = 0.3
_LISTED_IN_MESSAGE = 5


def find_plateaus(
    time_s: ArrayLike, values: ArrayLike, *, between: tuple[float, float] | None = None
) -> Plateaus:
    """The melts and freezes of a record in any unit that rises with temperature.

    `between` gives two values that enclose the transition and no furnace hold. Flats outside
    them are ignored, and those inside need no other proof. Readings that are NaN are skipped.
    Raises `InputError` if there is neither a melt nor a freeze.
    """
    if between is not None and not between[0] < between[1]:
        raise InputError(f"between needs a low and then a high value, not {between}")
    traces, spikes = clean_traces(time_s, values)
    found = [each for trace in traces for each in _analyse(trace, between)]
    plateaus = Plateaus(
        tuple(each for each in found if isinstance(each, Melt)),
        tuple(each for each in found if isinstance(each, Freeze)),
        tuple(each for each in found if isinstance(each, IgnoredFlat)),
        spikes,
    )
    if not plateaus.melts and not plateaus.freezes:
        raise InputError(_no_plateau_message(plateaus.ignored))
    return plateaus


def _analyse(
    trace: Trace, between: tuple[float, float] | None
) -> Iterator[Melt | Freeze | IgnoredFlat]:
    for arrest in read_course(trace, find_flats(trace), between):
        flat = arrest.flat
        reason = _fault(trace, flat, between, arrest.role) or arrest.role.value
        if reason == Role.MELT.value and flat.after:
            yield replace(measure_melt(trace, flat, flat.after), confirmed=arrest.confirmed)
        elif reason == Role.FREEZE.value:
            yield measure_freeze(trace, flat, arrest.lowest)
        else:
            yield IgnoredFlat(
                level=flat.level, start_s=flat.start_s, end_s=flat.end_s, reason=reason
            )


def _fault(trace: Trace, flat: Flat, between: tuple[float, float] | None, role: Role) -> str | None:
    """Why a flat cannot be measured."""
    if between and not between[0] <= flat.level <= between[1]:
        return "outside the given limits"
    if flat.before is None or flat.after is None:
        return "cut off by the record's start or end"
    if role not in (Role.MELT, Role.FREEZE):
        return None
    times_s = np.concatenate([[flat.start_s], flat.part(trace, 0, 1).time_s, [flat.end_s]])
    if np.diff(times_s).max() > _LONGEST_GAP_OF_DURATION * flat.duration_s + trace.interval_s:
        return "too long a gap in the readings"
    return "too few readings" if len(flat.part(trace, 0.1, 0.9)) < FEWEST_FITTED else None


def _no_plateau_message(ignored: tuple[IgnoredFlat, ...]) -> str:
    if not ignored:
        return "no melt or freeze found: the record has no flat stretch between two slopes"
    listed = "; ".join(
        f"{flat.level:.6g} from {flat.start_s:.0f} to {flat.end_s:.0f} s ({flat.reason})"
        for flat in ignored[:_LISTED_IN_MESSAGE]
    )
    more = len(ignored) - _LISTED_IN_MESSAGE
    return (
        f"no melt or freeze found. Flat stretches: {listed}"
        + (f"; and {more} more" if more > 0 else "")
        + ". If a hold is in fact the transition, give two values about it (--between LOW HIGH)"
    )
