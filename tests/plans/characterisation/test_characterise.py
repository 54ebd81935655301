"""The campaign `characterise`, with noise: each record against the hidden value."""

import numpy as np
import pytest

from radtherm import Session
from radtherm.analysis import Band, InputError, comparison_table, drift_table, load_calibrations
from radtherm.plans import absolute_tie, fixed_point
from radtherm.profiles import load_campaign

pytestmark = pytest.mark.slow

COVERAGE = 4  # standard uncertainties, for some 150 values


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    out = tmp_path_factory.mktemp("characterise")
    with Session(dry_run=True, seed=1, out=out, progress=False) as session:
        session.moved = moved = [set()]

        def note_moves(message):
            if message.command == "close_run":
                moved.append(set())
            elif message.command == "set":
                moved[-1].add(message.obj.root.name)

        session.RE.msg_hook = note_moves
        session.run("characterise")
        yield session


def records(session, instrument, quantity):
    return [each for each in session.results.calibrations if each.key == (instrument, quantity)]


def true_values(session, record):
    at, values = session.simulator.truth(*record.key)
    if record.quantity == "non_linearity":  # only its differences mean anything
        errors = np.interp(np.log(record.at), np.log(at), values)
        return errors - errors[record.u.argmin()]
    if record.quantity == "wavelength_correction_nm":
        drift_nm = session.simulator.truth("monochromator", "wavelength_drift_nm")[1][0]
        return np.polyval(np.polyfit(at, values, 2), record.at) + drift_nm
    if record.quantity == "responsivity_A_per_W":
        return values[0] * record.at / at[0] * (1 + session.simulator.truth("trap", "drift")[1][0])
    return np.interp(record.at, at, values) if record.at.size else np.array(values)


@pytest.mark.parametrize(
    ("instrument", "quantity", "count", "largest_u"),
    [
        ("grating_1200", "wavelength_correction_nm", 1, 1e-3),
        ("grating_600", "wavelength_correction_nm", 1, 1e-3),
        ("grating_1200", "dispersion_nm_per_mm", 1, 3e-3),
        ("grating_600", "dispersion_nm_per_mm", 1, 5e-3),
        ("trap", "gain", 1, 3e-5),
        ("monitor", "gain", 1, 3e-5),
        ("fira2", "gain", 1, 3e-5),
        ("lp2", "gain", 1, 4e-5),
        ("trap", "responsivity_A_per_W", 1, 7e-5),
        ("trap", "uniformity", 1, 2e-5),
        ("sphere", "uniformity", 1, 2e-5),
        ("sphere", "angular_uniformity", 1, 2e-5),
        ("fira2", "non_linearity", 3, 5e-4),
        ("lp2", "non_linearity", 1, 3e-4),
        ("lp2", "filter_transmittance", 1, 5e-7),
        ("fira2", "size_of_source", 2, 2e-5),
        ("laser", "background", 1, 1e-4),
        ("lp2", "fringe_amplitude", 1, 3e-5),
        ("fira2", "fringe_amplitude", 1, 1e-4),
        ("fira2", "spot_diameter_mm", 1, 0.01),
        ("fira2", "drift_per_year", 2, 1e-4),
        ("furnace", "cavity_x_mm", 1, 0.01),
        ("furnace", "cavity_y_mm", 1, 0.01),
        ("furnace", "radiance_profile", 1, 0.005),
        ("furnace", "cell_position_mm", 1, 0.4),
    ],
)
def test_each_record_recovers_its_hidden_value(session, instrument, quantity, count, largest_u):
    found = records(session, instrument, quantity)
    assert len(found) == count
    for record in found:
        assert record.u.max() < largest_u
        errors = np.abs(record.values - true_values(session, record))
        assert (errors <= COVERAGE * record.u + 1e-15).all(), errors / record.u


def test_the_out_of_band_table_recovers_the_hidden_one(session):
    (record,) = records(session, "fira2", "out_of_band")
    errors = np.abs(record.values - true_values(session, record))
    # Nearer in, the table also holds the band's own wings, and the stray light's uncertainty.
    clear = np.abs(record.at - 650) > 65
    assert clear.sum() > 55
    assert record.u[clear].max() < 1e-7
    assert (errors <= COVERAGE * record.u).all(), errors / record.u


@pytest.mark.parametrize("which", ["laser scan", "adaptive scan and tie"])
def test_the_absolute_band_gives_the_true_signal(session, which):
    place = 0 if which == "laser scan" else 1
    curve = records(session, "fira2", "relative_responsivity")[place]
    scale = records(session, "fira2", "absolute_responsivity")[place]
    true = np.interp(curve.at, *session.simulator.truth("fira2", "responsivity"))
    aged = 1 + 2 * session.simulator.truth("fira2", "drift_per_year")[1][0]
    port = 1 + np.interp(9.918, *session.simulator.truth("fira2", "size_of_source"))
    measured = Band.in_medium(curve.at, curve.values * scale.value, 1.0).signal(2000)
    expected = Band.in_medium(curve.at, true * aged * port, 1.0).signal(2000)
    assert measured / expected == pytest.approx(1, abs=3 * scale.u[0] / scale.value)
    assert 8e-4 < scale.u[0] / scale.value < 1.2e-3


def test_the_adaptive_scan_stops_at_its_target_and_the_tie_follows_it(session):
    curve = records(session, "fira2", "relative_responsivity")[1]
    assert 0.014 < curve.details["u_K"] <= 0.02
    steps_nm = np.diff(curve.at)
    assert steps_nm[curve.values[1:] > 0.05].max() < 0.51 < 1.9 < steps_nm[0]
    tie = records(session, "fira2", "absolute_responsivity")[1]
    planned_nm = curve.details["tie_vacuum_wavelength_nm"]
    assert tie.details["vacuum_wavelength_nm"] == pytest.approx(planned_nm, abs=0.05)


def test_fringes_are_reported_for_the_lp2_alone(session):
    assert session.results.doubts == ()
    (note,) = session.results.notes
    assert "lp2 shows interference fringes" in note
    assert "every 0.370 nm" in note


def test_the_lamps_allan_deviation_is_white_at_first_and_then_drifts(session):
    (record,) = records(session, "lamp", "allan_deviation")
    white = session.simulator.truth("lamp", "noise_in_1_s")[1][0] / np.sqrt(record.at)
    # The voltmeter and the photocurrent add a few per cent.
    np.testing.assert_allclose(record.values[:3], white[:3], rtol=0.12)
    assert record.values[-1] > 10 * white[-1]


def test_the_two_day_comparison_uses_the_new_records(session):
    result = session.results["Co-C"]
    true_K = session.simulator.true_temperature_K("Co-C")
    assert result.temperature_K == pytest.approx(true_K, abs=1.5 * result.U_K)
    assert [(c.day, c.step_K, c.used) for c in result.cycles] == [
        (day, step, place > 0) for day in (1, 2) for place, step in enumerate([20, 10, 20, 30])
    ]
    assert np.ptp([cycle.temperature_K for cycle in result.cycles if cycle.used]) < 0.06
    chain = {r.key: r for each in result.calibrations for r in each.lineage()}
    for key in ("trap", "responsivity_A_per_W"), ("fira2", "gain"), ("fira2", "size_of_source"):
        assert chain[key].runs
    assert ("cryogenic", "power_scale") in chain
    header, first, *_ = comparison_table([result]).splitlines()
    assert "Day 1 / °C  Day 2 / °C  Mean / °C" in header
    assert f"({result.cycles[0].temperature_K - 273.15:.3f})" in first


def test_the_drift_table_gives_kelvin_a_year(session):
    rows = drift_table(records(session, "fira2@Cu", "signal_history")[-1]).splitlines()[1:]
    assert [row[:4] for row in rows] == ["2026", "2027", "2028"]
    true = session.simulator.truth("fira2", "drift_per_year")[1][0] * 650e-9 * 1357.8**2 / 0.014388
    assert float(rows[-1].split()[-1]) == pytest.approx(true, abs=0.02)


def test_no_plan_moves_a_device_that_it_did_not_declare(session):
    equipment = session.lab.equipment
    for step, moved in zip(load_campaign("characterise").steps, session.moved, strict=False):
        declared = {use.device for use in step.uses(equipment)}
        assert moved - {"clock", *equipment.shutters} <= declared, step.plan_name


def test_records_are_stored_whole(session):
    stored = {record.id: record for record in load_calibrations(session.folder)}
    for record in session.results.calibrations:
        np.testing.assert_array_equal(stored[record.id].covariance, record.covariance)
        assert (record.due - record.date).days == 365
        assert record.simulated


def test_a_later_session_takes_the_records_until_they_fall_due(session, radtherm_lab):
    later = radtherm_lab(seed=1, calibrations=[session.folder])
    later.RE(fixed_point(later.lab, radiometer="fira2", cell="Cu", steps_K=[20]))
    result = later.results["Cu"]
    assert result.temperature_K == pytest.approx(
        later.simulator.true_temperature_K("Cu"), abs=1.5 * result.U_K
    )
    later.lab.clock.set(366 * 86_400).wait()
    with pytest.raises(InputError, match=r"responsivity scan .* was due on 2029-01"):
        later.RE(absolute_tie(later.lab, radiometer="fira2"))
