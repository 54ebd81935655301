"""A new record against the instrument's earlier one, which the start document carries."""

import math
from collections.abc import Mapping
from typing import Any

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.calibration.record import Calibration
from radtherm.analysis.calibration.storage import unbundle
from radtherm.analysis.constants import YEAR_S
from radtherm.analysis.radiometry.band import Band, quadrature_weights

_TIES = {f"{kind}_responsivity" for kind in ("absolute", "power", "irradiance", "its90")}
_LEVELS = {*_TIES, "cell_signal", "responsivity_A_per_W"}
# Standard uncertainties. A sound instrument repeats this well when it is set up again, and ages
# by no more than this in a year (Mantilla's thesis, 2015, table 4.6).
_REPEATS, _AGES = 1e-3, 1.5e-3
_CENTRE_REPEATS_NM, _CENTRE_AGES_NM = 0.02, 0.06
# Over less, the scans' own scatter would outweigh the allowance for ageing.
_SHORTEST_YEARS = 0.5
_COVERAGE = 3.0
# Ties are compared by the signal that they predict here.
_COMPARED_AT_K = 2000.0


def is_held_against_earlier(record: Calibration) -> bool:
    return record.quantity in (*_LEVELS, "relative_responsivity")


def earlier_record(
    start: Mapping[str, Any], record: Calibration
) -> tuple[Calibration, float] | None:
    """With the years between the two, which are 0 if it has no date."""
    stored = unbundle(start["earlier"]) if "earlier" in start else []
    if (earlier := next((each for each in stored if each.key == record.key), None)) is None:
        return None
    assert record.date
    return earlier, abs((record.date - (earlier.date or record.date)).total_seconds()) / YEAR_S


def world_mark(marks: Mapping[str, Any], instrument: str, quantity: str) -> str:
    """Of the simulator's hidden values that such a record measures; "" outside a dry run."""
    name, _, source = instrument.partition("@")
    own = marks.get(name.removesuffix("+filter"), {})
    measured = own.get(quantity) or own.get("responsivity", "")
    return str(measured + marks.get(source, {}).get("temperature_K", ""))


def centre_nm(relative: Calibration) -> float:
    return Band.in_medium(relative.at, relative.values, 1.0).mean_nm


def change_doubt(start: Mapping[str, Any], record: Calibration) -> str:
    """A sentence if it has changed by more than uncertainties and ageing explain."""
    if not is_held_against_earlier(record) or not (found := earlier_record(start, record)):
        return ""
    earlier, years = found
    if record.quantity == "relative_responsivity":
        change = centre_nm(record) - centre_nm(earlier)
        u = math.hypot(_CENTRE_REPEATS_NM, _CENTRE_AGES_NM * years, _u_centre(record, earlier))
        text = f"the band of {record.instrument} has moved by {change:+.3f} nm"
    else:
        change = _level(record, record) / _level(earlier, record) - 1
        own = (each.u.max() / each.values.max() for each in (record, earlier))
        u = math.hypot(_REPEATS, _AGES * years, *own)
        text = f"{record.name} has changed by {change:+.2%}"
    if abs(change) <= _COVERAGE * u:
        return ""
    since = f"its record of {earlier.date:%Y-%m-%d}" if earlier.date else "its earlier record"
    return f"{text} since {since}, more than uncertainties and ageing explain"


def measured_shift(start: Mapping[str, Any], scan: Calibration) -> dict[str, Floats] | None:
    """The fields of a `band_shift_nm_per_year`, if there is a scan from long enough ago."""
    if not (found := earlier_record(start, scan)) or (years := found[1]) < _SHORTEST_YEARS:
        return None
    u_nm = math.hypot(_CENTRE_REPEATS_NM, _u_centre(scan, found[0]))
    shift_nm = centre_nm(scan) - centre_nm(found[0])
    return {"values": floats([shift_nm / years]), "own_covariance": floats([[(u_nm / years) ** 2]])}


def _level(record: Calibration, like: Calibration) -> float:
    if record.quantity == "responsivity_A_per_W":
        nearest = abs(record.at - like.at[0]).argmin()
        return float(record.values[nearest] / record.at[nearest])
    for parent in record.parents if record.quantity in _TIES else ():
        if (scan := parent.calibration).quantity == "relative_responsivity":
            return record.value * float(
                Band.in_medium(scan.at, scan.values, 1.0).signal(_COMPARED_AT_K)
            )
    return record.value


def _u_centre(*scans: Calibration) -> float:
    return math.hypot(
        *(math.sqrt(float((w := centre_slopes(s)) @ s.covariance @ w)) for s in scans)
    )


def centre_slopes(relative: Calibration) -> Floats:
    """∂(mean wavelength)/∂(values)."""
    weights = quadrature_weights(relative.at)
    return floats(weights * (relative.at - centre_nm(relative)) / (weights @ relative.values))
