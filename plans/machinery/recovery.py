"""What a plan does about a fault: repeat, suspend until it clears, or stop. All is recorded."""

from collections.abc import Callable

from bluesky.utils import FailedStatus

from radtherm.plans.lab import Lab, MeasurementError, Plan, T
from radtherm.plans.machinery.messages import read_value, set_and_wait, trigger_and_wait
from radtherm.plans.machinery.rows import Row

# Lab time to wait before each further attempt.
_REPEAT_PAUSES_S = (30.0, 120.0, 600.0)
_SUSPENSION_PAUSES_S = (300.0,) * 24
_TEXT = {"source": "plan", "dtype": "string", "shape": []}


class DoubtError(Exception):
    """The readings in hand cannot be trusted. A `lasting` cause is waited out, not just retried."""

    def __init__(self, cause: str, *, lasting: bool = False) -> None:
        super().__init__(cause)
        self.lasting = lasting


def is_recoverable(error: Exception) -> bool:
    """A fault of an instrument or its link, as opposed to an abort, a limit or a full disk."""
    # By module, since importing ophyd here would load libca before a dry run has confined it.
    of_the_link = type(error).__module__.partition(".")[0] in ("ophyd", "epics")
    faults = DoubtError, FailedStatus, TimeoutError
    return isinstance(error, faults) or (of_the_link and not isinstance(error, ValueError))


def cause_of(error: BaseException) -> str:
    """One line, without Bluesky's wrapping."""
    if isinstance(error, FailedStatus) and error.__cause__:
        error = error.__cause__
    return "; ".join(str(error).splitlines()) or repr(error)


def reconnect(lab: Lab) -> Plan[None]:
    try:
        yield from trigger_and_wait(lab.bench)
    except FailedStatus as error:
        raise MeasurementError(cause_of(error)) from None


def require_untripped(lab: Lab) -> Plan[None]:
    if cause := (yield from read_value(lab.furnace.trip)):
        raise MeasurementError(f"the furnace tripped ({cause}) and is ramping down")


class Recovery:
    def __init__(self, lab: Lab, *, uses_furnace: bool) -> None:
        self._lab, self._uses_furnace = lab, uses_furnace
        self._incidents = Row("incidents", dict.fromkeys(("cause", "action"), _TEXT))
        self.time_s = 0.0

    def repeating(self, error: Exception, again: Callable[[], Plan[T]], what: str) -> Plan[T]:
        """Try `again` after an error, a bounded number of times, or raise MeasurementError."""
        pauses_s: tuple[float, ...] = _REPEAT_PAUSES_S
        attempt = 0
        while is_recoverable(error):
            if isinstance(error, DoubtError) and error.lasting:
                pauses_s = _SUSPENSION_PAUSES_S
            if attempt >= len(pauses_s):
                yield from self.record(cause_of(error), "stop")
                raise MeasurementError(f"{cause_of(error)} (still, after {attempt} repeats)")
            action = "suspend" if pauses_s is _SUSPENSION_PAUSES_S else what
            yield from self.record(cause_of(error), action)
            try:
                yield from reconnect(self._lab)
                yield from self.check_furnace()
                yield from set_and_wait(self._lab.clock, pauses_s[attempt])
                return (yield from again())
            except Exception as next_error:
                error, attempt = next_error, attempt + 1
        raise error

    def check_furnace(self) -> Plan[None]:
        if self._uses_furnace:
            yield from require_untripped(self._lab)

    def record(self, cause: str, action: str) -> Plan[None]:
        try:
            self.time_s = yield from read_value(self._lab.clock.time_s)
        except Exception as error:  # the clock is down too, so the last known time must do
            if not is_recoverable(error):
                raise
        texts = {"cause": cause, "action": action}
        yield from self._incidents.emit(
            {key: {"value": text, "timestamp": self.time_s} for key, text in texts.items()}
        )
