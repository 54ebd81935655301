"""Live plots over a long run: late events against early ones, in processor time and memory.

Goal: the last tenth of the events costs no more than 1.5 times the second tenth, to take in and
to draw, and the memory that is held grows by no more than that. The baseline draws every reading.
"""

import gc
import io
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from radtherm.analysis.views.live.run import LiveRun
from radtherm.analysis.views.plots.live import SIZE_IN, LiveFigure

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "analysis" / "views" / "live"))
import streams

Documents = Iterator[tuple[str, Any]]
#: The documents in a tenth. The plateau's ten are 54 hours of readings at 1 Hz.
TENTHS = {
    streams.plateaus: 328,
    streams.band: 10_000,
    streams.raster: 10_000,
    streams.counts: 10_000,
}


def seconds(action: Callable[..., object], *arguments: object) -> float:
    gc.collect()
    began = time.process_time()
    action(*arguments)
    return time.process_time() - began


def feed(live: LiveRun, documents: Any) -> None:
    for name, document in documents:
        live(name, document)


def redraw(live: LiveRun, figure: LiveFigure) -> None:
    figure.update(live.title, live.panels())
    figure.figure.savefig(io.BytesIO(), format="raw")


def costs(documents: Documents, tenth: int) -> tuple[list[float], list[float]]:
    """Microseconds an event and milliseconds a redraw, in the second and the last tenth."""
    live, figure, events, redraws = LiveRun(), LiveFigure(), [], []
    for number in range(10):
        spent = seconds(feed, live, list(islice(documents, tenth)))
        if number in (1, 9):
            events.append(1e6 * spent / tenth)
            redraws.append(1e3 * min(seconds(redraw, live, figure) for _ in range(3)))
    return events, redraws


def memory_MB(documents: Documents, tenth: int) -> list[float]:
    """The most that is held in the first two tenths, and in the other eight."""
    live, peaks = LiveRun(), []
    tracemalloc.start()
    for tenths in 2, 8:
        tracemalloc.reset_peak()
        feed(live, islice(documents, tenths * tenth))
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
    tracemalloc.stop()
    return peaks


def every_reading_ms(tenth: int) -> list[float]:
    def draw(readings: int) -> None:
        figure = Figure(figsize=SIZE_IN)
        figure.subplots().plot(streams.cell_K(range(readings)), "o", markersize=2.5)
        figure.savefig(io.BytesIO(), format="raw")

    return [1e3 * min(seconds(draw, 60 * tenth * n) for _ in range(3)) for n in (2, 10)]


def compared(pair: list[float], unit: str) -> str:
    return f"{pair[0]:.1f} to {pair[1]:.1f} {unit} ({pair[1] / pair[0]:.2f} times)"


def main() -> int:
    missed = False
    for stream, tenth in TENTHS.items():
        figures = *costs(stream(), tenth), memory_MB(stream(), tenth)
        missed |= any(late > 1.5 * early for early, late in figures)
        units = "µs an event", "ms a redraw", "MB"
        print(f"{stream.__name__}, {10 * tenth} events:", ", ".join(map(compared, figures, units)))
    baseline = every_reading_ms(TENTHS[streams.plateaus])
    print("baseline, the plateau's every reading:", compared(baseline, "ms a redraw"))
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
