"""The synthetic double wavelength technique on two scans, with the optical errors corrected."""

import warnings
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from radtherm.analysis.arrays import Floats
from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.scales.double_wavelength.equations import at_each_wavelength
from radtherm.analysis.scales.double_wavelength.spectroradiometer import Spectroradiometer

Blackbody = Literal["cold", "hot"]

_SETTLED_K = 1e-5
# A scan that follows Planck's law to rounding, and this much better than the other one.
_ROUNDING, _TELLING_RATIO = 5e-6, 10.0
_POOR_SPREAD = 0.01


@dataclass(frozen=True, eq=False)
class SdwtResult:
    """`T1_K` (colder) and `T2_K` are the means of the temperatures at each wavelength.

    `responsivity_from` names the blackbody that the responsivity was derived from, if one was.
    A wavelength at which the two equations coincide has NaN, and is not in the means.
    """

    wavelength_nm: Floats
    each_T1_K: Floats
    each_T2_K: Floats
    responsivity_from: Blackbody | None = None

    @property
    def T1_K(self) -> float:
        return float(np.nanmean(self.each_T1_K))

    @property
    def T2_K(self) -> float:
        return float(np.nanmean(self.each_T2_K))

    @property
    def independent(self) -> bool:
        return self.responsivity_from is None

    @property
    def disagreement(self) -> str:
        """A sentence if the wavelengths do not give one temperature; "" if they do."""
        if not (spread := np.nanstd(self.each_T1_K) / self.T1_K) > _POOR_SPREAD:
            return ""
        return (
            f"the wavelengths disagree by {spread:.1%} of the temperature; look for stray light, "
            "a second order, a change of gain or an uncorrected dark signal"
        )

    @property
    def caveat(self) -> str:
        if self.independent:
            return ""
        return (
            f"not independent: the responsivity was derived from the {self.responsivity_from} "
            "blackbody, so both temperatures follow the one that was assumed for it"
        )


def sdwt(
    instrument: Spectroradiometer,
    cold: ArrayLike,
    hot: ArrayLike,
    *,
    responsivity_from: Blackbody | None = None,
) -> SdwtResult:
    """Both temperatures from dark-corrected signals on one gain (Briaudeau et al., 2020).

    A responsivity that has one blackbody's noise in it is recognised without being declared.
    """
    signals = instrument.checked("cold signal", cold), instrument.checked("hot signal", hot)
    result = corrected_solution(instrument, *signals)
    if result.disagreement:
        warnings.warn(result.disagreement, AnalysisWarning, stacklevel=2)
    source = responsivity_from or _traced_to(instrument, *signals, result)
    return replace(result, responsivity_from=source)


def corrected_solution(instrument: Spectroradiometer, cold: Floats, hot: Floats) -> SdwtResult:
    """The corrections depend on the temperatures, so solving and correcting take turns."""
    scan = instrument.wavelength_nm, instrument.air_index, instrument.responsivity
    result = SdwtResult(scan[0], *at_each_wavelength(*scan, cold, hot))
    if not (instrument.bandwidth_nm or instrument.stray_per_nm or instrument.second_order):
        return result
    for _ in range(50):
        ideal = cold / instrument.excess(result.T1_K), hot / instrument.excess(result.T2_K)
        last, result = result, SdwtResult(scan[0], *at_each_wavelength(*scan, *ideal))
        if abs(result.T2_K - last.T2_K) < _SETTLED_K:
            return result
    raise InputError("the corrections for stray light and the second order are too large to settle")


def calibrated_on(
    instrument: Spectroradiometer, signal: ArrayLike, temperature_K: float
) -> Spectroradiometer:
    """With the responsivity that gives this signal at this temperature (their equation 27)."""
    found = instrument.checked("signal", signal)
    for _ in range(30):
        responsivity = instrument.responsivity * found / instrument.signal(temperature_K)
        # Its scale stays that of the whole curve, to which the foreign light is referred.
        responsivity *= instrument.responsivity.sum() / responsivity.sum()
        instrument = replace(instrument, responsivity=responsivity)
    return instrument


def _traced_to(
    instrument: Spectroradiometer, cold: Floats, hot: Floats, result: SdwtResult
) -> Blackbody | None:
    cold_scatter, hot_scatter = (
        _scatter(instrument, signal, kelvin)
        for signal, kelvin in ((cold, result.T1_K), (hot, result.T2_K))
    )
    least, most = sorted((cold_scatter, hot_scatter))
    if least < _ROUNDING < most and most > _TELLING_RATIO * least:
        return "cold" if cold_scatter == least else "hot"
    return None


def _scatter(instrument: Spectroradiometer, signal: Floats, temperature_K: float) -> float:
    """Of signal over responsivity, about the Planck curve that fits it best."""
    logs = np.log(signal / instrument.responsivity / instrument.radiance(temperature_K))
    fit = np.polynomial.Polynomial.fit(1 / instrument.wavelength_nm, logs, 2)
    return float(np.std(logs - fit(1 / instrument.wavelength_nm)))
