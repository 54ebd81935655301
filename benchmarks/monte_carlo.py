"""Monte Carlo through the band integral, against punpy on the same model.

Goal: 20 times faster for each draw, and a million draws in 300 MB. punpy is given the model as
Newton's method on the whole curve, both draw by draw and vectorised; the faster one counts.
"""

import resource
import sys
import time
import timeit
import warnings
from collections.abc import Callable

import numpy as np

from radtherm.analysis.constants import C1L, C2_NM_K
from radtherm.analysis.radiometry.band import Band
from radtherm.analysis.scales.influences import Influence
from radtherm.analysis.scales.integral import AbsoluteScale
from radtherm.analysis.scales.monte_carlo import monte_carlo

WAVELENGTH_NM = np.linspace(625, 675, 251)
INDEX, TEMPERATURE_K = 1.00027, 2747.35
BAND = Band.in_medium(
    WAVELENGTH_NM, 8.3e-11 * np.exp(-0.5 * ((WAVELENGTH_NM - 650) / 4.25) ** 2), INDEX
)
SIGNAL = float(BAND.signal(TEMPERATURE_K))
# The standard uncertainties of table 4.7(a) in Mantilla's thesis (2015).
COMPONENTS = [("wavelength_nm", 0.05), ("wavelength_nm", 0.029), ("width_nm", 0.012)] + [
    ("signal_percent", u) for u in (0.05, 0.05, 0.035, 0.029, 0.029, 0.1, 0.07, 0.023)
]
DRAWS, PEER_DRAWS = 1_000_000, 10_000


def model(
    scale_nm: np.ndarray, drift_nm: np.ndarray, width_nm: np.ndarray, *percents: np.ndarray
) -> np.ndarray:
    stretch = np.multiply.outer(1 + width_nm / 4.25, WAVELENGTH_NM - 650)
    nm = 650 + np.asarray(scale_nm + drift_nm)[..., None] + stretch
    signal = SIGNAL * np.prod(1 + np.array(percents) / 100, axis=0)
    amplitude, exponent_K = BAND.weights * C1L / (INDEX**2 * nm**5), C2_NM_K / (INDEX * nm)
    inverse = np.full_like(signal, 1 / TEMPERATURE_K)
    for _ in range(2):  # enough for 1 µK, from so good a start
        occupation = 1 / np.expm1(exponent_K * inverse[..., None])
        total = (amplitude * occupation).sum(axis=-1)
        slope = (amplitude * occupation * (1 + occupation) * exponent_K).sum(axis=-1)
        inverse = inverse + np.log(total / signal) * total / slope
    return 1 / inverse


def ours() -> float:
    influences = [Influence.of(str(n), *component) for n, component in enumerate(COMPONENTS)]
    return monte_carlo(AbsoluteScale(BAND), TEMPERATURE_K, influences, draws=DRAWS).u_K


def theirs(cores: int) -> float:
    import punpy  # only after our memory has been measured

    warnings.filterwarnings("ignore", "It looks like one of your input")  # scalars, as meant
    values, errors = [0.0] * len(COMPONENTS), [u for _, u in COMPONENTS]
    propagation = punpy.MCPropagation(PEER_DRAWS, parallel_cores=cores)
    return float(np.squeeze(propagation.propagate_random(model, values, errors)))


def seconds(function: Callable[[], object]) -> float:
    """Processor time, which other work on the machine does not inflate."""
    return min(timeit.repeat(function, timer=time.process_time, number=1, repeat=3))


def main() -> int:
    our_s = seconds(ours) / DRAWS
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    our_u, ratios = ours(), []
    print(f"radtherm: {1e9 * our_s:.0f} ns a draw, u = {our_u:.4f} K")
    print(f"a million draws: {megabytes:.0f} MB for the whole process (goal 300)")
    for name, cores in (("draw by draw", 1), ("vectorised", 0)):
        u = theirs(cores)
        if abs(u / our_u - 1) > 0.03:
            sys.exit(f"punpy {name} gives u = {u:.4f} K: the models differ")
        their_s = seconds(lambda c=cores: theirs(c)) / PEER_DRAWS
        ratios.append(their_s / our_s)
        print(f"punpy {name}: {1e6 * their_s:.1f} µs, u = {u:.4f} K; {ratios[-1]:.0f} times ours")
    return int(min(ratios) < 20 or megabytes > 300)


if __name__ == "__main__":
    sys.exit(main())
