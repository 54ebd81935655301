"""One signal of any Bluesky run, for the same analyses that files get."""

from typing import Any

import numpy as np

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.errors import InputError
from radtherm.analysis.plateaus.record import find_plateaus
from radtherm.analysis.plateaus.results import Plateaus
from radtherm.analysis.runs.machinery.run import Document
from radtherm.analysis.scales.scale import Scale


class StreamRecord:
    """A callback that keeps the latest run's readings of `key`, single values or bursts.

    Their times are the data under `time_key`, or else the readings' own timestamps.
    """

    def __init__(self, key: str, *, time_key: str | None = None, stream: str = "primary") -> None:
        self._key, self._time_key, self._stream = key, time_key, stream
        self._descriptors: set[str] = set()
        self._readings: dict[int, tuple[Any, Any]] = {}

    def __call__(self, name: str, document: Document) -> None:
        if name == "start":
            self._descriptors, self._readings = set(), {}
        elif name == "descriptor" and document.get("name") == self._stream:
            if {self._key, self._time_key or self._key} <= set(document["data_keys"]):
                self._descriptors.add(document["uid"])
        elif name == "event" and document["descriptor"] in self._descriptors:
            data = document["data"]
            time_s = data[self._time_key] if self._time_key else document["timestamps"][self._key]
            # By number, since a point may be emitted again after a pause.
            self._readings[document["seq_num"]] = time_s, data[self._key]

    @property
    def time_s(self) -> Floats:
        return self._column(0)

    @property
    def values(self) -> Floats:
        return self._column(1)

    def plateaus(
        self, scale: Scale | None = None, *, between: tuple[float, float] | None = None
    ) -> Plateaus:
        """Those of the readings so far: in their own unit, or in kelvin through a `scale`."""
        time_s, values = self.time_s, self.values
        if time_s.size != values.size:
            raise InputError(f"{self._key} holds bursts; give their samples' times as time_key")
        values = scale.temperature_K(values) if scale else values
        return find_plateaus(time_s, values, between=between)

    def _column(self, place: int) -> Floats:
        if not self._readings:
            keys = " and ".join(filter(None, (self._key, self._time_key)))
            raise InputError(f"the run has no event with {keys} in its stream {self._stream}")
        return floats(np.hstack([reading[place] for reading in self._readings.values()]))
