"""A spectral responsivity from a file, checked for what would spoil its integral."""

import os
import warnings
from collections.abc import Callable
from typing import Unpack

import numpy as np

from radtherm.analysis.arrays import Floats
from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.files.medium import medium_of
from radtherm.analysis.files.responsivity_unit import responsivity_factor
from radtherm.analysis.files.tables.ordering import ascending_rows
from radtherm.analysis.files.tables.reader import TableOptions, read_table
from radtherm.analysis.files.tables.table import Column
from radtherm.analysis.files.wavelengths import spectral_columns
from radtherm.analysis.radiometry.air import Air
from radtherm.analysis.radiometry.band import Band

# Fractions of the peak.
_CUT_OFF = 0.05
_TRIMMED = 0.002
_MOST_NEGATIVE = 0.02
_WIDEST_STEP_OF_WIDTH = 0.5
_COARSE_AREA_ERROR = 0.003


def read_band(
    path: str | os.PathLike[str],
    *,
    column: Column | None = None,
    wavelength_column: Column | None = None,
    medium: Air | float | None = None,
    wavelength_unit: str | None = None,
    absolute: bool = False,
    **options: Unpack[TableOptions],
) -> Band:
    """Read a band whose wavelengths are in `medium`: an `Air`, or an index (1 for vacuum).

    Without `medium`, they are in what their header says, or else in laboratory air. A radiance
    responsivity is converted to A/(W m⁻² sr⁻¹); if `absolute`, any other unit is refused.
    """
    table = read_table(path, **options)
    words = "respons", "rsr", "sensitiv"
    sigmas = table.find("sigma", "std", "u(")
    across, column = spectral_columns(
        table, column, wavelength_column, "the responsivity", words, sigmas
    )
    table = table.complete(across, column)
    wavelength_nm = table.wavelength_nm(across, unit=wavelength_unit)
    values = table.numbers(column) * responsivity_factor(table, column, absolute=absolute)
    medium = medium_of(table.path, table.headers[across - 1], medium)
    rows = ascending_rows(table, wavelength_nm, values, "nm")
    wavelength_nm, values = wavelength_nm[rows], values[rows]

    def place(point: int) -> str:
        return table.where(int(rows[point]))

    _check_shape(wavelength_nm, values, place)
    _check_grid(wavelength_nm, values, place)
    try:
        return Band.in_medium(wavelength_nm, values, medium)
    except InputError as error:
        raise InputError(f"{table.path}: {error}") from None


def _check_shape(wavelength_nm: Floats, values: Floats, place: Callable[[int], str]) -> None:
    peak, lowest = values.max(), int(np.argmin(values))
    if values[lowest] < -_MOST_NEGATIVE * peak or peak <= 0:
        raise InputError(
            f"{place(lowest)}: a responsivity of {values[lowest]:g} against a peak of {peak:g}; "
            "it must be linear (not dB), positive and corrected for the dark signal"
        )
    end = 0 if values[0] >= values[-1] else -1
    cut = f"{place(end)}: the band is cut off at {wavelength_nm[end]:g} nm"
    cut += f", where it is still {100 * values[end] / peak:.2g} % of its peak".replace(
        "1e+02", "100"
    )
    if values[end] > _CUT_OFF * peak:
        raise InputError(f"{cut}; the scan must reach both wings")
    if values[end] > _TRIMMED * peak:
        warnings.warn(f"{cut}; what lies beyond is taken as zero", AnalysisWarning, stacklevel=3)


def _check_grid(wavelength_nm: Floats, values: Floats, place: Callable[[int], str]) -> None:
    area = np.trapezoid(values, wavelength_nm)
    width_nm = area / values.max()
    in_band = np.maximum(values[:-1], values[1:]) > _CUT_OFF * values.max()
    steps_nm = np.diff(wavelength_nm) * in_band
    widest = int(np.argmax(steps_nm))
    if steps_nm[widest] > _WIDEST_STEP_OF_WIDTH * width_nm:
        raise InputError(
            f"{place(widest)}: a step of {steps_nm[widest]:g} nm after {wavelength_nm[widest]:g} "
            f"nm is too coarse to integrate a band about {width_nm:.3g} nm wide; scan more finely"
        )
    halved = np.append(np.arange(0, len(values) - 1, 2), len(values) - 1)
    change = abs(np.trapezoid(values[halved], wavelength_nm[halved]) / area - 1)
    if change > _COARSE_AREA_ERROR:
        warnings.warn(
            f"{place(widest)}: the grid is coarse or the curve noisy: leaving out every other "
            f"row changes the band's area by {100 * change:.2g} %",
            AnalysisWarning,
            stacklevel=3,
        )
