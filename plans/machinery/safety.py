"""Leaving the laboratory safe."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

from bluesky.preprocessors import contingency_wrapper

from radtherm.plans.lab import Lab, MeasurementError, Plan, T
from radtherm.plans.machinery.messages import set_and_wait
from radtherm.plans.machinery.recovery import reconnect

logger = logging.getLogger(__name__)


def strip_lamp_supply(lab: Lab) -> Any:
    """None if there is none that the computer can turn down."""
    name = "strip_lamp_current"
    is_driven = "strip_lamp" in lab.equipment.benches and name not in lab.equipment.manual
    return lab.devices.get(name) if is_driven else None


def make_safe(lab: Lab) -> Plan[None]:
    """Start the furnace's ramp down, close every shutter, and turn the strip lamp down.

    One failure does not stop the rest.
    """
    actions: dict[str, Callable[[], Plan[object]]] = {}
    if furnace := lab.equipment.furnace:
        to_idle = partial(set_and_wait, lab.furnace.setpoint_K, furnace.idle_K)
        actions["ramp the furnace down"] = to_idle
    for name in lab.equipment.shutters:
        actions[f"close {name}"] = partial(set_and_wait, lab[name], "closed")
    if lamp := strip_lamp_supply(lab):
        actions["turn the strip lamp down"] = partial(set_and_wait, lamp, 0.0)
    undone = []
    for what, action in actions.items():
        # Twice: the IOC may be restarting, or an earlier operation's failure be thrown in here.
        for attempt in range(2):
            try:
                yield from reconnect(lab) if attempt else ()
                yield from action()
                break
            except Exception as error:
                logger.debug("could not %s: %r", what, error)
        else:
            undone.append(what)
    if undone:
        raise MeasurementError(f"THE BENCH MAY NOT BE SAFE: could not {', '.join(undone)}")


def safe_on_failure(lab: Lab, plan: Plan[T]) -> Plan[T]:
    """Make safe if the plan fails or is aborted, and still raise what it failed with."""

    def on_failure(cause: Exception) -> Plan[None]:
        try:
            yield from make_safe(lab)
        except MeasurementError as unsafe:
            logger.critical("%s", unsafe)
            cause.add_note(str(unsafe))

    result: T = yield from contingency_wrapper(plan, except_plan=on_failure)
    return result
