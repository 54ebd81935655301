"""A result against its cell's reference value: the normalised error of ISO 13528."""

import math
from collections.abc import Mapping
from typing import Any

from radtherm.analysis.arrays import floats
from radtherm.analysis.calibration.propagation import Propagation
from radtherm.analysis.calibration.record import Calibration, Parent
from radtherm.analysis.constants import C2_ITS90_NM_K, C2_NM_K
from radtherm.analysis.radiometry.fixed_points import FIXED_POINTS, ITS90_FREEZING_POINTS_K
from radtherm.analysis.runs.machinery.findings import COVERAGE_FACTOR, Agreement, Temperature

# T − T90 at the freezing points of Ag and Au is well within this.
_U_UNPUBLISHED_K = 0.1


def reference_temperature(name: str, cell: Mapping[str, Any]) -> Calibration:
    """A cell's reference value in the profile, as a link of the chain."""
    u_K, correlation = cell["U_K"] / COVERAGE_FACTOR, cell.get("correlation", 0.0)
    common = Calibration(
        instrument="cells",
        quantity="common_reference_error",
        values=floats([0]),
        own_covariance=floats([[1]]),
        source="the cells' correlation, in standard uncertainties",
    )
    return Calibration(
        instrument=name,
        quantity="reference_temperature_K",
        values=floats([cell["temperature_K"]]),
        own_covariance=floats([[(1 - correlation) * u_K**2]]),
        source="the profile's reference value",
        parents=(Parent(common, floats([[u_K * correlation**0.5]])),) if correlation else (),
    )


def compare(
    temperature: Temperature, cells: Mapping[str, Any], propagation: Propagation | None = None
) -> Agreement | str:
    """Against the `cells` of its run's start document; or else why there is no comparison.

    With the result's own `propagation`, an error that it shares with the reference cancels.
    """
    if (cell := cells.get(temperature.name)) is None:
        return "it has no reference value"
    reference_K, U_reference_K = cell["temperature_K"], cell["U_K"]
    if _rests_on(temperature, reference_K):
        return "its reference value is an input of this result, so it is no independent check"
    if temperature.scale != "thermodynamic":
        if temperature.reference in ("", cell.get("point") or temperature.name):
            return f"its scale is {temperature.scale}, and the reference value is thermodynamic"
        reference_K, U_reference_K = _on_the_its90(
            reference_K, U_reference_K, temperature.reference
        )
    U_K = math.hypot(temperature.U_K, U_reference_K)
    if propagation and cell.get("correlation") and temperature.scale == "thermodynamic":
        reference = propagation.of_record(reference_temperature(temperature.name, cell))
        U_K = COVERAGE_FACTOR * (temperature.quantity - reference).u
    if not U_K:
        return "neither it nor its reference value has an uncertainty"
    return Agreement(
        reference_K=reference_K,
        U_reference_K=U_reference_K,
        difference_K=temperature.temperature_K - reference_K,
        U_K=U_K,
    )


def _on_the_its90(kelvin: float, U_K: float, point: str) -> tuple[float, float]:
    """By Wien's law, the T90 that has the same ratio of radiance to that freezing point."""
    defined_K, published = ITS90_FREEZING_POINTS_K[point], FIXED_POINTS.get(point)
    point_K = published.temperature_K if published else defined_K
    U_point_K = (published and published.U_K) or _U_UNPUBLISHED_K
    t90_K = 1 / (1 / defined_K - C2_NM_K / C2_ITS90_NM_K * (1 / point_K - 1 / kelvin))
    return t90_K, math.hypot(U_K, U_point_K * (kelvin / point_K) ** 2)


def _rests_on(temperature: Temperature, reference_K: float) -> bool:
    """By its chain, which holds even a value without uncertainty; or else by its budget."""
    chain = {record.key for each in temperature.calibrations for record in each.lineage()}
    inputs = (line.component.value for line in temperature.budget.lines)
    return (temperature.name, "reference_temperature_K") in chain or reference_K in inputs
