"""Progress bars and messages on standard error."""

import sys
from typing import Any

from tqdm import tqdm

from radtherm.store.journal import Document

# A log file should get a line now and then, not five a second.
_REDRAW_S = {True: 0.2, False: 30.0}


class Progress:
    """A RunEngine callback that draws one bar for each run."""

    def __init__(self) -> None:
        self._bar: Any = None
        self._stream = ""
        self._descriptors: set[str] = set()

    def __call__(self, name: str, document: Document) -> None:
        if name == "start":
            self._start(document)
        elif name == "descriptor" and document.get("name") == self._stream:
            self._descriptors.add(document["uid"])
        elif (
            name == "event"
            and self._bar is not None
            and document["descriptor"] in self._descriptors
        ):
            self._bar.update(document["seq_num"] - self._bar.n)
        elif name == "stop":
            self.close()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def say(self, line: str) -> None:
        tqdm.write(line, file=sys.stderr)

    def _start(self, start: Document) -> None:
        progress = start.get("progress") or {"stream": "primary", "events": start.get("num_points")}
        self._stream, self._descriptors = progress["stream"], set()
        self._bar = tqdm(
            desc=f"{start.get('plan_name', 'run')} {start.get('cell', '')}".strip(),
            total=progress["events"],
            file=sys.stderr,
            mininterval=_REDRAW_S[sys.stderr.isatty()],
            maxinterval=60,
            bar_format="{desc:24} {bar} {n_fmt}/{total_fmt} [{elapsed}]",
        )
