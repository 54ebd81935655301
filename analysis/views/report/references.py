"""A result against its cell's reference value: the normalised error of ISO 13528."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from radtherm.analysis.runs.machinery.findings import Temperature
from radtherm.analysis.uncertainty import normalised_error


@dataclass(frozen=True, kw_only=True)
class Agreement:
    """Result less reference. `U_K` combines both expanded uncertainties as if independent."""

    reference_K: float
    U_reference_K: float
    difference_K: float
    U_K: float

    @property
    def En(self) -> float:
        return normalised_error(self.difference_K, self.U_K)

    @property
    def agrees(self) -> bool:
        return abs(self.En) <= 1


def compare(temperature: Temperature, cells: Mapping[str, Any]) -> Agreement | str:
    """Against the `cells` of its run's start document; or else why there is no comparison."""
    if (cell := cells.get(temperature.name)) is None:
        return "it has no reference value"
    if temperature.scale != "thermodynamic":
        return f"its scale is {temperature.scale}, and the reference value is thermodynamic"
    if _rests_on(temperature, cell["temperature_K"]):
        return "its reference value is an input of this result, so it is no independent check"
    if not (U_K := math.hypot(temperature.U_K, cell["U_K"])):
        return "neither it nor its reference value has an uncertainty"
    return Agreement(
        reference_K=cell["temperature_K"],
        U_reference_K=cell["U_K"],
        difference_K=temperature.temperature_K - cell["temperature_K"],
        U_K=U_K,
    )


def _rests_on(temperature: Temperature, reference_K: float) -> bool:
    """By its chain, which holds even a value without uncertainty; or else by its budget."""
    chain = {record.key for each in temperature.calibrations for record in each.lineage()}
    inputs = (line.component.value for line in temperature.budget.lines)
    return (temperature.name, "reference_temperature_K") in chain or reference_K in inputs
