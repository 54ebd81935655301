import GTC
import numpy as np
import pytest
from scipy.optimize import least_squares

from radtherm.analysis.corrections.linearity import Linearity, flux_addition
from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.radiometry.band import Band
from radtherm.analysis.scales.influences import Influence
from radtherm.analysis.scales.integral import AbsoluteScale, Its90Scale, OnePointScale
from radtherm.analysis.scales.points import CalibrationPoint
from radtherm.analysis.scales.sakuma_hattori import SakumaHattoriScale
from radtherm.analysis.scales.two_point import TwoPointScale, nonlinearity_coefficients

GRID = np.linspace(625, 675, 251)
BAND = Band.in_medium(GRID, 8.3e-11 * np.exp(-0.5 * ((GRID - 650) / 4.25) ** 2), 1.00027)
LINE = Band.in_medium([649.999, 650, 650.001], [0, 1, 0], 1.00027)
KELVINS = [1357.802, 1597.39, 2011.43, 2747.84]
SIGNALS = [7.59641035e-11, 8.74594961e-10, 1.51324710e-8, 2.88616495e-7]
NAMES = ["Cu", "Co-C", "Pt-C", "Re-C"]
CU, COC, PTC, REC = POINTS = list(map(CalibrationPoint, NAMES, KELVINS, SIGNALS))

SCALES = {
    "absolute": (lambda: AbsoluteScale(BAND), 2e-6),
    "one point": (lambda: OnePointScale(BAND.scaled(1e10), COC), 3e-6),
    "difference": (lambda: TwoPointScale(BAND, [REC, CU]), 3e-6),
    "ratio": (lambda: TwoPointScale(BAND, [CU, REC], form="ratio"), 3e-6),
    "polynomial": (lambda: TwoPointScale(BAND, [CU, PTC, REC]), 3e-6),
    # Sakuma-Hattori is an approximation, good to about a millikelvin for this band.
    "SH0": (lambda: SakumaHattoriScale.from_band(BAND), 1e-3),
    "SH1": (lambda: SakumaHattoriScale.from_band(BAND, [CU]), 2e-3),
    "SH2": (lambda: SakumaHattoriScale([CU, REC], sigma_nm=4.25), 1e-3),
    "SH3": (lambda: SakumaHattoriScale([CU, PTC, REC]), 1e-3),
    "SH4": (lambda: SakumaHattoriScale(POINTS), 1e-3),
}


@pytest.mark.parametrize("name", SCALES)
def test_every_scale_recovers_the_fixed_points(name):
    build, tolerance = SCALES[name]
    scale = build()
    assert scale.kind == "thermodynamic"
    np.testing.assert_allclose(scale.temperature_K(SIGNALS), KELVINS, atol=tolerance, rtol=0)
    assert scale.temperature_K(scale.signal(1800)) == pytest.approx(1800, abs=1e-8)
    assert scale.disturbed_K(1800, [], np.empty((0, 1))) == pytest.approx(1800, abs=1e-8)


@pytest.mark.parametrize("name", SCALES)
def test_every_scale_warns_when_it_extrapolates_and_refuses_a_negative_signal(name):
    scale = SCALES[name][0]()
    with pytest.warns(AnalysisWarning, match="extrapolated"):
        scale.temperature_K(BAND.signal(3600))
    with pytest.raises(InputError, match="positive"):
        scale.temperature_K([1e-9, -1e-9])


@pytest.mark.parametrize("name", [name for name in SCALES if name not in ("absolute", "SH0")])
def test_a_gain_shared_with_the_points_cancels(name):
    scale, gain = SCALES[name][0](), GTC.ureal(1, 0.01)
    alone = scale.uncertain_temperature_K(SIGNALS[2] * gain)
    assert alone.u == pytest.approx(0.01 * 650 * 2011.43**2 / 1.4384e7, rel=2e-3)
    shared = [point.signal * gain for point in scale.points]
    assert scale.uncertain_temperature_K(SIGNALS[2] * gain, point_signals=shared).u < 1e-6


@pytest.mark.parametrize(("metal", "kelvin"), [("Ag", 1234.93), ("Au", 1337.33), ("cu", 1357.77)])
def test_its90_is_its_defining_equation(metal, kelvin):
    c2 = 0.014388 / (650e-9 * 1.00027)
    scale = Its90Scale(LINE, metal, 2.0)
    ratio = np.expm1(c2 / kelvin) / np.expm1(c2 / 2800)
    assert scale.kind == "ITS-90"
    assert scale.temperature_K(2 * ratio) == pytest.approx(2800, abs=1e-7)
    with pytest.warns(AnalysisWarning, match="1234.93"):
        scale.temperature_K(0.1)


def test_effective_wavelengths():
    scale = Its90Scale(BAND, "Cu", 1.0)
    c2 = 0.014388e9 / 1.00027 / scale.mean_effective_wavelength_nm(2800)
    assert np.expm1(c2 / 1357.77) / np.expm1(c2 / 2800) == pytest.approx(scale.signal(2800), 1e-11)
    # To second order in the width, λ0 (1 + (σ/λ0)² (c2 / (λ0 T) − 6)).
    expected = 650 + 4.25**2 / 650 * (0.014388e9 / 1.00027 / 650 / 1357.77 - 6)
    assert scale.limiting_effective_wavelength_nm(1357.77) == pytest.approx(expected, abs=1e-3)
    assert scale.mean_effective_wavelength_nm(1357.77) == pytest.approx(expected, abs=1e-3)


def test_thesis_table_4_6():
    rows = [("Cu", 1357.71, 8.44202e-11), ("Pt-C", 2011.32, 1.6628e-8), ("Re-C", 2747.77, 3.146e-7)]
    scale = SakumaHattoriScale([CalibrationPoint(*row) for row in rows])
    assert scale.temperature_K(9.65141e-10) == pytest.approx(1597.017, abs=5e-4)


def test_thesis_table_a_1_2():
    # The size-of-source row's kelvins are those of half its printed value.
    signal = [3.8e-4, 8.7e-4, 1e-3 / 3**0.5, 3.1e-4 / 2 / 3**0.5]
    rows = [Influence.of(str(u), "signal_percent", 100 * u) for u in signal]
    rows.append(Influence.of("wavelength", "wavelength_nm", 0.085))
    scale = Its90Scale(BAND, "Cu", 1.0, u_K=0.04, u_signal_percent=0.045)
    found = [scale.budget(celsius + 273.15, rows).u for celsius in (1324, 1738, 2474)]
    printed_rows = [
        (0.043, 0.051, 0.037, 0.100, 0.055, 0.067, 0.010),
        (0.069, 0.081, 0.127, 0.159, 0.088, 0.105, 0.016),
        (0.129, 0.152, 0.368, 0.297, 0.164, 0.197, 0.031),
    ]
    assert found == pytest.approx(np.linalg.norm(printed_rows, axis=1), abs=1e-3)
    assert found == pytest.approx([0.15, 0.27, 0.57], abs=0.006)


def test_sensitivities_of_a_ratio():
    rows = [Influence.of(q, q, 1) for q in ("wavelength_nm", "reference_K", "reference_percent")]
    found = OnePointScale(LINE, CU).sensitivities(2000, rows)
    ratio = 2000 / CU.temperature_K
    expected = [2000 / 650 * (ratio - 1), ratio**2, -6.5 * 2000**2 / 1.43839e7]
    assert found == pytest.approx(expected, rel=3e-4)


@pytest.mark.parametrize("seed", range(4))
def test_trials_use_the_full_integral_of_a_noisy_band_with_wings(seed):
    random, grid = np.random.default_rng(seed), np.arange(400, 1100.0)
    values = np.exp(-(((grid - random.uniform(600, 900)) / 9) ** 4)) + random.normal(
        1e-5, 1e-5, 700
    )
    band = Band.in_medium(grid, 1e-10 * values, 1.00027)
    stretched = band.mean_nm + 0.4 + (grid - band.mean_nm) * (1 + 0.1 / band.sigma_nm)
    moved = Band.in_medium(stretched, band.responsivity, 1.00027)
    expected = moved.scaled(band.area / moved.area).temperature_K(band.signal(1400))
    rows = [Influence.of(q, q, 1) for q in ("wavelength_nm", "width_nm")]
    found = AbsoluteScale(band).disturbed_K(1400, rows, np.array([[0.4], [0.1]]))[0]
    assert found == pytest.approx(expected, abs=1e-7)


def test_an_interpolating_scale_has_each_points_uncertainty_at_that_point():
    points = [
        CalibrationPoint(p.name, p.temperature_K, p.signal, u)
        for p, u in [(CU, 0.04), (PTC, 0.09), (REC, 0.2)]
    ]
    for scale in SakumaHattoriScale(points), TwoPointScale(BAND, points):
        found = [scale.budget(point.temperature_K).u for point in points]
        assert found == pytest.approx([0.04, 0.09, 0.2], rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_weighted_least_squares_against_scipy(seed):
    random, kelvins = np.random.default_rng(seed), np.linspace(1300, 3000, 7)
    u, signals = (
        random.uniform(0.03, 0.3, 7),
        1e-3 / np.expm1(1.438776877e7 / (900 * kelvins + 800)),
    )
    given = kelvins + random.normal(0, 0.5 * u)

    def model(p, signal):
        return (1.438776877e7 / np.log1p(np.exp(p[2]) / signal) - p[1]) / p[0]

    peer = least_squares(
        lambda p: (model(p, signals) - given) / u,
        [900, 800, -6.9],
        "cs",
        method="lm",
        xtol=1e-14,
        ftol=1e-14,
    )
    scale = SakumaHattoriScale(list(map(CalibrationPoint, "abcdefg", given, signals, u)))
    np.testing.assert_allclose(scale.residuals_K, peer.fun * u, atol=1e-6)
    assert scale.chi_squared == pytest.approx(2 * peer.cost, rel=1e-6)
    row = peer.jac[3] * u[3]
    expected = np.sqrt(row @ np.linalg.inv(peer.jac.T @ peer.jac) @ row)
    assert scale.budget(kelvins[3]).u == pytest.approx(expected, rel=1e-3)


def saturating(flux):
    """The reading S for which flux = S (1 + 1e4 S)."""
    return 2 * flux / (1 + np.sqrt(1 + 4e4 * flux))


def read_by(detector, points):
    return [CalibrationPoint(p.name, p.temperature_K, detector(p.signal)) for p in points]


@pytest.mark.parametrize("form", ["ratio", "difference"])
def test_the_two_point_scale_removes_a_measured_nonlinearity(form):
    fluxes, points = 3e-7 / 2.0 ** np.arange(8), read_by(saturating, [CU, REC])
    added = [flux_addition(saturating(f / 2), saturating(f / 2), saturating(f)) for f in fluxes]
    terms = nonlinearity_coefficients(
        Linearity(saturating(fluxes), added), points[0].signal, form=form, terms=2
    )
    scale = TwoPointScale(BAND, points, form=form, nonlinearity=terms)
    assert scale.temperature_K(saturating(PTC.signal)) == pytest.approx(2011.43, abs=1e-4)
    ignored = TwoPointScale(BAND, points).temperature_K(saturating(PTC.signal)) - 2011.43
    assert ignored > 0.4
    whole = Influence.of("all of it", "nonlinearity_percent", 100)
    assert scale.budget(2011.43, [whole]).u == pytest.approx(ignored, rel=0.01)


def test_a_third_point_fixes_the_nonlinearity_and_two_recalibrate_it():
    scale = TwoPointScale(BAND, read_by(saturating, [CU, PTC, REC]), form="ratio")
    assert scale.nonlinearity == pytest.approx([1e4 * saturating(CU.signal)], rel=1e-5)
    later = scale.recalibrated(read_by(lambda flux: 0.97 * saturating(flux), [CU, REC]))
    assert later.temperature_K(0.97 * saturating(COC.signal)) == pytest.approx(1597.39, abs=1e-5)


def test_more_points_than_terms_are_fitted():
    scale = TwoPointScale(BAND, read_by(saturating, POINTS))
    assert scale.nonlinearity == pytest.approx([1e4], rel=1e-4)
    with pytest.raises(InputError, match="cannot fix 3 terms"):
        TwoPointScale(BAND, POINTS, terms=3)


def test_only_the_difference_form_removes_an_offset():
    points = read_by(lambda flux: flux + 1e-12, [CU, REC])
    found = TwoPointScale(BAND, points).temperature_K(COC.signal + 1e-12)
    assert found == pytest.approx(1597.39, abs=1e-5)
    with pytest.warns(AnalysisWarning, match="misses Cu"):
        TwoPointScale(BAND, points, form="ratio")


@pytest.mark.parametrize("peak", [1, 100, 0.4])
def test_a_relative_curve_gives_no_absolute_temperature(peak):
    for build in AbsoluteScale, SakumaHattoriScale.from_band:
        with pytest.raises(InputError, match="relative"):
            build(BAND.scaled(peak / 8.3e-11))


def test_celsius_read_as_kelvin_is_named():
    with pytest.raises(InputError, match="°C"):
        CalibrationPoint("Re-C cell 2", 2474.7, 1.0)
    with pytest.warns(AnalysisWarning, match="Cu point in °C"):
        CalibrationPoint("first", 1084.62, 1.0)
    celsius = np.array([1200.0, 1600, 2200])
    points = list(map(CalibrationPoint, "abc", celsius, BAND.signal(celsius + 273.15)))
    with pytest.raises(InputError, match="°C"):
        SakumaHattoriScale(points)
    for build in SakumaHattoriScale.from_band, TwoPointScale:
        with pytest.raises(InputError, match="°C"):
            build(BAND, points[:2])


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        ([], "absolute band"),
        ([CU], "mean wavelength"),
        ([CU, REC], "width"),
        ([CU, CU, REC], "two points are named"),
        ([CU, CalibrationPoint("again", 1357.802, 7.6e-11), REC], "different temperatures"),
        ([CU, PTC, CalibrationPoint("Re-C", 2747.84, 3e-9)], "gain"),
        ([CU, COC, PTC, CalibrationPoint("Re-C", 2747.84, REC.signal, 0.1)], "no uncertainty"),
    ],
)
def test_points_that_fix_no_scale_are_refused(points, cause):
    with pytest.raises(InputError, match=cause):
        SakumaHattoriScale(points)
