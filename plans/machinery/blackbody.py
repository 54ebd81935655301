"""The furnace without a cell, as a variable blackbody."""

from collections.abc import Iterator, Mapping
from typing import Annotated

from pydantic import Field

from radtherm.analysis.calibration.library import Need
from radtherm.plans.equipment import NO_CELL, Equipment
from radtherm.plans.lab import Plan
from radtherm.plans.machinery.furnace_step import AtFurnace, cavity_needs
from radtherm.plans.machinery.recorder import Recorder
from radtherm.plans.machinery.step import Use
from radtherm.plans.settings import Problem

Setpoint = Annotated[float, Field(ge=800, le=3600)]


class BlackbodyStep(AtFurnace):
    """`soak_s` is waited at each temperature, after the furnace has called itself stable."""

    soak_s: Annotated[float, Field(ge=0, le=86_400)] = 600.0

    def setpoints(self) -> Mapping[str, tuple[float, ...]]:
        """By the setting that holds them."""
        raise NotImplementedError

    @property
    def insert(self) -> str:
        return NO_CELL

    def hottest_K(self, equipment: Equipment) -> float:
        return max(map(max, self.setpoints().values()))

    def uses(self, equipment: Equipment) -> Iterator[Use]:
        yield from super().uses(equipment)
        for setting, kelvins in self.setpoints().items():
            yield Use("furnace", kelvins, setting)

    def objections(self, equipment: Equipment) -> Iterator[Problem]:
        yield from super().objections(equipment)
        if equipment.furnace and not equipment.furnace.blackbody_diameter_mm:
            yield (), "the furnace is no variable blackbody: [furnace] has no blackbody_diameter_mm"

    def needs(self, equipment: Equipment) -> Iterator[Need]:
        yield from cavity_needs()

    def holding_s(self, equipment: Equipment) -> float:
        """To heat, to settle at each setpoint, and to cool."""
        assert equipment.furnace
        stops = sum(map(len, self.setpoints().values()))
        ramps_s = self.ramps_s(equipment, self.hottest_K(equipment))
        return ramps_s + stops * (equipment.furnace.stable_for_s + self.soak_s)

    def hold(self, recorder: Recorder, setpoint_K: float) -> Plan[None]:
        yield from recorder.move(furnace_shutter="closed", furnace=setpoint_K)
        yield from recorder.wait(self.soak_s)
        yield from recorder.conditions()
        yield from recorder.move(furnace_shutter="open")
