"""Mapped devices against EPICS base. test_epics_base.py runs these in a network namespace."""

import math
import subprocess
import sys
import time
from pathlib import Path
from typing import ClassVar

import pytest
from bluesky import plans as bp
from ophyd.utils import LimitError

from radtherm import Session, check_laboratory, read_journal
from radtherm.analysis import InputError
from radtherm.bench.network import simulator_environment
from radtherm.devices import DeviceError
from radtherm.extend import Step, Use, add_method, preset

HERE = Path(__file__).parent
pytestmark = pytest.mark.timeout(90)


@pytest.fixture(scope="module")
def ioc():
    with simulator_environment() as environment:
        command = [sys.executable, HERE / "isolated.py", "serve"]
        with subprocess.Popen(command, env=environment, stdin=subprocess.PIPE) as process:
            process.address = f"127.0.0.1:{environment['EPICS_CA_SERVER_PORT']}"
            yield process


@pytest.fixture(scope="module")
def profile(ioc, write):
    def profile(changes="", prefix="BASE:"):
        epics = f'[epics]\nprefix = "{prefix}"\naddresses = ["{ioc.address}"]\n'
        return write(f'extends = "{HERE / "lab.toml"}"\n{epics}{changes}')

    return profile


@pytest.fixture(scope="module")
def session(profile, tmp_path_factory):
    with Session(profile(), out=tmp_path_factory.mktemp("base"), progress=False) as session:
        yield session


@pytest.fixture
def lab(session):
    return session.lab


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr("radtherm.devices.operation._DEADLINE_MARGIN_S", 0.3)


def test_records_that_do_not_fit_are_named_together(profile):
    changes = """
        [epics.pvs]
        room.Temperature = { pv = "ENV:T", unit = "K" }
        room.Pressure = "ENV:RH"
        lift.Readback = "ADC:Wf"
        lamp.Choice = "AMP:Range"
        lamp_shutter.Choice = "SH:Cmd"
        fira.Gain = "AMP:Range"
        slit.Readback = "SLIT:Pos.SEVR"
        slit.Setpoint = "SLIT:Set.STAT"
    """
    with pytest.raises(InputError) as error:
        check_laboratory(profile(changes))
    for line in (
        "room: ENV:T: its IOC says that it is in degC, and the profile in K",
        "room: ENV:RH: it has no unit (EGU); if that is one of Pa, hPa",
        "lift: ADC:Wf: it is an array",
        "lamp: AMP:Range: it has the states '1 uA/V', '100 nA/V', '10 nA/V', and not 'halogen'",
        "lamp_shutter: SH:Cmd: it has the states 'In', 'Out', and not 'open'",
        "fira: AMP:Range: it holds a state or a text, where a number is needed; say in states",
        "slit: SLIT:Set.STAT: its IOC gives this computer no write access",
    ):
        assert line in str(error.value)


def test_one_invented_certificate_keeps_real_instruments_from_use(profile):
    changes = """
        [certificates.trap]
        drift = { value = 0, half_width = 5e-4, source = "Invented" }
        overfill = { value = 7e-4, u = 1e-4, source = "our own measurement" }
    """
    with pytest.raises(InputError, match=r"with your own, or delete them: trap\.drift$"):
        check_laboratory(profile(changes))


def test_readings_come_in_our_units_and_lab_time(lab):
    readings = lab.room.read()
    assert [each["value"] for each in readings.values()] == pytest.approx([295.65, 93_800, 40])
    before_s = time.time()
    assert lab.room.read()["room_pressure_Pa"]["timestamp"] >= before_s
    assert lab.room.describe()["room_pressure_Pa"]["units"] == "Pa"


def test_a_move_waits_for_its_readback_within_both_limits(lab):
    assert lab.slit.limits == (0.02, 2)
    with pytest.raises(LimitError, match=r"2\.5 mm is outside 0\.02 to 2 mm"):
        lab.slit.set(2.5)
    lab.slit.set(0.7).wait()
    assert lab.slit.position == pytest.approx(0.7)


def test_stop_halts_an_axis_that_has_no_stop_pv(lab):
    status = lab.slit.set(2)
    while lab.slit.position < 0.8:
        time.sleep(0.01)
    lab.slit.stop()
    time.sleep(0.4)
    assert not status.success
    assert lab.slit.position == lab.slit.user_setpoint.get() < 2


def test_a_refused_write_fails_at_once(lab):
    with pytest.raises(DeviceError, match="lift: stopped at 0 mm on its way to 3"):
        lab.lift.set(3).wait(5)


def test_states_go_by_their_names_or_by_the_profile(lab):
    assert lab.lamp.position == "(0)", "Off is none of our choices"
    for device, choice in (lab.lamp, "xenon"), (lab.lamp_shutter, "open"):
        device.set(choice).wait()
        assert device.position == choice
    assert lab.lamp_shutter.choice_command.get(as_string=True) == "open"
    lab.lamp_shutter.stop()
    assert lab.lamp_shutter.choice_command.get() == "closed"


def test_a_triggered_meter_finds_its_gain_and_fails_on_overload(lab):
    lab.slit.set(1.5).wait()
    lab.lamp_shutter.set("open").wait()
    lab.fira.integration_time_s.set(0.002).wait()
    lab.fira.trigger().wait()
    assert (lab.fira.gain.get(), lab.fira.volts.get()) == pytest.approx((1e7, 3), rel=1e-4)
    lab.fira.autorange.set(False).wait()
    lab.fira.gain_V_per_A.set(1e8).wait()
    with pytest.raises(DeviceError, match=r"fira: overload, 30\.0 V"):
        lab.fira.trigger().wait()


def test_a_free_running_meter_gives_no_reading_twice_nor_one_that_had_begun(lab):
    lab.monitor.samples.set(3).wait()
    lab.monitor.integration_time_s.set(0.001).wait()
    before_V = lab.monitor.readings_V.get()
    lab.monitor.trigger().wait()
    counts = [round(1000 * (volts - before_V)) for volts in lab.monitor.burst.volts.get()]
    assert 2 <= counts[0] < counts[1] < counts[2]


def test_waveforms_fill_a_burst(lab):
    lab.trap.integration_time_s.set(0.007).wait()
    lab.trap.samples.set(6).wait()
    lab.trap.trigger().wait()
    assert list(lab.trap.burst.volts.get()) == [1, 2, 3, 4, 1, 2]
    assert sorted(times_s := lab.trap.burst.time_s.get()) == list(times_s)


def test_the_laser_closes_on_a_scanned_wavemeter(lab):
    lab.laser.dial.set(645).wait()
    lab.laser.set(650).wait()
    assert (lab.laser.position, lab.laser.dial.position) == pytest.approx((650, 649.7))
    lab.laser.power_setpoint_mW.set(70).wait()
    with pytest.raises(DeviceError, match=r"power_setpoint_mW is 100\.0, not 200"):
        lab.laser.power_setpoint_mW.set(200).wait()


def test_an_invalid_or_stale_record_never_passes(profile, tmp_path, impatient):
    changes = """
        [bath]
        setpoint_K = 296.15
        [epics.pvs]
        bath.Temperature = "ENV:Water"
        monitor.Volts = { pv = "ENV:RH", unit = "V" }
    """
    with Session(profile(changes, "OTHER:"), out=tmp_path, progress=False) as other:
        assert math.isnan(other.lab.bath.temperature_K.get())
        other.lab.monitor.integration_time_s.set(0.001).wait()
        with pytest.raises(DeviceError, match="ENV:RH gave no new reading"):
            other.lab.monitor.trigger().wait()


class Throughput(Step):
    plan_name: ClassVar = "throughput"

    def uses(self, equipment):
        return Use("fira"), Use("lamp_shutter"), preset("slit", 1.0), preset("lamp", "halogen")

    def progress(self):
        return "primary", 1

    def measure(self, recorder):
        yield from recorder.move(lamp_shutter="open")
        yield from recorder.wait(0.1)
        yield from recorder.expose("fira", 0.05)
        yield from recorder.measure("fira")
        yield from recorder.save("primary")
        yield from recorder.darks(0.05)


def test_plans_run_with_no_ioc_of_ours(session, lab):
    session.RE(add_method(Throughput)(lab))
    session.RE(bp.scan([lab.fira, lab.lamp], lab.slit, 1, 0.8, 2))
    documents = list(read_journal(session.folder))
    rows = [document["data"] for name, document in documents if name == "event"]
    currents_A = [row["fira_current_A"] for row in rows if "fira_current_A" in row]
    assert currents_A[:2] == pytest.approx([2e-7, 1e-12], rel=0.02, abs=0)
    assert [row["slit"] for row in rows[-2:]] == pytest.approx([1, 0.8])
    assert documents[0][1]["instruments"]["fira"] == "real"
    assert not session.results.problems + session.results.incidents


def test_a_second_session_is_kept_off_the_bench(session, profile):
    with pytest.raises(ConnectionRefusedError, match="another session on this computer"):
        check_laboratory(profile())


def test_a_move_whose_ioc_dies_fails_and_is_noticed(ioc, lab):
    status = lab.slit.set(0.02 if lab.slit.position > 1 else 2)
    ioc.kill()
    with pytest.raises(DeviceError, match="slit"):
        status.wait(30)
    while lab.slit.connected:
        time.sleep(0.01)
    while not lab.bench.interruptions:
        time.sleep(0.01)
