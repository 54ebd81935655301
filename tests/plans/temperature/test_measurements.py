"""The main plans where things are not ideal."""

from dataclasses import replace

import pytest

import radtherm
from radtherm.analysis import InputError
from radtherm.plans import (
    MeasurementError,
    absolute_tie,
    find_cavity,
    fixed_point,
    responsivity_scan,
    trap_calibration,
    wait,
)
from radtherm.profiles import load_certificates

pytestmark = pytest.mark.slow

EXACT = 'extends = "sim-exact"\n'


def events(session, key):
    documents = radtherm.read_journal(session.folder)
    return [doc["data"] for name, doc in documents if name == "event" and key in doc["data"]]


def test_a_tie_is_repeated_when_the_source_moved(radtherm_lab, write, exact_calibration):
    profile = write(EXACT + "[simulation]\ndrift = true\nlaser_power_step = 0.02\n")
    session = radtherm_lab(profile, calibrations=exact_calibration)
    before = session.lab.calibrations.latest("fira2", "absolute_responsivity")
    session.RE(absolute_tie(session.lab, radiometer="fira2", repeats=12, exposure_s=20))
    accepted = [row["accepted"] for row in events(session, "accepted")]
    assert accepted.count(True) == 12 < len(accepted)
    assert session.results.calibrations[0].value == pytest.approx(before.value, rel=2e-5)


def test_a_source_that_never_settles_stops_the_tie(
    radtherm_lab, write, exact_calibration, assert_safe
):
    session = radtherm_lab(
        write(EXACT + "[simulation]\nnoise = true\n"), calibrations=exact_calibration
    )
    with pytest.raises(MeasurementError, match="source moved"):
        session.RE(absolute_tie(session.lab, radiometer="fira2", max_source_change_percent=1e-7))
    assert_safe(session.lab)
    assert not session.results.calibrations


def test_a_tie_on_the_bands_edge_gives_no_record(radtherm_lab, exact_calibration):
    session = radtherm_lab("sim-exact", calibrations=exact_calibration)
    session.RE(absolute_tie(session.lab, radiometer="fira2", wavelength_nm=657, repeats=2))
    assert "tie on its flat top" in session.results.problems[0]


def test_a_scan_that_cuts_the_band_off_gives_no_record(radtherm_lab):
    session = radtherm_lab("sim-exact")
    scan = {"start_nm": 630, "stop_nm": 655, "step_nm": 1, "repeats": 1}
    session.RE(responsivity_scan(session.lab, radiometer="fira2", **scan))
    assert "cut off: at stop_nm = 655" in session.results.problems[0]
    with pytest.raises(InputError, match="no calibration of relative_responsivity"):
        session.RE(absolute_tie(session.lab, radiometer="fira2"))


def test_a_plateau_shortens_as_the_step_grows_and_keeps_its_temperature(
    radtherm_lab, exact_calibration, assert_safe
):
    session = radtherm_lab("sim-exact", calibrations=exact_calibration)
    session.RE(fixed_point(session.lab, radiometer="fira2", cell="Co-C", steps_K=[20, 10, 30]))
    first, *others = session.results["Co-C"].cycles
    assert first.temperature_K == pytest.approx(1597.39 + 0.05, abs=0.01)
    assert [cycle.temperature_K for cycle in others] == pytest.approx([1597.39] * 2, abs=0.01)
    traces = session.results.runs[0].findings.traces
    at_20, at_10, at_30 = (t.plateaus.melts[0].end_s - t.plateaus.melts[0].start_s for t in traces)
    assert at_10 / at_20 == pytest.approx(2, rel=0.15)
    assert at_30 / at_20 == pytest.approx(2 / 3, rel=0.2)
    # The metal's 4 K, less the cavity's 3 s of lag at some 0.27 K/s.
    assert traces[0].plateaus.freezes[0].undercool == pytest.approx(4 - 0.8, abs=0.2)
    assert_safe(session.lab)


def test_drift_since_the_tie_is_corrected(radtherm_lab, exact_calibration, write):
    session = radtherm_lab("sim-exact", calibrations=exact_calibration)
    session.RE(wait(session.lab, duration_days=300))
    session.RE(fixed_point(session.lab, radiometer="fira2", cell="Cu", steps_K=[20]))
    assert session.results["Cu"].temperature_K == pytest.approx(1357.802, abs=0.01)
    none = load_certificates(write("[certificates.fira2]\ndrift_per_year = { value = 0, u = 0 }"))
    uncorrected = radtherm.analyse(session.folder, corrected=none)["Cu"]
    assert uncorrected.temperature_K < 1357.802 - 0.02


def test_a_corrected_certificate_reaches_a_record_from_another_folder(
    radtherm_lab, exact_calibration, write
):
    session = radtherm_lab("sim-exact", calibrations=exact_calibration)
    session.RE(fixed_point(session.lab, radiometer="fira2", cell="Cu", steps_K=[20]))
    longer = write("[certificates.sphere]\ndistance_mm = { value = 107.024918, u = 0.016 }")
    moved = radtherm.analyse(session.folder, corrected=load_certificates(longer))["Cu"]
    # 0.1 % more distance: the sphere was 0.2 % brighter, and so is the cell.
    expected_K = 2e-3 * 650e-9 * 1357.8**2 / 0.014388
    difference_K = moved.temperature_K - session.results["Cu"].temperature_K
    assert difference_K == pytest.approx(expected_K, rel=0.02)


def test_a_spot_off_centre_is_reported_and_then_found(
    radtherm_lab, exact_calibration, write, assert_safe
):
    profile = write(EXACT + "[simulation.truth.furnace]\ncavity_x_mm = 2.4\ncavity_y_mm = -1.3\n")
    session = radtherm_lab(profile, calibrations=exact_calibration)
    cell = {"radiometer": "fira2", "cell": "Cu"}
    with pytest.raises(MeasurementError, match="off centre or too large"):
        session.RE(fixed_point(session.lab, **cell, steps_K=[20]))
    assert_safe(session.lab)
    session.RE(find_cavity(session.lab, **cell))
    session.RE(fixed_point(session.lab, **cell, steps_K=[20]))
    assert session.results["Cu"].temperature_K == pytest.approx(1357.802, abs=0.01)


def test_a_spot_too_large_spoils_the_plateau_and_gives_no_number(
    radtherm_lab, exact_calibration, write
):
    profile = write(EXACT + "[simulation.truth.fira2]\nspot_diameter_mm = 3.7\n")
    session = radtherm_lab(profile, calibrations=exact_calibration)
    cell = {"radiometer": "fira2", "cell": "Co-C"}
    session.RE(find_cavity(session.lab, **cell))
    assert "3.70 mm, is too large" in session.results.notes[0]
    session.RE(fixed_point(session.lab, **cell, steps_K=[20]))
    assert "sees the furnace too: its spot is too large" in session.results.problems[0]
    assert not session.results.temperatures


def test_bad_settings_are_named_before_anything_moves(radtherm_lab):
    session = radtherm_lab()
    started_s = session.lab.clock.time_s.get()
    with pytest.raises(InputError, match="step: its unit is missing; write step_nm"):
        session.RE(responsivity_scan(session.lab, radiometer="fira2", step=1))
    with pytest.raises(InputError, match=r"beyond its limit of 2790 K(?s:.*)absolute_responsivity"):
        session.RE(fixed_point(session.lab, radiometer="fira2", cell="Re-C", steps_K=[60]))
    assert session.lab.clock.time_s.get() == started_s
    assert not session.results.runs


def test_a_fresh_calibration_of_the_trap_does_not_get_its_old_drift(radtherm_lab, write):
    drifted = "[certificates.trap]\ndrift = { value = -1e-3, u = 5e-5 }\n"
    session = radtherm_lab(write(EXACT + drifted))
    session.RE(trap_calibration(session.lab, repeats=2))
    trap, drift = (
        session.lab.calibrations.latest("trap", q) for q in ("responsivity_A_per_W", "drift")
    )
    assert trap.value * (1 + drift.value) * 647.1 / trap.at[0] == pytest.approx(
        0.52026 * 0.999, rel=1e-6
    )
    assert drift.u[0] == pytest.approx(5e-5)
    assert not replace(trap, runs=()).corrects(trap), "a measured record is never corrected away"


def test_calibrations_that_do_not_reach_far_enough_are_named(
    radtherm_lab, write, exact_calibration
):
    short = "[certificates.fira2]\n"
    short += "size_of_source = { diameter_mm = [2, 6], value = [0, 2e-4], u = 1e-5 }\n"
    short += "[certificates.furnace]\ncell_position_mm = { value = 50, u = 1 }\n"
    session = radtherm_lab(write(EXACT + short), calibrations=exact_calibration)
    cell = {"radiometer": "fira2", "cell": "Cu", "steps_K": [20]}
    with pytest.raises(
        InputError, match=r"limits of cell_position(?s:.*)short of the tie's source"
    ):
        session.RE(fixed_point(session.lab, **cell))
    high = "[certificates.fira2]\n"
    high += "non_linearity = { signal_A = [1e-6, 1e-5], value = [0, 1e-4], u = 1e-5 }"
    session = radtherm_lab(write(EXACT + high), calibrations=exact_calibration)
    session.RE(fixed_point(session.lab, **cell))
    assert (
        sum("outside the non-linearity calibration" in note for note in session.results.notes) == 2
    )
