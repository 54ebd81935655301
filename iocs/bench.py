"""Who has the bench. One client holds it by its heartbeat; others can only read or make safe."""

import time
from collections.abc import Awaitable, Callable, Iterable
from contextvars import ContextVar
from typing import Any

from caproto import ChannelType

from radtherm.iocs.instrument import Clock, InstrumentGroup, RefusedError, pv

#: The connection that the write being handled came in on.
current_client: ContextVar[object] = ContextVar("current_client", default=None)


class BenchGroup(InstrumentGroup):
    """The heartbeat is timed by the wall clock: it is about a process, not about lab time."""

    heartbeat = pv("Heartbeat", "", dtype=ChannelType.STRING)
    release = pv("Release", "", dtype=ChannelType.STRING)
    holder = pv("Holder", "", dtype=ChannelType.STRING, read_only=True)
    silence = pv("Silence", 0.0, read_only=True, units="s", precision=1)

    def __init__(self, prefix: str, clock: Clock, timeout_s: float) -> None:
        super().__init__(prefix, clock)
        self.timeout_s = timeout_s
        #: Each looks whether the heartbeat is lost, and acts on it.
        self.on_lapse: list[Callable[[], Awaitable[None]]] = []
        self._holder, self._client = "", current_client.get()
        # A restarted IOC gives its client one timeout in which to come back.
        self._last_beat = time.monotonic()

    def readbacks(self) -> Iterable[tuple[Any, Callable[[], object]]]:
        return (self.holder, self._present_holder), (self.silence, self._silence_s)

    def attended(self) -> bool:
        return self._silence_s() <= self.timeout_s

    def is_held(self) -> bool:
        return bool(self._present_holder())

    def is_outsider(self) -> bool:
        """Whether the write being handled comes from somebody other than the holder."""
        return self.is_held() and current_client.get() != self._client

    def start_grace(self) -> None:
        """A client without a heartbeat gets one timeout, so its mistake ends in a clear trip."""
        if not self.is_held():
            self._holder, self._last_beat = "", time.monotonic()

    async def admit(self, group: InstrumentGroup, command: str, value: object) -> None:
        """A gate for every instrument's writes."""
        if self.is_outsider() and not group.is_safe(command, value):
            raise RefusedError(f"the bench is in use by {self._holder}")

    async def put_heartbeat(self, name: str) -> None:
        if not name or self._present_holder() not in ("", name):
            raise RefusedError(f"the bench is in use by {self._holder}" if name else "give a name")
        if not self.attended():  # or a newcomer's heartbeat would cover for the dead one's
            for look in self.on_lapse:
                await look()
        self._holder, self._client, self._last_beat = name, current_client.get(), time.monotonic()

    async def put_release(self, name: str) -> None:
        if name == self._holder:
            self._holder, self._last_beat = "", time.monotonic() - 2 * self.timeout_s

    def _silence_s(self) -> float:
        return time.monotonic() - self._last_beat

    def _present_holder(self) -> str:
        return self._holder if self.attended() else ""
