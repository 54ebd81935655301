"""Each effect of the rough world has the form that it claims, and only when it is switched on."""

import numpy as np
import pytest

from radtherm.bench.description import description_of
from radtherm.profiles import load_profile
from radtherm.profiles.simulation import Rough
from radtherm.sim_iocs import rough
from radtherm.sim_iocs.cell import Cell, Ingot
from radtherm.sim_iocs.clocks import SimulatedClock
from radtherm.sim_iocs.world import World


@pytest.fixture(scope="module")
def world(write):
    def world(*switches, seed=0):
        lines = [each if "=" in each else f"{each} = true" for each in switches]
        text = "\n".join(['extends = "sim-exact"', "[simulation.rough]", *lines])
        description = description_of(load_profile(write(text))) | {"seed": seed}
        return World(SimulatedClock(description["simulation"]["start_s"], None), description)

    return world


def test_sim_rough_has_every_effect_and_sim_has_none():
    assert set(load_profile("sim-rough").simulation.rough.model_dump().values()) == {True}
    assert load_profile("sim").simulation.rough == Rough()


def test_slit_functions_differ_in_form_and_keep_their_width_and_centroid(world):
    across, variances, truth = np.linspace(-2, 2, 4001), [], world("slit_shape").truth
    for grating in range(20):
        shape = rough.slit_function(truth, f"grating_{grating}")[0](across)
        assert np.ptp(across[shape >= 0.5]) == pytest.approx(1, abs=0.003)
        assert np.average(across, weights=shape) == pytest.approx(0, abs=1e-5)
        variances.append(np.average(across**2, weights=shape))
    # A triangle has 1/6, and a Gaussian 1 / (8 ln 2).
    assert min(variances) < 0.14
    assert any(each == pytest.approx(0.18034, abs=1e-4) for each in variances)


def test_a_number_multiplies_an_effect(world):
    def leaked(*switches):
        wavelength_nm, responsivity = world(*switches).truth.table("fira2", "responsivity")
        return np.trapezoid(responsivity, wavelength_nm) / responsivity.max()

    none, once, tenfold = (leaked(f"wide_leaks = {size}") for size in ("false", "true", 10))
    assert 2e-6 < once - none < 1e-3
    assert tenfold - none == pytest.approx(10 * (once - none), rel=0.2)


def test_the_band_moves_with_age_and_temperature(world):
    made = world("band_ageing", "band_temperature")
    radiometer, value = made.radiometers["fira2"], made.truth.value
    before_nm = np.average(radiometer.spectrum()[0], weights=radiometer.spectrum()[1])
    radiometer.settle(made.truth.start_s + 2 * 365.25 * 86_400, 3.0)
    after_nm = np.average(radiometer.spectrum()[0], weights=radiometer.spectrum()[1])
    per_year, per_K = (value("fira2", f"band_shift_nm_per_{each}") for each in ("year", "K"))
    assert per_year
    assert 0.005 < per_K < 0.03
    assert after_nm - before_nm == pytest.approx(2 * per_year + 3 * per_K, rel=1e-3)


@pytest.mark.parametrize(("kind", "slope"), [("flicker_noise", 0.0), ("random_walk", 0.5)])
def test_noise_has_the_allan_slope_of_its_kind(world, kind, slope):
    truth = world(kind).truth
    change = rough.unrest(truth, "fira2")(truth.start_s + np.arange(2.0**16))
    allan = [np.diff(change.reshape(-1, size).mean(axis=1)).std() for size in (8, 512)]
    assert np.log(allan[1] / allan[0]) / np.log(64) == pytest.approx(slope, abs=0.1)


@pytest.mark.parametrize("overshoots", [False, True])
def test_the_furnace_overshoots_after_a_ramp(world, overshoots):
    made, readings_K = world(*["overshoot"] * overshoots), []
    made.furnace.steer(400, 20)
    for _ in range(200):
        made.clock.skip(5)
        readings_K.append(made.furnace.temperature_K())
    assert (0.3 < max(readings_K) - 400 < 4) == overshoots
    assert readings_K[-1] == pytest.approx(400, abs=0.01)


def record_of(cell, furnace_K):
    return np.array([(cell.step(furnace_K, 0.5), cell.cavity_K)[1] for _ in range(2400)])


def test_a_kinked_and_lopsided_melt_still_inflects_at_its_melting_point():
    record = record_of(
        Cell(Ingot(1500, 330, 0.1, 0.05, 5, kink=0.25, lopsidedness=0.3), 1480), 1520
    )
    plateau = record[np.abs(record - 1500) < 2]
    slopes = np.diff(plateau)
    assert plateau[slopes.argmin()] == pytest.approx(1500, abs=2e-3)
    # The kink is a second, lower flat.
    assert np.count_nonzero(np.diff(np.sign(np.diff(slopes[::20]))) > 0) == 2


def test_a_freeze_can_recover_slowly_to_far_below_the_melt_and_sag():
    cell = Cell(Ingot(1500, 330, 0.1, 2.0, 6, recalescence_s=40, sag_K=1.0), 1480)
    record_of(cell, 1520)
    record = record_of(cell, 1480)
    turned = int(np.argmax(np.diff(record) > 0))
    top = turned + int(record[turned:].argmax())
    assert record[turned] == pytest.approx(1494, abs=1)
    assert 1497.5 < record[top] < 1498
    assert 0.5 * (top - turned) > 60
    assert record[top] - record[top + 400] > 0.25
