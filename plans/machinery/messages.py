"""Stubs for the inner loops. Bluesky's own format a stack trace each, which shows in a point."""

from typing import Any

from bluesky import Msg

from radtherm.plans.lab import Plan


def set_and_wait(movable: Any, value: object) -> Plan[None]:
    yield from _awaited("set", movable, value)


def trigger_and_wait(device: Any) -> Plan[None]:
    yield from _awaited("trigger", device)


def read_value(signal: Any) -> Plan[Any]:
    """A value that is not recorded, so the engine, whose part costs most, need not see it."""
    yield from ()
    return signal.get()


def _awaited(command: str, target: Any, *arguments: object) -> Plan[None]:
    group = object()
    yield Msg(command, target, *arguments, group=group)
    yield Msg("wait", group=group)
