"""Live plots in a window, through whichever toolkit matplotlib finds."""

from pathlib import Path
from typing import Any

from radtherm.analysis.errors import InputError
from radtherm.analysis.views.plots.live import SIZE_IN, LiveFigure
from radtherm.store.journal import journal_files
from radtherm.store.tail import FollowedRun, Throttle, status_line

_POLL_MS = 200
_STEPS = {"pageup": -1, "pagedown": 1}


class Viewer:
    """Shows the latest run, or an earlier one after Page Up. It holds that run alone."""

    def __init__(self, folder: Path, figure: Any, interval_s: float) -> None:
        self._folder, self._canvas, self._figure = folder, figure.canvas, LiveFigure(figure)
        self._throttle = Throttle(interval_s)
        self._run: FollowedRun | None = None
        self._chosen: int | None = None
        self._footer = self._drawn_footer = ""
        self._canvas.mpl_connect("key_press_event", self._on_key)

    def poll(self) -> None:
        try:
            behind = self._read()
        except InputError as error:
            behind, self._footer = False, str(error)
        changed = self._footer != self._drawn_footer or (self._run and self._run.changed)
        if changed and not behind:
            self._throttle(self._draw)

    def _read(self) -> bool:
        """Whether there is a backlog. It is taken in pieces, so that the window keeps answering."""
        files, behind = journal_files(self._folder), False
        parts = [status_line(self._folder)]
        if files:
            place = len(files) - 1 if self._chosen is None else min(self._chosen, len(files) - 1)
            if not self._run or self._run.path != files[place]:
                self._run = FollowedRun(files[place])
                self._figure.clear()
            behind = all(self._run.read() for _ in range(4))
            parts += [
                f"run {place + 1} of {len(files)} (Page Up, Page Down)",
                self._run.live.trouble,
            ]
        self._footer = "; ".join(filter(None, parts)) or str(self._folder)
        return behind

    def _draw(self) -> None:
        if run := self._run:
            run.changed = False
            self._figure.update(run.live.title, run.live.panels(), self._footer)
        else:
            self._figure.update("No run has started", [], self._footer)
        self._drawn_footer = self._footer
        self._canvas.draw()

    def _on_key(self, event: Any) -> None:
        if event.key in _STEPS:
            last = len(journal_files(self._folder)) - 1
            place = max(0, (last if self._chosen is None else self._chosen) + _STEPS[event.key])
            self._chosen = place if place < last else None


def new_window(folder: Path) -> Any:
    """A pyplot figure, or None where no window can be opened."""
    from matplotlib import pyplot

    try:
        figure = pyplot.figure(f"radtherm: {folder.resolve().name}", figsize=SIZE_IN)
    except Exception:  # each toolkit has its own error for a display that does not answer
        return None
    if figure.canvas.required_interactive_framework:
        return figure
    pyplot.close(figure)
    return None


def show_window(folder: Path, figure: Any, interval_s: float) -> None:
    """Until it is closed."""
    from matplotlib import pyplot

    viewer, timer = Viewer(folder, figure, interval_s), figure.canvas.new_timer(_POLL_MS)
    timer.add_callback(viewer.poll)
    figure.canvas.mpl_connect("close_event", lambda _event: timer.stop())
    timer.start()
    pyplot.show()
