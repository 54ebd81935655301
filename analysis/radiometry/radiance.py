"""The radiance method's standards: two apertures and a trap detector.

Mantilla's thesis (2015), section 2.5. These functions take floats or GTC uncertain numbers.
"""

import math

from radtherm.analysis.constants import ELEMENTARY_CHARGE_C, LIGHT_SPEED_M_PER_S, PLANCK_J_S
from radtherm.analysis.uncertainty import Uncertain

_AMPERES_PER_WATT_NM = ELEMENTARY_CHARGE_C / (PLANCK_J_S * LIGHT_SPEED_M_PER_S) * 1e-9


def geometric_factor_sr(
    source_diameter_mm: Uncertain, detector_diameter_mm: Uncertain, distance_mm: Uncertain
) -> Uncertain:
    """G = 2π r1² / (s + √(s² − 4 r1² r2²)), s = r1² + r2² + d² (thesis equation 2.6)."""
    source, detector = (source_diameter_mm / 2) ** 2, (detector_diameter_mm / 2) ** 2
    s = source + detector + distance_mm**2
    return 2 * math.pi * source / (s + (s**2 - 4 * source * detector) ** 0.5)


def etendue_m2_sr(
    source_diameter_mm: Uncertain, detector_diameter_mm: Uncertain, distance_mm: Uncertain
) -> Uncertain:
    """G times the detector aperture's area: the flux received per unit of source radiance."""
    area_m2 = math.pi * (detector_diameter_mm * 1e-3 / 2) ** 2
    return geometric_factor_sr(source_diameter_mm, detector_diameter_mm, distance_mm) * area_m2


def trap_responsivity_A_per_W(
    wavelength_nm: Uncertain, quantum_efficiency: Uncertain, air_index: Uncertain
) -> Uncertain:
    """R = η e n λ / (h c), with λ in air (thesis equation 2.7)."""
    return quantum_efficiency * air_index * wavelength_nm * _AMPERES_PER_WATT_NM


def trap_quantum_efficiency(
    responsivity_A_per_W: Uncertain, wavelength_nm: float, air_index: float
) -> Uncertain:
    """η from a calibration at one wavelength."""
    return responsivity_A_per_W / trap_responsivity_A_per_W(wavelength_nm, 1.0, air_index)
