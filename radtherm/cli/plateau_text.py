"""The melts and freezes of a record, and their statistics, as text."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

from radtherm.analysis.text import text_table

if TYPE_CHECKING:
    from radtherm.analysis.files.record import Record
    from radtherm.analysis.plateaus.results import Plateaus
    from radtherm.analysis.plateaus.statistics import Average, CycleStatistics


def record_text(path: Path, record: "Record", found: "Plateaus") -> str:
    parts = [f"{path}, {record.name}" + (f", in {record.unit}" if record.unit else "")]
    if found.melts:
        header = ["Melt", "From/s", "To/s", "POI", "u", "Range", "Upper limit", "Liquidus", "u"]
        rows = [
            [
                f"{n}{'' if m.has_inflection else '*'}",
                f"{m.start_s:.0f}",
                f"{m.end_s:.0f}",
                *_shown(m.poi, m.poi, m.u_poi, m.melting_range),
                *_shown(m.poi, m.upper_limit, m.liquidus, m.u_liquidus),
            ]
            for n, m in enumerate(found.melts, start=1)
        ]
        parts.append(text_table(header, rows))
    if not all(melt.has_inflection for melt in found.melts):
        parts.append("* Too flat or noisy to show an inflection: the plateau's middle is given.")
    if found.freezes:
        rows = [
            [
                str(n),
                f"{f.start_s:.0f}",
                f"{f.end_s:.0f}",
                *_shown(f.value, f.value, f.u_value, f.undercool),
            ]
            for n, f in enumerate(found.freezes, start=1)
        ]
        parts.append(text_table(["Freeze", "From/s", "To/s", "Top", "u", "Undercool"], rows))
    parts += [
        f"Ignored: {flat.level:.6g} from {flat.start_s:.0f} to {flat.end_s:.0f} s, {flat.reason}"
        for flat in found.ignored
    ]
    if found.spikes_removed:
        parts.append(f"Readings removed as spikes or dropouts: {found.spikes_removed}")
    return "\n".join(parts)


def statistics_text(statistics: "CycleStatistics | None") -> list[str]:
    if statistics is None or max(len(statistics.melt_days), len(statistics.freeze_days)) < 2:
        return []
    days = enumerate(statistics.daily_poi if len(statistics.daily_poi) > 1 else (), start=1)
    averages: dict[str, Average | None] = {f"POI, day {day}": each for day, each in days}
    averages |= {
        "POI": statistics.poi,
        "Liquidus": statistics.liquidus,
        "Freeze": statistics.freeze,
    }
    rows = [
        [
            name,
            str(each.count),
            *_shown(each.mean, each.mean, each.u_mean),
            ""
            if each.standard_deviation is None
            else _shown(each.mean, each.standard_deviation)[0],
        ]
        for name, each in averages.items()
        if each
    ]
    lines = [text_table(["Over cycles", "n", "Mean", "u", "s"], rows)] if rows else []
    if left_out := statistics.counted.count(False):
        lines.append(f"Melts left out as a day's first: {left_out} (--keep-first counts them)")
    return ["\n".join(lines)]


def _shown(level: float, *values: float) -> list[str]:
    """Values that go with `level`, to a tenth of a millikelvin or its like in a signal."""
    if 1 <= abs(level) < 1e7:
        decimals = max(1, 7 - math.floor(math.log10(abs(level))))
        return [f"{value:.{decimals}f}" for value in values]
    return [f"{value:.6e}" if abs(value) > abs(level) / 2 else f"{value:.2e}" for value in values]
