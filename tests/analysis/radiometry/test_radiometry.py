import math

import GTC
import numpy as np
import pytest
from scipy.integrate import quad

from radtherm.analysis.errors import InputError
from radtherm.analysis.radiometry.air import STANDARD_AIR, Air
from radtherm.analysis.radiometry.band import Band
from radtherm.analysis.radiometry.planck import radiance_temperature_K, spectral_radiance
from radtherm.analysis.radiometry.radiance import (
    etendue_m2_sr,
    geometric_factor_sr,
    trap_quantum_efficiency,
    trap_responsivity_A_per_W,
)

FIXED_POINTS_K = [1357.802, 1597.39, 2011.43, 2747.84]
GAUSSIAN_SIGNALS_A = [7.59641035e-11, 8.74594961e-10, 1.51324710e-8, 2.88616495e-7]


def gaussian(wavelength_nm, centre_nm=650.0, sigma_nm=4.25):
    return 8.3e-11 * np.exp(-0.5 * ((wavelength_nm - centre_nm) / sigma_nm) ** 2)


def gaussian_band(grid=None, **shape):
    grid = np.linspace(625, 675, 251) if grid is None else grid
    return Band.in_medium(grid, gaussian(grid, **shape), 1.00027)


def test_planck_in_air():
    radiance = spectral_radiance(650, [1357.802, 2747.84], air_index=1.00027)
    np.testing.assert_allclose(radiance, [8.57281825e-2, 3.26422775e2], rtol=2e-9)
    np.testing.assert_allclose(
        radiance_temperature_K(650, [8.57281825e-2, 3.26422775e2], air_index=1.00027),
        [1357.802, 2747.84],
        atol=1e-6,
        rtol=0,
    )


def test_gaussian_band_in_both_directions():
    band = gaussian_band()
    np.testing.assert_allclose(band.signal(FIXED_POINTS_K), GAUSSIAN_SIGNALS_A, rtol=4e-9)
    np.testing.assert_allclose(
        band.temperature_K(GAUSSIAN_SIGNALS_A), FIXED_POINTS_K, atol=2e-6, rtol=0
    )
    assert band.mean_nm == pytest.approx(650, abs=1e-9)
    assert band.sigma_nm == pytest.approx(4.25, abs=1e-6)


def test_an_uneven_grid_costs_under_a_millikelvin():
    grid = np.concatenate([np.arange(625, 646, 1.0), np.arange(646, 652, 0.25)])
    grid = np.concatenate([grid, np.arange(652, 675.1, 0.5)])
    found = gaussian_band(grid).temperature_K(GAUSSIAN_SIGNALS_A[0])
    assert found == pytest.approx(FIXED_POINTS_K[0], abs=1e-3)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("count", [3, 5000])
def test_any_band_inverts_to_the_temperature_of_an_adaptive_quadrature(seed, count):
    random = np.random.default_rng(seed)
    centre, sigma = random.uniform(450, 1600), random.uniform(1, 40)
    grid = np.linspace(centre - 8 * sigma, centre + 8 * sigma, 161)
    truth = np.concatenate([[800, 3500], random.uniform(800, 3500, 6)])

    def integrand(nm, kelvin):
        return gaussian(nm, centre, sigma) * spectral_radiance(nm, kelvin, air_index=1.00027)

    signals = [quad(integrand, grid[0], grid[-1], (t,), epsabs=0, epsrel=1e-12)[0] for t in truth]
    band = gaussian_band(grid, centre_nm=centre, sigma_nm=sigma)
    found = band.temperature_K(np.resize(signals, count))
    np.testing.assert_allclose(found, np.resize(truth, count), atol=1e-7, rtol=0)


def test_sensitivities_match_the_narrow_band_forms():
    band, kelvin, c2 = gaussian_band(), 1357.802, 1.438777e7 / 1.00027
    assert 1 / band.log_slope_per_K(kelvin) == pytest.approx(650 * kelvin**2 / c2, rel=2e-3)
    per_nm = band.log_slope_per_nm(kelvin) / band.log_slope_per_K(kelvin)
    assert per_nm == pytest.approx(kelvin / 650 * (1 - 5 * 650 * kelvin / c2), rel=2e-3)


@pytest.mark.parametrize("signal", [0, -1e-9, math.nan, math.inf, 1e3, 1e-200])
def test_a_signal_without_a_temperature_is_refused(signal):
    with pytest.raises(InputError, match="signal"):
        gaussian_band().temperature_K([1e-9, signal])


@pytest.mark.parametrize(
    ("wavelengths", "values", "index", "cause"),
    [
        ([651, 650, 649], [0, 1, 0], 1.0, "ascending"),
        ([649, 650], [1, 1], 1.0, "three or more"),
        ([649, 650, 651], [0, math.nan, 0], 1.0, "finite"),
        ([649, 650, 651], [0, -1, 0], 1.0, "positive"),
        ([649, 650, 651], [0, 1, 0], 0.00027, "refractive index"),
    ],
)
def test_a_bad_band_is_refused(wavelengths, values, index, cause):
    with pytest.raises(InputError, match=cause):
        Band.in_medium(wavelengths, values, index)


def test_geometry_of_the_thesis():
    assert geometric_factor_sr(9.918, 2.925, 106.918) == pytest.approx(6.7425204e-3, abs=1e-10)
    assert etendue_m2_sr(9.918, 2.925, 106.918) == pytest.approx(4.5306852e-8, abs=1e-15)


def test_distance_enters_the_etendue_squared():
    etendue = etendue_m2_sr(9.918, 2.925, GTC.ureal(106.918, 0.016))
    assert etendue.u / etendue.x == pytest.approx(2 * 0.016 / 106.918, rel=5e-3)


def test_trap_of_the_thesis():
    assert trap_quantum_efficiency(0.52026, 647.1, 1.00027) == pytest.approx(0.99654, abs=1e-5)
    assert trap_responsivity_A_per_W(647.1, 0.99654, 1.00027) == pytest.approx(0.52026, abs=1e-5)


@pytest.mark.parametrize(
    ("celsius", "kilopascal", "humidity", "index"),
    [
        (20, 101.325, 0, 1.000271800),
        (20, 60, 0, 1.000160924),
        (40, 120, 75, 1.000299418),
        (20, 100, 100, 1.000267394),
    ],
)
def test_ciddor_against_the_nist_toolbox(celsius, kilopascal, humidity, index):
    air = Air(celsius + 273.15, kilopascal * 1e3, humidity)
    assert air.index(633) == pytest.approx(index, abs=1e-9)
    assert air.index_at_air_wavelength(633 / index) == pytest.approx(index, abs=1e-9)


def test_standard_air_turns_the_helium_neon_line_from_vacuum_to_air():
    assert 632.9914 / STANDARD_AIR.index(632.9914) == pytest.approx(632.8164, abs=1e-4)


def test_air_in_celsius_is_refused():
    with pytest.raises(InputError, match="temperature_K = 20"):
        Air(temperature_K=20)
