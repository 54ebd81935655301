"""Plan → Channel Access → IOC → driver → bytes → world, with the plans as they are."""

import json
import math

import pytest
from ophyd.utils.epics_pvs import AlarmSeverity

from radtherm import Session
from radtherm.analysis import InputError
from radtherm.plans import absolute_tie, fixed_point, responsivity_scan

pytestmark = pytest.mark.slow

# Without noise, all that is left between the two ways is the instruments' last digits.
EXACT = """
[simulation]
noise = false
drift = false
exact_certificates = true

[instruments]
meter.timeout_s = 1.5
mono.timeout_s = 1.5
"""


@pytest.fixture(scope="module")
def session(wired_profile, write, tmp_path_factory):
    profile = write(f"extends = {json.dumps(str(wired_profile))}\n{EXACT}")
    with Session(
        profile, dry_run=True, out=tmp_path_factory.mktemp("w"), progress=False
    ) as session:
        yield session


def test_a_cut_link_raises_an_alarm_and_recovers(session, short_campaign, write):
    lab, readback = session.lab, session.lab.monochromator.user_readback
    session.simulator.inject("link_cut", target="mono", duration_s=60)
    lab.clock.set(1).wait()
    reading = readback._read_pv.get_with_metadata(use_monitor=False, form="time", timeout=20)
    assert math.isnan(reading["value"])
    assert reading["severity"] == AlarmSeverity.INVALID
    assert "no answer" in lab.clock.instruments()["mono"]["problems"][0]
    with pytest.raises(InputError, match=r"mono.*no answer"):
        session.check(short_campaign)
    assert "1 steps" in session.check(write('[[steps]]\nplan = "wait"\nduration_days = 1'))
    lab.clock.set(60).wait()
    assert (readback.get(), readback.alarm_severity) == (350, AlarmSeverity.NO_ALARM)


def test_the_radiance_method_survives_a_cut_link_and_finds_the_truth(
    session, scan_settings, at_event
):
    lab, inject, incidents = session.lab, session.simulator.inject, []

    def note(name, document):
        if name == "event" and "cause" in document["data"]:
            incidents.append(document["data"])

    session.RE.subscribe(note)
    at_event(session, "primary", 30, lambda: inject("link_cut", target="meter", duration_s=25))
    at_event(session, "primary", 35, lambda: inject("garbled_reply", target="scanner"))
    session.RE(responsivity_scan(lab, **scan_settings))
    assert [each["action"] for each in incidents] == ["repeat the point"]
    assert "meter at TCPIP::127.0.0.1" in incidents[0]["cause"]
    session.RE(absolute_tie(lab, radiometer="fira2", repeats=2))
    session.RE(fixed_point(lab, radiometer="fira2", cell="Cu", steps_K=[20], hold_s=120))
    (result,) = session.results.as_json()["results"]
    assert result["temperature_K"] == pytest.approx(
        session.simulator.true_temperature_K("Cu"), abs=0.003
    )
    assert all(run.simulated for run in session.results.runs)
