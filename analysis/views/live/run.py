"""One run's documents, turned into the panels that suit them."""

from collections.abc import Collection

from radtherm.analysis.runs.machinery.run import Document
from radtherm.analysis.views.live.band import BandView, shows_band
from radtherm.analysis.views.live.generic import GenericView
from radtherm.analysis.views.live.maps import MapView, map_axes
from radtherm.analysis.views.live.panels import Background, Panel, View
from radtherm.analysis.views.live.plateau import PlateauView, shows_plateau

_UNDRAWN = ("milestones", "incidents", "operator")
# Drawn only while a run has nothing else, the first for choice.
_PRELIMINARY = ("centring", "ranging", "baseline", "conditions")


class LiveRun:
    """A callback. Views are chosen by a stream's columns, so a new plan needs none of its own.

    `simulated` names the laboratory's simulated devices, for a run that does not say.
    """

    def __init__(self, simulated: Collection[str] = ()) -> None:
        self._simulated_devices, self._simulated = set(simulated), False
        self._start: Document = {}
        self._descriptors: dict[str, Document] = {}
        self._views: dict[str, View] = {}
        self._counts: dict[str, int] = {}
        self._background, self._latest = Background(), ""
        #: How it ended, and "" until it has.
        self.exit_status = ""
        #: Why a view had to give way, if one did.
        self.trouble = ""

    def __call__(self, name: str, document: Document) -> None:
        if name == "start":
            self._start, self._simulated = document, bool(document.get("simulated"))
        elif name == "descriptor":
            self._descriptors[document["uid"]] = {"name": "primary", **document}
            self._simulated |= bool(self._simulated_devices & {*document.get("object_keys", ())})
        elif name == "event":
            self._event(document)
        elif name == "event_page":
            for row, number in enumerate(document["seq_num"]):
                parts = {
                    part: {key: column[row] for key, column in document[part].items()}
                    for part in ("data", "timestamps")
                }
                self._event({**document, **parts, "seq_num": number})
        elif name == "stop":
            self.exit_status = document["exit_status"]

    @property
    def title(self) -> str:
        start = self._start
        words = start.get("plan_name", "run"), start.get("cell"), start.get("radiometer")
        parts = [" ".join(str(word) for word in words if word), f"run {start.get('uid', '')[:8]}"]
        progress = start.get("progress") or {"stream": "primary", "events": start.get("num_points")}
        if self.exit_status:
            parts.append(
                {"success": "finished", "abort": "ABORTED"}.get(self.exit_status, "FAILED")
            )
        elif progress.get("events"):
            done = self._counts.get(progress["stream"], 0)  # repeats may take it past the plan
            parts.append(f"{done} of {max(done, progress['events'])}")
        if incidents := self._counts.get("incidents"):
            parts.append(f"{incidents} incident{'s' * (incidents > 1)}")
        return ", ".join(parts) + " (simulated)" * self._simulated

    def panels(self) -> list[Panel]:
        for stream in "primary", self._latest, *_PRELIMINARY:
            try:
                if stream in self._views and (panels := self._views[stream].panels()):
                    # Every run has the room's conditions, if only at one instant.
                    return panels if stream != "conditions" or panels[0].curves[0].x.any() else []
            except Exception as error:
                self._give_way(stream, error)
        return []

    def _event(self, event: Document) -> None:
        descriptor, row = self._descriptors[event["descriptor"]], event["data"]
        # After a pause the RunEngine may emit a point again, under the same number.
        if event["seq_num"] <= self._counts.get(stream := descriptor["name"], 0):
            return
        self._counts[stream] = event["seq_num"]
        try:
            if stream == "conditions":
                self._background.add_conditions(row)
            if stream.startswith("dark_") and f"{stream[5:]}_gain" in row:
                self._background.add_dark(stream[5:], row)
            elif stream == "milestones":
                for view in self._views.values():
                    view.milestone(row)
            elif stream not in _UNDRAWN:
                if stream not in self._views:
                    self._views[stream] = self._kind(descriptor)(
                        self._start, descriptor, self._background
                    )
                self._views[stream].add(row, max(event["timestamps"].values(), default=0.0))
                self._latest = self._latest if stream in _PRELIMINARY else stream
        except Exception as error:
            self._give_way(stream, error)

    def _kind(self, descriptor: Document) -> type[View]:
        if self.trouble:
            return GenericView
        if shows_plateau(self._start, descriptor):
            return PlateauView
        if shows_band(self._start, descriptor):
            return BandView
        return MapView if map_axes(self._start, descriptor) else GenericView

    def _give_way(self, stream: str, error: Exception) -> None:
        """Columns that only look like ours get the generic view, from the next event on."""
        self.trouble = f"some of {stream} could not be drawn: {error!r}"
        if type(self._views.get(stream)) is not GenericView:
            self._views.pop(stream, None)
