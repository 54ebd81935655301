"""A calibrated radiometer: from a blackbody's signal to its temperature, on either scale."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from radtherm.analysis.calibration.propagation import Estimate, Known, differentiate, nominal_values
from radtherm.analysis.calibration.record import Calibration, Parent
from radtherm.analysis.constants import C2_ITS90_NM_K, C2_NM_K
from radtherm.analysis.corrections.factors import drift_factor
from radtherm.analysis.errors import InputError
from radtherm.analysis.radiometry.air import Air
from radtherm.analysis.radiometry.band import Band, quadrature_weights
from radtherm.analysis.radiometry.planck import spectral_radiance
from radtherm.analysis.runs.machinery.methods import TIES, Method, throughput
from radtherm.analysis.runs.machinery.passband import Colour, Passband
from radtherm.analysis.runs.machinery.signals import non_linearity_factor
from radtherm.analysis.runs.machinery.view import View, size_of_source_gain

YEAR_S = 365.25 * 86_400

ScaleName = Literal["thermodynamic", "ITS-90"]
#: A signal as `View.ideal_A` gives it.
IdealSignal = Callable[[Known], float]


def tie_quantity(scale: str, method: Method = "radiance") -> str:
    return "its90_responsivity" if scale == "ITS-90" else TIES[method]


def drift_since(known: Known, radiometer: str, elapsed_s: float) -> float:
    """The factor that takes a signal back by `elapsed_s`."""
    return float(drift_factor(known(radiometer, "drift_per_year").value, elapsed_s, YEAR_S))


def tied_curve(absolute: Calibration) -> Calibration:
    """The relative responsivity that an absolute tie scales; no other scan goes with it."""
    for parent in absolute.parents:
        if parent.calibration.quantity == "relative_responsivity":
            return parent.calibration
    raise InputError(f"{absolute.name} does not name the scan that it scales")


class Thermometer:
    def __init__(self, view: View, scale: str = "thermodynamic") -> None:
        self.view, self.scale = view, scale
        self.c2_nm_K = C2_ITS90_NM_K if scale == "ITS-90" else C2_NM_K
        self.tie = view.run.calibrations[view.radiometer, tie_quantity(scale, view.method)]
        self._passband = Passband(tied_curve(self.tie), view.run.calibrations)
        self._nominal = nominal_values(self._passband.calibrations)
        self._throughput = throughput(self._nominal, view.radiometer, view.method)

    @property
    def reference(self) -> str:
        """The freezing point that an ITS-90 temperature starts from."""
        return str(self.tie.details.get("reference", ""))

    @property
    def method(self) -> str:
        return f"ratio to {self.reference}" if self.reference else f"{self.view.method} method"

    def band(self, air: Air) -> Band:
        """In A/(W m⁻² sr⁻¹)."""
        return self._passband.band(air).scaled(self.tie.value * self._throughput)

    def temperature_K(self, ideal: IdealSignal, time_s: float, air: Air) -> float:
        signal_A = self._in_band(ideal, time_s, air)(self._nominal)
        return float(self.band(air).temperature_K(signal_A, c2_nm_K=self.c2_nm_K))

    def estimate(
        self, ideal: IdealSignal, time_s: float, air: Air, colour: Colour = np.ones_like
    ) -> Estimate:
        """The temperature, with its sensitivity to each calibration."""
        band, c2 = self.band(air), self.c2_nm_K
        signal_A, parents = differentiate(
            self._in_band(ideal, time_s, air, colour), self._passband.calibrations
        )
        kelvin = float(band.temperature_K(signal_A[0], c2_nm_K=c2))
        kelvin_per_A = 1 / float(signal_A[0] * band.log_slope_per_K(kelvin, c2_nm_K=c2))
        # The band's hundreds of values are not nudged one by one: the integral is linear in them.
        per_relative = spectral_radiance(
            band.wavelength_nm, kelvin, air_index=band.air_index, c2_nm_K=c2
        )
        per_relative *= quadrature_weights(band.wavelength_nm) * self.tie.value * self._throughput
        return Estimate(
            kelvin,
            (
                *(Parent(each.calibration, each.sensitivity * kelvin_per_A) for each in parents),
                Parent(self._passband.relative, -kelvin_per_A * per_relative[None]),
                Parent(self.tie, -kelvin_per_A * signal_A[None] / self.tie.value),
            ),
        )

    def linearity_gaps(self, nominal_A: float) -> tuple[str, ...]:
        at_tie_A = self.tie.details.get("signal_A")
        gaps = self.view.linearity_gap("the tie's", at_tie_A) if at_tie_A else ()
        return gaps + self.view.linearity_gap("its", nominal_A)

    def _in_band(
        self, ideal: IdealSignal, time_s: float, air: Air, colour: Colour = np.ones_like
    ) -> IdealSignal:
        """The signal that the band alone would have given, under the conditions of the tie."""
        name, details, date = self.view.radiometer, self.tie.details, self.tie.date
        assert date
        # The leaks are small, so a rough temperature serves for their own dependence on it.
        rough_K = float(self.band(air).temperature_K(ideal(self._nominal)))
        share = self._passband.in_band(air, rough_K, colour)

        def signal_A(known: Known) -> float:
            factor = share(known) * drift_since(known, name, time_s - date.timestamp())
            factor *= self._throughput / throughput(known, name, self.view.method)
            if "signal_A" in details:
                factor *= float(non_linearity_factor(known, name, details["signal_A"]))
            if "source_diameter_mm" in details:
                factor *= size_of_source_gain(known, name, details["source_diameter_mm"])
            return factor * ideal(known)

        return signal_A
