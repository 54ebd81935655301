"""Where an adaptive scan should read next, from what it has read so far."""

import numpy as np
import scipy

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.calibration.propagation import nominal_values
from radtherm.analysis.errors import InputError
from radtherm.analysis.radiometry.band import Band, quadrature_weights
from radtherm.analysis.radiometry.planck import spectral_radiance
from radtherm.analysis.runs.characterisation.absolute_tie import flattest_wavelength_nm
from radtherm.analysis.runs.characterisation.responsivity_scan import Scan
from radtherm.analysis.runs.machinery.run import Run

_COARSE_STEPS = 4
# Above these fractions of the peak the band is read at every step, and at every second step.
_FINE_ABOVE, _MEDIUM_ABOVE = 2e-3, 5e-5
_EXPOSURES_S = np.geomspace(0.25, 32, 8)
_EXPOSURES_PER_POINT = 4
# A sweep goes at most this far, in variance, before the noise is estimated again.
_LARGEST_GAIN, _AIM_BELOW_TARGET = 3.0, 0.95
_MOST_POINTS = 200


def coarse_grid_nm(grid_nm: list[float]) -> list[float]:
    return sorted({*grid_nm[::_COARSE_STEPS], grid_nm[-1]})


def band_grid_nm(run: Run, grid_nm: list[float]) -> list[float]:
    """The points to add to the coarse pass: dense on the band, sparse in its wings."""
    scan = Scan(run, run.rows("primary", sweep=1))
    dial_nm = scan.comparison.dial_nm
    level = scan.comparison.means(nominal_values(run.calibrations), dial_nm)
    right = np.clip(np.searchsorted(dial_nm, grid_nm), 1, dial_nm.size - 1)
    nearby = np.maximum(level[right - 1], level[right]) / level.max()
    every_second = np.arange(len(grid_nm)) % 2 == 0
    wanted = (nearby > _FINE_ABOVE) | ((nearby > _MEDIUM_ABOVE) & every_second)
    if not (added := sorted(set(floats(grid_nm)[wanted].tolist()) - set(dial_nm.tolist()))):
        raise InputError("the coarse pass saw no band; check the radiometer's position")
    return added


class ScanDesign:
    """What the scan's noise does to a temperature, through the band's area and its tie point."""

    def __init__(self, run: Run) -> None:
        known, scan = nominal_values(run.calibrations), Scan(run, run.rows("primary"))
        # From the first two passes alone, so that it stays put while the scan works for it.
        survey = Scan(run, run.rows("primary", sweep=1) + run.rows("primary", sweep=2))
        self.tie_vacuum_nm = flattest_wavelength_nm(*survey.curve(known))
        wavelength_nm, curve = scan.curve(known)
        temperature_K = run.settings["temperature_K"]
        band = Band.in_medium(wavelength_nm, curve, 1.0)
        area = quadrature_weights(wavelength_nm)
        area *= spectral_radiance(wavelength_nm, temperature_K, air_index=1.0)
        tie = scipy.interpolate.CubicSpline(wavelength_nm, np.eye(curve.size))(self.tie_vacuum_nm)
        per_point = (area / (area @ curve) - tie / (tie @ curve)) @ scan.unfolding(known)
        self._kelvin = per_point / band.log_slope_per_K(temperature_K)
        self._comparison = comparison = scan.comparison
        covariance = comparison.covariance(known, wavelength_nm, scan.jitter_nm)
        self.u_K = float(np.sqrt(self._kelvin @ covariance @ self._kelvin))
        self._white, self._jitter = comparison.noise_model(known, wavelength_nm, scan.jitter_nm)

    def next_sweep(
        self, target_u_K: float, overhead_s: float, time_left_s: float
    ) -> list[tuple[float, float]]:
        """(dial, exposure) pairs, chosen one by one for the most variance removed per second."""
        seconds, squares = (floats(each)[:, None] for each in self._comparison.exposure_sums())
        white, jitter, weight = (
            self._white[:, None],
            self._jitter[:, None],
            self._kelvin[:, None] ** 2,
        )

        def variance(seconds: Floats, squares: Floats) -> Floats:
            """Of a mean weighted by exposure, as it reaches the temperature."""
            return floats(weight * (white / seconds + jitter * squares / seconds**2))

        left = self.u_K**2
        aim = max(left / _LARGEST_GAIN, (_AIM_BELOW_TARGET * target_u_K) ** 2)
        costs_s = overhead_s + _EXPOSURES_PER_POINT * _EXPOSURES_S
        points: list[tuple[float, float]] = []
        while not points or (left > aim and time_left_s > 0 and len(points) < _MOST_POINTS):
            after = variance(seconds + _EXPOSURES_S, squares + _EXPOSURES_S**2)
            gains = variance(seconds, squares) - after
            point, choice = np.unravel_index((gains / costs_s).argmax(), gains.shape)
            left, time_left_s = left - gains[point, choice], time_left_s - costs_s[choice]
            seconds[point] += _EXPOSURES_S[choice]
            squares[point] += _EXPOSURES_S[choice] ** 2
            points.append((float(self._comparison.dial_nm[point]), float(_EXPOSURES_S[choice])))
        return sorted(points)
