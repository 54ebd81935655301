"""A scale fitted to recorded signals at known temperatures: what the relative methods share."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.calibration.propagation import (
    Calibrations,
    Estimate,
    Known,
    Propagation,
    differentiate,
    nominal_values,
)
from radtherm.analysis.errors import AnalysisWarning
from radtherm.analysis.runs.machinery.findings import COVERAGE_FACTOR, ResultTable, Temperature
from radtherm.analysis.runs.machinery.run import Run
from radtherm.analysis.scales.sakuma_hattori import SakumaHattoriScale
from radtherm.analysis.scales.scale import Scale
from radtherm.analysis.uncertainty import Component, Uncertain, normalised_error
from radtherm.analysis.uncertainty.fitting import misfit

# A misfit of this share of the temperature, 0.5 K at 2500 K, is more than a sound fit has.
_GROSS = 2e-4
# A narrow band's A is within this share of its nominal wavelength.
_UNLIKE = 0.025
# Of every equation that is fitted to more points than it needs.
_PARAMETERS = 3


def estimates(model: Callable[[Known], ArrayLike], calibrations: Calibrations) -> list[Estimate]:
    """Each of a model's values. Its warnings are given once, and not for every nudge."""
    model(nominal_values(calibrations))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AnalysisWarning)
        return Estimate.each(*differentiate(model, calibrations))


def scale_misfit_K(run: Run, scale: Scale, propagation: Propagation) -> Uncertain:
    """What a scale cannot follow in its points, beyond their own uncertainties.

    It does not shrink with their number. Where it is gross, it is a doubt too.
    """
    if (dof := len(scale.points) - _PARAMETERS) < 1:
        return 0.0
    name, variances = run.settings["radiometer"], floats([each.u_K**2 for each in scale.points])
    if not (excess_K := misfit(scale.residuals_K, variances, _PARAMETERS)):
        return 0.0
    if excess_K > _GROSS * max(each.temperature_K for each in scale.points):
        run.doubt(
            f"the points of {name} miss its scale by {excess_K:.2g} K beyond their uncertainties; "
            "one of them is wrong, or the equation does not suit this thermometer"
        )
    component = Component(f"{name} scatter about the fit", 0.0, excess_K, "K", dof=dof)
    return propagation.inputs.quantity(component)


def check_wavelength(run: Run, scale: Scale) -> None:
    """Three points fit any three signals, but a wrong one makes A unlike the band's wavelength."""
    name = run.settings["radiometer"]
    about = run.equipment["radiometers"][name]
    nominal_nm = (about.get("indication") or {}).get("A_nm", about["wavelength_nm"])
    if isinstance(scale, SakumaHattoriScale) and abs(scale.A_nm / nominal_nm - 1) > _UNLIKE:
        run.doubt(
            f"the fit gives {name} A = {scale.A_nm:.0f} nm, where the profile has {nominal_nm:g} "
            "nm; a point's signal or temperature is wrong, or a wide band needs its own A there"
        )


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
