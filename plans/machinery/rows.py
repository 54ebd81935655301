"""Emitting an event from readings that were gathered beforehand."""

from typing import Any

from bluesky import Msg

from radtherm.plans.lab import Plan


class Row:
    """A Readable that hands a stream the readings that were gathered for it."""

    parent = None

    def __init__(self, stream: str, description: dict[str, Any]) -> None:
        self.name, self._description = stream, description
        self._readings: dict[str, Any] = {}

    def read(self) -> dict[str, Any]:
        return self._readings

    def describe(self) -> dict[str, Any]:
        return self._description

    def emit(self, readings: dict[str, Any]) -> Plan[None]:
        self._readings = readings
        yield Msg("create", name=self.name)
        yield Msg("read", self)
        yield Msg("save")
        yield Msg("checkpoint")
