"""Whole runs on cells that are awkward, wrong or failing."""

from functools import partial

import pytest

import radtherm
from radtherm.plans import MeasurementError, fixed_point
from radtherm.profiles import load_campaign

EXACT = 'extends = "sim-exact"\n'
COBALT = {"radiometer": "fira2", "cell": "Co-C"}
AWKWARD = """
[simulation.rough]
overshoot = 1.7
[simulation.cells.Co-C]
kink = 0.2
lopsidedness = 0.3
freeze_depression_K = 2.0
undercool_K = 15
sag_K = 1.0
recalescence_s = 50
recalescence_step = 0.5
"""


@pytest.fixture
def laboratory(radtherm_lab, exact_calibration, write):
    return lambda text="": radtherm_lab(write(EXACT + text), calibrations=exact_calibration)


def rows(session, stream):
    documents = list(radtherm.read_journal(session.folder))
    uids = {d["uid"] for name, d in documents if name == "descriptor" and d["name"] == stream}
    return [d["data"] for name, d in documents if name == "event" and d["descriptor"] in uids]


def test_a_sound_cell_that_freezes_far_below_its_melt_gives_its_number(laboratory):
    session = laboratory(AWKWARD)
    # Short blocks, so that the furnace is read at the height of its overshoot.
    session.RE(fixed_point(session.lab, **COBALT, steps_K=[20, 20], sample_s=0.25))
    result = session.results["Co-C"]
    assert result.temperature_K == pytest.approx(1597.39, abs=0.01)
    assert [cycle.number for cycle in result.cycles] == [1, 2]
    assert not result.doubts
    assert not session.results.incidents
    assert sum(row["reading"] for row in rows(session, "spot_probe")) == 3


def test_a_freeze_that_does_not_nucleate_gets_a_deeper_step(laboratory, at_event):
    session = laboratory()
    stubborn = partial(session.simulator.inject, kind="no_nucleation", size=40)
    at_event(session, "primary", 3, stubborn, cycle=1)
    session.RE(fixed_point(session.lab, **COBALT, steps_K=[20, 20]))
    result = session.results["Co-C"]
    assert result.temperature_K == pytest.approx(1597.39, abs=0.01)
    assert [cycle.number for cycle in result.cycles] == [1, 2]
    assert not result.doubts
    # It needs 4 + 40 K, and the steps go down by 20 K.
    assert any("cycle 2 froze only with a deeper step, of 60 K" in n for n in session.results.notes)
    assert "did not freeze 20 K below" in session.results.incidents[0]


def test_copper_that_is_loaded_for_another_cell_is_not_heated_on(laboratory, assert_safe):
    session = laboratory("[simulation.truth.Pt-C]\ntemperature_K = 1357.77\n")
    with pytest.raises(MeasurementError, match="stopped warming"):
        session.RE(fixed_point(session.lab, radiometer="fira2", cell="Pt-C", steps_K=[20]))
    assert_safe(session.lab)
    assert max(row["furnace_temperature_K"] for row in rows(session, "way_up")) < 1358 + 100


def test_a_cell_that_breaks_in_its_last_freeze_is_reported(laboratory, at_event):
    session = laboratory()
    breaks = partial(session.simulator.inject, kind="broken_cell", target="Co-C")
    at_event(session, "primary", 3, breaks, cycle=2, phase="freeze")
    session.RE(fixed_point(session.lab, **COBALT, steps_K=[20, 20]))
    (doubt,) = session.results["Co-C"].doubts
    assert "The plateaus of Co-C shorten" in doubt


def test_cycles_that_disagree_are_a_doubt(laboratory):
    session = laboratory("[simulation]\nnoise = 1\n[simulation.cells.Co-C]\nrepeatability_K = 1\n")
    session.RE(fixed_point(session.lab, **COBALT, steps_K=[20, 20, 20]))
    assert any("The cycles of Co-C differ by" in each for each in session.results["Co-C"].doubts)


@pytest.mark.parametrize(
    "setting", ["ramp_K_per_min = 1e-9", "hold_s = 1e300", "max_plateau_s = 1e300"]
)
def test_a_setting_that_would_never_end_is_refused(write, setting):
    step = f'steps = [{{ plan = "cell_signal", radiometer = "fira2", cell = "Cu", {setting} }}]'
    with pytest.raises(ValueError, match=f"line 1: .*{setting.split()[0]}: should be"):
        load_campaign(write(step))
