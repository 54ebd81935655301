"""A million signals to temperatures, against brentq over Simpson's rule.

Goal: 3000 times faster for each value, and within 1 µK from 800 to 3500 K.
"""

import sys
import timeit

import numpy as np
from scipy.integrate import simpson
from scipy.optimize import brentq

from radtherm.analysis.radiometry.band import Band
from radtherm.analysis.radiometry.planck import spectral_radiance
from radtherm.analysis.scales.integral import AbsoluteScale

WAVELENGTH_NM = np.linspace(625, 675, 251)
RESPONSIVITY = 8.3e-11 * np.exp(-0.5 * ((WAVELENGTH_NM - 650) / 4.25) ** 2)
INDEX = 1.00027


def simpson_signal(kelvin: float) -> float:
    radiance = spectral_radiance(WAVELENGTH_NM, kelvin, air_index=INDEX)
    return simpson(RESPONSIVITY * radiance, x=WAVELENGTH_NM)


def brentq_temperature(signal: float) -> float:
    return brentq(lambda kelvin: simpson_signal(kelvin) - signal, 700, 3600, xtol=1e-7)


def main() -> int:
    ends = np.log([simpson_signal(800), simpson_signal(3500)])
    signals = np.exp(np.append(ends, np.random.default_rng(0).uniform(*ends, 999_998)))
    sample = signals[:300]

    def ours() -> np.ndarray:
        scale = AbsoluteScale(Band.in_medium(WAVELENGTH_NM, RESPONSIVITY, INDEX))
        return scale.temperature_K(signals)

    def theirs():
        return [brentq_temperature(signal) for signal in sample]

    our_s = min(timeit.repeat(ours, number=1, repeat=3)) / signals.size
    their_s = min(timeit.repeat(theirs, number=1, repeat=3)) / sample.size
    error_K = np.abs(ours()[: sample.size] - theirs()).max()
    print(f"radtherm {1e9 * our_s:.0f} ns a value; brentq {1e6 * their_s:.0f} µs")
    print(f"{their_s / our_s:.0f} times faster (goal 3000); within {1e6 * error_K:.2f} µK (goal 1)")
    return int(their_s / our_s < 3000 or error_K > 1e-6)


if __name__ == "__main__":
    sys.exit(main())
