"""The readings of a run that has no analysis, such as Bluesky's own `count` and `scan`."""

from collections import deque
from collections.abc import Collection

from radtherm.analysis.runs.machinery.run import Document
from radtherm.analysis.views.live import columns
from radtherm.analysis.views.prompt.page import Grid, Page

_MOST_ROWS = 30


class Readings:
    """A callback that keeps the last rows of the latest run. `simulated` names such devices."""

    def __init__(self, simulated: Collection[str]) -> None:
        self._simulated = set(simulated)
        self._start: Document = {}
        self._descriptor: Document = {}
        self._events: deque[Document] = deque(maxlen=_MOST_ROWS)

    def __call__(self, name: str, document: Document) -> None:
        if name == "event" and document["descriptor"] == self._descriptor.get("uid"):
            self._events.append(document)
        elif name == "descriptor" and document.get("name") == "primary":
            self._descriptor = document
        elif name == "start":
            self._start, self._descriptor = document, {}
            self._events.clear()

    def take(self, unless: Collection[str] = ()) -> Page | None:
        """The rows since the last call, `unless` the run is one of these."""
        events, start, descriptor = list(self._events), self._start, self._descriptor
        self._events.clear()
        if not events or start["uid"] in unless:
            return None
        keys = columns.scanned(start, descriptor) + columns.signals(start, descriptor)
        rows = [
            [str(event["seq_num"]), *(_cell(event["data"][key]) for key in keys)]
            for event in events
        ]
        simulated = start.get("simulated") or self._simulated & {*descriptor["object_keys"]}
        headline = f"{start.get('plan_name', 'run')}, run {start['uid'][:8]}, uncorrected"
        headline += ", simulated" * bool(simulated)
        headline += "; db[-1].table() has every row" * (events[0]["seq_num"] > 1)
        return Page(headline, [Grid(["", *(columns.label(key, descriptor) for key in keys)], rows)])


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:.6e}" if 0 < abs(value) < 1e-4 else f"{value:.7g}"
