"""A customer's thermometer's coefficients and corrections, from recorded signals."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

from pydantic import Field

from radtherm.analysis.calibration.library import Need
from radtherm.analysis.calibration.record import Key
from radtherm.analysis.runs.temperature.cell_signal import signal_key
from radtherm.analysis.runs.transfer.blackbody_comparison import BLACKBODY
from radtherm.analysis.runs.transfer.certificate import COEFFICIENTS
from radtherm.plans.equipment import Equipment
from radtherm.plans.machinery.scale_fit import ScaleFit, cell_problems
from radtherm.plans.machinery.step import plan_function
from radtherm.plans.settings import Positive, Problem


class ThermometerCertificate(ScaleFit):
    """A customer's thermometer's coefficients, and its corrections every `table_step_K`.

    They come from its `blackbody_comparison`, or with `known_cells` from its signals at those.
    `check_cells` are then read with the new coefficients. Signals at cells are those of
    `cell_signal` with as_is=True. The certificate holds for a source of `source_diameter_mm`:
    by default the blackbody's, or 3 mm for cells. Gives `A_nm`, `B_nm_K` and `C_A`.

    Example:
        RE(thermometer_certificate(lab, radiometer="customer", check_cells=["Co-C"]))
    """

    plan_name: ClassVar = "thermometer_certificate"

    known_cells: tuple[str, ...] = ()
    check_cells: tuple[str, ...] = ()
    source_diameter_mm: Positive | None = None
    table_step_K: Annotated[float, Field(ge=5, le=1000)] = 100.0

    def objections(self, equipment: Equipment) -> Iterator[Problem]:
        cells = {"known_cells": self.known_cells, "check_cells": self.check_cells}
        yield from cell_problems(equipment, **cells)
        if 0 < len(self.known_cells) < 3:
            yield ("known_cells",), "three coefficients need three cells or more"

    def needs(self, equipment: Equipment) -> Iterator[Need]:
        for source in *(self.known_cells or [BLACKBODY]), *self.check_cells:
            yield Need(*signal_key(self.radiometer, source, as_is=True))
        if not self.known_cells:
            yield Need(f"{self.radiometer}@{BLACKBODY}", "blackbody_temperature_K")
        size_mm = self.source_diameter_mm
        span_mm = (size_mm, size_mm) if size_mm else None
        yield Need(self.radiometer, "size_of_source", span_mm, optional=not size_mm)

    def results(self) -> tuple[str, ...]:
        return self.check_cells

    def provides(self) -> Iterator[Key]:
        return ((self.radiometer, quantity) for quantity in COEFFICIENTS)


thermometer_certificate = plan_function(ThermometerCertificate)
