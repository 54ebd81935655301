"""Putting a cell in the furnace, and sighting a radiometer on it."""

from collections.abc import Iterator
from itertools import product
from typing import Annotated, ClassVar

from pydantic import Field

from radtherm.analysis.calibration.library import Need
from radtherm.analysis.calibration.propagation import Calibrations
from radtherm.plans.equipment import NO_CELL, Equipment
from radtherm.plans.lab import MeasurementError, Plan
from radtherm.plans.machinery import benches
from radtherm.plans.machinery.recorder import Recorder
from radtherm.plans.machinery.step import Step, Use
from radtherm.plans.settings import Positive, Problem

StepK = Annotated[float, Field(ge=5, le=100)]

_LOADING_S = 600.0
_COOLING_POLL_S, _LONGEST_COOLING_S = 300.0, 86_400.0


class AtFurnace(Step):
    """A radiometer sighted on the furnace's cavity."""

    benches: ClassVar = ("furnace",)

    radiometer: str
    filter: bool = False
    ramp_K_per_min: Positive | None = None

    @property
    def insert(self) -> str:
        """The cell that the furnace must hold, or NO_CELL."""
        raise NotImplementedError

    def hottest_K(self, equipment: Equipment) -> float:
        raise NotImplementedError

    def uses(self, equipment: Equipment) -> Iterator[Use]:
        yield from benches.facing(equipment, self.radiometer, "furnace", filtered=self.filter)
        yield Use("furnace")
        yield Use("furnace_shutter")
        yield Use("cell", (self.insert,), "cell")

    def objections(self, equipment: Equipment) -> Iterator[Problem]:
        if equipment.furnace and self.ramp_rate(equipment) > (limit := self._fastest(equipment)):
            what = "the furnace" if self.insert == NO_CELL else self.insert
            yield ("ramp_K_per_min",), f"is beyond the limit of {limit:g} K/min for {what}"

    def conflicts(self, equipment: Equipment, used: Calibrations) -> Iterator[str]:
        stages = {
            "cavity_x_mm": "carriage",
            "cavity_y_mm": "lift",
            "cell_position_mm": "cell_position",
        }
        for radiometer, (quantity, stage) in product(self.radiometers().values(), stages.items()):
            if (record := used.get(("furnace", quantity))) and stage in equipment.stages:
                axis_mm = benches.carriage_mm(equipment, radiometer, "furnace")
                target_mm = record.value + axis_mm * (stage == "carriage")
                if objection := equipment.objection(stage, target_mm):
                    yield f"with the furnace's {quantity}, {objection}"

    def ramp_rate(self, equipment: Equipment) -> float:
        return self.ramp_K_per_min or self._fastest(equipment)

    def ramps_s(self, equipment: Equipment, kelvin: float) -> float:
        """To load the furnace and bring it up, and to cool it for the next."""
        assert equipment.furnace
        return _LOADING_S + 2 * 60 * (kelvin - equipment.furnace.idle_K) / self.ramp_rate(equipment)

    def _fastest(self, equipment: Equipment) -> float:
        assert equipment.furnace
        fastest, cell = equipment.furnace.max_ramp_K_per_min, equipment.cells.get(self.insert)
        return min(fastest, (cell and cell.max_ramp_K_per_min) or fastest)

    def load(self, recorder: Recorder) -> Plan[None]:
        """Cool the furnace first, if the cell has to be changed."""
        lab = recorder.lab
        if (yield from recorder.value(lab.cell.choice)) != self.insert:
            yield from cool(recorder)
            yield from recorder.move(cell=self.insert)
        yield from recorder.set(lab.furnace.ramp_K_per_min, self.ramp_rate(lab.equipment))

    def cavity_mm(self, recorder: Recorder, radiometer: str = "") -> tuple[float, float]:
        """Where carriage and lift put the spot on the cavity."""
        x_mm, y_mm = (
            recorder.run.calibrations["furnace", f"cavity_{axis}_mm"].value for axis in "xy"
        )
        equipment, name = recorder.lab.equipment, radiometer or self.radiometer
        return benches.carriage_mm(equipment, name, "furnace") + x_mm, y_mm

    def on_cavity(
        self, recorder: Recorder, radiometer: str, x_mm: float = 0.0, y_mm: float = 0.0
    ) -> dict[str, float]:
        """The stages' targets for the cavity's centre, or this far from it."""
        carriage_mm, lift_mm = self.cavity_mm(recorder, radiometer)
        targets = {"carriage": carriage_mm + x_mm, "lift": lift_mm + y_mm}
        return {stage: mm for stage, mm in targets.items() if stage in recorder.lab.devices}

    def aim(self, recorder: Recorder, x_mm: float = 0.0, y_mm: float = 0.0) -> Plan[None]:
        yield from recorder.move(**self.on_cavity(recorder, self.radiometer, x_mm, y_mm))


class FurnaceStep(AtFurnace):
    """The same with a cell in it."""

    cell: str

    @property
    def insert(self) -> str:
        return self.cell

    def hottest_K(self, equipment: Equipment) -> float:
        return equipment.cells[self.cell].max_K

    def heating_s(self, equipment: Equipment) -> float:
        return self.ramps_s(equipment, equipment.cells[self.cell].temperature_K)

    def settle_below(self, recorder: Recorder, step_K: float) -> Plan[None]:
        yield from recorder.move(furnace=self.melting_K(recorder) - step_K)

    def melting_K(self, recorder: Recorder) -> float:
        return recorder.lab.equipment.cells[self.cell].temperature_K


def cavity_needs() -> Iterator[Need]:
    yield Need("furnace", "cavity_x_mm")
    yield Need("furnace", "cavity_y_mm")


def cool(recorder: Recorder) -> Plan[None]:
    """Ramp down, and wait until the furnace may be opened."""
    lab, furnace = recorder.lab, recorder.lab.equipment.furnace
    assert furnace
    yield from recorder.ramp_down()
    for _ in range(int(_LONGEST_COOLING_S / _COOLING_POLL_S)):
        if (yield from recorder.value(lab.furnace.temperature_K)) < furnace.load_below_K:
            return
        yield from recorder.wait(_COOLING_POLL_S)
    raise MeasurementError(f"the furnace has not cooled below {furnace.load_below_K:g} K in a day")
