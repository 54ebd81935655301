"""What a customer's certificate says when the comparison behind it was not perfect."""

import numpy as np
import pytest

from radtherm import Session, plans
from radtherm.analysis.views.report.contents import assemble
from radtherm.analysis.views.report.sheets import workbook_sheets

from ...tampering import Tampered

SETPOINTS_K = np.array([1300.0, 1500, 1700, 1900])
COMPARISON, CERTIFICATE = "blackbody_comparison", "thermometer_certificate"


def per_signal_K(wavelength_nm, kelvin=SETPOINTS_K):
    return wavelength_nm * kelvin**2 / 14_387_769


@pytest.fixture(scope="module")
def folder(exact_calibration, tmp_path_factory):
    options = {"calibrations": exact_calibration, "out": tmp_path_factory.mktemp("transfer")}
    settings = {"standard": "fira2", "setpoints_K": SETPOINTS_K.tolist(), "repeats": 2}
    with Session("sim-exact", dry_run=True, progress=False, **options) as session:
        session.RE(plans.blackbody_comparison(session.lab, radiometer="customer", **settings))
        session.RE(plans.thermometer_certificate(session.lab, radiometer="customer"))
    return session.folder


@pytest.fixture(scope="module")
def plain(folder):
    return Tampered(COMPARISON, folder).results(then=[Tampered(CERTIFICATE, folder)])


def corrections(results):
    return next(table for table in results.tables if table.title.startswith("Corrections"))


@pytest.mark.parametrize(
    ("owner", "on_standard", "on_customer"),
    [("fira2", 1e-3, 0), ("customer", 0, 1e-3), (COMPARISON, 1e-3, 0)],
)
def test_an_own_line_acts_on_one_thermometer(folder, plain, owner, on_standard, on_customer):
    run = Tampered(COMPARISON, folder).given(owner, "window", 1e-3, 0, acts_on="signal")
    kelvins, signals = run.results().calibrations
    moved_K = kelvins.values - plain.calibrations[0].values
    assert moved_K == pytest.approx(on_standard * per_signal_K(650.3), abs=1e-3)
    assert signals.values / plain.calibrations[1].values - 1 == pytest.approx(on_customer, abs=1e-9)


def test_the_customers_scatter_is_that_of_its_mean(folder):
    run = Tampered(COMPARISON, folder)
    run.streams["primary"][0]["customer_volts"] *= 1.002
    _, signals = run.results().calibrations
    relative_u = np.sqrt(signals.own_covariance.diagonal()) / signals.values
    assert relative_u == pytest.approx([1e-3, 0, 0, 0], abs=3e-6)


@pytest.fixture(scope="module")
def kinked(folder):
    """The customer's thermometer reads 1 K high at 1500 K alone."""
    factor = float(np.exp(1 / per_signal_K(900.6, 1500.45)))
    runs = Tampered(COMPARISON, folder), Tampered(CERTIFICATE, folder)
    runs[0].change("primary", "customer_volts", factor.__mul__, furnace_setpoint_K=1500)
    return runs


def test_what_the_equation_cannot_follow_enters_every_u(plain, kinked):
    # A parabola leaves 3/√20 of an error in the second of four even points, with one degree spare.
    before_K, after_K = (
        np.array([row["U (k = 2) / K"] for row in corrections(results).rows])
        for results in (plain, kinked[0].results(then=kinked[1:]))
    )
    assert after_K == pytest.approx(np.hypot(before_K, 2 * 3 / 20**0.5), rel=0.01)


def test_its_doubt_stands_beside_every_exported_row(kinked):
    results = kinked[0].results(then=kinked[1:])
    (doubt,) = corrections(results).doubts
    assert "the points of customer miss its scale by 0.67 K" in doubt
    assert {tuple(t["doubts"]) for t in results.as_json()["tables"]} == {(doubt,)}
    documents = [pair for run in kinked for pair in run.documents()]
    sheets = dict(workbook_sheets(assemble("run", documents, results)))
    assert {row["doubts"] for row in sheets[corrections(results).title]} == {doubt}
