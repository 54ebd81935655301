"""The other realisations and the transfer, shortened, against the truth of sim-exact.

The shipped campaigns run whole in benchmarks/coverage.py.
"""

import json
from datetime import UTC, datetime

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import radtherm
from radtherm import plans
from radtherm.analysis import InputError
from radtherm.analysis.calibration.library import Library
from radtherm.bench.truths import truths_K
from radtherm.profiles import load_campaign, load_profile

pytestmark = pytest.mark.slow

CLOSURE_K = 0.010
TRUE_K = {"Cu": 1357.802, "Co-C": 1597.39, "Pt-C": 2011.43, "Re-C": 2747.84}
IMPURITIES_K = -0.02
PROFILE = f"""extends = "sim-exact"
[certificates.Cu]
impurities_K = {{ value = {IMPURITIES_K}, half_width = 0.04 }}
"""
# Far off, to show that the lens is measured and not taken from its certificate.
PROFILE += "[simulation.truth]\nhybrid_optics.lens_transmittance = 0.91\n"
TWO = {"steps_K": [30, 30], "hold_s": 120}
ONE = {"cell": "Cu", "steps_K": [20], "hold_s": 120}
FIRA, BARE, CUSTOMER = ({"radiometer": name} for name in ("fira2", "bare", "customer"))
SCALES = {
    "ratio to Cu, n = 1 (Cu)": {"known_cells": ["Cu"]},
    "Sakuma-Hattori, n = 2 (Cu, Re-C)": {"known_cells": ["Cu", "Re-C"]},
    "Sakuma-Hattori, n = 3 (Cu, Co-C, Re-C)": {"known_cells": ["Cu", "Co-C", "Re-C"]},
    "Sakuma-Hattori, n = 4 (Cu, Co-C, Pd-C, Re-C)": {"known_cells": ["Cu", "Co-C", "Pd-C", "Re-C"]},
    "Bloembergen, difference form, n = 2 (Cu, Re-C)": {
        "known_cells": ["Cu", "Re-C"],
        "method": "two-point",
    },
}
SDWT = {"radiometer": "spectro", "cold_K": 1358, "hot_K": 2760, "step_nm": 20, "repeats": 2}
STEPS = [
    ("responsivity_scan", BARE, {"start_nm": 628, "stop_nm": 673, "step_nm": 1, "repeats": 1}),
    ("power_tie", BARE, {"repeats": 2}),
    ("irradiance_tie", BARE, {"repeats": 2}),
    ("lens_transmittance", {"wavelength_nm": 650, "repeats": 2}),
    *(("fixed_point", BARE, ONE, {"method": each}) for each in ("power", "irradiance", "hybrid")),
    ("its90_reference", FIRA, ONE),
    ("cell_signal", CUSTOMER, ONE, {"as_is": True}),
    ("cell_signal", FIRA, TWO, {"cell": "Co-C"}),
    ("cell_signal", CUSTOMER, TWO, {"cell": "Co-C", "as_is": True}),
    ("cell_signal", FIRA, TWO, {"cell": "Pd-C"}),
    ("cell_signal", FIRA, TWO, {"cell": "Pt-C"}),
    ("cell_signal", CUSTOMER, TWO, {"cell": "Pt-C", "as_is": True}),
    ("cell_signal", FIRA, TWO, {"cell": "Re-C"}),
    ("cell_signal", CUSTOMER, TWO, {"cell": "Re-C", "as_is": True}),
    ("fixed_point", FIRA, TWO, {"cell": "Re-C", "scales": ["ITS-90", "thermodynamic"]}),
    *(("relative_scale", FIRA, each, {"unknown_cells": ["Pt-C"]}) for each in SCALES.values()),
    (
        "blackbody_comparison",
        CUSTOMER,
        {"standard": "fira2", "scale": "ITS-90", "repeats": 2},
        {"setpoints_K": [1290, 1800, 2300, 2800]},
    ),
    ("thermometer_certificate", CUSTOMER, {"check_cells": ["Pt-C"]}),
    (
        "thermometer_certificate",
        CUSTOMER,
        {"known_cells": ["Cu", "Pt-C", "Re-C"], "check_cells": ["Co-C"]},
    ),
    ("sdwt", SDWT),
    ("sdwt", SDWT, {"responsivity_from": "cold", "reference_K": 1359.4, "u_reference_K": 0.1}),
    (
        "strip_lamp_calibration",
        FIRA,
        {"currents_A": [6, 8, 11, 14], "wavelengths_nm": [650, 900], "repeats": 2},
    ),
]


def campaign_text(steps):
    return "".join(
        f'[[steps]]\nplan = "{plan}"\n'
        + "".join(f"{k} = {json.dumps(v)}\n" for part in parts for k, v in part.items())
        for plan, *parts in steps
    )


@pytest.fixture(scope="module")
def session(write, exact_calibration, tmp_path_factory):
    options = {"calibrations": exact_calibration, "out": tmp_path_factory.mktemp("methods")}
    with radtherm.Session(write(PROFILE), dry_run=True, progress=False, **options) as session:
        results = session.run(write(campaign_text(STEPS)))
        assert results.problems == results.incidents == ()
        yield session


@pytest.fixture(scope="module")
def stored(session):
    return json.loads((session.folder / "results.json").read_text())


def by_method(session, method):
    (found,) = [each for each in session.results.temperatures if each.method == method]
    return found


def table(session, start):
    return next(each for each in session.results.tables if each.title.startswith(start))


def t90_K(true_K, pure_cu_K=TRUE_K["Cu"] - IMPURITIES_K, vacuum_m=650e-9):
    """Equation 15 of the ITS-90's text."""
    true_c2, c2 = 0.014387768775 / vacuum_m, 0.014388 / vacuum_m
    ratio = np.expm1(true_c2 / pure_cu_K) / np.expm1(true_c2 / true_K)
    return c2 / np.log1p(np.expm1(c2 / 1357.77) / ratio)


@pytest.mark.parametrize("method", ["power", "irradiance", "hybrid"])
def test_each_geometry_closes_and_has_its_own_budget(session, method):
    result = by_method(session, f"{method} method")
    assert result.temperature_K == pytest.approx(TRUE_K["Cu"], abs=CLOSURE_K)
    names = [line.component.name for line in result.budget.lines]
    for term in "source aperture", "apertures' separation", "diffraction":
        assert f"{method}_optics {term}" in names
    assert {name.split("_")[0] for name in names if "_optics" in name} == {method}
    assert ("sphere aperture diameter" in names) == (method != "power")
    assert any("size of source" in name for name in names) == (method == "hybrid")


def test_an_apertures_diameter_counts_twice_in_the_signal(session):
    budget = by_method(session, "power method").budget
    line = next(x for x in budget.lines if x.component.name == "power_optics source aperture")
    kelvin_per_ln = 650.4e-9 * TRUE_K["Cu"] ** 2 / 0.0143878
    assert line.sensitivity == pytest.approx(-2 / 1.0021 * kelvin_per_ln, rel=3e-3)


def test_t90_follows_the_definition_and_stands_beside_t(session, stored):
    results = session.results
    assert results["Re-C", "ITS-90"].temperature_K == pytest.approx(t90_K(2747.84), abs=CLOSURE_K)
    assert results["Re-C", "thermodynamic"].temperature_K == pytest.approx(2747.84, abs=CLOSURE_K)
    entry = next(each for each in stored["results"] if each["scale"] == "ITS-90")
    assert entry["true_K"] == pytest.approx(t90_K(2747.84), abs=1e-4)
    rows = [each.rows[0] for each in results.tables if each.title == "T − T90"]
    expected_K = [TRUE_K["Cu"] - IMPURITIES_K - 1357.77, 2747.84 - t90_K(2747.84)]
    assert [row["T − T90 / K"] for row in rows] == pytest.approx(expected_K, abs=CLOSURE_K)
    with pytest.raises(KeyError, match="two scales"):
        results["Re-C"]


def test_the_budget_of_t90_has_the_rows_of_the_annex_and_nothing_absolute(session):
    t90 = session.results["Re-C", "ITS-90"]
    *rows, combined = table(session, "Budget of T90").rows
    u_K = {row["Component"].split(":")[0]: row["u(Re-C) / K"] for row in rows}
    assert list(u_K) == ["V(T)", "V(Tx)", "λe", "Ip", "τ", "Tx", "ε", "σ"]
    assert np.hypot.reduce(list(u_K.values())) == pytest.approx(combined["u(Re-C) / K"])
    # Equations 18 and 19 of the annex, with the profile's certificates.
    at_cu_K = np.hypot.reduce([0.04 / 3**0.5, 0.014, 0.001, 1e-4 * 83.3])
    assert u_K["Tx"] == pytest.approx(at_cu_K * (2747.7 / 1357.77) ** 2, rel=0.01)
    assert u_K["ε"] == pytest.approx(np.hypot(1e-4 * 341.3, 0.025), rel=0.01)
    assert not [line for line in t90.budget.lines if line.component.name.startswith("sphere")]


@pytest.mark.parametrize("method", SCALES)
def test_each_relative_scale_closes_on_the_cell_left_out(session, method):
    result = by_method(session, method)
    assert result.temperature_K == pytest.approx(TRUE_K["Pt-C"], abs=CLOSURE_K)
    assert "Pt-C reference value" not in [line.component.name for line in result.budget.lines]


def test_reference_values_count_as_lagranges_polynomials_say(session):
    """For three points: Saunders's result, exact in Wien's limit to the order of B."""
    known = [TRUE_K[name] for name in ("Cu", "Co-C", "Re-C")]
    lines = by_method(session, "Sakuma-Hattori, n = 3 (Cu, Co-C, Re-C)").budget.lines
    found = {line.component.name: line.sensitivity for line in lines}
    for name, kelvin in zip(("Cu", "Co-C", "Re-C"), known, strict=True):
        others = [each for each in known if each != kelvin]
        weight = np.prod([(TRUE_K["Pt-C"] - each) / (kelvin - each) for each in others])
        assert found[f"{name} reference value"] == pytest.approx(weight, rel=0.01)


def test_a_customers_thermometer_reads_a_cell_right_by_either_route(session):
    on_blackbody = by_method(session, "customer, calibrated on the blackbody")
    assert on_blackbody.scale == "ITS-90"
    assert on_blackbody.temperature_K == pytest.approx(t90_K(TRUE_K["Pt-C"]), abs=CLOSURE_K)
    on_cells = by_method(session, "customer, calibrated at Cu, Pt-C, Re-C")
    assert on_cells.scale == "thermodynamic"
    assert on_cells.temperature_K == pytest.approx(TRUE_K["Co-C"], abs=CLOSURE_K)


def test_the_certificate_can_be_used_as_printed(session):
    coefficients, corrections = table(session, "Coefficients"), table(session, "Corrections")
    a, b, c, c2 = (
        float(format(coefficients.rows[0][key], spec)) for key, spec in coefficients.formats.items()
    )
    assert [row["T90 / K"] for row in corrections.rows] == pytest.approx(range(1300, 2801, 100))
    for row in corrections.rows:
        signal_A = row["Signal / A"]
        assert (c2 / np.log1p(c / signal_A) - b) / a == pytest.approx(row["T90 / K"], abs=1e-4)
        shown_K = (14_388_000 / np.log1p(1.69e-4 / signal_A) - 230) / 900.5
        assert shown_K + row["Correction / K"] == pytest.approx(row["T90 / K"], abs=1e-6)
        assert 0.05 < row["U (k = 2) / K"] < 0.5


def test_the_double_wavelength_closes_and_says_when_it_is_not_independent(session, stored):
    free, free_hot, bound, bound_hot = (x for x in stored["results"] if "blackbody" in x["name"])
    for result, setpoint_K in (free, 1358), (free_hot, 2760):
        assert result["true_K"] == pytest.approx(setpoint_K * 1.0003)
        assert result["temperature_K"] == pytest.approx(result["true_K"], abs=0.1)
        assert "independent" not in result["method"]
    # It gives back the temperature that it was told, a kelvin too high, and T2 to match.
    assert bound["temperature_K"] == pytest.approx(1359.4, abs=0.1)
    error_K = bound["temperature_K"] - bound["true_K"]
    assert bound_hot["temperature_K"] - bound_hot["true_K"] == pytest.approx(4 * error_K, rel=0.05)
    assert "not independent" in bound["method"]
    assert "not independent" in bound_hot["method"]
    assert sum("not independent" in note for note in stored["notes"]) == 1


def test_the_strip_lamp_closes_at_both_wavelengths_with_its_side_effects(session):
    for name in "strip_lamp@650nm", "strip_lamp@900nm":
        record = session.lab.calibrations.latest(name, "radiance_temperature_K")
        true_K = CubicSpline(*session.simulator.truth(name, "radiance_K"))(record.at)
        assert record.values == pytest.approx(true_K, abs=CLOSURE_K)
    rows = table(session, "Radiance temperature").rows
    # The hidden lamp's own coefficients, as radiance temperature.
    strip_K = 1720 * np.sqrt(np.array([row["Current / A"] for row in rows]) / 10)
    seen = (np.array([row["T at 650 nm / K"] for row in rows]) / strip_K) ** 2
    ends = np.exp((1100 - strip_K) / 130)
    reversal_K = [row["Reversed − normal / K"] for row in rows]
    assert reversal_K == pytest.approx(seen * (0.15 + 2 * ends), rel=0.06)
    base = [row["Base coefficient / (K/K)"] for row in rows]
    assert base == pytest.approx(seen * 0.1 * ends, rel=0.06)
    assert session.lab.strip_lamp_current.position == 0
    assert session.lab.strip_lamp_polarity.position == "normal"


def test_a_replay_gives_the_same_numbers_and_tables(session, stored):
    replayed = radtherm.analyse(session.folder).as_json()
    live = [{k: v for k, v in each.items() if k != "true_K"} for each in stored["results"]]
    assert replayed["results"] == live
    assert replayed["tables"] == stored["tables"]


def test_a_failure_turns_the_strip_lamp_down(session, assert_safe):
    lab = session.lab
    session.simulator.inject("overload", target="fira2", duration_s=1e5)
    with pytest.raises(plans.MeasurementError, match="overload"):
        session.RE(plans.strip_lamp_calibration(lab, radiometer="fira2", currents_A=[6, 8, 10]))
    assert lab.strip_lamp_current.position == 0
    assert_safe(lab)


def test_a_comparison_resumes_after_its_finished_points(
    radtherm_lab, write, exact_calibration, at_event, tmp_path
):
    setpoints_K = [1300, 1500, 1700]
    settings = {"standard": "fira2", "repeats": 2, "setpoints_K": setpoints_K}
    campaign = write(campaign_text([("blackbody_comparison", CUSTOMER, settings)]))
    options = {"calibrations": exact_calibration, "out": tmp_path}
    first = radtherm_lab("sim-exact", **options)
    at_event(first, "primary", 3, lambda: first.simulator.inject("water_loss"))
    with pytest.raises(plans.MeasurementError, match="water"):
        first.run(campaign)
    first.close()
    kelvins, _ = radtherm_lab("sim-exact", resume=True, **options).run(campaign).calibrations
    assert kelvins.values == pytest.approx(1.0003 * np.array(setpoints_K), abs=CLOSURE_K)
    documents = radtherm.read_journal(tmp_path)
    visits = [d["data"]["visit"] for n, d in documents if n == "event" and "accepted" in d["data"]]
    assert [visits.count(each) for each in dict.fromkeys(visits)] == [2, 1, 2, 2]


def test_acceptance_limits_know_each_results_scale(session, write):
    limits = '[acceptance.Re-C]\nmax_En = 0.01\nmax_error_K = 0.01\n[acceptance."hot blackbody"]\n'
    campaign = load_campaign(write(campaign_text(STEPS) + limits + "max_U_K = 0.1\n"))
    truths = truths_K(session.simulator)
    breaches = list(campaign.breaches(session.results, session.lab.equipment, truths))
    # T90 is 0.26 K below the reference and the true T, and is held to neither.
    assert [each.split(" = ")[0] for each in breaches] == ["hot blackbody: U"] * 2


NOW = datetime(2026, 1, 5, tzinfo=UTC)


def check(write, steps, profile="sim"):
    profile = load_profile(profile)
    campaign = load_campaign(steps if isinstance(steps, str) else write(campaign_text(steps)))
    campaign.check(profile.equipment, Library(profile.certificates), NOW)
    return campaign


@pytest.mark.parametrize(
    "name", ["its90", "multi-point", "sdwt", "power", "irradiance", "hybrid", "transfer"]
)
def test_each_shipped_campaign_fits_the_shipped_laboratory(write, name):
    assert check(write, name).description


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (("fixed_point", BARE, ONE), "bare forms no image"),
        (("fixed_point", FIRA, ONE, {"method": "hybrid"}), "fira2 forms an image"),
        (("fixed_point", FIRA, ONE, {"scales": ["ITS-90"]}), "no calibration of its90_resp"),
        (("fixed_point", BARE, ONE, {"method": "power"}), "no calibration of power_resp"),
        (("absolute_tie", BARE), "bare forms no image"),
        (("cell_signal", ONE, {"radiometer": "spectro"}), "spectro is a spectroradiometer"),
        (("its90_reference", FIRA, {"cell": "Co-C"}), "Ag, Au or Cu, not Co-C"),
        (("relative_scale", FIRA, {"known_cells": ["Cu"], "unknown_cells": ["Cu"]}), "twice"),
        (("relative_scale", FIRA, {"known_cells": ["Co"], "unknown_cells": ["Cu"]}), "mean Co-C"),
        (("thermometer_certificate", CUSTOMER, {"known_cells": ["Cu", "Re-C"]}), "three cells"),
        (("blackbody_comparison", CUSTOMER, {"standard": "fira"}), "did you mean fira2"),
        (("blackbody_comparison", FIRA, {"standard": "fira2"}), "its own standard"),
        (("sdwt", FIRA, {"cold_K": 1358, "hot_K": 2760}), "no spectroradiometer"),
        (("sdwt", {**SDWT, "hot_K": 2900}), "2900 K is beyond the limits of furnace"),
        (("sdwt", SDWT, {"responsivity_from": "cold"}), "together with reference_K"),
        (("strip_lamp_calibration", FIRA, {"currents_A": [6, 8, 16]}), "16 A is beyond"),
        (
            ("strip_lamp_calibration", FIRA, {"currents_A": [6, 8, 9], "wavelengths_nm": [1600]}),
            "holds from 500 to 950, but is needed from 650 to 1600",
        ),
    ],
)
def test_a_step_that_cannot_work_is_refused_beforehand(write, step, message):
    with pytest.raises(InputError, match=message):
        check(write, [step])


def test_apertures_that_see_past_the_cavity_are_refused(write):
    profile = write('extends = "sim"\n[cells.Cu]\ncavity_diameter_mm = 2\n')
    with pytest.raises(InputError, match=r"see 1\.47 mm at the cavity, which is 2 mm wide"):
        check(write, "power", profile)
