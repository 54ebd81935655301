"""The lines that a night without noise leaves empty, given something to measure."""

import math
from dataclasses import replace

import numpy as np
import pytest

from radtherm.analysis.calibration.storage import unbundle

from ...tampering import Tampered

# λ T² / c2 at the copper point.
PER_SIGNAL_K = 650.4 * 1357.8**2 / 14_387_769
YEAR_S = 365.25 * 86_400


def lines(results):
    return {line.component.name: line for line in results["Cu"].budget.lines}


def certificate(plan, *key):
    records = unbundle(Tampered(plan).start["calibrations"])
    return next(each for each in records if each.key == key)


@pytest.fixture(scope="module")
def plain():
    return Tampered("fixed_point").results()


def test_the_cycles_scatter_is_that_of_their_mean(plain):
    results = Tampered("fixed_point").with_cycles(0.999, 1.0, 1.004).results()
    offsets_K = PER_SIGNAL_K * np.log([0.999, 1.0, 1.004])
    copper, scatter = results["Cu"], lines(results)["Cu repeatability"]
    before_K = plain["Cu"].temperature_K
    assert [c.temperature_K - before_K for c in copper.cycles] == pytest.approx(offsets_K, abs=5e-4)
    assert copper.temperature_K - before_K == pytest.approx(offsets_K.mean(), abs=5e-4)
    assert scatter.contribution == pytest.approx(offsets_K.std(ddof=1) / 3**0.5, rel=2e-3)
    # The certificates' part does not shrink with the cycles, and nor does the fit's.
    assert copper.u_K == pytest.approx(math.hypot(plain["Cu"].u_K, scatter.contribution), rel=1e-3)
    fits = [lines(each)["Cu freeze fit"].contribution for each in (plain, results)]
    assert fits[1] == pytest.approx(fits[0], rel=0.05)
    # Welch-Satterthwaite.
    assert copper.budget.dof == pytest.approx(2 * (copper.u_K / scatter.contribution) ** 4, 1e-3)
    assert "one cycle only" in "".join(plain.notes)
    assert "one cycle only" not in "".join(results.notes)


def test_a_cells_signal_carries_the_scatter_of_its_cycles():
    run = Tampered("fixed_point").with_cycles(1.0, 1.0004)
    run.start["plan_name"] = "cell_signal"
    (signal,) = run.results().calibrations
    assert signal.own_covariance[0, 0] ** 0.5 / signal.value == pytest.approx(2e-4, rel=2e-3)
    assert signal.dof == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize(
    ("bath", "warmer_K", "u_K"),
    [({"setpoint_K": 298.15, "tolerance_K": 0.3}, 2.0, 0.3 / 3**0.5), (None, -0.5, 0.3)],
)
def test_a_warmer_filter_passes_redder_light(plain, bath, warmer_K, u_K):
    """The scan's bath was at 296.15 K, and the room is at 295.65 K."""
    cell = Tampered("fixed_point").given("fira2", "band_shift_nm_per_K", 0.04, 0.003)
    cell.start["equipment"]["bath"] = bath
    results = Tampered("responsivity_scan").results(then=[Tampered("absolute_tie"), cell])
    per_nm = -1357.8 / 650.4 * (1 - 5 * 650.4 * 1357.8 / 14_387_769)
    moved_K = results["Cu"].temperature_K - plain["Cu"].temperature_K
    assert moved_K == pytest.approx(0.04 * warmer_K * per_nm, rel=0.01)
    found_K = [
        lines(results)[f"fira2 {name}"].contribution
        for name in ("band's shift with temperature", "filter's temperature")
    ]
    expected_nm = np.array([0.003 * warmer_K, 0.04 * 2**0.5 * u_K])
    assert found_K == pytest.approx(expected_nm * per_nm, rel=0.01)


def test_a_noisy_dark_enters_the_budget():
    run = Tampered("fixed_point").change("dark_fira2", "fira2_u_volts", lambda _: 1e-3)
    run.streams["dark_fira2"].pop()
    # The plateau reads 1.41 V.
    found_K = lines(run.results())["Cu dark signal"].contribution
    assert found_K == pytest.approx(1e-3 / 1.41 * PER_SIGNAL_K, rel=0.01)


def test_a_noisy_plateau_enters_the_budget():
    """20 mK on each of a few dozen samples leaves some millikelvin."""
    noise = np.random.default_rng(0)
    run = Tampered("fixed_point").change(
        "primary", "fira2_burst_volts", lambda v: v * (1 + noise.normal(0, 0.02 / PER_SIGNAL_K))
    )
    assert 0.02 / 300**0.5 < lines(run.results())["Cu freeze fit"].contribution < 0.02


def test_the_ties_scatter_is_that_of_its_mean(plain):
    tie = Tampered("absolute_tie").change("primary", "fira2_volts", (1.001).__mul__, repeat=2)
    results = tie.results(then=[Tampered("fixed_point")])
    moved_K = results["Cu"].temperature_K - plain["Cu"].temperature_K
    scatter = lines(results)["fira2 absolute tie"]
    assert (moved_K, scatter.contribution) == pytest.approx([-5e-4 * PER_SIGNAL_K] * 2, rel=3e-3)
    assert scatter.component.dof == 1


def test_the_ties_noise_counts_where_its_repeats_happen_to_agree():
    tie = Tampered("absolute_tie").change("primary", "fira2_u_volts", lambda _: 0.8162e-3)
    found_K = lines(tie.results(then=[Tampered("fixed_point")]))["fira2 absolute tie"].contribution
    assert found_K == pytest.approx(-1e-3 / 2**0.5 * PER_SIGNAL_K, rel=3e-3)


@pytest.mark.parametrize(("amplitude", "noted"), [(1e-4, False), (3e-3, True)])
def test_fringes_count_as_a_sine_at_an_unknown_phase(amplitude, noted):
    given = certificate("absolute_tie", "fira2", "fringe_amplitude")
    fringes = replace(given, values=np.array([amplitude]))
    results = Tampered("absolute_tie").results([fringes], then=[Tampered("fixed_point")])
    line = lines(results)["fira2 fringes at the tie"]
    expected_K = math.hypot(amplitude, 2e-5) / 2**0.5 * PER_SIGNAL_K
    assert line.contribution == pytest.approx(expected_K, rel=3e-3)
    assert line.component.distribution == "arcsine"
    assert ("interference fringes" in "".join(results.notes)) == noted


def test_the_radiometers_drift_grows_with_the_time_since_its_tie(plain):
    """It loses 0.04 % a year, within 0.03 %."""
    results = Tampered("fixed_point").later(YEAR_S / 2).results()
    moved_K = results["Cu"].temperature_K - plain["Cu"].temperature_K
    assert moved_K == pytest.approx(2e-4 * PER_SIGNAL_K, rel=3e-3)
    found_K = lines(results)["fira2 drift"].contribution
    assert found_K == pytest.approx(-3e-4 / 3**0.5 / 2 * PER_SIGNAL_K, rel=3e-3)


def test_a_lamp_that_flickers_between_the_detectors_leaves_the_band_as_it_was():
    """The monitor sees the same flicker as the detector that it is read with."""
    (steady,) = Tampered("responsivity_scan").results().calibrations
    scan = Tampered("responsivity_scan")
    for row in scan.streams["primary"][15:20]:
        row["trap_volts"] *= 1.02
        row["trap_monitor_volts"] *= 1.02
    (flickering,) = scan.results().calibrations
    # But for the monitor's dark, which is 0.05 % of its signal.
    np.testing.assert_allclose(flickering.values, steady.values, atol=3e-5)
