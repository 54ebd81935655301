"""Where this process's Channel Access may go. Nothing here ever broadcasts.

libca reads its address list once, at the first channel. So a process talks either to simulators
or to one laboratory, and is told so if it tries both.
"""

import atexit
import os
import re
import socket
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from radtherm.analysis.errors import InputError
from radtherm.bench.repeater import start_repeater

LOOPBACK = "127.0.0.1"
_SIMULATORS_AT_ONCE = 4


@dataclass
class _State:
    addresses: tuple[str, ...] = ()
    free_ports: list[int] = field(default_factory=list)
    simulating: bool = False
    reservations: list[socket.socket] = field(default_factory=list)


_state = _State()


def is_loopback(host: str) -> bool:
    return host in ("localhost", "::1") or bool(re.fullmatch(r"127(\.\d{1,3}){3}", host))


def confine_to_loopback() -> None:
    """Keep this process's Channel Access on 127.0.0.1 and private ports, for good."""
    if _state.simulating:
        return
    _require_unused("a dry run")
    _state.free_ports = [_reserve_port() for _ in range(_SIMULATORS_AT_ONCE)]
    _use(tuple(f"{LOOPBACK}:{port}" for port in _state.free_ports))
    _state.simulating = True


def use_addresses(addresses: Sequence[str]) -> None:
    """Look for PVs at these hosts alone."""
    if not set(addresses) <= set(_state.addresses):
        _require_unused("this laboratory")
        _use(tuple(addresses))


@contextmanager
def simulator_environment() -> Iterator[dict[str, str]]:
    """The environment of one simulator's process, with a port that this process searches."""
    confine_to_loopback()
    if not _state.free_ports:
        raise InputError(f"{_SIMULATORS_AT_ONCE} simulators run in this process; close one first")
    port = _state.free_ports.pop(0)
    inherited = _without_channel_access()
    try:
        yield inherited | _loopback_settings(port, int(os.environ["EPICS_CA_REPEATER_PORT"]))
    finally:
        _state.free_ports.append(port)


def ioc_environment(interface: str, port: int) -> dict[str, str]:
    """For the process of an IOC that serves on one interface, and sends its beacons nowhere."""
    settings = _loopback_settings(port, start_repeater(LOOPBACK))
    return _without_channel_access() | settings | {"EPICS_CAS_INTF_ADDR_LIST": interface}


def _without_channel_access() -> dict[str, str]:
    return {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("EPICS_CA_", "EPICS_CAS_"))
    }


def _loopback_settings(server_port: int, repeater_port: int) -> dict[str, str]:
    return {
        "EPICS_CA_AUTO_ADDR_LIST": "NO",
        "EPICS_CA_ADDR_LIST": LOOPBACK,
        "EPICS_CA_SERVER_PORT": str(server_port),
        "EPICS_CA_REPEATER_PORT": str(repeater_port),
        "EPICS_CAS_INTF_ADDR_LIST": LOOPBACK,
        "EPICS_CAS_SERVER_PORT": str(server_port),
        "EPICS_CAS_AUTO_BEACON_ADDR_LIST": "NO",
        "EPICS_CAS_BEACON_ADDR_LIST": LOOPBACK,
        "EPICS_CAS_BEACON_PORT": str(repeater_port),
    }


def _use(addresses: tuple[str, ...]) -> None:
    os.environ.pop("EPICS_CA_NAME_SERVERS", None)
    os.environ["OPHYD_CONTROL_LAYER"] = "pyepics"
    if all(is_loopback(address.partition(":")[0]) for address in addresses):
        port = addresses[0].partition(":")[2] or os.environ.get("EPICS_CA_SERVER_PORT", "5064")
        os.environ.update(_loopback_settings(int(port), start_repeater(LOOPBACK)))
    os.environ["EPICS_CA_AUTO_ADDR_LIST"] = "NO"
    os.environ["EPICS_CA_ADDR_LIST"] = " ".join(addresses)
    _state.addresses = addresses


def _require_unused(purpose: str) -> None:
    ca = sys.modules.get("epics.ca")
    loaded = ca is not None and ca.libca is not None
    # Name servers, unlike the address list, are read as soon as libca loads.
    used = loaded and ca and (any(ca._cache.values()) or os.environ.get("EPICS_CA_NAME_SERVERS"))
    if _state.addresses or used:
        raise InputError(
            "this Python process has already set up Channel Access for other addresses; "
            f"start a new one for {purpose}"
        )


def _reserve_port() -> int:
    """A free UDP port. Its TCP twin stays bound, which keeps other dry runs from choosing it."""
    while True:
        reservation = socket.socket()
        reservation.bind((LOOPBACK, 0))
        _state.reservations.append(reservation)
        port: int = reservation.getsockname()[1]
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            try:
                probe.bind((LOOPBACK, port))
            except OSError:
                continue
        return port


@atexit.register
def _release_ports() -> None:
    for reservation in _state.reservations:
        reservation.close()
