"""Results laid out like tables 4.10 and 4.6 of Mantilla's thesis (2015)."""

from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import zip_longest

import numpy as np

from radtherm.analysis.calibration.record import Calibration
from radtherm.analysis.constants import CELSIUS_ZERO_K, YEAR_S
from radtherm.analysis.runs.machinery.findings import Cycle, Temperature
from radtherm.analysis.text import text_table


def comparison_table(temperatures: Sequence[Temperature]) -> str:
    """Each cycle by day, in °C, with the mean, σ and U. A cycle in brackets is not in the mean."""
    days = range(1, 1 + max(cycle.day for each in temperatures for cycle in each.cycles))
    header = [
        "Cell",
        "Step / K",
        *(f"Day {day} / °C" for day in days),
        "Mean / °C",
        "σ / K",
        "U / K",
    ]
    rows = []
    for temperature in temperatures:
        used_K = [cycle.temperature_K for cycle in temperature.cycles if cycle.used]
        totals = [
            f"{temperature.temperature_K - CELSIUS_ZERO_K:.3f}",
            f"{np.std(used_K, ddof=1):.3f}" if len(used_K) > 1 else "",
            f"{temperature.U_K:.3f}",
        ]
        by_day = ([cycle for cycle in temperature.cycles if cycle.day == day] for day in days)
        for place, cycles in enumerate(zip_longest(*by_day)):
            steps = "/".join(dict.fromkeys(f"{cycle.step_K:g}" for cycle in cycles if cycle))
            ends = [temperature.name, *totals] if not place else [""] * 4
            rows.append([ends[0], steps, *map(_celsius, cycles), *ends[1:]])
    return text_table(header, rows)


def drift_table(history: Calibration) -> str:
    """A `signal_history` record: each check's signal, and its change as a temperature."""
    change_K = np.log(history.values / history.values[0]) / history.details["log_slope_per_K"]
    rates = ["", *(f"{rate:+.3f}" for rate in np.diff(change_K) / np.diff(history.at) * YEAR_S)]
    rows = [
        [
            f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%d}",
            f"{signal_A:.6e}",
            f"{kelvin:+.3f}",
            rate,
        ]
        for time_s, signal_A, kelvin, rate in zip(
            history.at, history.values, change_K, rates, strict=True
        )
    ]
    return text_table([history.instrument, "Signal / A", "Change / K", "K / year"], rows)


def _celsius(cycle: Cycle | None) -> str:
    if cycle is None:
        return ""
    celsius = f"{cycle.temperature_K - CELSIUS_ZERO_K:.3f}"
    return f"{celsius} " if cycle.used else f"({celsius})"
