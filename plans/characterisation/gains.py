"""Amplifier gains against a current source (Mantilla's thesis, 2015, section 4.4.6)."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

from pydantic import Field

from radtherm.analysis.calibration.library import Need
from radtherm.analysis.calibration.record import Key
from radtherm.plans.equipment import Equipment
from radtherm.plans.lab import Plan
from radtherm.plans.machinery.recorder import Recorder
from radtherm.plans.machinery.step import Exposure, Step, Use, plan_function, preset
from radtherm.plans.settings import Problem, unknown_key

_VOLTS = 5.0


class AmplifierGains(Step):
    """Drive each gain range to ±5 V from the current source. Gives `gain`.

    Reversing the current takes out the offsets.

    Example:
        RE(amplifier_gains(lab, detector="trap"))
    """

    plan_name: ClassVar = "amplifier_gains"

    detector: str
    repeats: Annotated[int, Field(ge=1, le=100)] = 2
    exposure_s: Exposure = 4.0

    def uses(self, equipment: Equipment) -> Iterator[Use]:
        if detector := equipment.detectors.get(self.detector):
            largest_nA = 1e9 * _VOLTS / detector.gains_V_per_A[0]
            yield Use(self.detector)
            yield preset("current_source", 0.0)
            yield Use("current_source", (-largest_nA, largest_nA), "detector")
            yield preset("amplifier_input", self.detector, "detector")
            yield Use("amplifier_input", ("photodiodes",))

    def objections(self, equipment: Equipment) -> Iterator[Problem]:
        if self.detector not in equipment.detectors:
            yield (
                ("detector",),
                f"{self.detector} is {unknown_key(self.detector, equipment.detectors)}",
            )
        source = equipment.stages.get("current_source")
        if source and source.unit != "nA":
            yield (), f"the profile's current_source must be in nA, not {source.unit}"

    def needs(self, equipment: Equipment) -> Iterator[Need]:
        yield Need("current_source", "current_scale")

    def provides(self) -> Iterator[Key]:
        yield self.detector, "gain"

    def progress(self) -> tuple[str, None]:
        return "primary", None

    def measure(self, recorder: Recorder) -> Plan[None]:
        detector = recorder.lab[self.detector]
        yield from recorder.set(detector.autorange, False)
        yield from recorder.expose(self.detector, self.exposure_s)
        for gain in detector.gains_V_per_A:
            yield from recorder.set(detector.gain_V_per_A, gain)
            for sign in (1, -1, -1, 1) * self.repeats:
                yield from recorder.move(current_source=sign * 1e9 * _VOLTS / gain)
                yield from recorder.read(recorder.lab.current_source)
                yield from recorder.measure(self.detector)
                yield from recorder.save("primary")
            yield from recorder.move(current_source=0.0)
        yield from recorder.move(amplifier_input="photodiodes")


amplifier_gains = plan_function(AmplifierGains)
