import gc
import io
import math
import sys
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

import radtherm
from radtherm.analysis.views.live.run import LiveRun
from radtherm.analysis.views.live.series import Series
from radtherm.analysis.views.plots.live import LiveFigure
from radtherm.store.journal import journal_files, read_journal_file

from . import streams

FORMAT_1 = Path(__file__).parents[3] / "fixtures" / "format-1"


def fed(documents, count=None, live=None):
    live = live or LiveRun()
    for name, document in islice(documents, count):
        live(name, document)
    return live


@pytest.mark.parametrize("seed", range(4))
def test_a_series_keeps_its_extremes_and_means_in_bounded_room(seed):
    rng = np.random.default_rng(seed)
    size, series = int(rng.integers(1, 3000)), Series(64)
    x, y = np.arange(size), rng.standard_cauchy(size)
    series.extend([*x, math.nan, 1, 2], [*y, 1, math.inf, math.nan])
    kept_x, kept_y = series.extremes()
    assert len(series) <= 64
    assert (kept_y.min(), kept_y.max()) == (y.min(), y.max())
    assert (np.diff(kept_x) >= 0).all()
    assert (y[kept_x.astype(int)] == kept_y).all()
    stride = 2 ** max(0, math.ceil(math.log2(size / 64)))
    assert series.means()[1] == pytest.approx([y[n : n + stride].mean() for n in x[::stride]])


def mark(panel):
    return next((float(curve.y[0]) for curve in panel.curves if curve.style == "mark"), None)


@pytest.mark.parametrize("seed", range(3))
def test_the_point_of_inflection_shows_during_the_melt_and_never_before_it_has_passed(seed):
    live, running = LiveRun(), []
    for name, document in islice(streams.plateaus(seed=seed), 46):
        live(name, document)
        if document.get("descriptor") == "primary" and mark(melt := live.panels()[1]):
            assert document["data"]["det_burst_time_s"][-1] > 540
            assert mark(melt) == pytest.approx(20, abs=0.003)
            running += ["running" in melt.title]
    assert running[:2] == [True, True]
    record, melt, freeze, cycles = live.panels()
    assert melt.title.startswith("Melt 1, uncorrected\npoint of inflection +")
    assert mark(freeze) == pytest.approx(19.9, abs=0.005)
    assert [curve.y.tolist() for curve in cycles.curves] == [[mark(melt)], [mark(freeze)]]
    assert record.y_label == "Rise since the first reading / K"


def test_a_furnace_hold_is_not_shown_as_a_melt():
    live = LiveRun()
    for name, document in islice(streams.plateaus(melts=False), 24):
        live(name, document)
        assert not any(map(mark, live.panels()))
    assert live.panels()[1].title == "No melt yet"


def test_a_stored_plateau_is_drawn_on_its_scale_where_the_analysis_has_it():
    live = fed(read_journal_file(journal_files(FORMAT_1)[2]))
    freeze = radtherm.analyse(FORMAT_1).runs[2].findings.traces[-1].plateaus.freezes[0]
    panel = live.panels()[2]
    assert mark(panel) == pytest.approx(freeze.value, abs=0.002)
    assert "thermodynamic, uncorrected" in panel.y_label
    assert live.title.endswith("finished (simulated)")


def test_the_band_is_free_of_darks_the_lamp_and_the_trap():
    earlier, current = fed(streams.band(), 180).panels()[0].curves
    assert (earlier.x.size, current.label) == (101, "Sweep 2")
    for curve in earlier, current:
        truth = streams.responsivity(curve.x) / streams.responsivity(650)
        assert curve.y == pytest.approx(truth, rel=1e-9)


def test_a_map_keeps_true_points_all_over_however_many_come():
    (panel,) = fed(streams.raster(), 10_002).panels()
    (curve,) = panel.curves
    assert (panel.x_label, panel.y_label) == ("across", "down")
    assert (panel.colours == curve.x + 1000 * curve.y).all()
    assert np.histogram2d(curve.x, curve.y, 10, [[0, 100]] * 2)[0].min() > 5


def test_an_unknown_plan_is_drawn_against_what_it_steps_through():
    rows = [
        ("own", {"slit_mm": 0.3, "gap_mm": 1.0 * n, "det_current_A": 2.0 * n, "note": "a"}, n)
        for n in range(4)
    ]
    documents = list(streams.run({}, rows))
    live = fed([*documents, documents[-1]], live=LiveRun(simulated=["det"]))
    (panel,) = live.panels()
    assert (panel.x_label, panel.y_label) == ("gap / mm", "det current / A")
    assert panel.curves[0].y.tolist() == [0, 2, 4, 6]
    assert live.title.endswith("(simulated)")
    assert "simulated" not in fed(documents, live=LiveRun(simulated=["furnace"])).title


def test_a_tie_is_drawn_as_the_ratio_to_its_bracketing_reference():
    volts = {"before_trap": 3.0, "det": 1.0, "after_trap": 5.0}
    data = {f"{name}_volts": each for name, each in volts.items()}
    data |= {f"{name}_{key}": 1.0 for name in volts for key in ("gain", "current_A")}
    rows = [("primary", {**data, "accepted": accepted}, 0.0) for accepted in (False, True)]
    panel = fed(streams.run({}, rows)).panels()[0]
    assert (panel.y_label, panel.curves[0].y.tolist()) == ("det over trap", [0.25])


def test_columns_that_only_look_like_a_plateau_get_the_generic_plot():
    documents = list(islice(streams.plateaus(), 10))
    del documents[0][1]["equipment"]
    live = fed(documents)
    assert "could not be drawn" in live.trouble
    assert [panel.y_label for panel in live.panels()][:1] == ["cycle"]


def lines_run(action):
    count = 0

    def trace(frame, _event, _argument):
        nonlocal count
        count += 1
        return trace

    earlier = sys.gettrace()
    sys.settrace(trace)
    try:
        action()
    finally:
        sys.settrace(earlier)
    return count


def objects_held(live):
    seen, level = {id(live)}, [live]
    while level := [
        each
        for each in gc.get_referents(*level)
        if not (callable(each) or id(each) in seen or seen.add(id(each)))
    ]:
        pass
    return len(seen)


@pytest.mark.parametrize(
    ("stream", "stretch"),
    [(streams.plateaus, 82), (streams.band, 3000), (streams.raster, 4500), (streams.counts, 1100)],
)
def test_late_events_cost_no_more_work_or_memory_than_early_ones(stream, stretch):
    """Each stretch is long enough to fill the buffers."""
    documents, live = stream(), LiveRun()
    work, held, drawn = [], [], []
    for _ in range(2):
        batch = list(islice(documents, stretch))
        work.append(lines_run(lambda batch=batch: fed(batch, live=live)))
        fed(documents, stretch * 3, live)
        held.append(objects_held(live))
        drawn.append(sum(curve.x.size for panel in live.panels() for curve in panel.curves))
    assert not live.trouble
    # Twice the events would double the memory, and a rescan of them multiply the work by nine.
    assert work[1] < 1.5 * work[0]
    assert held[1] < 1.3 * held[0]
    assert drawn[1] < 1.3 * drawn[0]


def test_a_redraw_reuses_its_lines_keeps_a_zoom_and_takes_text_as_text():
    documents, figure = streams.counts(), LiveFigure()
    live = fed(documents, 20)
    figure.update(r"$\nonsense$", live.panels(), r"$\more$")
    (axes,) = figure.figure.axes
    (line,) = axes.lines
    axes.set_ylim(0.1, 0.2)
    figure.update(r"$\nonsense$", fed(documents, 20, live).panels(), r"$\more$")
    figure.figure.savefig(io.BytesIO(), dpi=20)
    assert (list(axes.lines), len(line.get_xdata())) == ([line], 38)
    assert axes.get_ylim() == (0.1, 0.2)
    assert axes.get_xlim()[1] > 37
