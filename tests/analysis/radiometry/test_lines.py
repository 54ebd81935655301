import numpy as np
import pytest

from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.radiometry.air import STANDARD_AIR
from radtherm.analysis.radiometry.lines import LAMP_LINES_NM, find_lines
from radtherm.analysis.radiometry.wavelength_correction import fit_wavelength_correction

NEON = np.array(LAMP_LINES_NM["Ne"])
GRID = np.arange(612, 675, 0.04)


def spectrum(centres, heights=1.0, sigma=0.08):
    return (heights * np.exp(-0.5 * ((GRID[:, None] - centres) / sigma) ** 2)).sum(axis=1)


def error_nm(nm):
    return 0.3 + 2e-3 * (nm - 650) - 5e-5 * (nm - 650) ** 2


@pytest.mark.parametrize("seed", range(5))
def test_a_curved_scale_error_is_recovered(seed):
    random = np.random.default_rng(seed)
    indicated = NEON - error_nm(NEON - error_nm(NEON))
    signal = spectrum(indicated, random.uniform(0.2, 1, NEON.size))
    signal += random.normal(0.3, 1e-3, GRID.size)
    lines = find_lines(GRID, signal, NEON, medium=STANDARD_AIR)
    assert [line.left_out for line in lines] == [None] * 13
    fit = fit_wavelength_correction(
        [line.centroid_nm for line in lines],
        [line.reference_nm for line in lines],
        u_nm=[line.u_nm for line in lines],
    )
    at = np.array([620, 650, 670])
    assert (np.abs(fit.correction_nm(at) - error_nm(at)) < 3 * fit.u_nm(at)).all()
    assert fit.u_nm(at).max() < 1e-3


def test_saturated_blended_and_missing_lines_are_left_out():
    heights = np.select([NEON == 640.2248, NEON == 630.47893], [5.0, 0.0], 0.5)
    signal = spectrum(np.append(NEON, [650.82, 660.2]), np.append(heights, [0.5, 0.2]))
    lines = find_lines(GRID, np.minimum(signal, 1), [*NEON, 667.9], medium=STANDARD_AIR)
    assert {round(line.standard_air_nm, 1): line.left_out for line in lines if line.left_out} == {
        630.5: "not seen",
        640.2: "saturated",
        650.7: "blended",
        659.9: "blended",
        667.8: "blended",
        667.9: "blended",
    }


def test_short_scans_through_a_triangular_slit_in_vacuum():
    listed = np.array([633.44276, 650.65277])
    vacuum = np.array([633.6179, 650.8325])
    grid = np.concatenate([np.arange(-2.5, 2.51, 0.1) + round(nm) for nm in listed + 0.4])
    signal = np.maximum(0, 1 - np.abs(grid[:, None] - vacuum - 0.25) / 1.5).sum(axis=1)
    lines = find_lines(grid, signal, listed, medium=1.0)
    assert [line.reference_nm - line.centroid_nm for line in lines] == pytest.approx(
        [-0.25] * 2, abs=1e-3
    )


def test_noise_alone_has_no_lines():
    with pytest.raises(InputError, match="no listed line"):
        find_lines(GRID, np.random.default_rng(0).normal(size=GRID.size), NEON)


def test_the_covariance_is_that_of_ordinary_least_squares():
    indicated = np.linspace(600, 700, 9)
    errors = np.random.default_rng(1).normal(0.1, 0.01, 9)
    fit = fit_wavelength_correction(indicated, indicated + errors)
    coefficients, covariance = np.polyfit(indicated - 650, errors, 2, cov=True)
    np.testing.assert_allclose(fit.coefficients, coefficients[::-1], rtol=1e-8)
    np.testing.assert_allclose(fit.covariance, covariance[::-1, ::-1], rtol=1e-8, atol=1e-20)
    with pytest.warns(AnalysisWarning, match="extrapolated"):
        fit.correction_nm(800)


def test_thesis_table_4_2():
    with pytest.warns(AnalysisWarning, match="every line"):
        fit = fit_wavelength_correction(
            [633.69, 650.93, 668.26], [633.44, 650.65, 667.83], degree=2
        )
    assert fit.correction_nm([633.69, 650.93, 668.26]) == pytest.approx([-0.25, -0.28, -0.43])


def left_out(signal):
    lines = find_lines(GRID, signal, NEON, medium=STANDARD_AIR)
    return {round(line.standard_air_nm, 1): line.left_out for line in lines if line.left_out}


@pytest.mark.parametrize("seed", range(12))
def test_lines_off_the_curve_are_named_and_no_others(seed):
    random = np.random.default_rng(seed)
    inside = np.flatnonzero((NEON > 613) & (NEON < 674))
    wrong = random.choice(inside, seed % 3, replace=False)
    centres = NEON - error_nm(NEON) + random.normal(0, 0.002, NEON.size)
    centres[wrong] += random.choice([-0.07, 0.07], wrong.size)
    signal = spectrum(centres) + random.normal(0, 1e-3, GRID.size)
    assert left_out(signal) == {round(nm, 1): "outlying" for nm in NEON[wrong]}


def test_a_blend_that_only_widens_a_line_is_named():
    signal = spectrum(np.append(NEON, 650.65277 - 0.13))
    assert left_out(signal) == {650.7: "blended"}


def test_the_lists_reach_the_near_infrared():
    # NIST's wavelengths in vacuum.
    vacuum = {
        "Ne": [
            837.99093,
            915.11829,
            930.34053,
            932.90663,
            953.67793,
            966.8071,
            1056.5303,
            1084.7448,
        ],
        "Ar": [750.5935, 763.7208, 772.5887, 912.5471],
    }
    for lamp, expected in vacuum.items():
        air = np.array(LAMP_LINES_NM[lamp])
        listed = air * STANDARD_AIR.index_at_air_wavelength(air)
        assert np.abs(listed[:, None] - expected).min(axis=0).max() < 2e-4
        assert np.diff(air).max() < 90 < air.max() - 970
