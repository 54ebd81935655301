"""This client's hold on the laboratory, kept by a heartbeat."""

import getpass
import os
import secrets
import socket
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from ophyd import get_cl

from radtherm.devices.instrument import ExplainingInstrument, command, readback
from radtherm.devices.mapped import Mapped
from radtherm.devices.operation import Operation

_BEATS_PER_TIMEOUT = 10
_POLL_S = 0.1


class Bench(ExplainingInstrument):
    """`take()` claims the bench and beats from a thread, so a paused plan keeps its furnace.

    `trigger()` finishes once the `instruments` are all connected and the bench is ours.
    `interruptions` counts lost connections: after one, an IOC may have forgotten its settings.
    `pauses` counts the RunEngine's pauses and suspensions.
    """

    holder = readback("Holder", string=True)
    silence_s = readback("Silence")
    heartbeat_command = command("Heartbeat", string=True)
    release_command = command("Release", string=True)

    def __init__(
        self,
        prefix: str,
        *,
        name: str,
        heartbeat_timeout_s: float,
        reconnect_timeout_s: float,
        instruments: Sequence[Any] = (),
        **options: Any,
    ) -> None:
        super().__init__(prefix, name=name, **options)
        self._timeout_s, self._reconnect_timeout_s = heartbeat_timeout_s, reconnect_timeout_s
        self._instruments = [self, *instruments]
        self._identity = _identity()
        self._released = threading.Event()
        self._beating: threading.Thread | None = None
        self._lost_at: float | None = None
        self.interruptions = self.pauses = 0
        self.on_beat: Callable[[], object] = lambda: None
        for instrument in self._instruments:  # each may have an IOC of its own
            for signal in _witnesses(instrument):
                signal.subscribe(self._note_connection, event_type=signal.SUB_META, run=False)

    def take(self) -> None:
        """Raises ConnectionRefusedError if a living client has it; waits out a dead one."""
        heard_s = 0.0
        while (holder := self.holder.get()) or (holder := self._claim()) != self._identity:
            if (silence_s := self.silence_s.get()) < heard_s:
                raise ConnectionRefusedError(f"the bench is in use by {holder}")
            heard_s = silence_s
            time.sleep(_POLL_S)
        self._beating = get_cl().thread_class(target=self._beat, name="heartbeat", daemon=True)
        self._beating.start()

    def release(self) -> None:
        """A furnace that is still bound for a high temperature then trips at once."""
        self._released.set()
        if self._beating:
            self._beating.join()
            with suppress(Exception):  # with its IOC gone, there is nothing to release
                self.release_command.put(self._identity, wait=True, timeout=2)

    def pause(self) -> None:
        self.pauses += 1
        super().pause()

    def trigger(self) -> Any:
        def reconnect(operation: Operation) -> None:
            while silent := [each.name for each in self._instruments if not each.connected]:
                self._lost_at = self._lost_at or time.monotonic()
                if time.monotonic() - self._lost_at > self._reconnect_timeout_s:
                    raise TimeoutError(
                        f"no connection to {_some(silent)} for {self._reconnect_timeout_s:g} s"
                    )
                if operation.status.done:
                    return
                time.sleep(_POLL_S)
            self._lost_at = None
            operation.put(self.heartbeat_command, self._identity)
            if self.holder.get() != self._identity:
                raise self.failure("it has been taken")

        return self.start(reconnect)

    def _claim(self) -> str:
        self.heartbeat_command.put(self._identity, wait=True, timeout=10)
        return str(self.holder.get())

    def _beat(self) -> None:
        while not self._released.wait(min(1.0, self._timeout_s / _BEATS_PER_TIMEOUT)):
            with suppress(Exception):  # nothing may end the heartbeat
                if self.heartbeat_command.connected:
                    # With a callback, a refusal comes to us rather than to libca's printer.
                    self.heartbeat_command.put(self._identity, callback=lambda **_: None)
                    self.on_beat()

    def _note_connection(self, connected: bool, **_metadata: object) -> None:
        self.interruptions += not connected


def _witnesses(instrument: Any) -> list[Any]:
    """A signal on each IOC that it may span: every mapped one, and one of the rest."""
    signals = [walk.item for walk in instrument.walk_signals() if hasattr(walk.item, "pvname")]
    mapped = [signal for signal in signals if isinstance(signal, Mapped)]
    return mapped + [signal for signal in signals if signal not in mapped][:1]


def _identity() -> str:
    """Fits an EPICS string."""
    try:
        user = getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        user = "somebody"
    who = f"{user}@{socket.gethostname()}".encode("ascii", "replace").decode()
    return f"{who[:22]} pid {os.getpid()} {secrets.token_hex(2)}"


def _some(names: list[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
