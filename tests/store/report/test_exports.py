"""Every exported number, in every format, against a value that was worked out apart."""

import csv
import json
import math
from dataclasses import replace

import openpyxl
import pytest

import radtherm
from radtherm.analysis.runs.results import Results
from radtherm.analysis.views.budget_rows import budget_lines
from radtherm.cli import main

from ... import closed_forms as closed
from ...tampering import Tampered

CU_K, U_CU_K = 1357.802, 0.08
PER_SIGNAL_K = 650.4 * CU_K**2 / closed.C2_NM_K
# The readings were made with an emissivity of 0.9997, so this copper seems 0.33 K too hot.
CORRECTED = "[certificates.Cu]\nemissivity = { value = 0.9957, half_width = 3e-3 }\n"
TOO_HOT_K = PER_SIGNAL_K * math.log(0.9997 / 0.9957)
# Those of the stored run, which has none of the later allowances.
LINES = {
    "Cu emissivity": (0.9957, 3e-3 / 3**0.5, "", "rectangular", -PER_SIGNAL_K / 0.9957),
    "Cu temperature drop": (0.003, 0.001, "K", "normal", 1.0),
    "trap responsivity": (0.52026, 0.000135, "A/W", "normal", -PER_SIGNAL_K / 0.52026),
    "trap aperture diameter": (2.925, 0.0006, "mm", "normal", -2 * PER_SIGNAL_K / 2.925),
}
# 0.172 K is the stored run's U, of which the emissivity had 1e-4 of the signal.
U_K = 2 * math.sqrt(0.086**2 + PER_SIGNAL_K**2 * (3e-6 / 0.9957**2 - 1e-8))


def from_csv(path):
    def number(text):
        try:
            return float(text)
        except ValueError:
            return text

    rows = csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines())
    return [{key: number(text) for key, text in row.items()} for row in rows]


def from_sheet(sheet):
    names, *rows = sheet.values
    return [{k: "" if x is None else x for k, x in zip(names, row, strict=True)} for row in rows]


@pytest.fixture(scope="module")
def exports(stored, write, tmp_path_factory):
    out, corrected = tmp_path_factory.mktemp("exports"), write(CORRECTED)
    files = {"out": "r.html", "csv": "r.csv", "budgets-csv": "b.csv", "xlsx": "r.xlsx"}
    options = [f"--{key}={out / name}" for key, name in files.items()]
    with pytest.MonkeyPatch.context() as patch:  # drawing would take most of the time
        for name in "run_picture", "budget_picture", "comparison_picture":
            patch.setattr(f"radtherm.analysis.views.report.page.{name}", lambda *_: None)
        assert main(["report", str(stored), f"--certificates={corrected}", *options]) == 0
    results = radtherm.analyse(stored, corrected=radtherm.profiles.load_certificates(corrected))
    (result,) = json.loads(json.dumps(results.as_json()))["results"]
    book = {sheet.title: from_sheet(sheet) for sheet in openpyxl.load_workbook(out / "r.xlsx")}
    return {
        "csv": (from_csv(out / "r.csv"), from_csv(out / "b.csv")),
        "xlsx": (book["Results"], book["Budgets"]),
        "json": ([result], result["budget"]),
        "book": book,
    }


@pytest.mark.parametrize("kind", ["csv", "xlsx", "json"])
def test_the_result(exports, kind):
    (row,), _ = exports[kind]
    expected = {
        "name": "Cu",
        "scale": "thermodynamic",
        "radiometer": "fira2",
        "method": "radiance method",
        "feature": "freeze",
        "run_uid": "8feff551-a3fb-4312-bdc8-095c1adb8247",
        "temperature_K": pytest.approx(CU_K + TOO_HOT_K, abs=0.003),
        "U_K": pytest.approx(U_K, rel=2e-3),
        "k": 2,
        "En": pytest.approx(TOO_HOT_K / math.hypot(U_K, U_CU_K), rel=0.01),
    }
    if kind != "json":
        expected |= {
            "u_K": pytest.approx(U_K / 2, rel=2e-3),
            "reference_K": CU_K,
            "U_reference_K": U_CU_K,
            "difference_K": pytest.approx(TOO_HOT_K, abs=0.003),
            "origin": "SIMULATED",
            "result": "R1",
        }
        expected |= dict.fromkeys(("setpoint_K", "not_compared", "doubts", "problem"), "")
        assert row.keys() == {*expected, "dof"}
    assert {key: row[key] for key in expected} == expected
    assert row["dof"] in (None, "") or row["dof"] > 1e9


@pytest.mark.parametrize("kind", ["csv", "xlsx", "json"])
def test_the_budget(exports, kind):
    (result,), rows = exports[kind]
    found = {row["component"]: row for row in rows}
    for name, (value, u, unit, distribution, sensitivity) in LINES.items():
        row = found[name]
        assert (row["unit"], row["distribution"]) == (unit, distribution)
        assert (row["value"], row["u"]) == pytest.approx((value, u))
        assert row["sensitivity"] == pytest.approx(sensitivity, rel=2e-3)
    for row in rows:
        assert row["contribution_K"] == pytest.approx(row["sensitivity"] * row["u"])
        assert row["share"] == pytest.approx((2 * row["contribution_K"] / result["U_K"]) ** 2)
    shares = [row["share"] for row in rows]
    assert shares == sorted(shares, reverse=True)
    assert sum(shares) == pytest.approx(1)


def test_the_corrections(exports):
    added_K = {row["correction"]: row["added_K"] for row in exports["book"]["Corrections"]}
    signals = {
        "Cu emissivity": -math.log(0.9957),
        "trap overfill": 7e-4,
        "trap uniformity": 2e-4,
        "sphere diffraction": 4e-4,
        "sphere uniformity": 3e-4,
        "sphere angular uniformity": 1.5e-4,
        "trap gain": -math.log(0.9991),
        "fira2 gain": math.log(1.0011 / 0.9981),
    }
    expected_K = {name: PER_SIGNAL_K * change for name, change in signals.items()}
    expected_K["Cu temperature drop"] = 0.003
    assert {name: added_K[name] for name in expected_K} == pytest.approx(expected_K, rel=0.01)


def test_the_cycle_in_json(exports):
    (result,), _ = exports["json"]
    (cycle,) = result["cycles"]
    assert cycle.pop("temperature_K") == pytest.approx(CU_K + TOO_HOT_K, abs=0.003)
    # A pure metal melts at one temperature.
    assert 0 <= cycle.pop("melting_range_K") < 0.01
    assert cycle == {"cycle": 1, "day": 1, "step_K": 20, "used": True}


def test_degrees_of_freedom_are_exported():
    results = Tampered("fixed_point").with_cycles(0.999, 1.0, 1.001).results()
    rows = {row["component"]: row for row in budget_lines(results["Cu"].budget)}
    assert (rows["Cu repeatability"]["dof"], rows["trap overfill"]["dof"]) == (2, math.inf)
    share = (PER_SIGNAL_K * 1e-3) ** 2 / 3 / (0.086**2 + (PER_SIGNAL_K * 1e-3) ** 2 / 3)
    assert results.as_json()["results"][0]["dof"] == pytest.approx(2 / share**2, rel=0.01)


def test_one_simulated_run_makes_the_json_simulated(stored):
    first, *others = radtherm.analyse(stored).runs
    real = [replace(run, simulated=False) for run in others]
    assert Results((first, *real)).as_json()["simulated"] is True
    assert Results(tuple(real)).as_json()["simulated"] is False
