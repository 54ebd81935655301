"""Figures of a scale, and of several against each other."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from radtherm.analysis.arrays import floats
from radtherm.analysis.scales.comparison import ScaleCurve
from radtherm.analysis.scales.scale import Scale


def scale_figure(scale: Scale, temperature_K: ArrayLike = ()) -> Figure:
    """Signal against temperature with results marked, and a fit's residuals below."""
    results, fitted = np.atleast_1d(floats(temperature_K)), len(scale.points) > 3
    figure = Figure(figsize=(8, 6.5 if fitted else 5), layout="constrained")
    ratios = [2, 1] if fitted else [1]
    axes = figure.subplots(len(ratios), sharex=True, squeeze=False, height_ratios=ratios)[:, 0]
    span = [*scale.range_K, *results]
    kelvins = np.linspace(min(span), max(span), 200)
    axes[0].semilogy(kelvins, scale.signal(kelvins), color="tab:gray")
    for point in scale.points:
        place = point.temperature_K, point.signal
        axes[0].plot(*place, "s", color="tab:blue")
        axes[0].annotate(point.name, place, (6, -12), textcoords="offset points", parse_math=False)
    if results.size:
        axes[0].plot(results, scale.signal(results), "o", color="tab:red", ms=4, label="Results")
        axes[0].legend(loc="lower right")
    axes[0].margins(0.08)
    axes[0].set_ylabel("Signal")
    axes[0].set_title(scale.method, parse_math=False)
    if fitted:
        axes[1].axhline(0, color="tab:gray", linewidth=0.8)
        at_K, u_K = floats([(point.temperature_K, point.u_K) for point in scale.points]).T
        axes[1].errorbar(at_K, 1e3 * scale.residuals_K, 1e3 * u_K, fmt="s")
        axes[1].set_ylabel("Fit − point / mK")
    axes[-1].set_xlabel("T90 / K" if scale.kind == "ITS-90" else "T / K")
    return figure


def comparison_figure(curves: Sequence[ScaleCurve]) -> Figure:
    """Each scale's uncertainty, and its difference from the first. Dotted where extrapolated."""
    figure = Figure(figsize=(9, 8), layout="constrained")
    above, below = figure.subplots(2, sharex=True)
    for number, curve in enumerate(curves):
        kelvins, colour = curve.temperature_K, f"C{number}"
        label = curve.scale.method.replace("$", r"\$")
        marker = "o" if kelvins.size < 20 else ""
        for axes, values in ((above, curve.u_K), (below, curve.difference_K)):
            axes.plot(kelvins, values, ":", color=colour)
            inside = np.where(curve.extrapolated, np.nan, values)
            axes.plot(kelvins, inside, color=colour, marker=marker, label=label)
    for kelvin in {point.temperature_K for point in curves[0].scale.points}:
        for axes in (above, below):
            axes.axvline(kelvin, color="0.85", linewidth=0.8, zorder=0)
    above.set(ylabel="Standard uncertainty / K", ylim=(0, None), title="Dotted: extrapolated")
    above.legend(fontsize="small")
    below.set(xlabel="Temperature / K", ylabel="Difference at equal signal / K")
    below.set_title(f"Each minus {curves[0].scale.method}", parse_math=False)
    return figure
