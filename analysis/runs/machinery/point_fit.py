"""A scale fitted to recorded signals at known temperatures: what the relative methods share."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.calibration.propagation import (
    Calibrations,
    Estimate,
    Known,
    differentiate,
    nominal_values,
)
from radtherm.analysis.calibration.record import Calibration
from radtherm.analysis.errors import AnalysisWarning
from radtherm.analysis.runs.machinery.findings import COVERAGE_FACTOR, ResultTable, Temperature
from radtherm.analysis.uncertainty import normalised_error


def reference_temperature(name: str, cell: Mapping[str, Any]) -> Calibration:
    """A cell's reference value in the profile, as a link of the chain."""
    return Calibration(
        instrument=name,
        quantity="reference_temperature_K",
        values=floats([cell["temperature_K"]]),
        own_covariance=floats([[(cell["U_K"] / COVERAGE_FACTOR) ** 2]]),
        source="the profile's reference value",
    )


def estimates(model: Callable[[Known], ArrayLike], calibrations: Calibrations) -> list[Estimate]:
    """Each of a model's values. Its warnings are given once, and not for every nudge."""
    model(nominal_values(calibrations))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AnalysisWarning)
        return Estimate.each(*differentiate(model, calibrations))


def points_table(
    title: str, names: Sequence[str], kelvins: Floats, residuals_K: Floats, simulated: bool
) -> ResultTable:
    formats = {"Point": "", "Reference / K": ".3f", "Scale − reference / K": "+.3f"}
    rows = zip(names, kelvins.tolist(), (np.round(residuals_K, 6) + 0.0).tolist(), strict=True)
    return ResultTable(
        title, formats, tuple(dict(zip(formats, r, strict=True)) for r in rows), simulated
    )


def check_table(found: Sequence[Temperature], references: Sequence[Any]) -> tuple[ResultTable, ...]:
    """Cells that were left out of a fit, against their reference values as GTC numbers."""
    formats = {"Cell": "", "Method": "", "T / K": ".3f", "U (k = 2) / K": ".3f"}
    formats |= {"T − reference / K": "+.3f", "En": ".2f"}
    rows: list[dict[str, Any]] = []
    for each, reference in zip(found, references, strict=True):
        difference = each.quantity - reference
        en = abs(normalised_error(difference.x, COVERAGE_FACTOR * difference.u))
        values = each.name, each.method, each.temperature_K, each.U_K, difference.x, en
        rows.append(dict(zip(formats, values, strict=True)))
    title = "Cells left out of the fit (thermodynamic)"
    return (ResultTable(title, formats, tuple(rows), found[0].simulated),) if rows else ()
