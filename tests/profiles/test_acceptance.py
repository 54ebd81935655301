"""Each acceptance limit, just inside and just outside."""

import math
from dataclasses import replace

import pytest

import radtherm
from radtherm.analysis.runs.machinery.findings import Findings
from radtherm.analysis.runs.machinery.references import compare
from radtherm.analysis.runs.results import Results
from radtherm.profiles import load_campaign, load_profile

from ..tampering import STORED

STEP = '[[steps]]\nplan = "fixed_point"\nradiometer = "fira2"\ncell = "Cu"\n'
CU_K = 1357.802


@pytest.fixture(scope="module")
def breaches(write):
    """Of copper with U = 0.06 K, so that U = 0.1 K with that of its reference value."""
    run, equipment = radtherm.analyse(STORED).runs[-1], load_profile("sim").equipment
    copper = run.findings.temperature

    def breaches(limits, off_K=0.0, true_K=None, *, compared=True, cells=None, **fields):
        result = replace(copper, budget=replace(copper.budget, value=CU_K + off_K, u=0.03))
        known = {"Cu": {"temperature_K": CU_K, "U_K": 0.08}} if compared else {}
        result = replace(result, comparison=compare(result, known), **fields)
        results = Results((replace(run, findings=Findings(temperature=result)),))
        bench = equipment if cells is None else equipment.model_copy(update={"cells": cells})
        campaign = load_campaign(write(STEP + limits))
        return list(campaign.breaches(results, bench, {"Cu": true_K}))

    return breaches


@pytest.mark.parametrize(
    ("key", "inside", "outside", "off_K", "said"),
    [
        ("min_K", 1357.80, 1357.81, 0, "T = 1357.802 K is below min_K = 1357.81"),
        ("max_K", 1357.81, 1357.80, 0, "T = 1357.8020 is above max_K = 1357.8"),
        ("max_U_K", 0.061, 0.059, 0, "U = 0.0600 is above max_U_K = 0.059"),
        ("max_En", 0.51, 0.49, 0.05, "En = 0.5000 is above max_En = 0.49"),
        ("max_En", 0.51, 0.49, -0.05, "En = 0.5000 is above max_En = 0.49"),
        ("max_error_K", 0.071, 0.069, 0.05, "the error = 0.0700 is above max_error_K = 0.069"),
        ("max_error_K", 0.031, 0.029, -0.05, "the error = 0.0300 is above max_error_K = 0.029"),
    ],
)
@pytest.mark.parametrize("compared", [True, False])
def test_each_limit(breaches, key, inside, outside, off_K, said, compared):
    given = {"off_K": off_K, "true_K": CU_K - 0.02, "compared": compared}
    assert breaches(f"[acceptance.Cu]\n{key} = {inside}", **given) == []
    assert breaches(f"[acceptance.Cu]\n{key} = {outside}", **given) == [f"Cu: {said}"]


@pytest.mark.parametrize("limit", ["min_K = 1300", "max_K = 1400", "max_En = 1", "max_error_K = 1"])
def test_no_number_passes_no_limit(breaches, limit):
    assert breaches(f"[acceptance.Cu]\n{limit}", math.nan, CU_K)


@pytest.mark.parametrize("table", ["acceptance", "acceptance.Cu"])
def test_doubts_breach_only_where_they_are_forbidden(breaches, table):
    forbidden, doubts = f"[{table}]\nallow_doubts = false", ("it is odd",)
    assert breaches(forbidden) == breaches(f"[{table}]\n", doubts=doubts) == []
    (breach,) = breaches(forbidden, doubts=doubts)
    assert "allow_doubts = false" in breach


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"name": "Ag"}, "there is no result"),
        ({"scale": "ITS-90"}, "max_En needs a thermodynamic result"),
        ({"cells": {}}, "max_En needs a reference value"),
    ],
)
def test_a_limit_that_cannot_be_checked_is_a_breach(breaches, given, said):
    (breach,) = breaches("[acceptance.Cu]\nmax_En = 1", **given)
    assert said in breach
