"""Every change to a journal shows, with its file and line; what a night can do to one does not."""

import errno
import itertools
import json
import os
import random
import re
import shutil
from pathlib import Path

import event_model
import pytest

import radtherm
from radtherm.analysis import AnalysisWarning, InputError, load_calibrations
from radtherm.analysis.calibration.record import Calibration
from radtherm.analysis.calibration.storage import save_calibration
from radtherm.cli import main
from radtherm.profiles import load_campaign, load_profile
from radtherm.store import journal, manifest
from radtherm.store.audit import audit, final_digest
from radtherm.store.journal import Journal, StorageError, journal_files
from radtherm.store.output import save_results
from radtherm.store.stored_results import differences

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1"
FORMAT_2 = FORMAT_1.with_name("format-2")


def run_documents(events=6, **metadata):
    run = event_model.compose_run(metadata={"plan_name": "count", **metadata}, validate=False)
    keys = {"x": {"source": "test", "dtype": "number", "shape": []}}
    stream = run.compose_descriptor("primary", keys, validate=False)
    readings = [
        ("event", stream.compose_event({"x": n + 0.25}, {"x": 1.7e9}, validate=False))
        for n in range(events)
    ]
    described = [("start", run.start_doc), ("descriptor", stream.descriptor_doc)]
    return [*described, *readings, ("stop", run.compose_stop(validate=False))]


def session(folder, *documents):
    """One process's life."""
    (folder / "journal").mkdir(exist_ok=True, parents=True)
    writer = Journal(folder)
    for pair in documents:
        writer(*pair)
    writer.close()
    return journal_files(folder)


def three_runs(folder):
    """One that finished, one that was killed, and one of the session that resumed it."""
    session(folder, *run_documents(), *run_documents()[:-1])
    return session(folder, *run_documents())


def edit(path, change):
    lines = path.read_bytes().splitlines(keepends=True)
    change(lines)
    path.write_bytes(b"".join(lines))


def change_a_digit(lines, place, choice):
    digit = choice.choice(list(re.finditer(rb"(?<=[\d.])[0-8]", lines[place])))
    line = lines[place]
    lines[place] = line[: digit.start()] + b"9" + line[digit.end() :]


def swap(lines, place, _choice):
    other = place + 1 if place + 1 < len(lines) else place - 1
    lines[place], lines[other] = lines[other], lines[place]
    return min(place, other)


def cut(lines, place, _choice):
    del lines[place:]


def delete(lines, place, _choice):
    del lines[place]


def double(lines, place, _choice):
    lines.insert(place, lines[place])
    return place + 1


def copy_in(lines, place, _choice):
    lines.insert(place, json.dumps(run_documents()[3]).encode() + b"\n")


def garble(lines, place, _choice):
    lines[place] = lines[place][:30] + b"\n"


CHANGES = [change_a_digit, swap, cut, delete, double, copy_in, garble]


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("beside", ["with seals", "alone"])
def test_any_change_to_any_line_is_named(tmp_path, change, beside):
    choice, files = random.Random(0), three_runs(tmp_path)
    if beside == "alone":
        shutil.rmtree(tmp_path / "seals")
    assert audit(tmp_path).is_sealed
    for path in files:
        whole = path.read_bytes()
        for place in range(beside == "alone" and change is cut, whole.count(b"\n")):
            lines = whole.splitlines(keepends=True)
            number = 1 + (change(lines, place, choice) or place)
            path.write_bytes(b"".join(lines))
            damage = audit(tmp_path).damage
            where = f"{path}, line {number}: " if beside == "with seals" else path.name
            assert any(where in each for each in damage), (place, damage)
        path.write_bytes(whole)


@pytest.mark.parametrize("which", range(3))
def test_deleted_doubled_moved_and_foreign_files_are_named(tmp_path, which):
    def damage_after(action):
        folder = shutil.copytree(tmp_path / "whole", tmp_path / str(next(numbers)))
        action(journal_files(folder)[which])
        return "\n".join(audit(folder).damage)

    numbers = itertools.count()
    name = three_runs(tmp_path / "whole")[which].name
    foreign = three_runs(tmp_path / "other")[which]
    assert f"{name}: the file is missing" in damage_after(Path.unlink)
    copied = damage_after(lambda path: shutil.copy(path, path.with_stem(f"{path.stem} copy")))
    assert copied.endswith(f"copy.jsonl, line 1: it is a copy of the run in {name}")
    assert name in damage_after(lambda path: path.rename(path.with_name("0000-first.jsonl")))
    assert foreign.name in damage_after(lambda path: shutil.copy(foreign, path.parent))
    assert f"{name}, line 1" in damage_after(lambda path: shutil.copy(foreign, path))
    old = journal_files(FORMAT_1)[0]
    late = damage_after(lambda path: shutil.copy(old, path.with_name("0009-old.jsonl")))
    assert "0009-old.jsonl, line 1: it has no seal" in late


def test_a_journal_that_travels_alone_misses_a_file_and_a_line_added_to_a_killed_run(tmp_path):
    first, killed, _ = three_runs(tmp_path)
    shutil.rmtree(tmp_path / "seals")
    name, event = json.loads(killed.read_bytes().splitlines()[-1])
    forged = json.dumps([name, event | {"uid": "new", "seq_num": 7}]).encode() + b"\n"
    edit(killed, lambda lines: lines.append(forged))
    first.unlink()
    assert audit(tmp_path).damage == (
        f"{first}: the file is missing before {killed.name}",
        f"{killed}, line 9: it has been added",
    )


def test_what_a_night_can_do_is_no_damage(tmp_path):
    session(tmp_path, *run_documents())
    # A kill before the first line, one between a line and its seal, and a line torn in two.
    (tmp_path / "journal" / "0002-count-00000000.jsonl").touch()
    session(tmp_path, *run_documents()[:-1])
    edit(max(tmp_path.glob("seals/*")), list.pop)
    assert (audit(tmp_path).damage, audit(tmp_path).remarks) == ((), ())
    torn = session(tmp_path, *run_documents()[:-1])[-1]
    torn.write_bytes(torn.read_bytes()[:-40] + b"\0" * 64)
    assert audit(tmp_path).damage == ()
    # Runs within a run, and an event that is emitted again after a pause.
    outer, inner = run_documents(), run_documents()
    again = "event", outer[3][1] | {"uid": "again"}
    files = session(tmp_path, *outer[:5], *inner, again, *outer[5:])
    files[0].write_bytes(files[0].read_bytes().replace(b"\n", b"\r\n").rstrip())
    found = audit(tmp_path)
    assert (found.is_sealed, found.files, found.digest) == (True, 5, final_digest(tmp_path))
    assert found.remarks == (f"{torn}, line 8: the last line is cut short, and is left out",)
    assert audit(tmp_path / "journal").is_sealed


def test_seals_that_a_power_cut_took_are_remarked_on(tmp_path):
    (path,) = session(tmp_path, *run_documents()[:-1])
    (seals,) = tmp_path.glob("seals/*")
    seals.write_bytes(seals.read_bytes()[: 3 * 65 + 10] + b"\0" * 100)
    found = audit(tmp_path)
    assert found.damage == ()
    assert found.remarks == (f"{path}, line 4: from here on the lines have no seals yet",)


@pytest.mark.parametrize("failing", ["_write", "_sync_folder"])
@pytest.mark.parametrize("seed", range(3))
def test_a_document_that_a_full_disk_refused_can_be_offered_again(
    tmp_path, monkeypatch, failing, seed
):
    documents, choice = [*run_documents(), *run_documents()], random.Random(seed)
    session(tmp_path / "free", *documents)
    real, refusals = getattr(journal, failing), 0

    def filling(target, *content):
        if choice.random() < 0.6:
            real(target, *(each[: len(each) // 2] for each in content))
            raise OSError(errno.ENOSPC, "No space left on device")
        real(target, *content)

    monkeypatch.setattr(journal, failing, filling)
    (tmp_path / "full" / "journal").mkdir(parents=True)
    writer = Journal(tmp_path / "full")
    while documents:
        try:
            writer(*documents[0])
            del documents[0]
        except StorageError:
            refusals += 1
    free, full = (
        {path.relative_to(folder): path.read_bytes() for path in folder.glob("*/*")}
        for folder in (tmp_path / "free", tmp_path / "full")
    )
    assert refusals
    assert full == free


def test_lines_are_still_pairs_of_valid_documents(tmp_path):
    emitted = run_documents(journal_format=2)
    session(tmp_path, *emitted)
    assert list(radtherm.read_journal(tmp_path)) == emitted
    for line in three_runs(tmp_path)[-1].read_text().splitlines():
        name, document = json.loads(line)
        event_model.schema_validators[event_model.DocumentNames(name)].validate(document)


@pytest.mark.parametrize(
    ("change", "place", "cause"),
    [
        (delete, 0, "line 1: the run's start is missing here"),
        (delete, 1, "line 2: its stream has not been described"),
        (delete, 3, "line 4: event 2 of primary is missing before event 3"),
        (delete, 7, "line 8: the run had 6 events of primary, and 5 are left"),
        (double, 4, "line 6: it repeats line 5"),
        (swap, 3, "line 4: event 2 of primary is missing"),
        (copy_in, 9, "line 10: it comes after the run's end"),
        (lambda lines, *_: lines.insert(2, other(1)), 0, "line 3: it belongs to another run"),
        (lambda lines, *_: lines.insert(2, other(0)), 0, "line 3: a second run starts here"),
    ],
)
def test_format_1_is_held_to_its_numbers_and_uids(tmp_path, change, place, cause):
    path = tmp_path / "0001-count.jsonl"
    path.write_text("".join(json.dumps(pair) + "\n" for pair in run_documents()))
    assert audit(tmp_path).damage == ()
    edit(path, lambda lines: change(lines, place, None))
    (damage,) = audit(tmp_path).damage
    assert damage.startswith(f"{path}, {cause}")


def other(place):
    return json.dumps(run_documents()[place]).encode() + b"\n"


@pytest.fixture
def night(tmp_path):
    """The first release's night, as this one would have written it."""
    out = tmp_path / "out"
    session(out, *radtherm.read_journal(FORMAT_1))
    save_results(out, radtherm.analyse(out).as_json())
    manifest.save(out, manifest.load(FORMAT_1) | {"journal_format": 2})
    return out


def replace_in(path, old, new):
    content = path.read_bytes()
    assert old in content
    path.write_bytes(content.replace(old, new))


@pytest.fixture
def undrawn(monkeypatch):
    for name in "run_picture", "budget_picture", "comparison_picture":
        monkeypatch.setattr(f"radtherm.analysis.views.report.page.{name}", lambda *_: None)


def analysed(capsys, *arguments):
    assert main(["analyse", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_changed_certificate_stops_every_command_unless_it_is_taken_as_a_doubt(
    night, capsys, undrawn
):
    whole = analysed(capsys, night)
    assert (whole["sealed"], whole["differences"], whole["doubts"]) == (True, [], [])
    page = radtherm.write_report(night)
    assert whole["journal_digest"] in page.read_text(encoding="utf-8")
    assert "are no signature" in page.read_text(encoding="utf-8")
    page.unlink()

    path = journal_files(night)[2]
    replace_in(path, b'"values": [0.003]', b'"values": [0.053]')
    resume = ["run", FORMAT_1 / "short.toml", "--dry-run", "--resume", "--out"]
    for command in ["analyse"], ["trace"], ["report"], resume:
        assert main([*map(str, command), str(night)]) == 1
        said = capsys.readouterr()
        assert (f"{path}, line 1: it has been changed" in said.err, said.out) == (True, "")
    assert not page.exists()
    with pytest.raises(InputError, match="nothing was sent"):
        radtherm.publish(night, "http://127.0.0.1:1")

    taken = analysed(capsys, night, "--despite-damage")
    doubt = f"the journal is damaged (journal{os.sep}{path.name}, line 1: it has been changed)"
    assert doubt in taken["results"][0]["doubts"]
    assert all(doubt in record["doubts"] for record in taken["calibrations"])
    assert (taken["sealed"], taken["journal_digest"] == whole["journal_digest"]) == (False, False)
    then_K = whole["results"][0]["temperature_K"]
    assert (
        f"was {then_K:.4f} K and is now {then_K + 0.05:.4f} K (+0.05 K)" in taken["differences"][0]
    )
    assert main(["report", str(night), "--despite-damage"]) == 0
    assert f"Doubt on R1: {doubt}" in page.read_text(encoding="utf-8")


def test_a_journal_made_to_look_like_format_1_is_given_away_by_its_campaign(night):
    shutil.rmtree(night / "seals")
    for new, old in zip(journal_files(night), journal_files(FORMAT_1), strict=True):
        shutil.copy(old, new)
    assert len(audit(night).damage) == 3
    assert "line 1: it has no seal" in audit(night).damage[0]


def test_a_last_run_deleted_with_its_seals_is_missed_by_the_results(night):
    max(night.glob("seals/*")).unlink()
    journal_files(night)[-1].unlink()
    with pytest.raises(InputError, match=r"results\.json: the journal of its run 8feff551 is miss"):
        radtherm.analyse(night)


def test_a_last_run_cut_short_with_its_seals_is_missed_by_the_results(night):
    for folder in "journal", "seals":
        last = max((night / folder).iterdir())
        last.write_bytes(b"".join(last.read_bytes().splitlines(keepends=True)[:-4]))
    with pytest.raises(InputError, match=r"line \d+: the run's end is missing"):
        radtherm.analyse(night)


def test_a_torn_last_line_costs_a_warning(night):
    path = journal_files(night)[-1]
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.warns(AnalysisWarning, match="cut short"):
        assert radtherm.analyse(night)["Cu"].doubts == ()


def test_format_1_is_said_to_be_unsealed_and_its_records_are_still_checked(tmp_path, capsys):
    out = shutil.copytree(FORMAT_1, tmp_path / "out")
    assert main(["analyse", str(out)]) == 0
    assert "The journal is unsealed (format 1)" in capsys.readouterr().out
    session(out, *run_documents())
    assert audit(out).statement.startswith("unsealed in 3 of its 4 runs")
    replace_in(journal_files(out)[1], b"0.52026", b"0.52126")
    with pytest.raises(InputError, match="line 1: the record of trap responsivity has been chang"):
        radtherm.analyse(out)


def test_a_record_edited_under_its_old_id_is_refused(tmp_path):
    path = Path(shutil.copy(min(FORMAT_1.glob("calibrations/*")), tmp_path))
    replace_in(path, b"0.52026", b"0.52126")
    with pytest.raises(InputError, match=f"{path.name}: .* trap responsivity has been changed"):
        load_calibrations(tmp_path)


def test_a_record_of_integers_is_not_taken_for_an_edited_one(tmp_path):
    (like,) = load_profile("sim").certificates[:1]
    whole = {"values": like.values.astype(int) + 3, "own_covariance": like.own_covariance}
    save_calibration(Calibration(instrument="own", quantity="count", **whole), tmp_path)
    assert load_calibrations(tmp_path)[0].value == 3


def test_analyse_says_how_far_records_and_tables_are_from_the_stored_ones(night, capsys):
    stored = json.loads((night / "results.json").read_bytes())
    stored["results"][0]["U_K"] += 0.01
    stored["results"].append(stored["results"][0] | {"name": "Co-C"})
    stored["calibrations"][1]["values"][0] *= 1.001
    (night / "results-2.json").write_text(json.dumps(stored))
    wider, lost, record = analysed(capsys, night)["differences"]
    assert re.fullmatch(r"results-2\.json: U of Cu .* was 0\.18.* now 0\.17.* \(-0\.01 K\)", wider)
    assert re.search(r"Co-C .* was 1357\.80.. K, and now has no result", lost)
    assert "fira2 absolute_responsivity has changed by up to -1.64e-12 A/" in record
    now = {"results": [], "calibrations": [], "tables": [{"title": "t", "rows": [{"x_K": 1.0}]}]}
    (night / "results-3.json").write_text(json.dumps(now).replace("1.0", "1.5"))
    said = "results-3.json: x_K in the table “t” has changed by up to -0.5"
    assert differences(night, now) == [said]
    (night / "results-3.json").write_text("")
    assert "cannot be read" in differences(night, now)[0]


def test_resuming_refuses_a_changed_certificate(write, tmp_path):
    campaign = load_campaign(FORMAT_1 / "short.toml")
    changed = write('extends = "sim"\n[certificates.trap]\noverfill = { value = 8e-4, u = 1e-4 }')
    then, same, now = (
        manifest.describe(campaign, load_profile(each), [], 0) for each in ("sim", "sim", changed)
    )
    manifest.require_unchanged(tmp_path, then, same)
    with pytest.raises(InputError, match=r"this has changed: certificates\.trap\.overfill$"):
        manifest.require_unchanged(tmp_path, then, now)


def test_a_stored_format_2_folder_opens_with_its_digest(capsys):
    digest = "33c274c2c64e3524a9544b5f0e82b5854e5587f5703e3ce54d6e6fa8ef1f6aae"
    found = analysed(capsys, FORMAT_2)
    assert (found["sealed"], found["differences"]) == (True, [])
    assert found["journal_digest"] == digest
    assert [record["quantity"] for record in found["calibrations"]] == ["gain"]
