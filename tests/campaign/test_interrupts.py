import asyncio
import threading

import pytest
from bluesky import Msg, RunEngine
from bluesky.utils import RunEngineInterrupted
from ophyd.status import Status

from radtherm.campaign.interrupts import ignore_late_statuses


def abort_a_wait_and_then_answer_it(engine):
    status, waiting = Status(), threading.Event()

    class Slow:
        name, parent = "slow", None

        def trigger(self):
            return status

    def abort():
        waiting.wait()
        settle()
        engine.abort()

    def settle():
        for _ in range(5):
            asyncio.run_coroutine_threadsafe(asyncio.sleep(0), engine.loop).result()

    engine.waiting_hook = lambda statuses: statuses and waiting.set()
    (aborter := threading.Thread(target=abort)).start()
    with pytest.raises(RunEngineInterrupted):
        engine([Msg("trigger", Slow(), group="g"), Msg("wait", group="g")])
    aborter.join()
    status.set_finished()
    settle()


def complaints(caplog):
    return [record.exc_info[0] for record in caplog.records if record.name == "asyncio"]


def test_an_answer_to_an_aborted_wait_is_kept_quiet_and_nothing_else_is(caplog):
    engine, seen = RunEngine(context_managers=[]), []

    def handler(loop, context):
        seen.append(type(context["exception"]))
        ignore_late_statuses(loop, context)

    engine.loop.set_exception_handler(handler)
    abort_a_wait_and_then_answer_it(engine)
    assert seen == [asyncio.InvalidStateError], "if Bluesky has mended this, remove the handler"
    assert complaints(caplog) == []

    late = "Exception in callback RunEngine._status_object_completed"
    for message, error in (late, KeyError), ("another callback", asyncio.InvalidStateError):
        ignore_late_statuses(engine.loop, {"message": message, "exception": error()})
    assert complaints(caplog) == [KeyError, asyncio.InvalidStateError]
