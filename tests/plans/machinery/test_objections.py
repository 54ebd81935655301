"""What each step objects to before anything moves: one setting past its limit, and one within."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache

import pytest

from radtherm import plans
from radtherm.analysis import load_calibrations
from radtherm.analysis.calibration.library import Library
from radtherm.plans.machinery.step import STEPS
from radtherm.profiles import load_profile

from ...tampering import STORED

NOW = datetime(2026, 1, 6, tzinfo=UTC)
FIRA = {"radiometer": "fira2"}
CU, SPAN = FIRA | {"cell": "Cu"}, FIRA | {"start_nm": 630, "stop_nm": 670}
USUAL = {
    "absolute_tie": FIRA,
    "adaptive_scan": SPAN | {"target_u_K": 0.05},
    "amplifier_gains": {"detector": "trap"},
    "best_cell_position": FIRA | {"cell": "Co-C"},
    "blackbody_comparison": {"radiometer": "customer", "standard": "fira2"},
    "fixed_point": CU,
    "its90_reference": CU,
    "linearity": FIRA | {"lowest_A": 1e-10},
    "out_of_band_scan": FIRA,
    "radiance_profile": CU,
    "relative_scale": FIRA | {"known_cells": ["Cu", "Re-C"], "unknown_cells": ["Co-C"]},
    "responsivity_scan": SPAN,
    "sdwt": {"radiometer": "spectro", "cold_K": 1400, "hot_K": 2700},
    "size_of_source": FIRA,
    "strip_lamp_calibration": FIRA | {"currents_A": [6, 8, 10]},
    "wavelength_scale": {},
}
LINES_NM = [614.30627, 633.44276, 650.65277, 667.82766, 703.24128]
NEON = {"argon_lines_nm": []}


@pytest.fixture(scope="module")
def problems(write):
    records = load_calibrations(STORED)
    profile = cache(lambda text: load_profile(write('extends = "sim"\n' + text)))

    def problems(plan, settings=(), text="", now=NOW, edit=lambda record: record):
        assert getattr(plans, plan)
        step, lab = STEPS[plan](**USUAL[plan] | dict(settings)), profile(text)
        library = Library([*lab.certificates, *map(edit, records)])
        return "\n".join(cause for _, cause in step.problems(lab.equipment, library, now))

    return problems


@pytest.mark.parametrize(
    ("plan", "within", "beyond", "said"),
    [
        ("absolute_tie", {"power_mW": 300}, {"power_mW": 301}, "beyond the laser's 300 mW"),
        ("absolute_tie", {"wavelength_nm": 650}, {"wavelength_nm": 701}, "limits of laser"),
        ("absolute_tie", {"wavelength_nm": 650}, {"wavelength_nm": 609}, "limits of laser"),
        ("adaptive_scan", {"step_nm": 2}, {"step_nm": 2.1}, "at least 20 times"),
        ("amplifier_gains", {}, {"detector": "trapp"}, "did you mean trap"),
        ("best_cell_position", {}, {"positions_mm": [0, 1, 2, 2]}, "need four positions"),
        ("best_cell_position", {}, {"cell": "Cu"}, "a pure metal's melt is too flat"),
        ("blackbody_comparison", {}, {"setpoints_K": [1300, 1400, 1400]}, "temperature twice"),
        ("blackbody_comparison", {}, {"standard": "bare"}, "bare forms no image"),
        (
            "blackbody_comparison",
            {"setpoints_K": [1300, 1400, 2850]},
            {"setpoints_K": [1300, 1400, 2851]},
            "2851 K is beyond the limits of furnace",
        ),
        ("fixed_point", {"steps_K": [20, 42]}, {"steps_K": [20, 43]}, "beyond its limit of 1400"),
        ("fixed_point", {"ramp_K_per_min": 20}, {"ramp_K_per_min": 20.1}, "limit of 20 K/min"),
        ("fixed_point", {}, {"scales": ["ITS-90", "ITS-90"]}, "names a scale twice"),
        ("fixed_point", {}, {"scales": ["ITS-90"], "method": "power"}, "ITS-90 needs a radiom"),
        ("linearity", {}, {"lowest_A": 1e-6}, "2 to 9 decades below"),
        ("out_of_band_scan", {}, {"knots_nm": [350, 700, 600, 1100]}, "must ascend"),
        ("out_of_band_scan", {"start_nm": 490}, {"start_nm": 510}, "scan does not reach"),
        ("out_of_band_scan", {"stop_nm": 1010}, {"stop_nm": 990}, "scan does not reach"),
        ("out_of_band_scan", {"slit_mm": 0.15}, {"slit_mm": 0.14}, "takes over 3000 points"),
        ("radiance_profile", {"radii_mm": [1.6, 5, 9]}, {"radii_mm": [1.5, 5, 9]}, "outside the"),
        (
            "relative_scale",
            {"method": "two-point"},
            {"method": "two-point", "known_cells": ["Cu"]},
            "two cells or more",
        ),
        ("responsivity_scan", {}, {"stop_nm": 630}, "must be above start_nm"),
        ("responsivity_scan", {"stop_nm": 632}, {"stop_nm": 631.5}, "gives 4 points"),
        ("responsivity_scan", {}, {"stop_nm": 760}, "holds from 600 to 700, but is needed"),
        ("responsivity_scan", {}, {"start_nm": 590}, "holds from 600 to 700, but is needed"),
        ("sdwt", {"hot_K": 1541}, {"hot_K": 1539}, "at least 1.1 times cold_K"),
        ("size_of_source", {}, {"diameters_mm": [2, 6, 4, 10]}, "must ascend"),
        ("strip_lamp_calibration", {}, {"currents_A": [6, 8, 8]}, "names a value twice"),
        ("strip_lamp_calibration", {}, {"wavelengths_nm": [650, 650]}, "names a value twice"),
        (
            "wavelength_scale",
            NEON | {"neon_lines_nm": LINES_NM},
            NEON | {"neon_lines_nm": LINES_NM[1:]},
            "need 5 lines",
        ),
        ("wavelength_scale", {"step_nm": 0.2}, {"step_nm": 0.21}, "5 to 200 times"),
    ],
)
def test_a_setting(problems, plan, within, beyond, said):
    assert said not in problems(plan, within)
    assert said in problems(plan, beyond)


def certificate(owner, quantity, entry):
    return f"[certificates.{owner}]\n{quantity} = {{ {entry} }}\n"


SHORT_CURVE = certificate("fira2", "size_of_source", "diameter_mm = [2, 9], value = [0, 0], u = 0")
PAST_THE_TIE = "ends short of the tie's source, which was 9.918 mm"


@pytest.mark.parametrize(
    ("plan", "profile", "said"),
    [
        ("fixed_point", SHORT_CURVE, PAST_THE_TIE),
        ("its90_reference", SHORT_CURVE, PAST_THE_TIE),
        ("blackbody_comparison", SHORT_CURVE, "holds from 2 to 9, but is needed from 20"),
        ("strip_lamp_calibration", SHORT_CURVE, PAST_THE_TIE),
        ("fixed_point", "[stages.lift]\nrange = [0, 40]", "furnace's cavity_y_mm, -0.9 mm is bey"),
        ("fixed_point", "[stages.carriage]\nrange = [0, 1601]", "cavity_x_mm, 1601.2 mm is beyond"),
        ("its90_reference", "[cells.Cu]\ntemperature_K = 1356.7", "Cu freezes at 1357.77 K"),
        ("amplifier_gains", '[stages.current_source]\nunit = "A"', "must be in nA, not A"),
        ("relative_scale", "[cells.Cu]\nU_K = 0", "reference value of Cu needs an uncertainty"),
        (
            "strip_lamp_calibration",
            certificate("strip_lamp", "equivalent_diameter_mm", "value = 1.9, u = 0.1"),
            "does not reach the strip's 1.9 mm",
        ),
        (
            "absolute_tie",
            certificate(
                "trap", "responsivity_A_per_W", "wavelength_nm = 647.1, value = 0.5225, u = 1e-4"
            ),
            "makes 1.0008 electrons of each photon",
        ),
    ],
)
def test_a_laboratory(problems, plan, profile, said):
    assert said not in problems(plan)
    assert said in problems(plan, text=profile)


def test_the_usual_steps_pass(problems):
    """But for the one that needs cells' signals."""
    found = {plan: problems(plan) for plan in USUAL}
    assert {plan for plan, causes in found.items() if causes} == {"relative_scale"}


def test_the_stricter_of_the_cells_and_the_furnaces_limits_holds(problems):
    slow = "[cells.Cu]\nmax_ramp_K_per_min = 5"
    assert problems("fixed_point", {"ramp_K_per_min": 5}, slow) == ""
    assert "limit of 5 K/min for Cu" in problems("fixed_point", {"ramp_K_per_min": 6}, slow)
    fast = "[cells.Cu]\nmax_ramp_K_per_min = 50"
    assert "limit of 20 K/min" in problems("fixed_point", {"ramp_K_per_min": 21}, fast)
    low = "[furnace]\nmax_K = 2760"
    assert "beyond its limit of 2760 K" in problems("fixed_point", {"cell": "Re-C"}, low)


def test_a_record_serves_until_the_day_that_it_is_due(problems):
    def due(record):
        return replace(record, due=NOW)

    assert problems("fixed_point", edit=due) == ""
    late = problems("fixed_point", now=NOW + timedelta(seconds=1), edit=due)
    assert re.search(r"absolute tie .* was due on 2026-01-06", late)
