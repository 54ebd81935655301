import math
import re
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from IPython.lib.pretty import pretty

import radtherm
from radtherm.analysis.calibration.record import Parent
from radtherm.analysis.runs.machinery.findings import Findings, ResultTable
from radtherm.analysis.runs.results import Results
from radtherm.analysis.uncertainty import Component, linear_budget
from radtherm.analysis.views.prompt.digits import plus_minus
from radtherm.analysis.views.prompt.results import budget_page, page_of

HOSTILE = '<script>"$\\x$" & co'


@pytest.fixture(scope="module")
def results():
    return radtherm.analyse(Path(__file__).parents[3] / "fixtures" / "format-1")


@pytest.fixture(scope="module")
def copper(results):
    components = [Component("trap", 0, 0.03), Component("cell", 0, 0.04, dof=2)]
    return replace(results["Cu"], budget=linear_budget(1357.8024, components, [1, -1]))


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((100.02147, 0.00079, "g"), "(100.02147 ± 0.00079) g"),  # JCGM 100, 7.2.4
        ((10.05762, 0.027, "Ω"), "(10.058 ± 0.027) Ω"),  # 7.2.6
        ((2747.8449, 0.0996, "K"), "(2747.84 ± 0.10) K"),
        ((2747.8, 123, "K"), "(2750 ± 120) K"),
        ((1.630573e-9, 3.14e-12, "A"), "(1.6306 ± 0.0031)e-09 A"),
        ((-1e-9, 5.8e-4), "(0.0 ± 5.8)e-04"),
        ((1.0004, 0), "1.0004 ± 0"),
        ((math.nan, 0.1), "nan ± 0.1"),
    ],
)
def test_digits_follow_the_gum(arguments, text):
    assert plus_minus(*arguments) == text


def test_rounding_never_moves_a_value_by_more_than_a_twentieth_of_its_uncertainty():
    rng = np.random.default_rng(0)
    for _ in range(1000):
        uncertainty = 10 ** rng.uniform(-15, 9)
        value = rng.normal() * uncertainty * 10 ** rng.uniform(-2, 7)
        *pair, power = re.fullmatch(
            r"\(?(\S+) ± ([\d.]+)\)?(.*)", plus_minus(value, uncertainty)
        ).groups()
        shown = [float(number + power) for number in pair]
        assert shown == pytest.approx([value, uncertainty], abs=0.0501 * uncertainty, rel=0)


def test_a_temperature_gives_value_uncertainty_scale_and_budget(copper):
    text = pretty(copper)
    assert text.startswith("Cu: (1357.80 ± 0.10) K, k = 2, thermodynamic, simulated\n")
    assert "(1084.65 ± 0.10) °C" in text
    assert "4.9 degrees of freedom: 95 % needs k = 2.59" in text
    assert re.search(r"cell +0.0400 +64.0\ntrap +0.0300 +36.0", text)
    assert pretty([copper]) == f"[<{text.splitlines()[0]}>]"
    assert str(copper) == "Cu: 1357.802 K ± 0.100 K (k = 2, thermodynamic, simulated)"
    assert budget_page(copper.budget, [copper]).headline == f"Budget of {text.splitlines()[0]}"
    assert "1357" not in page_of(copper.budget).text()


def test_each_temperature_and_table_says_its_own_scale_and_origin(results, copper):
    its90 = replace(copper, scale="ITS-90", cycles=(), simulated=False)
    table = ResultTable(
        "Fit", {"Cell": "", "En": ".2f"}, ({"Cell": "Cu", "En": 0.5}, {"En": math.nan})
    )
    simulated = replace(results.runs[2], findings=Findings(temperature=copper, tables=(table,)))
    real = replace(simulated, simulated=False, findings=Findings(derived=(its90,)), problem="cut")
    text = pretty(Results((simulated, real), ("U is too large",)))
    assert text.splitlines()[0].endswith("1 simulated")
    assert re.search(r"K  thermodynamic, simulated .*\nCu .* K  ITS-90  ", text)
    assert re.search(r"Fit, simulated\s+Cell +En\nCu +0.50\n", text)
    assert text.endswith("NOT ACCEPTED: U is too large\nPROBLEM: fixed_point Cu: cut")
    assert not re.search("simulated|Cycle", pretty(its90) + pretty(table))
    assert pretty(Results(())) == "No results yet"


def test_a_record_that_rests_on_a_simulated_one_is_simulated(results):
    tie = results.calibrations[1]
    alone = replace(tie, simulated=False, parents=())
    assert "simulated" not in page_of(alone).text()
    assert "simulated" in page_of(replace(alone, parents=(Parent(tie, np.eye(1)),))).headline


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        assert {name for name, _ in attributes} <= {"class", "style", "alt", "src"}

    def handle_data(self, data):
        self.text += data


def test_a_notebook_gets_tables_and_plots_with_users_text_as_text(results, copper):
    budget = linear_budget(1357.8, [Component(HOSTILE, 0, 0.03)], [1])
    temperature = replace(copper, name=HOSTILE, budget=budget)
    table = ResultTable(HOSTILE, {HOSTILE: ""}, ({HOSTILE: HOSTILE},))
    findings = replace(results.runs[0].findings, derived=(temperature,), tables=(table,))
    run = replace(results.runs[0], title=HOSTILE, findings=findings, problem=HOSTILE)
    for shown, texts, plots in (temperature, 3, 1), (table, 3, 0), (Results((run,)), 6, 1):
        page = Parsed(shown._repr_html_())
        assert "script" not in page.tags
        assert "table" in page.tags
        assert (page.text.count(HOSTILE), page.tags.count("img")) == (texts, plots)
