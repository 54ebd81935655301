import numpy as np
import pytest

from radtherm.analysis import Band, InputError, study_slit_and_step
from radtherm.analysis.runs.characterisation.fringes import find_fringes
from radtherm.analysis.runs.characterisation.stability import allan_deviation
from radtherm.analysis.uncertainty.fitting import linear_fit
from radtherm.plans.machinery.plateau_watch import PlateauWatch


def gaussian_band(sigma_nm):
    grid = np.linspace(650 - 7 * sigma_nm, 650 + 7 * sigma_nm, 701)
    return Band.in_medium(grid, np.exp(-0.5 * ((grid - 650) / sigma_nm) ** 2), 1.0)


def test_the_slit_study_gives_a_gaussians_closed_form():
    study = study_slit_and_step(gaussian_band(4.25), temperature_K=2750, tie_nm=650)
    (trial,) = [t for t in study.trials if (t.bandwidth_nm, t.step_nm) == (0.5, 0.2)]
    # The slit adds Δ²/6 to the variance, which lowers the peak at the tie by Δ²/(12 σ²).
    expected_K = -(0.5**2 / (12 * 4.25**2)) * 650e-9 * 2750**2 / 0.014388
    assert trial.uncorrected_error_K == pytest.approx(expected_K, rel=0.02)
    assert abs(trial.corrected_error_K) < 1e-3
    assert str(study).endswith(f"a step of {study.recommended.step_nm:g} nm.")


def test_a_narrower_band_is_told_to_use_finer_settings():
    wide, narrow = (study_slit_and_step(gaussian_band(sigma)).recommended for sigma in (4.25, 0.8))
    assert narrow.bandwidth_nm * narrow.step_nm < wide.bandwidth_nm * wide.step_nm / 4
    assert max(abs(each.corrected_error_K) for each in (wide, narrow)) < 0.01
    with pytest.raises(InputError, match="even the finest"):
        study_slit_and_step(gaussian_band(0.8), bandwidths_nm=[2], steps_nm=[2])


def test_the_allan_deviation_of_nist_sp_1065():
    nine_points = np.array([892, 809, 823, 798, 671, 644, 883, 903, 677.0])
    assert allan_deviation(nine_points, 1) == pytest.approx(91.22945, abs=1e-5)
    assert allan_deviation(nine_points, 2) == pytest.approx(85.95287, abs=1e-5)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("amplitude", [0, 1e-3])
def test_fringes_are_found_where_there_are_some(seed, amplitude):
    random = np.random.default_rng(seed)
    grid = np.arange(640, 660, 0.15) + random.uniform(-0.04, 0.04, 134)
    period_nm, phase = random.uniform(0.1, 0.6), random.uniform(0, 7)
    ripple = amplitude * np.sin(2 * np.pi * grid / period_nm + phase) + random.normal(0, 5e-5, 134)
    found = find_fringes(grid, np.exp(-0.5 * ((grid - 650) / 4.25) ** 2) * (1 + ripple))
    assert found.detected == bool(amplitude)
    assert found.amplitude == pytest.approx(amplitude, abs=4 * found.u)


def test_a_fit_owns_up_to_more_scatter_than_it_was_told_of():
    random, x = np.random.default_rng(0), np.linspace(-1, 1, 2000)
    _, covariance = linear_fit(np.vander(x, 2), random.normal(0, 3, x.size), np.ones_like(x))
    assert covariance[1, 1] == pytest.approx(9 / x.size, rel=0.1)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("plateau_s", [0, 500])
def test_a_plateaus_end_is_seen_live_and_a_hold_is_not_taken_for_one(seed, sign, plateau_s):
    time_s, random = np.arange(1500.0), np.random.default_rng(seed)
    corners_s = [0, 100, 100 + plateau_s, 200 + plateau_s]
    kelvin = (
        1600 + sign * np.interp(time_s, corners_s, [-20, 0, 0, 20]) + random.normal(0, 0.05, 1500)
    )
    kelvin[300] += 50
    watch = PlateauWatch(650, 1600, sign * 20)
    for block in np.split(np.arange(1500), 30):
        watch.add(time_s[block], 1e6 * np.exp(-1.4388e7 / 650 / kelvin[block]))
        if watch.over or watch.missed:
            break
    assert (watch.over, watch.missed) == (bool(plateau_s), not plateau_s)
    assert corners_s[2] < time_s[block[-1]] < corners_s[3] + 100
