"""Shutters and the strip lamp's supply, which go dark when the bench's heartbeat is lost."""

import asyncio
import logging
import math
import time
from collections.abc import Awaitable, Callable

from radtherm.iocs.bench import BenchGroup
from radtherm.iocs.instrument import Clock, InstrumentGroup, RefusedError
from radtherm.iocs.motor import AxisBackend, AxisLimits, MotorGroup
from radtherm.iocs.selector import SelectorBackend, SelectorGroup

logger = logging.getLogger(__name__)

_RETRY_S = 5.0
# Of a supply's range: its meter does not read exactly zero.
_DARK = 1e-3


class Watchdog:
    """As at the furnace, a client without a heartbeat gets one timeout after each command."""

    def __init__(
        self,
        group: InstrumentGroup,
        bench: BenchGroup,
        is_lit: Callable[[], bool],
        put_out: Callable[[], Awaitable[object]],
    ) -> None:
        self._group, self._bench, self._is_lit, self._put_out = group, bench, is_lit, put_out
        self._not_before = -math.inf
        self._acting: asyncio.Task[None] | None = None
        bench.on_lapse.append(group.refresh)

    def commanded(self) -> None:
        if not self._bench.is_held():
            self._not_before = time.monotonic() + self._bench.timeout_s

    def look(self) -> None:
        """In the background, since a lamp takes minutes and the furnace's interlock cannot wait."""
        if self._bench.attended() or time.monotonic() < self._not_before:
            return
        if self._is_lit() and (self._acting is None or self._acting.done()):
            self._acting = asyncio.create_task(self._act())

    async def _act(self) -> None:
        try:
            await self._put_out()
        except RefusedError as error:
            logger.error("%s CANNOT BE MADE SAFE: %s", self._group.prefix, error)
        self._not_before = max(self._not_before, time.monotonic() + _RETRY_S)


class WatchedShutter(SelectorGroup):
    def __init__(
        self, prefix: str, clock: Clock, backend: SelectorBackend, bench: BenchGroup
    ) -> None:
        super().__init__(prefix, clock, backend, ("closed", "open"))
        self._watchdog = Watchdog(self, bench, lambda: self.readback.value == "open", self._close)

    async def refresh(self) -> None:
        await super().refresh()
        self._watchdog.look()

    async def put_choice(self, choice: str) -> None:
        self._watchdog.commanded()
        await super().put_choice(choice)

    async def _close(self) -> None:
        await super().put_choice("closed")
        await self.post(self.choice, "closed")


class WatchedSupply(MotorGroup):
    """It goes down at the speed of any other move, which spares the filament."""

    def __init__(
        self, prefix: str, clock: Clock, backend: AxisBackend, limits: AxisLimits, bench: BenchGroup
    ) -> None:
        super().__init__(prefix, clock, backend, limits)
        self._off = min(max(0.0, limits.low), limits.high)
        self._watchdog = Watchdog(self, bench, self._is_lit, self._turn_down)

    async def refresh(self) -> None:
        await super().refresh()
        self._watchdog.look()

    async def put_motor(self, target: float) -> object:
        self._watchdog.commanded()
        return await super().put_motor(target)

    def _is_lit(self) -> bool:
        """Or on its way up."""
        dark = _DARK * (self._limits.high - self._limits.low)
        now = self.motor.field_inst.user_readback_value.value
        return bool(abs(now - self._off) > dark or (self.busy and self.motor.value != self._off))

    async def _turn_down(self) -> None:
        await self.post(self.motor.field_inst.velocity, self._safe_speed())
        await super().put_motor(self._off)

    def _safe_speed(self) -> float:
        """A client may have left a speed at which every move is refused."""
        speed, fastest = self.motor.field_inst.velocity.value, self._limits.speed
        return float(speed if fastest / 100 <= speed <= fastest else fastest)
