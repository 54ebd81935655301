import GTC
import numpy as np
import pytest

from radtherm.analysis.errors import InputError
from radtherm.analysis.radiometry.band import Band
from radtherm.analysis.scales.influences import Influence
from radtherm.analysis.scales.integral import AbsoluteScale
from radtherm.analysis.scales.monte_carlo import monte_carlo
from radtherm.analysis.scales.points import CalibrationPoint
from radtherm.analysis.scales.sakuma_hattori import SakumaHattoriScale
from radtherm.analysis.uncertainty import Component, linear_budget

GRID = np.linspace(625, 675, 251)
BAND = Band.in_medium(GRID, 8.3e-11 * np.exp(-0.5 * ((GRID - 650) / 4.25) ** 2), 1.00027)
SCALE = AbsoluteScale(BAND)


def additive(name="a", **details):
    return Influence(Component(name, 0.0, 1.0, **details), "temperature_K")


@pytest.mark.parametrize(
    ("details", "end", "validated"),
    [
        ({}, 1.96, True),
        ({"dof": 10}, 2.228, True),
        ({"distribution": "rectangular"}, 0.95 * 3**0.5, False),
        ({"distribution": "triangular"}, 6**0.5 * (1 - 0.05**0.5), None),
        ({"distribution": "arcsine"}, 2**0.5 * np.sin(0.475 * np.pi), False),
    ],
)
def test_the_interval_of_each_distribution(details, end, validated):
    result = monte_carlo(SCALE, 2000, [additive(**details)], draws=200_000)
    assert result.interval_K == pytest.approx((2000 - end, 2000 + end), abs=0.02)
    # The triangle's ends are 0.058 from the normal's, too near the tolerance to assert.
    assert validated is None or result.validated is validated


def test_four_rectangles_of_jcgm_101_section_9_2_3():
    rows = [additive(name, distribution="rectangular") for name in "abcd"]
    result = monte_carlo(SCALE, 2000, rows, draws=400_000)
    assert result.u_K == pytest.approx(2, abs=0.01)
    assert result.interval_K == pytest.approx((1996.12, 2003.88), abs=0.02)


def test_a_large_uncertainty_is_skewed_as_the_integral_says():
    result = monte_carlo(SCALE, 2000, [Influence.of("a", "signal_percent", 15)], draws=200_000)
    ends = BAND.temperature_K(BAND.signal(2000) * (1 + 1.96 * np.array([-0.15, 0.15])))
    assert result.interval_K == pytest.approx(ends, abs=0.6)
    assert result.validated is False


def test_few_draws_decide_nothing_and_a_seed_repeats():
    first, second = (monte_carlo(SCALE, 2000, [additive()], draws=1000, seed=3) for _ in "12")
    assert first.validated is None
    assert first.interval_K == second.interval_K


@pytest.mark.parametrize("distribution", ["normal", "rectangular"])
def test_full_correlation_adds_linearly(distribution):
    rows = [additive(name, distribution=distribution) for name in "ab"]
    result = monte_carlo(SCALE, 2000, rows, correlations={("a", "b"): 1}, draws=50_000)
    assert (result.u_K, result.linear.u) == pytest.approx((2, 2), rel=0.01)


def test_a_refitted_scale_agrees_with_its_linear_budget():
    kelvins = [1400, 1700, 2100, 2700]
    points = list(
        map(CalibrationPoint, "abcd", kelvins, BAND.signal(kelvins), [0.1, 0.1, 0.2, 0.3])
    )
    result = monte_carlo(
        SakumaHattoriScale(points),
        2400,
        correlations={("a temperature", "d temperature"): 0.8},
        draws=20_000,
    )
    assert result.u_K == pytest.approx(result.linear.u, rel=0.02)


@pytest.mark.parametrize("seed", range(5))
def test_linear_budgets_agree_with_gtc(seed):
    random = np.random.default_rng(seed)
    u, slopes, r = random.uniform(0.1, 2, 4), random.normal(size=4), random.uniform(-1, 1)
    dofs = [np.inf, np.inf, 3, 11]
    peers = [GTC.ureal(0, u[i], dofs[i], independent=i > 1) for i in range(4)]
    GTC.set_correlation(r, peers[0], peers[1])
    total = sum(float(slope) * peer for slope, peer in zip(slopes, peers, strict=True))
    components = [Component(str(i), 0, u[i], dof=dofs[i]) for i in range(4)]
    budget = linear_budget(0, components, slopes, {("0", "1"): r})
    assert (budget.u, budget.dof) == pytest.approx((total.u, total.df))


@pytest.mark.parametrize(
    ("correlations", "cause"),
    [
        ({("a", "x"): 0.5}, "exactly one"),
        ({("a", "b"): 1.5}, "−1 to 1"),
        ({("a", "b"): 1, ("b", "c"): 1, ("a", "c"): -1}, "contradict"),
    ],
)
def test_impossible_correlations_are_refused(correlations, cause):
    with pytest.raises(InputError, match=cause):
        SCALE.budget(2000, [additive(name) for name in "abc"], correlations=correlations)
