"""Live plots as PNG files, one for each run, for where there is no display."""

import os
import time
from contextlib import suppress
from pathlib import Path

from radtherm.analysis.errors import InputError
from radtherm.analysis.views.plots.live import LiveFigure
from radtherm.store.journal import journal_files
from radtherm.store.tail import FollowedRun, Throttle, is_going, require_output_folder

_POLL_S = 0.25


class LiveFiles:
    """Keeps `out`, by default the folder's `live`, up to date with a folder's journal."""

    def __init__(self, folder: Path, out: Path | None = None, interval_s: float = 5.0) -> None:
        require_output_folder(folder)
        self.folder, self.out = folder, out or folder / "live"
        try:
            self.out.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{self.out}: {error.strerror}; give another with --out") from None
        self.saved: dict[Path, Path] = {}
        self._open: dict[Path, FollowedRun] = {}
        self._figure, self._throttle = LiveFigure(), Throttle(interval_s)
        self._drawn: Path | None = None

    def follow(self, *, once: bool = False) -> None:
        """Until the session ends, or with `once` only as far as it has got."""
        while not once and is_going(self.folder):
            self.poll()
            time.sleep(_POLL_S)
        self.poll()
        self._save_changed()

    def poll(self) -> None:
        for path in journal_files(self.folder):
            if path in self.saved and path not in self._open:
                continue
            run = self._open[path] = self._open.get(path) or FollowedRun(path)
            while run.read():
                pass
            if run.live.exit_status:
                self._save(self._open.pop(path))
        if any(run.changed for run in self._open.values()):
            self._throttle(self._save_changed)

    def _save_changed(self) -> None:
        for run in self._open.values():
            if run.changed:
                self._save(run)

    def _save(self, run: FollowedRun) -> None:
        if run.path != self._drawn:
            self._drawn = run.path
            self._figure.clear()
        self._figure.update(run.live.title, run.live.panels(), run.live.trouble)
        # The name holds the run's id, so it replaces nothing but this run's earlier picture.
        path = self.out / f"{run.path.stem}.png"
        partial = path.with_name(f".{path.name}.{os.getpid()}")
        try:
            self._figure.figure.savefig(partial, format="png", dpi=100)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}; give another folder with --out") from None
        self.saved[run.path] = path
        with suppress(PermissionError):  # on Windows, while a viewer is reading it
            partial.replace(path)
            run.changed = False
        partial.unlink(missing_ok=True)
