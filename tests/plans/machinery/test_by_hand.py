import pytest
from bluesky import plan_stubs as bps

import radtherm
from radtherm.analysis import InputError
from radtherm.plans import MeasurementError, size_of_source

pytestmark = pytest.mark.slow

MANUAL = 'extends = "sim-exact"\nmanual = ["source_aperture", "black_spot", "slit", "cell"]\n'
SSE = {"radiometer": "fira2", "diameters_mm": [2, 10, 50]}


def test_the_same_plan_asks_the_operator_and_records_the_answers(radtherm_lab, write):
    requests, answers = [], iter(["0.31", "yes, a bit stiff"])

    def operator(request, _withdrawn):
        requests.append(request.partition(",")[0])
        return next(answers, "")

    session = radtherm_lab(write(MANUAL), operator=operator)
    session.RE(size_of_source(session.lab, **SSE))
    moves = ["source_aperture to 50 mm", "black_spot to in"]
    moves += [f"source_aperture to {mm} mm" for mm in (2, 10, 50)] + ["black_spot to out"]
    # An answer that is neither yes nor no is asked for again.
    assert requests == [f"Set {move}" for move in (moves[0], *moves)]
    recorded = [
        (document["data"]["request"], document["data"]["answer"])
        for name, document in radtherm.read_journal(session.folder)
        if name == "event" and "answer" in document["data"]
    ]
    assert recorded[0] == ("Set source_aperture to 50 mm", "yes, a bit stiff")
    assert len(recorded) == len(moves)
    assert session.results.calibrations[0].values == pytest.approx([0, 4e-4, 8.4e-4], abs=2e-6)


def test_an_operator_can_refuse(radtherm_lab, write, assert_safe):
    session = radtherm_lab(write(MANUAL), operator=lambda *_: "no, it is missing")
    with pytest.raises(MeasurementError, match="the operator answered 'no, it is missing'"):
        session.RE(size_of_source(session.lab, **SSE))
    assert session.lab.source_aperture.position == 1
    assert_safe(session.lab)


def test_an_unattended_campaign_says_what_it_needs_before_it_starts(
    radtherm_lab, write, short_campaign
):
    session = radtherm_lab(write(MANUAL), operator=None)
    with pytest.raises(InputError, match="slit, cell must be set by hand"):
        session.run(short_campaign)
    with pytest.raises(MeasurementError, match="nobody is here"):
        session.RE(bps.mv(session.lab.slit, 0.3))
    # Set beforehand, they need nobody during the night.
    session.lab.slit.set(0.3).wait()
    session.lab.cell.set("Cu").wait()
    assert "operator" not in session.check(short_campaign)


def test_the_command_line_refuses_it_too(cli, write, short_campaign, tmp_path):
    options = "--profile", write(MANUAL), "--dry-run", "--unattended", "--out", tmp_path / "out"
    done = cli("run", short_campaign, *options)
    assert done.returncode == 2
    assert "cannot run unattended" in done.stderr
    assert not (tmp_path / "out").exists()


def test_nobody_is_asked_to_open_a_hot_furnace(radtherm_lab, write):
    requests = []
    session = radtherm_lab(write(MANUAL), operator=lambda request, _: requests.append(request))
    session.lab.furnace.set(900).wait()
    with pytest.raises(MeasurementError, match="first cool it below 400 K"):
        session.RE(bps.mv(session.lab.cell, "Cu"))
    assert not requests
