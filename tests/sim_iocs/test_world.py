"""The world's own physics, against the same published values as the analysis."""

import numpy as np
import pytest

from radtherm.sim_iocs import physics
from radtherm.sim_iocs.cell import Cell, Ingot
from radtherm.sim_iocs.truth import Truth


def test_planck_in_air():
    n = 1.00027
    # Radiance gains n², and a nanometre in air spans n of them in vacuum.
    radiance = n**3 * physics.blackbody(650 * n, np.array([1357.802, 2747.84]))
    np.testing.assert_allclose(radiance, [8.57281825e-2, 3.26422775e2], rtol=2e-9)


def test_the_throughput_and_the_trap_of_the_thesis():
    assert physics.throughput_m2_sr(9.918, 2.925, 106.918) == pytest.approx(4.5306852e-8, abs=1e-15)
    assert 0.52026 / physics.amperes_per_watt(647.1 * 1.00027) == pytest.approx(0.99654, abs=1e-5)


@pytest.mark.parametrize(
    ("kilopascal", "humidity", "index"),
    [(101.325, 0, 1.000271800), (60, 0, 1.000160924), (100, 100, 1.000267394)],
)
def test_edlen_agrees_with_ciddor_at_20_celsius(kilopascal, humidity, index):
    assert physics.air_index(633, 293.15, kilopascal * 1e3, humidity) == pytest.approx(
        index, abs=3e-8
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_overlap_of_spot_and_hole_against_counting(seed):
    random = np.random.default_rng(seed)
    spot, hole, offset = random.uniform(0.5, 3, 3) * [1, 1, 0.5]
    x, y = np.meshgrid(*[np.linspace(-spot / 2, spot / 2, 801)] * 2)
    inside = np.hypot(x - offset, y)[np.hypot(x, y) < spot / 2] < hole / 2
    assert physics.overlap(spot, hole, offset) == pytest.approx(inside.mean(), abs=1e-3)


def test_a_melt_takes_its_latent_heat_and_inflects_at_its_melting_point():
    cell, record = Cell(Ingot(1500, 330, 0.1, 0.05, 5), 1480), []
    for _ in range(2400):
        cell.step(1520, 0.5)
        record.append(cell.cavity_K)
    record = np.array(record)
    # Λ τ / step
    assert 0.5 * np.sum(np.abs(record - 1500) < 3) == pytest.approx(330 * 35 / 20, rel=0.03)
    plateau = record[record < 1505]
    assert plateau[np.diff(plateau).argmin()] == pytest.approx(1500, abs=2e-3)


@pytest.mark.parametrize(("distribution", "largest"), [("normal", 5), ("rectangular", 3**0.5)])
def test_the_truth_is_drawn_from_the_certificates(distribution, largest):
    simulation = {"noise": True, "drift": True, "exact_certificates": False, "truth": {}}
    simulation |= {"rough": {}, "start_s": 0}
    certificate = {"instrument": "trap", "quantity": "drift", "at": [], "values": [2.0]}
    certificate |= {"own_covariance": [[0.01]], "distribution": distribution}
    drawn = [Truth(seed, simulation, [certificate]).value("trap", "drift") for seed in range(1000)]
    errors = (np.array(drawn) - 2) / 0.1
    assert (errors.mean(), errors.std()) == pytest.approx((0, 1), abs=0.1)
    assert 1.6 < np.abs(errors).max() <= largest
