"""Readings that cannot give a result give none, and say why."""

import pytest

from radtherm import Session, plans

from ...tampering import Tampered


def scan(run, keep):
    run.streams["primary"] = [row for row in run.streams["primary"] if keep(row["dial_nm"])]
    return run


def flat_out(run, key, value):
    return run.change("primary", key, lambda _: value)


SCAN, TIE, CELL = "responsivity_scan", "absolute_tie", "fixed_point"
LASER_NM = "laser_vacuum_wavelength_nm"
NEON_NM = [614.30627, 633.44276, 650.65277, 667.82766, 703.24128]


@pytest.mark.parametrize(
    ("plan", "tamper", "said"),
    [
        (SCAN, lambda r: flat_out(r, "trap_volts", 0.0), "trap saw no light"),
        (SCAN, lambda r: flat_out(r, "fira2_monitor_volts", 0.0), "monitor saw no light"),
        (SCAN, lambda r: flat_out(r, "trap_monitor_volts", 0.0), "monitor saw no light"),
        (SCAN, lambda r: flat_out(r, "fira2_u_volts", 1.0), "fira2 saw no band"),
        (SCAN, lambda r: scan(r, lambda nm: nm > 638), "cut off: at start_nm"),
        (SCAN, lambda r: scan(r, lambda nm: nm < 662), "cut off: at stop_nm"),
        (SCAN, lambda r: scan(r, lambda nm: nm % 3 == 0), "a step of 3 nm is coarse"),
        (SCAN, lambda r: r.drop("dark_trap"), "trap has no dark reading at 1e+07 V/A"),
        (TIE, lambda r: flat_out(r, "fira2_volts", 0.0), "fira2 saw no light"),
        (TIE, lambda r: flat_out(r, "fira2_u_volts", 0.1), "fira2 saw no light"),
        (TIE, lambda r: flat_out(r, "after_trap_volts", 0.0), "trap saw no light"),
        (TIE, lambda r: flat_out(r, LASER_NM, 656.0), "tie on its flat top"),
        (TIE, lambda r: flat_out(r, LASER_NM, 680.0), "outside the scanned band"),
        (
            TIE,
            lambda r: flat_out(r, "fira2_gain", 2e8).change(
                "dark_fira2", "fira2_gain", (2.0).__mul__
            ),
            "fira2 has no gain calibration at 2e+08 V/A",
        ),
        (CELL, lambda r: r.drop("milestones"), "no cycle gave a plateau"),
        (CELL, lambda r: r.drop("primary", phase="freeze"), "0 plateaus with a freeze"),
        (CELL, lambda r: r.with_cycles(1.1), "impossible for that fixed point"),
        (CELL, lambda r: r.with_cycles(0.9), "impossible for that fixed point"),
        (CELL, lambda r: r.with_cycles(0.25), "too low, as from a radius typed for a diameter"),
        (
            CELL,
            lambda r: r.change("primary", "fira2_burst_volts", (0.998).__mul__, phase="freeze"),
            "K above its freeze, so the radiometer sees the furnace",
        ),
    ],
)
def test_the_radiance_method(plan, tamper, said):
    assert said in tamper(Tampered(plan)).refusal()


@pytest.mark.parametrize("plan", [SCAN, TIE, CELL])
def test_untouched_they_give_results(plan):
    results = Tampered(plan).results()
    assert results.problems == results.doubts == ()
    assert results.calibrations or results.temperatures


@pytest.mark.parametrize("plan", [SCAN, TIE])
def test_a_calibration_that_was_cut_short_gives_no_record(plan):
    run = Tampered(plan)
    run.stop["exit_status"] = "abort"
    assert "did not finish" in run.refusal()


def test_a_coarse_scan_that_still_serves_says_so():
    results = scan(Tampered(SCAN), lambda nm: nm % 2 == 0).results()
    assert "a step of 2 nm is coarse" in results.notes[0]
    assert results.calibrations


def test_a_run_that_resumes_a_lost_journal_gives_nothing():
    run = Tampered(CELL)
    run.start["resumes"] = {"run": "0123456789", "keeps_readings": True}
    assert "whose journal is missing" in run.refusal()


@pytest.fixture(scope="module")
def characterised(exact_calibration, tmp_path_factory):
    """The shortest run of each plan that checks its readings."""
    options = {"calibrations": exact_calibration, "out": tmp_path_factory.mktemp("short")}
    with Session("sim-exact", dry_run=True, progress=False, **options) as session:
        lab, fira2 = session.lab, {"radiometer": "fira2"}
        for plan in (
            plans.amplifier_gains(lab, detector="monitor"),
            plans.trap_uniformity(lab, rings=2),
            plans.laser_background(lab, **fira2),
            plans.out_of_band_scan(
                lab, **fira2, start_nm=615, stop_nm=685, knots_nm=[610, 620, 680, 690]
            ),
            plans.wavelength_scale(lab, neon_lines_nm=NEON_NM, argon_lines_nm=[], step_nm=0.2),
            plans.trap_calibration(lab, repeats=2),
            plans.find_cavity(lab, **fira2, cell="Cu", reach_mm=3),
        ):
            session.RE(plan)
    assert session.results.problems == ()
    return session.folder


@pytest.mark.parametrize(
    ("plan", "tamper", "said"),
    [
        (
            "amplifier_gains",
            lambda r: r.change("primary", "monitor_volts", (0.7).__mul__),
            "does not follow the current source",
        ),
        (
            "amplifier_gains",
            lambda r: r.change("primary", "monitor_volts", (1.3).__mul__),
            "does not follow the current source",
        ),
        (
            "trap_uniformity",
            lambda r: r.change("primary", "trap_volts", (0.8).__mul__),
            "has left the aperture",
        ),
        ("laser_background", lambda r: flat_out(r, "fira2_volts", 0.0), "did not see the laser"),
        ("out_of_band_scan", lambda r: scan(r, lambda nm: not 640 < nm < 660), "is in the band"),
        ("wavelength_scale", lambda r: flat_out(r, "trap_volts", 0.0), "left out: not seen"),
        ("wavelength_scale", lambda r: flat_out(r, "trap_volts", 1.0), "runs off its scan"),
        (
            "trap_calibration",
            lambda r: r.change("primary", "cryogenic_power_W", (0.1).__mul__),
            "missed the beam",
        ),
        (
            "trap_calibration",
            lambda r: r.change("primary", "cryogenic_power_W", (0.99).__mul__),
            "electrons of each photon",
        ),
        (
            "find_cavity",
            lambda r: flat_out(flat_out(r, "fira2_volts", 1.0), "fira2_gain", 1e9),
            "no cavity stands out",
        ),
    ],
)
def test_the_characterisation(characterised, plan, tamper, said):
    assert said in tamper(Tampered(plan, characterised)).refusal()


def test_a_scan_for_leaks_with_gaps_says_so_and_keeps_the_allowance(characterised):
    run = Tampered("out_of_band_scan", characterised)
    whole = run.results()
    assert (whole.notes, "gapless_nm" in whole.calibrations[0].details) == ((), True)
    dials_nm = sorted(row["dial_nm"] for row in run.streams["primary"])
    gappy = scan(run, lambda nm: nm != dials_nm[1]).results()
    assert "where a narrow leak could hide" in gappy.notes[0]
    assert "gapless_nm" not in gappy.calibrations[0].details


def test_a_leak_is_known_to_5_percent_as_the_trap_is_so_far_from_the_band(characterised):
    run = Tampered("out_of_band_scan", characterised)
    peak_A = max(row["fira2_current_A"] for row in run.streams["primary"])
    for row in run.streams["primary"]:
        row["fira2_volts"] += 1e-3 * peak_A * row["fira2_gain"] * (row["dial_nm"] > 670)
    (table,) = run.results().calibrations
    assert table.values[-1] > 5e-4
    assert table.u[-1] / table.values[-1] == pytest.approx(0.05, rel=0.01)
