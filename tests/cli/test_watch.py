"""Following a journal from outside. No test here needs a display."""

import json
import shutil
from pathlib import Path

import pytest
from matplotlib.backend_bases import KeyEvent
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from radtherm.analysis.errors import InputError
from radtherm.cli import main
from radtherm.cli.watch_window import Viewer
from radtherm.interactive.plot_process import watch
from radtherm.store.journal import journal_files
from radtherm.store.live_plots import LiveFiles
from radtherm.store.output import in_use
from radtherm.store.tail import FollowedRun, Throttle

SCAN, TIE, _ = journal_files(Path(__file__).parents[1] / "fixtures" / "format-1")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "journal").mkdir()
    return tmp_path


def points(run):
    return sum(curve.x.size for panel in run.live.panels()[:1] for curve in panel.curves)


def test_a_journal_is_followed_through_half_written_and_withdrawn_lines(folder):
    content, path = SCAN.read_bytes(), folder / "journal" / SCAN.name
    run, counts = FollowedRun(path), []
    for size in range(0, len(content), 9973):
        path.write_bytes(content[:size] + b'["half a line that a full disk takes back')
        run.read()
        counts.append(points(run))
    path.write_bytes(content.rstrip())
    assert [run.read(), run.read()] == [True, False]
    assert counts == sorted(counts)
    assert len(set(counts)) > 3
    assert points(run) == content.count(b'"sweep": 1, "dial_nm"')
    assert (run.live.exit_status, run.live.trouble) == ("success", "")


def test_redraws_are_spaced_and_slow_ones_take_a_fifth_of_the_time():
    for cost_s, expected in (0.0, 10), (1.0, 2):
        now, drawn = [0.0], []

        def redraw(now=now, drawn=drawn, cost_s=cost_s):
            drawn.append(now[0])
            now[0] += cost_s

        throttle = Throttle(1.0, lambda now=now: now[0])
        while now[0] < 10:
            throttle(redraw)
            now[0] += 1 / 64
        assert len(drawn) == expected


def test_files_are_saved_while_the_run_goes_on_and_once_more_at_its_end(folder, monkeypatch):
    titles, save = [], Figure.savefig
    monkeypatch.setattr(
        Figure, "savefig", lambda f, *a, **k: (titles.append(f.get_suptitle()), save(f, *a, **k))
    )
    lines, path = SCAN.read_bytes().splitlines(keepends=True), folder / "journal" / SCAN.name
    path.write_bytes(b"".join(lines[:20]))
    files = LiveFiles(folder, interval_s=3600)
    for line in lines[20:]:
        files.poll()
        with path.open("ab") as file:
            file.write(line)
    files.follow()
    assert [" of " in title for title in titles] == [True, False]
    assert titles[1].endswith("finished (simulated)")
    assert [each.name for each in files.out.iterdir()] == [f"{SCAN.stem}.png"]


def test_the_window_shows_the_latest_run_and_pages_back(folder):
    figure = FigureCanvasAgg(Figure(dpi=30)).figure
    viewer = Viewer(folder, figure, 0.0)
    viewer._throttle = lambda redraw: redraw()
    viewer.poll()
    assert figure.get_suptitle() == "No run has started"
    for path in SCAN, TIE:
        shutil.copy(path, folder / "journal")
    status = {"state": "idle", "furnace_K": 900.0, "setpoint_K": 300.0, "trip": "no water"}
    (folder / "status.json").write_text(json.dumps(status))
    with in_use(folder):
        viewer.poll()
    assert figure.get_suptitle().startswith("absolute_tie fira2")
    assert "furnace at 900 K, set to 300 K; TRIPPED: no water; run 2 of 2" in figure.get_supxlabel()
    figure.canvas.callbacks.process("key_press_event", KeyEvent("", figure.canvas, "pageup"))
    viewer.poll()
    assert figure.get_suptitle().startswith("responsivity_scan fira2")
    assert figure.get_supxlabel().startswith("The session has ended; run 1 of 2")


def test_without_a_display_a_second_process_saves_until_the_session_ends(folder, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    with in_use(folder):
        watcher = watch(folder)
        assert repr(watcher).endswith(f"live plots are saved in {folder / 'live'}")
        assert watcher.process.poll() is None
        # As a killed run leaves it: with no stop document.
        (folder / "journal" / SCAN.name).write_bytes(SCAN.read_bytes()[:-300])
    assert watcher.process.wait(60) == 0
    assert (folder / "live" / f"{SCAN.stem}.png").read_bytes().startswith(b"\x89PNG")


def test_bad_input_is_named(folder, capsys):
    with pytest.raises(InputError, match="missing: it holds no journal"):
        watch(folder / "missing")
    path = folder / "journal" / "0001-own.jsonl"
    path.write_text('["start", {"uid": "a", "journal_format": 99}]\n')
    assert main(["watch", str(folder), "--once"]) == 2
    assert "journal format 99 is unknown" in capsys.readouterr().err
    assert main(["watch", str(folder), "--out", str(path)]) == 2
    assert "give another with --out" in capsys.readouterr().err
    path.write_text('["start", {"uid": "a"}]\nrubbish\n')
    (run := FollowedRun(path)).read()
    assert run.live.trouble == "0001-own.jsonl, line 2: not a journal's document"
