"""Figures of a band, a curve, the size-of-source effect, non-linearity and lamp lines."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.corrections.linearity import Linearity
from radtherm.analysis.corrections.size_of_source import RadianceProfile, SizeOfSource
from radtherm.analysis.files.curve import Curve
from radtherm.analysis.radiometry.band import Band
from radtherm.analysis.radiometry.lines import SpectralLine
from radtherm.analysis.radiometry.wavelength_correction import WavelengthCorrection
from radtherm.analysis.uncertainty import nominal


def band_figure(band: Band, in_band_nm: tuple[float, float]) -> Figure:
    """The passband, and the whole curve on a logarithmic scale to show its wings."""
    figure, (above, below) = _panels(2, sharex=False)
    wavelength, values = band.wavelength_nm, band.responsivity
    above.plot(wavelength, values)
    above.axvline(band.mean_nm, color="tab:red", linewidth=1, label=f"Mean {band.mean_nm:.3f} nm")
    above.set_xlim(max(in_band_nm[0], wavelength[0]), min(in_band_nm[1], wavelength[-1]))
    above.set_ylabel("Responsivity")
    below.semilogy(wavelength, np.where(values > 0, values / values.max(), np.nan))
    below.axvspan(*above.get_xlim(), color="0.9", label="In band")
    below.set(xlabel="Wavelength / nm", ylabel="Relative to the peak")
    above.legend()
    below.legend()
    return figure


def curve_figure(curve: Curve, wavelength_nm: Floats) -> Figure:
    figure, (axes,) = _panels(1)
    axes.plot(curve.wavelength_nm, curve.values)
    if curve.u is not None:
        low, high = curve.values - curve.k * curve.u, curve.values + curve.k * curve.u
        axes.fill_between(curve.wavelength_nm, low, high, alpha=0.3, label=f"k = {curve.k:g}")
        axes.legend()
    axes.plot(wavelength_nm, curve.at(wavelength_nm), "o", color="tab:red")
    axes.set_xlabel("Wavelength / nm")
    axes.set_ylabel(f"Value / ({curve.unit})" if curve.unit else "Value", parse_math=False)
    return figure


def size_of_source_figure(
    curve: SizeOfSource, sources: Mapping[str, float | RadianceProfile]
) -> Figure:
    """The curve, over the radiance of each named source against the same diameters."""
    figure, axes = _panels(2 if sources else 1)
    axes[0].plot(curve.diameter_mm, [100 * nominal(value) for value in curve.sse], "o-")
    axes[0].set_ylabel("Size-of-source effect / %")
    for name, source in sources.items():
        if isinstance(source, RadianceProfile):
            axes[1].plot(2 * source.radius_mm, source.relative_radiance, label=name)
        else:
            axes[1].plot([0, source, source], [1, 1, 0], label=name)
        axes[1].set_ylabel("Radiance relative to the centre")
        axes[1].legend()
    axes[-1].set_xlabel("Diameter / mm")
    return figure


def linearity_figure(linearity: Linearity, factors: Floats) -> Figure:
    """Each addition's non-linearity, and the correction `factors` at the same levels."""
    figure, (above, below) = _panels(2)
    levels = floats(linearity.signal)
    order = np.argsort(levels)
    above.semilogx(levels, [100 * nominal(value) for value in linearity.nonlinearity], "o")
    above.axhline(0, color="tab:gray", linewidth=0.8)
    above.set_ylabel("Non-linearity of a doubling / %")
    below.semilogx(levels[order], 100 * (factors[order] - 1), "o-")
    below.set(xlabel="Signal", ylabel="Chained correction / %")
    return figure


def lines_figure(
    wavelength_nm: Floats, signal: Floats, lines: Sequence[SpectralLine], fit: WavelengthCorrection
) -> Figure:
    """The spectrum with its lines, and the correction with a band of two standard uncertainties."""
    figure, (above, below) = _panels(2)
    above.plot(wavelength_nm, signal, linewidth=0.7)
    above.set_ylabel("Signal")
    for line in lines:
        if line.left_out or line.centroid_nm is None:
            above.axvline(line.reference_nm, color="tab:red", linewidth=0.6, linestyle=":")
            place = line.reference_nm, signal.max()
            above.annotate(line.left_out or "", place, rotation=90, va="top", fontsize="x-small")
        else:
            below.plot(line.centroid_nm, line.reference_nm - line.centroid_nm, "o", color="C0")
    grid = np.linspace(*fit.range_nm, 200)
    correction, reach = fit.correction_nm(grid), 2 * fit.u_nm(grid)
    below.plot(grid, correction, color="C1")
    below.fill_between(grid, correction - reach, correction + reach, color="C1", alpha=0.2)
    below.set(xlabel="Indicated wavelength / nm", ylabel="Correction / nm")
    return figure


def _panels(count: int, *, sharex: bool = True) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(8, 2 + 2.5 * count), layout="constrained")
    return figure, list(figure.subplots(count, sharex=sharex, squeeze=False)[:, 0])
