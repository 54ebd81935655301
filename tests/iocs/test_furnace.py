"""The furnace IOC's own protection, met by a client that checks nothing."""

import json
import math
import subprocess
import time
from functools import partial

import ophyd  # noqa: F401 (first, since it chooses the libca that pyepics loads)

# isort: split
import epics
import pytest
from bluesky import plan_stubs as bps
from bluesky.utils import RunEngineInterrupted

from radtherm import Session, Simulator
from radtherm.devices import DeviceError

pytestmark = pytest.mark.slow

WATCHFUL = 'extends = "sim-exact"\n[watchdog]\nheartbeat_timeout_s = 2\n'
GENTLE_CELL = "[cells.Pt-C]\nmax_ramp_K_per_min = 8\n"
LATE_LOADING = "[furnace]\nload_below_K = 470\n"


class Raw:
    def __init__(self, simulator):
        self._prefix = simulator.prefix

    def get(self, name, **options):
        return epics.caget(self._prefix + name, use_monitor=False, **options)

    def put(self, name, value):
        epics.caput(self._prefix + name, value, wait=True, timeout=30)
        return self.get(name)


@pytest.fixture(scope="module")
def shared(write):
    with Simulator(write('extends = "sim-exact"\n' + GENTLE_CELL)) as simulator:
        yield simulator, Raw(simulator)


@pytest.fixture
def hot(shared):
    simulator, raw = shared
    raw.put("furnace:Acknowledge", 1)
    raw.put("cell:Choice", "Pt-C")
    assert raw.put("furnace:Setpoint", 2030) == 2030
    raw.put("furnace:Settle", 1)
    return simulator, raw


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("furnace:Setpoint", 2056, "with cell Pt-C, setpoint 2056 K is outside 300 to 2055 K"),
        ("furnace:Setpoint", float("nan"), "setpoint nan K"),
        ("furnace:RampRate", 9, "with cell Pt-C, ramp 9 K/min is outside"),
        ("cell:Choice", "Re-C", "cool it below 400 K"),
    ],
)
def test_what_is_past_a_limit_is_refused(hot, name, value, cause):
    _, raw = hot
    before = raw.get(name)
    assert raw.put(name, value) == before
    assert cause in raw.get(f"{name.partition(':')[0]}:Message", as_string=True)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"kind": "water_loss"}, "no cooling water"),
        ({"kind": "gas_loss", "target": "argon"}, "no argon purge"),
        ({"kind": "gas_loss", "target": "helium"}, "no helium purge"),
        ({"kind": "sensor_break"}, "sensor break"),
        ({"kind": "runaway"}, "over-temperature"),
    ],
)
def test_a_trip_ramps_down_at_the_cells_rate_and_latches(hot, fault, cause):
    _, raw = hot
    raw.put("furnace:RampRate", 1)
    raw.put("sim:Fault", json.dumps(fault | {"duration_s": 60}))
    raw.put("clock:Wait", 30)
    raw.put("furnace:Acknowledge", 1)
    assert raw.get("furnace:Trip").startswith(cause), "the cause is still there"
    raw.put("clock:Wait", 570)
    assert raw.get("furnace:WorkingSetpoint") == pytest.approx(2030 - 80, abs=1.5)
    assert raw.put("furnace:Setpoint", 1500) == 300
    raw.put("furnace:Stop", 1)
    assert raw.get("furnace:Setpoint") == 300
    raw.put("furnace:Acknowledge", 1)
    assert raw.put("furnace:Setpoint", 1500) == 1500


def test_a_cell_is_not_changed_in_a_furnace_that_is_still_hot_on_its_way_down(hot):
    _, raw = hot
    raw.put("furnace:Setpoint", 300)
    assert raw.put("cell:Choice", "Re-C") == "Pt-C"
    assert "at or bound for 2030 K" in raw.get("cell:Message", as_string=True)


def test_an_outage_lasts_until_the_supply_is_back_though_the_furnace_no_longer_needs_it(hot):
    simulator, raw = hot
    simulator.inject("gas_loss", target="helium", duration_s=900)
    raw.put("clock:Wait", 500)
    assert raw.get("furnace:Temperature") < 1980
    raw.put("furnace:Setpoint", 300)  # at which the interlock looks
    raw.put("clock:Wait", 500)
    assert raw.get("furnace:Outage") == pytest.approx(900, abs=1)


def test_over_temperature_is_no_outage_even_after_one(hot):
    simulator, raw = hot
    simulator.inject("water_loss", duration_s=5)
    raw.put("clock:Wait", 10)
    assert raw.get("furnace:Outage") == pytest.approx(5, abs=0.1)
    simulator.inject("runaway", duration_s=20)
    raw.put("clock:Wait", 300)
    assert (raw.get("furnace:Trip"), raw.get("furnace:Outage")) == ("no cooling water", math.inf)


def test_helium_is_needed_only_above_2000_k(hot):
    simulator, raw = hot
    raw.put("furnace:Setpoint", 1900)
    raw.put("furnace:Settle", 1)
    simulator.inject("gas_loss", target="helium", duration_s=100)
    raw.put("clock:Wait", 10)
    assert raw.get("furnace:Trip") == ""
    assert raw.put("furnace:Setpoint", 2010) == 1900


def test_a_client_without_a_heartbeat_loses_its_furnace(write):
    with Simulator(write(WATCHFUL), speed=100) as simulator:
        raw = Raw(simulator)
        raw.put("furnace:Setpoint", 1000)
        assert raw.get("furnace:Trip") == ""
        time.sleep(3)
        assert (raw.get("furnace:Trip"), raw.get("furnace:Setpoint")) == ("heartbeat lost", 300)


def test_a_newcomers_heartbeat_does_not_cover_for_a_dead_one(write):
    with Simulator(write(WATCHFUL)) as simulator:
        raw = Raw(simulator)
        raw.put("bench:Heartbeat", "first")
        raw.put("furnace:Setpoint", 1000)
        while raw.get("bench:Holder"):
            pass
        raw.put("bench:Heartbeat", "second")
        assert (raw.get("bench:Holder"), raw.get("furnace:Trip")) == ("second", "heartbeat lost")


def test_a_paused_session_keeps_its_heartbeat(radtherm_lab, write):
    session = radtherm_lab(write(WATCHFUL))

    def heat_and_pause():
        yield from bps.mv(session.lab.furnace, 1000)
        yield from bps.checkpoint()
        yield from bps.pause()

    with pytest.raises(RunEngineInterrupted):
        session.RE(heat_and_pause())
    time.sleep(3)
    assert (session.lab.furnace.trip.get(), session.lab.furnace.setpoint_K.get()) == ("", 1000)


def test_a_second_client_cannot_take_the_bench_but_can_make_it_safe(
    write, tmp_path, cli, short_campaign, command
):
    with Simulator("sim") as simulator:
        standing = simulator.write_profile(tmp_path / "standing.toml")
        with Session(standing, out=tmp_path / "first", progress=False) as first:
            first.lab.furnace.set(900).wait()
            second = cli("run", short_campaign, "--profile", standing, "--out", tmp_path / "second")
            assert second.returncode == 1
            assert "the bench is in use by" in second.stderr
            assert not (tmp_path / "second").exists()
            script = (
                f"import epics\nname = '{simulator.prefix}furnace:Setpoint'\n"
                "for kelvin in 1200, 300:\n"
                "    epics.caput(name, kelvin, wait=True)\n"
                "    print(epics.caget(name, use_monitor=False))\n"
            )
            other = subprocess.run([command[0], "-c", script], capture_output=True, text=True)
            assert other.stdout.split() == ["900.0", "300.0"]
            assert first.lab.furnace.trip.get() == "sent to idle by another client"
            first.lab.furnace.acknowledge()
            first.lab.furnace.set(900).wait()
        with Session(standing, out=tmp_path / "third", progress=False) as third:
            assert third.lab.furnace.setpoint_K.get() == 300, "closing ramps down"
            assert third.lab.furnace.trip.get() == ""
            simulator.inject("water_loss")
            with pytest.raises(DeviceError, match="no cooling water"):
                third.lab.furnace.set(900).wait()


def test_a_furnace_is_hot_by_its_reading_and_whatever_the_limit_for_changing_cells(write):
    with Simulator(write('extends = "sim-exact"\n' + LATE_LOADING)) as simulator:
        raw = Raw(simulator)
        simulator.inject("water_loss")
        assert raw.put("furnace:Setpoint", 450) == 300
        assert raw.get("furnace:Trip") == ""
        simulator.inject("runaway", size=150)
        raw.put("clock:Wait", 100)
        assert raw.get("furnace:Trip") == "no cooling water"


def test_without_a_heartbeat_the_shutters_close_and_the_strip_lamp_goes_down(write):
    with Simulator(write(WATCHFUL)) as simulator:
        raw = Raw(simulator)
        names = "laser_shutter:Choice_RBV", "strip_lamp_current:Mtr.RBV"
        raw.put("bench:Heartbeat", "first")
        raw.put("laser_shutter:Choice", "open")
        raw.put("strip_lamp_current:Mtr", 10)
        for _ in range(6):
            time.sleep(0.5)
            raw.put("bench:Heartbeat", "first")
        assert [raw.get(name) for name in names] == ["open", 10]
        deadline = time.monotonic() + 10
        while [raw.get(name) for name in names] != ["closed", 0]:
            assert time.monotonic() < deadline
            time.sleep(0.1)
        raw.put("laser_shutter:Choice", "open")
        time.sleep(0.6)
        assert raw.get(names[0]) == "open", "a client without a heartbeat gets one timeout"


def test_resuming_clears_a_lost_heartbeat_alone_and_an_outsiders_idle_holds_at_idle_too(
    tmp_path, command
):
    with Simulator("sim-exact") as simulator:
        standing, raw = simulator.write_profile(tmp_path / "standing.toml"), Raw(simulator)
        session = partial(Session, standing, out=tmp_path / "out", progress=False)
        session().close()
        raw.put("bench:Heartbeat", "dying")
        raw.put("furnace:Setpoint", 1000)
        raw.put("bench:Release", "dying")
        with session(resume=True) as resumed:
            assert resumed.lab.furnace.trip.get() == ""
            name = f"{simulator.prefix}furnace:Setpoint"
            script = f"import epics\nepics.caput('{name}', 300, wait=True)"
            subprocess.run([command[0], "-c", script], check=True)
            assert resumed.lab.furnace.outage_s.get() == math.inf
        with session(resume=True) as resumed:
            assert resumed.lab.furnace.trip.get() == "sent to idle by another client"
