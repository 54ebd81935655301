import math

import GTC
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from radtherm.analysis.corrections.factors import (
    drift_factor,
    emissivity_factor,
    filter_temperature_factor,
    temperature_drop_K,
    transmittance_factor,
)
from radtherm.analysis.corrections.linearity import Linearity, flux_addition
from radtherm.analysis.corrections.size_of_source import (
    RadianceProfile,
    SizeOfSource,
    direct_sse,
    indirect_sse,
)
from radtherm.analysis.corrections.slit import slit_corrected, slit_operator
from radtherm.analysis.corrections.spectral import (
    band_average,
    half_maximum_nm,
    leak_ratio,
    out_of_band_factor,
    out_of_band_share,
)
from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.radiometry.band import Band
from radtherm.analysis.radiometry.planck import spectral_radiance
from radtherm.analysis.uncertainty import Component, Inputs

GRID = np.linspace(620, 680, 121)


def gaussian(nm, centre=650.0):
    return np.exp(-0.5 * ((nm - centre) / 4.25) ** 2)


def planck(nm):
    return spectral_radiance(nm, 1400, air_index=1)


BAND = Band.in_medium(GRID, gaussian(GRID), 1)


def test_each_correction_is_a_named_line():
    inputs = Inputs()
    factor = emissivity_factor(inputs.quantity(Component("cavity", 0.8, 0.008)))
    factor *= transmittance_factor(inputs.quantity(Component("window", 0.5, 0.01)))
    factor *= drift_factor(inputs.quantity(Component("drift", 0.0, 0.01)), 90, 360)
    budget = inputs.budget(factor)
    assert budget.value == pytest.approx(2.5)
    found = {line.component.name: line.contribution for line in budget.lines}
    assert found == pytest.approx({"cavity": -0.025, "window": -0.05, "drift": -0.00625})


@pytest.mark.parametrize("value", [0, -1, 99.97, math.nan])
def test_a_fraction_out_of_range_is_refused(value):
    with pytest.raises(InputError, match="fraction"):
        emissivity_factor(value)


def test_a_warm_filter_is_undone():
    warm = Band.in_medium(GRID, 1.0004 * gaussian(GRID, 650.02), 1)
    factor = filter_temperature_factor(
        2.0, gain_per_K=2e-4, shift_nm_per_K=0.01, log_slope_per_nm=BAND.log_slope_per_nm(1400)
    )
    assert warm.signal(1400) * factor == pytest.approx(BAND.signal(1400), rel=3e-7)


def test_temperature_drop():
    drop = temperature_drop_K(
        2000,
        wall_mm=2,
        conductivity_W_per_m_K=40,
        aperture_radius_mm=1.5,
        length_mm=30,
        wall_emissivity=0.8,
        tilt_deg=60,
    )
    assert drop == pytest.approx(0.5 * 0.8 * 5.670374419e-8 * 16e12 * 5e-5 / 400)


def test_size_of_source_from_signals():
    assert indirect_sse(3.0, 1.0, 1001.0) == pytest.approx(0.002)
    assert direct_sse(1.002, 1.0) == pytest.approx(0.002)


def test_a_disc_carries_the_uncertainty_of_its_diameter():
    curve = SizeOfSource([2, 10, 50], [0, 8e-4, 1.2e-3])
    factor = curve.factor(calibration=30, measured=GTC.ureal(4, 0.5))
    assert factor.x == pytest.approx(1.001 / 1.0002, abs=1e-12)
    assert factor.u == pytest.approx(5e-5, rel=1e-3)
    with pytest.raises(InputError, match="outside"):
        curve.effect(60)


@pytest.mark.parametrize("start_mm", [-40, -3, 0])
def test_rings_match_the_integral(start_mm):
    diameters, position = np.geomspace(0.01, 80, 400), np.arange(start_mm, 40, 0.05)
    curve = SizeOfSource(diameters, 1e-3 * (1 - np.exp(-diameters / 20)))
    profile = RadianceProfile.from_scan(position, 7 * np.exp(-((position / 6) ** 2)))
    truth = quad(lambda r: 1e-4 * math.exp(-r / 10 - (r / 6) ** 2), 0, 40)[0]
    assert curve.effect(profile) == pytest.approx(truth, rel=1e-4)


def test_a_profile_that_ends_bright_warns_and_one_off_centre_is_refused():
    curve = SizeOfSource([2, 10, 50], [0, GTC.ureal(8e-4, 1e-5), 1.2e-3])
    with pytest.warns(AnalysisWarning, match="profile ends 5 mm"):
        effect = curve.effect(RadianceProfile.from_scan([0, 5], [1, 1]))
    assert (effect.x, effect.u) == pytest.approx((8e-4, 1e-5))
    with pytest.raises(InputError, match="centre"):
        RadianceProfile.from_scan([0, 10, 20], [0, 1, 0])


@pytest.mark.parametrize(("step", "tolerance"), [(2, 1e-5), (2.7, 1.5e-4)])
def test_chained_doublings_recover_a_saturating_detector(step, tolerance):
    def reading(flux):
        return flux * (1 - 2e-3 * flux)

    fluxes = step ** -np.arange(12.0)
    values = [flux_addition(*(reading(f * part) + 5 for part in (0.5, 0.5, 1)), 5) for f in fluxes]
    linearity = Linearity(reading(fluxes), values)
    for flux in (0.003, 0.1, 0.37, 1.0):
        factor = linearity.factor(reading(flux), reference_signal=reading(1e-3))
        assert reading(flux) * factor / reading(1e-3) == pytest.approx(flux / 1e-3, rel=tolerance)


def test_a_power_law_is_chained_across_uneven_and_repeated_levels():
    value = GTC.ureal(1 - 2**-0.001, 1e-5)
    linearity = Linearity([1, 1.01, 7, 100, 30], [value] * 5)
    factor = linearity.factor(64, reference_signal=2)
    flux_ratio = brentq(lambda ratio: ratio**0.999 - 32, 1, 100)
    assert factor.x == pytest.approx(flux_ratio / 32, rel=5e-6)
    assert factor.u == pytest.approx(5e-5, rel=1e-2)
    with pytest.warns(AnalysisWarning, match="outside"):
        linearity.factor(1000, reference_signal=2)


def through_slit(grid, fwhm):
    def point(nm):
        return quad(lambda x: (1 - x) * (gaussian(nm + x * fwhm) + gaussian(nm - x * fwhm)), 0, 1)

    return np.array([point(nm)[0] for nm in grid])


@pytest.mark.parametrize(("step", "tolerance"), [(0.25, 1e-5), (1, 1e-5), (2, 1e-4)])
def test_the_slit_is_removed(step, tolerance):
    grid = np.arange(614, 686.1, step)
    operator = slit_operator(grid, 2.0)
    corrected = operator @ through_slit(grid, 2.0)
    np.testing.assert_allclose(corrected, gaussian(grid), atol=tolerance)
    assert Band.in_medium(grid, corrected).sigma_nm == pytest.approx(4.25, abs=1e-6)
    assert np.abs(operator).sum(axis=1).max() < 8


@pytest.mark.parametrize("seed", range(3))
def test_the_slit_on_an_uneven_grid_with_an_uncertain_width(seed):
    grid = 620 + np.cumsum(np.random.default_rng(seed).uniform(0.2, 1.3, 80))
    corrected = slit_corrected(grid, through_slit(grid, 2.0), GTC.ureal(2.0, 0.1))
    np.testing.assert_allclose([GTC.value(c) for c in corrected], gaussian(grid), atol=5e-5)
    assert max(GTC.uncertainty(c) for c in corrected) == pytest.approx(0.2 / 6 / 4.25**2, rel=0.05)


def test_out_of_band_share_of_a_second_peak():
    grid = np.arange(600, 1000.0)
    band = Band.in_medium(grid, gaussian(grid) + 1e-5 * gaussian(grid, 950), 1)
    main = quad(lambda nm: gaussian(nm) * planck(nm), 600, 700)[0]
    leak = quad(lambda nm: 1e-5 * gaussian(nm, 950) * planck(nm), 900, 1000)[0]
    assert out_of_band_share(band, 1400, in_band_nm=(600, 700)) == pytest.approx(
        leak / (main + leak)
    )
    assert np.diff(half_maximum_nm(band)) == pytest.approx(2.3548 * 4.25, abs=0.01)


def test_a_flat_leak():
    main = quad(lambda nm: gaussian(nm) * planck(nm), 600, 700)[0]
    leak = 1e-6 * (quad(planck, 400, 620)[0] + quad(planck, 680, 1100)[0])
    factor = out_of_band_factor(leak_ratio(BAND, 1400, blocking=1e-6, range_nm=(400, 1100)))
    assert factor == pytest.approx(main / (main + leak), abs=1e-9)


def test_a_sloping_filter_is_weighted_by_the_source():
    def integral(power):
        return quad(lambda nm: ((nm - 600) / 1000) ** power * gaussian(nm) * planck(nm), 620, 680)

    found = band_average(BAND, 1400, [600, 655, 700], [0, 0.055, 0.1])
    assert found == pytest.approx(integral(1)[0] / integral(0)[0])
    with pytest.raises(InputError, match="outside"):
        band_average(BAND, 1400, [650, 700], [0.1, 0.1])
