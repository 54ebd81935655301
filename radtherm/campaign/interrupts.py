"""SIGINT and SIGTERM in an unattended run: abort, which makes safe, and never wait at a prompt."""

import asyncio
import io
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, TextIO, cast

from bluesky import RunEngine

KILLED_BY_SIGNAL = 128


class _Forgiving(io.TextIOBase):
    """Bluesky prints before it aborts, and the terminal or pipe may have gone with the signal."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        with suppress(OSError, ValueError):
            self._stream.write(text)
            self._stream.flush()
        return len(text)


def ignore_late_statuses(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """An abort cancels Bluesky's wait for a status, and it still answers that wait afterwards."""
    late = "_status_object_completed" in context["message"]
    if not (late and isinstance(context.get("exception"), asyncio.InvalidStateError)):
        loop.default_exception_handler(context)


def exit_on_signal(number: int, _frame: object) -> None:
    """For while no plan runs: leave through every `finally`, with the signal's status."""
    raise SystemExit(KILLED_BY_SIGNAL + number)


@contextmanager
def aborting_on_signals(engine: RunEngine) -> Iterator[list[int]]:
    """Yields a list that receives the number of the signal. Later ones leave the clean-up alone."""
    received: list[int] = []

    def abort(reason: str) -> None:
        with suppress(RuntimeError):  # the plan has just ended by itself
            engine.abort(reason)

    def handle(number: int, _frame: object) -> None:
        if not received:
            received.append(number)
            if engine.state == "idle":
                exit_on_signal(number, None)
            # abort() blocks until the engine answers, which a signal handler must not do.
            reason = f"stopped by {signal.Signals(number).name}"
            threading.Thread(target=abort, args=(reason,), daemon=True).start()

    numbers = [
        getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
    ]
    # Under nohup SIGHUP is ignored, and must stay so.
    numbers = [
        number
        for number in numbers
        if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN
    ]
    earlier = {number: signal.signal(number, handle) for number in numbers}
    interactive, engine.context_managers = engine.context_managers, []
    try:
        # To standard error, since standard output belongs to the result.
        with redirect_stdout(cast(TextIO, _Forgiving(sys.stderr))):
            yield received
    finally:
        engine.context_managers = interactive
        for number, handler in earlier.items():
            signal.signal(number, handler)
