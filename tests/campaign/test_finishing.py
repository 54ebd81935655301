"""A night goes on after what an operator would have waited out, and after a step that failed."""

import json
import subprocess
import sys
import time
from functools import partial

import pytest

import radtherm
from radtherm.analysis import InputError
from radtherm.plans import MeasurementError

pytestmark = pytest.mark.slow

RESTARTING = 'extends = "sim-exact"\n[furnace]\nrestart_within_s = 30\n'
CELL = '[[steps]]\nplan = "fixed_point"\nradiometer = "fira2"\ncell = "{}"\nsteps_K = {}\n'
GAINS = '[[steps]]\nplan = "amplifier_gains"\ndetector = "{}"\nrepeats = 1\n'
TIE = '[[steps]]\nplan = "absolute_tie"\nradiometer = "fira2"\nrepeats = 2\n'
PROFILE = '[[steps]]\nplan = "radiance_profile"\nradiometer = "fira2"\ncell = "Cu"\n'


def while_waiting(session, look):
    """What `look` gives at each pause of a suspension."""
    seen, actions = [], [""]

    def on_event(_name, event):
        actions.append(event["data"].get("action", ""))

    def on_message(message):
        if message.command == "set" and message.obj.name == "clock" and actions[-1] == "suspend":
            seen.append(look())

    session.RE.subscribe(on_event, "event")
    session.RE.msg_hook = on_message
    return seen


def test_a_dead_voltmeter_a_full_disk_and_a_brief_trip_do_not_cost_the_cell(
    radtherm_lab, write, at_event, exact_calibration
):
    session = radtherm_lab(write(RESTARTING), calibrations=exact_calibration)
    lab, inject = session.lab, session.simulator.inject
    at_event(session, "primary", 2, partial(inject, "nan", target="fira2", duration_s=5000))
    at_event(session, "primary", 4, partial(inject, "full_disk", duration_s=1500))
    at_event(session, "milestones", 1, partial(inject, "water_loss", duration_s=5))
    states = while_waiting(
        session,
        lambda: (
            lab.furnace.setpoint_K.get(),
            lab.furnace_shutter.position,
            radtherm.read_status(session.folder).get("storage", "")[-23:],
        ),
    )
    results = session.run(write(CELL.format("Cu", [20, 20])))
    assert set(states) == {(300, "closed", ""), (300, "closed", "No space left on device")}
    assert results["Cu"].temperature_K == pytest.approx(1357.802, abs=0.01)
    assert results.incidents[-1].endswith(
        "tripped (no cooling water, for 5 s): acknowledge it, and restart once"
    )
    replayed = radtherm.analyse(session.folder)
    assert (replayed["Cu"].temperature_K, replayed.incidents) == (
        results["Cu"].temperature_K,
        results.incidents,
    )
    status = radtherm.read_status(session.folder)
    assert (status["state"], status["storage"]) == ("finished", "")


def test_only_a_brief_trip_is_restarted_only_once_and_any_other_ends_the_campaign(
    radtherm_lab, write, at_event, assert_safe
):
    session = radtherm_lab(write(RESTARTING))
    campaign = write(PROFILE + GAINS.format("trap"))
    argon = partial(session.simulator.inject, "gas_loss", target="argon")
    at_event(session, "primary", 1, partial(argon, duration_s=45))
    with pytest.raises(MeasurementError, match="no argon purge"):
        session.run(campaign)
    assert not any("restart" in each for each in session.results.incidents)

    session.lab.furnace.acknowledge()
    for point in 1, 3:
        at_event(session, "primary", point, partial(argon, duration_s=10))
    with pytest.raises(MeasurementError, match="no argon purge"):
        session.run(campaign)
    assert sum("restart once" in each for each in session.results.incidents) == 1
    assert [run.title for run in session.results.runs] == ["radiance_profile Cu"] * 2
    assert_safe(session.lab)


def test_a_step_that_fails_costs_only_what_depends_on_it(cli, write, exact_calibration, tmp_path):
    """The earlier tie must not stand in for tonight's, and the trap is waited for only once."""
    steps = TIE, CELL.format("Cu", [20]), GAINS.format("trap"), GAINS.format("monitor")
    campaign = write("[suspension]\nmax_h = 1\n" + "".join(steps))
    faults = write('[[faults]]\nkind = "frozen"\ntarget = "trap"\n')
    options = "--profile", "sim-exact", "--calibrations", exact_calibration, "--faults", faults
    done = cli("run", campaign, "--dry-run", *options, "--out", tmp_path, "--json")
    assert done.returncode == 1
    report = json.loads(done.stdout)
    assert [each["instrument"] for each in report["calibrations"]] == ["monitor"]
    assert 3600 < report["lab_time_s"] < 2 * 3600
    for part in (
        "the campaign is incomplete: step 1 (absolute_tie fira2) failed: trap: ",
        "step 2 (fixed_point Cu) was skipped: it needs the absolute_responsivity of fira2, "
        "which step 1 did not give",
        "step 3 (amplifier_gains) failed",
    ):
        assert part in done.stderr.splitlines()[-1]
    assert radtherm.read_status(tmp_path)["state"] == "failed"


def test_a_broken_cell_is_not_heated_again_and_the_next_is_measured(
    radtherm_lab, write, exact_calibration
):
    session = radtherm_lab("sim-exact", calibrations=exact_calibration)
    session.simulator.inject("broken_cell", target="Co-C")
    with pytest.raises(MeasurementError, match=r"step 2 .* skipped: Co-C is not heated again"):
        session.run(write("".join(CELL.format(cell, [20]) for cell in ("Co-C", "Co-C", "Cu"))))
    assert session.results["Cu"].temperature_K == pytest.approx(1357.802, abs=0.01)
    assert "the other steps gave Cu" in session.message


def test_nothing_is_heated_for_a_tie_that_was_found_impossible(
    radtherm_lab, write, exact_calibration
):
    profile = write(
        'extends = "sim-exact"\n[certificates.trap]\n'
        "aperture_diameter_mm = { value = 1.4625, U = 0.0012, k = 2 }\n"
        "[simulation.truth.trap]\naperture_diameter_mm = 2.925\n"
    )
    scan = exact_calibration.glob("calibrations/*relative_responsivity*")
    session = radtherm_lab(profile, calibrations=list(scan))
    with pytest.raises(MeasurementError, match=r"step 3 .* skipped: .* step 2 found impossible"):
        session.run(write(TIE + CELL.format("Cu", [20]) + CELL.format("Co-C", [20])))
    assert session.lab.cell.position == "Cu"


def test_somebodys_intervention_ends_the_campaign(radtherm_lab, write, at_event, exact_calibration):
    session = radtherm_lab("sim-exact", calibrations=exact_calibration)
    at_event(session, "milestones", 1, lambda: session.lab.laser_shutter.set("closed").wait())
    with pytest.raises(MeasurementError, match=r"^somebody closed laser_shutter"):
        session.run(write(TIE + GAINS.format("trap")))
    assert len(session.results.runs) == 1


def test_helium_is_asked_for_only_by_a_campaign_that_needs_it(radtherm_lab, write):
    session = radtherm_lab("sim-exact")
    session.simulator.inject("gas_loss", target="helium")
    assert "1 steps" in session.check(write(PROFILE))
    with pytest.raises(InputError, match="cannot be heated: no helium purge"):
        session.check(write(PROFILE.replace("Cu", "Pt-C")))


@pytest.mark.skipif(sys.platform != "linux", reason="it limits a running process's files")
def test_after_a_disk_that_stays_full_the_status_is_true_and_no_file_is_empty(
    command, write, tmp_path
):
    import resource

    campaign = write("[suspension]\nmax_h = 0.1\n" + GAINS.format("trap") * 20)
    run = [*command, "run", campaign, "--dry-run", "--out", tmp_path, "--json"]
    with subprocess.Popen(
        run, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        while len(list(tmp_path.glob("journal/*"))) < 2:
            assert process.poll() is None
            time.sleep(0.01)
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (0, 0))
        stdout, stderr = process.communicate(timeout=100)
    assert process.returncode == 1, stderr
    assert "ended early" in stderr.splitlines()[-1]
    assert "the journal cannot be written: File too large" in stderr.splitlines()[-1]
    status = radtherm.read_status(tmp_path)
    assert (status["state"], status["message"][:16]) == ("failed", "the disk is full")
    assert not list(tmp_path.glob("*results*"))
    assert all(path.stat().st_size for path in tmp_path.glob("*.*") if path.name[0] != ".")
    counted = json.loads(stdout)["calibrations"]
    assert len(counted) == len(radtherm.analyse(tmp_path).calibrations)
