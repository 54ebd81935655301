"""The journal, and what earlier releases stored."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import radtherm
from radtherm.analysis import AnalysisWarning, InputError, load_calibrations
from radtherm.iocs.memory import Memory
from radtherm.profiles import load_campaign, load_profile
from radtherm.store.audit import audit
from radtherm.store.journal import Journal

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1"


def write_run(folder, values):
    (folder / "journal").mkdir()
    journal = Journal(folder)
    journal("start", {"uid": "run", "plan_name": "../odd name"})
    journal("descriptor", {"uid": "stream", "run_start": "run"})
    for value in values:
        journal("event", {"descriptor": "stream", "data": {"x": value}})
    journal.close()
    (path,) = folder.glob("journal/*")
    return path


def stored(folder):
    return [doc["data"]["x"] for name, doc in radtherm.read_journal(folder) if name == "event"]


def test_every_value_comes_back_exactly(tmp_path):
    values = [np.nan, -np.inf, np.float64(0.1) + 0.2, np.int64(2**60), np.arange(3.0), "µ\n"]
    write_run(tmp_path, values)
    np.testing.assert_equal(stored(tmp_path), values)


@pytest.mark.parametrize("cut", range(2, 50, 7))
def test_a_torn_last_line_costs_that_line_alone(tmp_path, cut):
    path = write_run(tmp_path, [1, 2, 3])
    path.write_bytes(path.read_bytes()[:-cut])
    with pytest.warns(AnalysisWarning, match="line 5: the last line is cut short"):
        assert stored(tmp_path) == [1, 2]


def test_damage_elsewhere_and_later_formats_are_refused(tmp_path):
    path = write_run(tmp_path, [1, 2, 3])
    whole = path.read_bytes()
    path.write_bytes(whole.replace(b'"x": 2}', b'"x": 2'))
    with pytest.raises(InputError, match="line 4: not a journal's document"):
        stored(tmp_path)
    path.write_bytes(whole.replace(b'"journal_format": 2', b'"journal_format": 3'))
    with pytest.raises(InputError, match="format 3 is unknown"):
        stored(tmp_path)


@pytest.mark.skipif(sys.platform == "win32", reason="it limits the size of files as POSIX does")
def test_a_write_that_the_system_refuses_raises_and_leaves_no_half_line(tmp_path):
    script = f"""
import resource, runpy, pathlib
write_run = runpy.run_path({__file__!r})["write_run"]
resource.setrlimit(resource.RLIMIT_FSIZE, (380, 380))
write_run(pathlib.Path({str(tmp_path)!r}), range(9))
"""
    done = subprocess.run(
        [sys.executable, "-B", "-P", "-c", script], capture_output=True, text=True
    )
    assert "StorageError: the journal cannot be written: File too large" in done.stderr
    assert stored(tmp_path) == [0, 1, 2]
    assert audit(tmp_path).is_sealed


def test_a_format_1_journal_gives_its_truth():
    result = radtherm.analyse(FORMAT_1)["Cu"]
    assert result.temperature_K == pytest.approx(1357.802, abs=0.01)
    (then,) = json.loads((FORMAT_1 / "results.json").read_text())["results"]
    assert (result.temperature_K, result.U_K) == pytest.approx(
        (then["temperature_K"], then["U_K"]), abs=1e-3
    )
    assert radtherm.read_status(FORMAT_1)["state"] == "finished"


def test_format_1_records_keep_their_identity():
    for path in FORMAT_1.glob("calibrations/*"):
        (record,) = load_calibrations(path)
        assert path.stem.endswith(record.id)
    assert len(load_calibrations(FORMAT_1)) == 2


def test_a_format_1_campaign_resumes_with_its_profile(tmp_path, radtherm_lab):
    out = shutil.copytree(FORMAT_1, tmp_path / "out")
    max(out.glob("journal/*")).unlink()
    session = radtherm_lab(load_profile(out / "profile.toml"), out=out, resume=True)
    results = session.run(load_campaign(out / "short.toml"))
    assert results["Cu"].temperature_K == pytest.approx(1357.802, abs=0.01)
    assert len(list(out.glob("journal/*"))) == 3


def test_a_run_that_ends_on_a_plateau_is_timed_by_the_lab_clock(tmp_path):
    """The setpoint in its last event bears the time of the computer that wrote it."""
    (whole,) = (FORMAT_1 / "journal").glob("*fixed_point*")
    lines = whole.read_text().splitlines(keepends=True)
    last = max(number for number, line in enumerate(lines) if '"phase": "' in line)
    (tmp_path / whole.name).write_text("".join(lines[: last + 1]))
    assert 0 < radtherm.analyse(tmp_path).lab_time_s < 6 * 3600


def test_a_format_1_state_file_keeps_its_trip_and_a_later_one_is_not_trusted(tmp_path):
    memory = Memory(FORMAT_1 / "LAB.state.json")
    assert (memory.get("trip"), memory.get("by hand: cell")) == ("no cooling water", "Cu")
    text = (FORMAT_1 / "LAB.state.json").read_text()
    (later := tmp_path / "later.json").write_text(text.replace('format": 1', 'format": 2'))
    assert "too new" in Memory(later).get("trip")
    assert Memory(later).get("by hand: cell") is None
