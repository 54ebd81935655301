"""A result that disagrees with what else is known says so everywhere; one that cannot be fails."""

import csv
import json
from dataclasses import replace

import pytest

import radtherm
from radtherm import Session
from radtherm.analysis import InputError, load_calibrations
from radtherm.analysis.calibration.library import Library
from radtherm.analysis.calibration.storage import save_calibration
from radtherm.analysis.views.prompt.results import page_of
from radtherm.plans import (
    MeasurementError,
    absolute_tie,
    blackbody_comparison,
    fixed_point,
    its90_reference,
    responsivity_scan,
)
from radtherm.profiles import load_certificates, load_profile
from radtherm.store.status import status_text

pytestmark = pytest.mark.slow

EXACT = 'extends = "sim-exact"\n'
COPPER = '[[steps]]\nplan = "fixed_point"\nradiometer = "fira2"\ncell = "Cu"\nsteps_K = [20]\n'
RADIUS = """
[certificates.trap]
aperture_diameter_mm = { value = 1.4625, U = 0.0012, k = 2 }
[simulation.truth.trap]
aperture_diameter_mm = 2.925
"""
# λ T² / c2 at the copper point.
KELVIN_PER_UNIT = 650e-9 * 1357.8**2 / 0.014388


@pytest.fixture(scope="module")
def reads_low(write, exact_calibration, tmp_path_factory):
    """The cavity is 0.5 % darker than its certificate says."""
    profile = write(EXACT + "[simulation.truth.Cu]\nemissivity = 0.9947\n")
    options = {"calibrations": exact_calibration, "out": tmp_path_factory.mktemp("low")}
    with Session(profile, dry_run=True, progress=False, **options) as session:
        session.outcome = session.run(write(COPPER + "[acceptance]\nallow_doubts = false\n"))
    return session


def test_a_result_off_its_reference_value_is_in_doubt(reads_low):
    result = reads_low.outcome["Cu"]
    off_K = -0.005 * KELVIN_PER_UNIT
    assert result.En == pytest.approx(off_K / (result.U_K**2 + 0.08**2) ** 0.5, rel=0.02)
    (doubt,) = result.doubts
    assert f"Cu is {off_K:.2f} K from its reference value" in doubt
    (breach,) = reads_low.outcome.breaches
    assert "allow_doubts = false" in breach


def test_the_doubt_stands_beside_the_number_everywhere(reads_low, cli):
    result, folder = reads_low.outcome["Cu"], reads_low.folder
    (doubt,) = result.doubts
    assert cli("report", folder, "--csv", folder / "report-results.csv").returncode == 0
    (exported,) = csv.DictReader(
        (folder / "report-results.csv").read_text("utf-8-sig").splitlines()
    )
    stored = json.loads((folder / "results.json").read_text())
    assert stored["results"][0]["doubts"] == [exported["doubts"]] == [doubt]
    for text in (
        str(result),
        reads_low.message,
        page_of(result).text(),
        page_of(reads_low.outcome).html(),
        status_text(radtherm.read_status(folder)),
        cli("analyse", folder).stdout,
        (folder / "log.txt").read_text(encoding="utf-8"),
        (folder / "report.html").read_text(encoding="utf-8"),
    ):
        assert doubt in text


@pytest.mark.parametrize(
    ("emissivity", "said"),
    [(0.9947, ""), (0.9, "impossible for that fixed point")],
)
def test_the_same_readings_with_other_certificates(reads_low, write, emissivity, said):
    corrected = write(f"[certificates.Cu]\nemissivity = {{ value = {emissivity}, u = 1e-4 }}\n")
    results = radtherm.analyse(reads_low.folder, corrected=load_certificates(corrected))
    assert results.doubts == ()
    assert len(results.temperatures) == (not said)
    assert said in "".join(results.problems)


def test_a_t90_shares_the_doubt_of_the_freeze_that_it_starts_from(
    radtherm_lab, write, exact_calibration
):
    profile = write(EXACT + "[simulation.truth.Cu]\nemissivity = 0.9967\n")
    session = radtherm_lab(profile, calibrations=exact_calibration)
    cycles = {"radiometer": "fira2", "cell": "Cu", "steps_K": [20]}
    session.RE(its90_reference(session.lab, **cycles))
    session.RE(fixed_point(session.lab, scales=["ITS-90"], **cycles))
    (doubt,) = session.results["Cu", "ITS-90"].doubts
    assert doubt.startswith("it starts from Cu, whose thermodynamic temperature disagreed")


def test_an_impossible_tie_is_caught_before_the_cycles_and_not_used_again(
    radtherm_lab, write, exact_calibration
):
    (scan,) = [r for r in load_calibrations(exact_calibration) if r.at.size]
    kept = save_calibration(scan, write("").parent / "scan")
    session = radtherm_lab(write(EXACT + RADIUS), calibrations=kept)
    session.RE(absolute_tie(session.lab, radiometer="fira2", repeats=2))
    tie = session.lab.calibrations.latest("fira2", "absolute_responsivity")
    cause = r"impossible: the signal is 4\.0\d? times too high, as from a radius typed for a diam"
    with pytest.raises(MeasurementError, match=cause):
        session.RE(fixed_point(session.lab, radiometer="fira2", cell="Cu"))
    assert not session.results.temperatures
    assert [path.suffix for path in session.folder.glob("calibrations/*")] == [".withdrawn"]
    assert not session.results.runs[-1].findings.traces
    comparison = {"radiometer": "customer", "standard": "fira2", "setpoints_K": [1300, 1400, 1500]}
    with pytest.raises(InputError, match="no calibration of absolute_responsivity"):
        session.RE(blackbody_comparison(session.lab, **comparison))
    session.lab.calibrations.add(tie)
    with pytest.raises(MeasurementError, match=cause):
        session.RE(blackbody_comparison(session.lab, **comparison))
    assert session.results.calibrations == (tie,)


def test_a_tie_unlike_the_last_is_in_doubt_and_passes_that_on(
    radtherm_lab, write, exact_calibration
):
    """A distance that is 0.5 % longer than its certificate makes the tie 1 % high."""
    moved = write(EXACT + "[simulation.truth.sphere]\ndistance_mm = 107.453\n")
    session = radtherm_lab(moved, calibrations=exact_calibration)
    session.RE(absolute_tie(session.lab, radiometer="fira2", repeats=2))
    (tie,) = load_calibrations(session.folder)
    (doubt,) = tie.doubts
    assert "fira2 absolute tie has changed by +1.00% since its record of 2026-01-05" in doubt
    distance = session.lab.calibrations.latest("sphere", "distance_mm")
    session.lab.calibrations.add(replace(distance, values=distance.values * 1.005))
    session.RE(fixed_point(session.lab, radiometer="fira2", cell="Cu", steps_K=[20]))
    assert doubt in session.results["Cu"].doubts
    assert "earlier value of sphere distance" in "".join(session.results["Cu"].doubts)


@pytest.mark.parametrize(
    ("A_per_W", "error", "said"),
    [(0.53, InputError, "impossible: at 647.3 nm it makes 1.0152"), (0.47, None, "is 0.900")],
)
def test_a_traps_efficiency_is_held_to_physics(
    radtherm_lab, write, scan_settings, A_per_W, error, said
):
    entry = f"{{ wavelength_nm = 647.1, value = {A_per_W}, u = 1e-4 }}"
    session = radtherm_lab(write(f"{EXACT}[certificates.trap]\nresponsivity_A_per_W = {entry}\n"))
    plan = responsivity_scan(session.lab, **scan_settings)
    if error:
        with pytest.raises(error, match=said):
            session.RE(plan)
    else:
        session.RE(plan)
        assert said in "".join(session.results.doubts)


@pytest.mark.parametrize(
    ("entry", "doubted"),
    [
        ("107.0, u = 0.016", True),
        ("106.95, u = 0.016", False),
        ("107.0, u = 0.016, date = 2026-01-01", False),
    ],
)
def test_a_record_that_rests_on_a_corrected_certificate_is_in_doubt(
    write, exact_calibration, entry, doubted
):
    profile = load_profile(
        write(f"{EXACT}[certificates.sphere]\ndistance_mm = {{ value = {entry} }}")
    )
    records = load_calibrations(exact_calibration)
    doubts = list(Library([*profile.certificates, *records]).second_thoughts(records))
    assert ["earlier value of sphere distance" in each for each in doubts] == [True] * doubted


def test_records_of_another_simulation_are_refused(exact_calibration, tmp_path):
    with pytest.raises(InputError, match="was measured in another simulation"):
        Session("sim", dry_run=True, seed=5, calibrations=exact_calibration, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_records_of_real_instruments_shape_the_simulated_ones(
    radtherm_lab, write, exact_calibration, tmp_path
):
    (tie,) = [r for r in load_calibrations(exact_calibration) if not r.at.size]
    details = {key: value for key, value in tie.details.items() if key != "world"}
    save_calibration(replace(tie, details=details, simulated=False), tmp_path)
    unlike = "[simulation.radiometers.fira2]\ncentre_nm = 655\npeak_A_m2_sr_per_W = 5e-10\n"
    session = radtherm_lab(write(EXACT + unlike), calibrations=tmp_path)
    session.RE(fixed_point(session.lab, radiometer="fira2", cell="Cu", steps_K=[20]))
    assert session.results["Cu"].temperature_K == pytest.approx(1357.802, abs=0.01)
