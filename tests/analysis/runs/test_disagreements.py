"""Each check against what else is known, just inside its limit and just outside, either way."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from radtherm.analysis.calibration.propagation import Propagation
from radtherm.analysis.calibration.record import Calibration
from radtherm.analysis.runs.machinery.findings import Findings, ResultTable
from radtherm.analysis.runs.machinery.plausibility import judged, physical_objection
from radtherm.analysis.runs.machinery.run import Run

from ...tampering import Tampered

SCAN, TIE, CELL = "responsivity_scan", "absolute_tie", "fixed_point"


@pytest.fixture(scope="module")
def records():
    return {plan: Tampered(plan).results().calibrations[0] for plan in (SCAN, TIE)}


def older(record, years, **changes):
    return replace(record, date=record.date - timedelta(days=365.25 * years), **changes)


# Setting up again has 0.02 nm, and each scan its wavelength scale and that scale's drift.
U_MOVE_NM = np.linalg.norm([0.02, *[0.01, 0.005 / 3**0.5] * 2])


# With 0.06 nm a year, thrice that is 0.075 nm at once, and 0.368 nm after two years.
@pytest.mark.parametrize(
    ("years", "moved_nm", "doubted"),
    [(0, 0.07, False), (0, 0.08, True), (0, -0.08, True), (2, -0.35, False), (2, 0.38, True)],
)
def test_a_band_against_its_earlier_scan(records, years, moved_nm, doubted):
    earlier = older(records[SCAN], years, at=records[SCAN].at - moved_nm)
    results = Tampered(SCAN).after(earlier).results()
    assert (f"has moved by {moved_nm:+.3f} nm" in "".join(results.doubts)) == doubted
    scan, *shifts = results.calibrations
    assert bool(scan.doubts) == doubted
    expected = [pytest.approx((moved_nm / 2, U_MOVE_NM / 2), rel=0.01)] if years else []
    assert [(shift.value, shift.u[0]) for shift in shifts] == expected


# Each tie has 0.1 %, and so has setting up again: 0.53 % at once, and 1.04 % after two years.
@pytest.mark.parametrize(("years", "within", "beyond"), [(0, 0.0048, 0.0058), (2, 0.0098, 0.011)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_tie_against_the_earlier_one(records, years, within, beyond, sign):
    def doubts(change):
        earlier = older(records[TIE], years, values=records[TIE].values / (1 + change))
        return Tampered(TIE).after(earlier).results().doubts

    assert doubts(sign * within) == ()
    assert f"has changed by {sign * beyond:+.2%}" in doubts(sign * beyond)[0]


def test_a_result_takes_on_the_doubt_of_a_record_behind_it(records):
    earlier = replace(records[TIE], values=records[TIE].values / 1.01)
    results = Tampered(TIE).after(earlier).results(then=[Tampered(CELL)])
    (doubt,) = results["Cu"].doubts
    assert "has changed by +1.00%" in doubt


# A pure metal repeats to 1e-5 of its temperature, so cycles keep within 61 mK, or 0.073 %.
@pytest.mark.parametrize(("factor", "doubted"), [(1.0007, False), (1.0008, True)])
def test_cycle_against_cycle(factor, doubted):
    doubts = Tampered(CELL).with_cycles(1.0, factor).results()["Cu"].doubts
    assert ("The cycles of Cu differ" in "".join(doubts)) == doubted


@pytest.mark.parametrize(
    ("setpoint_K", "doubted"), [(1352, False), (1350, True), (1364, False), (1366, True)]
)
def test_a_blackbody_against_its_setpoint_and_a_table_beside_it(setpoint_K, doubted):
    """It is at 1357.8 K, and the furnace is trusted to 0.5 %."""
    cell = Tampered(CELL)
    blackbody = replace(cell.results()["Cu"], name="blackbody", setpoint_K=setpoint_K)
    run, table = Run(cell.start, {}), ResultTable("Corrections", {}, ())
    run.doubt("the lamp flickered")
    found = judged(run, Findings(derived=(blackbody,), tables=(table,)), (), Propagation())
    *own, shared = found.derived[0].doubts
    assert (f"in a furnace at {setpoint_K} K" in "".join(own)) == doubted
    assert found.tables[0].doubts == (shared,) == ("the lamp flickered",)


@pytest.mark.parametrize(("electrons", "impossible"), [(1.002, False), (1.004, True)])
def test_a_power_tie_against_one_electron_for_each_photon(electrons, impossible):
    ideal_A_per_W = 650 / 1239.842
    tie = Calibration(
        instrument="bare",
        quantity="power_responsivity",
        values=np.array([electrons * ideal_A_per_W]),
        own_covariance=np.array([[(1e-3 * ideal_A_per_W) ** 2]]),
        details={"vacuum_wavelength_nm": 650.0},
    )
    assert (f"makes {electrons:.4f} electrons" in physical_objection(tie)) == impossible
