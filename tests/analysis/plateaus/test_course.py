"""Cycles of every shape are told by their order, and a furnace alone is not taken for one."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from radtherm.analysis import read_record
from radtherm.analysis.errors import InputError
from radtherm.analysis.plateaus.record import find_plateaus

from .generator import generate, generate_empty
from .scoring import outcomes
from .synthetic import cycle

RECORDS = Path(__file__).parent / "records"


def analysed(name, *, from_s=0, to_s=np.inf):
    record = read_record(RECORDS / f"{name}.csv")
    part = (from_s <= record.time_s) & (record.time_s <= to_s)
    return find_plateaus(record.time_s[part], record.values[part])


@pytest.mark.parametrize(
    ("name", "top", "undercool"),
    [
        ("slow_recalescence", 1499.7, 1.5),
        ("two_step_recalescence", 1499.7, 1.5),
        ("sagging_freeze", 1498.0, 1.7),
    ],
)
def test_slow_stepped_and_sagging_freezes(name, top, undercool):
    found = analysed(name)
    (melt,), (freeze,) = found.melts, found.freezes
    assert (melt.poi, freeze.value) == pytest.approx((1500, top), abs=0.003)
    assert freeze.undercool == pytest.approx(undercool, abs=0.03)
    assert melt.confirmed


def test_a_shoulder_is_no_melt_when_the_record_stops_before_the_freeze():
    assert [round(each.poi, 2) for each in analysed("two_step_recalescence", to_s=1030).melts] == [
        1500
    ]


def test_a_level_freeze_without_melt_or_undercool_is_named_as_ambiguous():
    time_s = np.arange(900.0)
    with pytest.raises(InputError, match=r"1500 from .* \(ambiguous: .* or a freeze"):
        find_plateaus(time_s, np.interp(time_s, [0, 100, 800, 900], [1520, 1500, 1500, 1480]))


def test_a_kinked_melt_is_one_melt():
    time_s = np.arange(0.0, 1000)
    x = np.clip(time_s - 550, -400, 300)
    kink = 1.5 * (np.tanh((time_s - 320) / 37.5) - 1)
    kelvin = 2000 + 2e-4 * x + 2e-9 * x**3 + kink + 0.2 * (time_s - 550 - x)
    kelvin += np.random.default_rng(0).normal(0, 0.002, time_s.size)
    (melt,) = find_plateaus(time_s, kelvin).melts
    assert (melt.start_s, melt.end_s) == pytest.approx((150, 850), abs=3)
    assert melt.poi == pytest.approx(2000, abs=0.01)


def test_a_melt_with_two_ledges_that_are_as_flat_has_a_u_that_reaches_both():
    time_s = np.arange(1000.0)
    rates = np.interp(
        time_s, [90, 110, 260, 330, 400, 650, 890, 910], [200, 1.3, 1.3, 8, 3, 1, 3, 200]
    )
    kelvin = 1980 + 1e-3 * np.cumsum(rates) + np.random.default_rng(0).normal(0, 0.001, 1000)
    (melt,) = find_plateaus(time_s, kelvin).melts
    assert np.abs(kelvin[[200, 650]] - melt.poi).max() < 2.1 * melt.u_poi


@pytest.mark.parametrize("jump_K", [-0.1, 0.1])
def test_a_change_of_range_within_a_melt_is_no_kink_and_enters_u(jump_K):
    time_s, kelvin = cycle().sampled(noise_K=0.002)
    (melt,) = find_plateaus(time_s, kelvin + jump_K * (time_s > 1050)).melts
    assert melt.poi == pytest.approx(cycle().poi_K + jump_K, abs=0.005)
    assert melt.u_poi == pytest.approx(0.05, rel=0.1)


@pytest.mark.slow
def test_noise_does_not_bias_a_lopsided_melt():
    truths = [cycle(melt_s=melt_s) for melt_s in (180, 600, 1200)] * 20
    errors_K = [
        find_plateaus(*truth.sampled(noise_K=0.01, seed=seed)).melts[0].poi - truth.poi_K
        for seed, truth in enumerate(truths)
    ]
    assert abs(np.mean(errors_K)) < 0.002


@pytest.mark.slow
def test_a_sample_of_generated_records():
    results = [each for seed in range(5000, 5120) for each in outcomes(generate(seed))]
    verdicts = Counter(each.verdict for each in results)
    assert verdicts["found"] >= 0.99 * len(results)
    assert not verdicts["invented"]
    scores = [e.error_K / e.u_K for e in results if (e.kind, e.verdict) == ("melt", "found")]
    # A sample this small scatters by 0.1; the benchmark holds 2,000 records to 0.7 and 1.3.
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.4


@pytest.mark.slow
def test_a_sample_of_furnaces_without_a_cell():
    assert sum(bool(outcomes(generate_empty(seed))) for seed in range(5000, 5060)) <= 6
