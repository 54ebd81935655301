"""The refractive index of air: P. E. Ciddor, Applied Optics 35 (1996) 1566."""

import math
from dataclasses import dataclass

from numpy.typing import ArrayLike

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.constants import CELSIUS_ZERO_K
from radtherm.analysis.errors import InputError

_VALID_RANGES = {
    "temperature_K": (233.15, 373.15),
    "pressure_Pa": (10e3, 140e3),
    "humidity_percent": (0.0, 100.0),
    "co2_ppm": (0.0, 2000.0),
}


@dataclass(frozen=True)
class Air:
    """Air in a given state. The defaults are what radtherm calls laboratory air."""

    temperature_K: float = 293.15
    pressure_Pa: float = 101_325.0
    humidity_percent: float = 50.0
    co2_ppm: float = 450.0

    def __post_init__(self) -> None:
        for name, (low, high) in _VALID_RANGES.items():
            if not low <= getattr(self, name) <= high:
                raise InputError(
                    f"air {name} = {getattr(self, name):g} is outside {low:g} to {high:g}, "
                    "where Ciddor's equations hold; check its unit"
                )

    def index(self, vacuum_wavelength_nm: ArrayLike) -> Floats:
        """The phase index at a wavelength given in vacuum (Ciddor's equations 1 to 5)."""
        s2 = (1e3 / floats(vacuum_wavelength_nm)) ** 2
        dry = 5_792_105 / (238.0185 - s2) + 167_917 / (57.362 - s2)
        dry = dry * (1 + 0.534e-6 * (self.co2_ppm - 450))
        vapour = 1.022 * (295.235 + 2.6422 * s2 - 0.032380 * s2**2 + 0.004028 * s2**3)
        water = self._water_fraction()
        density = _molar_density(self.temperature_K, self.pressure_Pa, water)
        dry_share = density * (1 - water) / _molar_density(288.15, 101_325.0, 0.0)
        vapour_share = density * water / _molar_density(293.15, 1333.0, 1.0)
        return floats(1 + 1e-8 * (dry_share * dry + vapour_share * vapour))

    def index_at_air_wavelength(self, wavelength_nm: ArrayLike) -> Floats:
        """The phase index at a wavelength given in this air."""
        # Dispersion is so weak that one pass is good to 1e-13.
        return self.index(floats(wavelength_nm) * self.index(wavelength_nm))

    def _water_fraction(self) -> float:
        kelvin, celsius = self.temperature_K, self.temperature_K - CELSIUS_ZERO_K
        saturation_Pa = math.exp(
            1.2378847e-5 * kelvin**2 - 1.9121316e-2 * kelvin + 33.93711047 - 6.3431645e3 / kelvin
        )
        enhancement = 1.00062 + 3.14e-8 * self.pressure_Pa + 5.6e-7 * celsius**2
        return enhancement * self.humidity_percent / 100 * saturation_Pa / self.pressure_Pa


def _molar_density(temperature_K: float, pressure_Pa: float, water: float) -> float:
    """p / (Z T), with the compressibility Z of Ciddor's equation 12."""
    t = temperature_K - CELSIUS_ZERO_K
    ratio = pressure_Pa / temperature_K
    first = 1.58123e-6 - 2.9331e-8 * t + 1.1043e-10 * t**2
    first += (5.707e-6 - 2.051e-8 * t) * water + (1.9898e-4 - 2.376e-6 * t) * water**2
    return ratio / (1 - ratio * first + ratio**2 * (1.83e-11 - 0.765e-8 * water**2))


LABORATORY_AIR = Air()
STANDARD_AIR = Air(temperature_K=288.15, humidity_percent=0.0)
