"""The interlock's limits at their edges. test_furnace.py has what happens far beyond them."""

import pytest

from radtherm import Simulator

from .test_furnace import GENTLE_CELL, Raw

pytestmark = pytest.mark.slow


@pytest.fixture
def furnace(write):
    with Simulator(write('extends = "sim-exact"\n' + GENTLE_CELL)) as simulator:
        yield simulator, Raw(simulator)


def test_the_furnace_trips_just_past_the_cells_limit_and_its_margin(furnace):
    simulator, raw = furnace
    raw.put("cell:Choice", "Cu")
    raw.put("furnace:Setpoint", 1400)
    raw.put("furnace:Settle", 1)
    for size_K, trip in (4, ""), (6, "over-temperature"):
        simulator.inject("runaway", size=size_K, duration_s=300)
        raw.put("clock:Wait", 900)
        assert raw.get("furnace:Trip").partition(",")[0] == trip


def test_a_gentle_cell_does_not_inherit_a_faster_ramp_and_needs_argon_at_any_heat(furnace):
    simulator, raw = furnace
    raw.put("cell:Choice", "Cu")
    assert raw.put("furnace:RampRate", 20) == 20
    raw.put("cell:Choice", "Pt-C")
    raw.put("furnace:Setpoint", 700)
    raw.put("clock:Wait", 1200)
    assert raw.get("furnace:WorkingSetpoint") == pytest.approx(300 + 8 * 20, abs=1)
    simulator.inject("gas_loss", target="argon")
    raw.put("clock:Wait", 30)
    assert raw.get("furnace:Trip") == "no argon purge"
