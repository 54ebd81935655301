"""A record with its melts and freezes: the whole of it, and its plateaus close up."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from numpy.typing import ArrayLike

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.plateaus.results import Freeze, Melt, Plateaus

_MOST_POINTS = 20_000
_MOST_CLOSE_UPS = 12
_MELT_COLOUR, _FREEZE_COLOUR = "tab:red", "tab:blue"


def plateau_figure(
    time_s: ArrayLike,
    values: ArrayLike,
    plateaus: Plateaus,
    *,
    value_label: str = "Value",
    title: str = "",
) -> Figure:
    """The record above; below it, the melts and the freezes, each from its own start."""
    figure = Figure(figsize=(10, 7), layout="constrained")
    draw_plateaus(figure, time_s, values, plateaus, value_label=value_label, title=title)
    return figure


def draw_plateaus(
    figure: FigureBase,
    time_s: ArrayLike,
    values: ArrayLike,
    plateaus: Plateaus,
    *,
    value_label: str,
    title: str,
) -> None:
    """Draw what `plateau_figure` shows into a figure or a part of one."""
    times, readings = floats(time_s), floats(values)
    kinds: dict[str, Sequence[Melt | Freeze]] = {
        "Melts": plateaus.melts,
        "Freezes": plateaus.freezes,
    }
    shown = [name for name, found in kinds.items() if found]
    axes = figure.subplot_mosaic([["record" for _ in shown], [*shown]] if shown else [["record"]])
    _draw_record(axes["record"], times, readings, plateaus)
    axes["record"].set_title(title, parse_math=False)
    for name in shown:
        _draw_close_ups(axes[name], times, readings, kinds[name], name)
    for each in axes.values():
        each.set_ylabel(value_label, parse_math=False)
        each.ticklabel_format(axis="y", useOffset=False)
        each.grid(alpha=0.3)


def _marked(plateau: Melt | Freeze) -> tuple[float, float]:
    if isinstance(plateau, Melt):
        return plateau.poi_time_s, plateau.poi
    return plateau.time_s, plateau.value


def _draw_record(axes: Axes, times: Floats, readings: Floats, plateaus: Plateaus) -> None:
    step = 1 + len(times) // _MOST_POINTS
    axes.plot(times[::step], readings[::step], ".", markersize=2, color="0.35")
    for found, colour, label in (
        (plateaus.melts, _MELT_COLOUR, "Point of inflection"),
        (plateaus.freezes, _FREEZE_COLOUR, "Top of freeze"),
    ):
        if found:
            axes.plot(*np.transpose([_marked(each) for each in found]), "o", c=colour, label=label)
        for each in found[: 10 * _MOST_CLOSE_UPS]:
            axes.axvspan(each.start_s, each.end_s, color=colour, alpha=0.1, linewidth=0)
    if plateaus.spikes_removed:
        # Keep a dropout to zero from squeezing the record into a line.
        low, high = np.nanpercentile(readings, [1, 99])
        bottom, top = axes.get_ylim()
        axes.set_ylim(max(bottom, low - 0.3 * (high - low)), min(top, high + 0.3 * (high - low)))
    if plateaus.melts or plateaus.freezes:
        axes.legend(loc="upper left", fontsize="small")
    axes.set_xlabel("Time / s")


def _draw_close_ups(
    axes: Axes,
    times: Floats,
    readings: Floats,
    found: Sequence[Melt | Freeze],
    name: str,
) -> None:
    limits = []
    for number, plateau in enumerate(found[:_MOST_CLOSE_UPS], start=1):
        elapsed_s, duration_s = times - plateau.start_s, plateau.end_s - plateau.start_s
        near = np.abs(elapsed_s / duration_s - 0.5) < 0.6
        (dots,) = axes.plot(elapsed_s[near], readings[near], ".", markersize=2, label=str(number))
        at_s, value = _marked(plateau)
        axes.plot(at_s - plateau.start_s, value, "o", c=dots.get_color(), mec="black", zorder=3)
        if isinstance(plateau, Melt):
            ends_s = np.array([plateau.start_s, plateau.end_s])
            tangent = value + plateau.slope_per_s * (ends_s - at_s)
            axes.plot(ends_s - plateau.start_s, tangent, "--", color="0.3", linewidth=0.8)
        middle = readings[np.abs(elapsed_s / duration_s - 0.5) < 0.35]
        low, high = np.nanpercentile(np.append(middle, value), [3, 97])
        margin = max(high - low, 1e-6 * abs(value), 1e-300)
        limits += [min(low, value) - margin, max(high, value) + margin]
    axes.set_ylim(min(limits), max(limits))
    axes.set_xlabel("Time from the plateau's start / s")
    more = len(found) > _MOST_CLOSE_UPS
    axes.set_title(f"{name} (first {_MOST_CLOSE_UPS} of {len(found)})" if more else name)
    if len(found) > 1:
        axes.legend(fontsize="x-small", markerscale=4, ncols=3)
