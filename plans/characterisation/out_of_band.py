"""The out-of-band scan (Mantilla's thesis, 2015, section 2.5.2.2)."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

from pydantic import Field

from radtherm.analysis.calibration.library import Need
from radtherm.analysis.calibration.record import Key
from radtherm.analysis.runs.characterisation.absolute_tie import tie_wavelength_nm
from radtherm.analysis.runs.characterisation.out_of_band import far_from_band
from radtherm.plans.characterisation.responsivity_scan import LampComparison
from radtherm.plans.equipment import Equipment, Wavelength
from radtherm.plans.lab import Plan
from radtherm.plans.machinery import benches
from radtherm.plans.machinery.recorder import Recorder
from radtherm.plans.machinery.step import Exposure, plan_function
from radtherm.plans.settings import Positive, Problem

_KNOTS_NM = (350.0, 500.0, 600.0, 700.0, 800.0, 900.0, 1000.0, 1100.0)


class OutOfBandScan(LampComparison):
    """Scan the detector's whole range with a wide slit, against one point in the band.

    Gives `out_of_band`, relative to the peak, as straight lines between `knots_nm`. The band
    must have been scanned first, as `responsivity_scan` does.

    Example:
        RE(out_of_band_scan(lab, radiometer="fira2"))
    """

    plan_name: ClassVar = "out_of_band_scan"

    start_nm: Wavelength = 360.0
    stop_nm: Wavelength = 1090.0
    step_nm: Positive = 10.0
    slit_mm: Positive = 2.0
    lamp: str = "xenon"
    exposure_s: Exposure = 10.0
    dark_every: Annotated[int, Field(ge=1)] = 8
    dark_s: Exposure = 40.0
    knots_nm: Annotated[tuple[Wavelength, ...], Field(min_length=2)] = _KNOTS_NM

    def needs(self, equipment: Equipment) -> Iterator[Need]:
        # A leak is wanted to a few per cent, so certificates may be stretched beyond their range.
        yield from benches.gain_needs(equipment, self.radiometer, "trap", "monitor")
        yield from benches.trap_needs(None)
        yield from benches.monochromator_needs(self.grating, None)
        yield Need(self.radiometer, "non_linearity")
        yield Need(self.radiometer, "relative_responsivity")

    def provides(self) -> Iterator[Key]:
        yield self.radiometer, "out_of_band"

    def objections(self, equipment: Equipment) -> Iterator[Problem]:
        yield from super().objections(equipment)
        knots_nm = self.knots_nm
        if list(knots_nm) != sorted(set(knots_nm)):
            yield ("knots_nm",), "must ascend"
        elif not (self.start_nm < knots_nm[1] and self.stop_nm > knots_nm[-2]):
            yield ("knots_nm",), "has an outer stretch that the scan does not reach"

    def progress(self) -> tuple[str, None]:
        return "primary", None

    def expected_s(self, equipment: Equipment) -> float:
        return len(self.wavelengths_nm()) * self.point_s(equipment, self.exposure_s)

    def measure(self, recorder: Recorder) -> Plan[None]:
        relative = recorder.run.calibrations[self.radiometer, "relative_responsivity"]
        dials_nm = [nm for nm in self.wavelengths_nm() if far_from_band(recorder.run, nm)]
        dials_nm = sorted([*dials_nm, round(tie_wavelength_nm(relative), 1)])
        yield from self.sweep(recorder, 1, [(nm, self.exposure_s) for nm in dials_nm])


out_of_band_scan = plan_function(OutOfBandScan)
