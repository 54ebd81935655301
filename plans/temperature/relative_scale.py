"""Relative primary thermometry: a scale through cells of known temperature, read at others."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from radtherm.analysis.calibration.library import Need
from radtherm.analysis.runs.temperature.cell_signal import signal_key
from radtherm.plans.equipment import Equipment
from radtherm.plans.machinery.needs import radiometer_allowances
from radtherm.plans.machinery.scale_fit import ScaleFit, cell_problems
from radtherm.plans.machinery.step import plan_function
from radtherm.plans.settings import Problem

Cells = Annotated[tuple[str, ...], Field(min_length=1)]


class RelativeScale(ScaleFit):
    """Thermodynamic temperatures of `unknown_cells`, from the reference values of `known_cells`.

    Each cell needs a `cell_signal`. "interpolation" is Planck's integral from one cell, and
    Sakuma-Hattori through more; "two-point" is Bloembergen's scale, with a non-linearity term if
    there is a third cell. Only an interpolation through three or more does without a scan.

    Example:
        RE(relative_scale(lab, radiometer="fira2", known_cells=["Cu"], unknown_cells=["Pt-C"]))
    """

    plan_name: ClassVar = "relative_scale"

    known_cells: Cells
    unknown_cells: Cells
    method: Literal["interpolation", "two-point"] = "interpolation"

    def objections(self, equipment: Equipment) -> Iterator[Problem]:
        cells = {"known_cells": self.known_cells, "unknown_cells": self.unknown_cells}
        yield from cell_problems(equipment, **cells)
        if self.method == "two-point" and len(self.known_cells) < 2:
            yield ("known_cells",), "the two-point scale needs two cells or more"

    def needs(self, equipment: Equipment) -> Iterator[Need]:
        for cell in *self.known_cells, *self.unknown_cells:
            yield Need(*signal_key(self.radiometer, cell, as_is=False))
        bandless = self.method == "interpolation" and len(self.known_cells) > 2
        yield Need(self.radiometer, "relative_responsivity", optional=bandless)
        yield Need(self.radiometer, "out_of_band", optional=bandless)
        yield Need(self.radiometer, "drift_per_year")
        yield from radiometer_allowances(self.radiometer)

    def results(self) -> tuple[str, ...]:
        return self.unknown_cells


relative_scale = plan_function(RelativeScale)
