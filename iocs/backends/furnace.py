"""A furnace controller, which is believed only as far as it reads back what it was told."""

import math
from dataclasses import replace
from functools import partial

from radtherm.iocs.driver import FurnaceStatus
from radtherm.iocs.errors import InstrumentError
from radtherm.iocs.furnace_interlock import FurnaceLimits
from radtherm.iocs.worker import Worker

# No furnace is this cold: it is a room's temperature in °C.
_CELSIUS_FOR_KELVIN = (5.0, 150.0)
_RATE_SLACK, _JUMP_K, _JUMP_SHOWN_S = 1.5, 2.0, 10.0
_RATE_ROUNDING = 1.001


class DrivenController:
    """All but the getters and `ramp` runs on the worker's thread, so polls cannot come between."""

    def __init__(self, worker: Worker, part: str, limits: FurnaceLimits) -> None:
        self._driver, self._clock, self._limits = worker.driver, worker.clock, limits
        self._status = worker.watch(part, self._read)
        #: What was last asked for, and what the controller made of it.
        self._asked: tuple[float, float] | None = None
        self._held: tuple[float, float] | None = None
        self._before: tuple[float, FurnaceStatus] | None = None
        self._jumped_s = -math.inf

    def temperature_K(self) -> float:
        return self._status.get().temperature_K

    def setpoint_K(self) -> float:
        return self._status.get().setpoint_K

    def working_setpoint_K(self) -> float:
        return self._status.get().working_setpoint_K

    def fault(self) -> str:
        return self._status.get().fault

    async def ramp(self, setpoint_K: float, rate_K_per_min: float) -> None:
        try:
            await self._status.take(partial(self._ramp, setpoint_K, rate_K_per_min))
        except InstrumentError:
            await self._status.update()  # a refusal says nothing against the readings
            raise

    def _read(self) -> FurnaceStatus:
        status, limits = self._driver.furnace_status(), self._limits
        fault, setpoint_K = self._fault_in(status), status.setpoint_K
        if self._asked and self._held == (setpoint_K, status.ramp_K_per_min):
            setpoint_K = self._asked[0]
        elif self._held and max(setpoint_K, self._held[0]) > limits.heating_above_K:
            fault = fault or "changed at the controller's panel"
        elif abs(setpoint_K - limits.idle_K) <= status.resolution_K:
            setpoint_K = limits.idle_K
        return replace(status, setpoint_K=setpoint_K, fault=fault)

    def _fault_in(self, status: FurnaceStatus) -> str:
        now_s = self._clock.now()
        if self._before:
            then_s, before = self._before
            # A controller may start its ramp from the temperature, rather than its last setpoint.
            start_K = max(before.working_setpoint_K, before.temperature_K)
            rate = max(before.ramp_K_per_min, status.ramp_K_per_min)
            allowed_K = _RATE_SLACK * rate * (now_s - then_s) / 60 + _JUMP_K
            if status.working_setpoint_K > max(start_K + allowed_K, self._limits.idle_K + _JUMP_K):
                self._jumped_s = now_s
        self._before = now_s, status
        if fault := _distrust(status):
            return fault
        return "the controller ramps too fast" if now_s - self._jumped_s < _JUMP_SHOWN_S else ""

    def _ramp(self, setpoint_K: float, rate_K_per_min: float) -> FurnaceStatus:
        """Only what differs is written, since some controllers wear out their memory."""
        driver, asked, held = self._driver, self._asked, self._held
        status = driver.furnace_status()
        if (fault := _distrust(status)) and setpoint_K > status.setpoint_K + status.resolution_K:
            raise InstrumentError(fault)  # in the wrong unit, even idle could be hot
        self._asked = self._held = None
        if not (asked and held and (asked[1], held[1]) == (rate_K_per_min, status.ramp_K_per_min)):
            try:
                self._set_rate(rate_K_per_min)
            except InstrumentError:
                if setpoint_K > self._limits.idle_K:  # down it must go, at whatever rate
                    raise
                rate_K_per_min = math.nan
        if abs(status.setpoint_K - setpoint_K) > status.resolution_K / 2:
            driver.set_setpoint(setpoint_K)
        status = driver.furnace_status()
        if not abs(status.setpoint_K - setpoint_K) <= status.resolution_K:
            raise InstrumentError(
                f"it holds a setpoint of {status.setpoint_K:.2f} K, not {setpoint_K:.2f} K; "
                "check its own limits"
            )
        self._asked = setpoint_K, rate_K_per_min
        self._held = status.setpoint_K, status.ramp_K_per_min
        return self._read()

    def _set_rate(self, rate_K_per_min: float) -> None:
        self._driver.set_ramp_rate(rate_K_per_min)
        held = self._driver.furnace_status().ramp_K_per_min
        if not 0 < held <= _RATE_ROUNDING * rate_K_per_min:
            raise InstrumentError(f"it holds a ramp of {held:g} K/min, not {rate_K_per_min:g}")


def _distrust(status: FurnaceStatus) -> str:
    if not status.fault and _CELSIUS_FOR_KELVIN[0] < status.temperature_K < _CELSIUS_FOR_KELVIN[1]:
        return f"it reads {status.temperature_K:.0f} K; is it in Celsius?"
    return status.fault
