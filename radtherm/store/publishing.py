"""Copy runs to a Tiled server. The journal is the queue, so an outage loses none."""

import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from radtherm.analysis.errors import InputError
from radtherm.store.audit import audit
from radtherm.store.journal import Document, journal_files, read_journal_file, require_journal

_RETRY_S = 15.0
_LAST_CHANCE_S = 60.0


def write_run(container: Any, path: Path, *, ended: bool) -> bool:
    """Bring one run up to date in a Tiled container, and say whether that took any writing.

    A run without a stop document is given one, as failed. If it has not `ended`, the copy is
    marked so that a later call replaces it.
    """
    from bluesky_tiled_plugins import TiledWriter

    if not (documents := list(read_journal_file(path))):
        return False
    uid = documents[0][1]["uid"]
    if documents[-1][0] != "stop":  # the writer holds events back until it sees one
        stop = {"uid": f"{uid}-{'end' if ended else 'open'}", "run_start": uid}
        stop |= {"time": documents[-1][1]["time"], "exit_status": "fail"}
        documents.append(("stop", stop | {"reason": "its journal has no end"}))
    if uid in container:
        # The stop document is written last, so a copy that has it is whole.
        stop_uid = (container[uid].metadata.get("stop") or {}).get("uid", "")
        if stop_uid == documents[-1][1]["uid"] and not stop_uid.endswith("-open"):
            return False
        container.delete_contents(uid, recursive=True, external_only=False)
    writer = TiledWriter(container)
    for name, document in documents:
        writer(name, document)
    return True


def publish(folder: str | Path, url: str, *, api_key: str | None = None) -> int:
    """Send an output folder's runs that the server lacks, and return how many those were."""
    files = require_journal(folder)
    audit(folder).require_sound("nothing was sent")
    return _send(files, url, api_key)


def _send(files: list[Path], url: str, api_key: str | None) -> int:
    # Tiled's client would try a dead server for 45 s each time; we come back by ourselves.
    os.environ.setdefault("TILED_RETRY_ATTEMPTS", "2")
    from tiled.client import Context, from_context

    try:
        context, path = Context.from_any_uri(url, api_key=api_key)
        with context:
            container = from_context(context, node_path_parts=path)
            return sum(write_run(container, file, ended=True) for file in files)
    except InputError:
        raise
    except Exception as error:
        raise ConnectionError(f"could not publish to {url}: {error}") from error


class Publisher:
    """A RunEngine callback that publishes each finished run from a thread of its own."""

    def __init__(
        self, folder: Path, url: str, api_key_env: str, log: Callable[[str], None]
    ) -> None:
        self._folder, self._url, self._log = folder, url, log
        self._api_key = os.environ.get(api_key_env)
        self._finished, self._published = journal_files(folder), 0
        self._wake, self._closing = threading.Event(), False
        self._thread = threading.Thread(target=self._work, name="publisher", daemon=True)
        self._thread.start()

    def __call__(self, name: str, _document: Document) -> None:
        if name == "stop":
            self._finished = journal_files(self._folder)
            self._wake.set()

    def close(self) -> None:
        """Waits a while for the last runs; the laboratory is safe and released by then."""
        self._closing = True
        self._wake.set()
        self._thread.join(_LAST_CHANCE_S)
        if behind := len(self._finished) - self._published:
            self._log(f"{behind} runs are not on {self._url} yet; use radtherm publish")

    def _work(self) -> None:
        last_error, closing = "", False
        while not closing:
            self._wake.wait(_RETRY_S)
            self._wake.clear()
            closing, waiting = self._closing, self._finished[self._published :]
            try:
                if waiting:
                    _send(waiting, self._url, self._api_key)
                    self._published, last_error = self._published + len(waiting), ""
            except (ConnectionError, InputError) as error:
                if str(error) != last_error:
                    self._log(last_error := str(error))
