"""A point of our responsivity scan beside one of a stock `scan`, and the share of its callbacks.

python benchmarks/point.py [--rounds N] [--out DIR]

Both points are two moves and four triggered readings, on instruments that take no time. Ours also
pays for its darks, guards, simulated physics, journal and analysis; the stock scan has no callback.
The journal is written under DIR, so its share is that of DIR's disk.
Goals: at least 3 times below the stock scan; journal and callbacks under 10 % of a point.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median
from typing import Any

from bluesky import RunEngine
from bluesky.plans import scan

from radtherm import Session
from radtherm.bench.network import simulator_environment
from radtherm.plans import responsivity_scan

MOVES, READINGS, POINTS = 2, 4, 111
SCAN = {"radiometer": "fira2", "start_nm": 625, "stop_nm": 680, "step_nm": 0.5, "repeats": 1}


class Stopwatch:
    """Times an engine's callbacks, and what it does from a run's first point to its last."""

    def __init__(self, engine: RunEngine) -> None:
        self._engine, self._process = engine, engine.dispatcher.process
        self._primary = ""
        #: At each point: the time, this process's processor time, and the time in callbacks.
        self._marks: list[tuple[float, float, float]] = []
        self._in_callbacks_s = 0.0
        engine.dispatcher.process = self._timed

    def per_point_ms(self, plan: Any) -> list[float]:
        self._marks.clear()
        self._engine(plan)
        assert len(self._marks) == POINTS
        ends = zip(self._marks[0], self._marks[-1], strict=True)
        return [1e3 * (last - first) / (POINTS - 1) for first, last in ends]

    def _timed(self, name: Any, document: dict[str, Any]) -> None:
        started = time.perf_counter()
        self._process(name, document)
        self._in_callbacks_s += time.perf_counter() - started
        if name.name == "descriptor" and document["name"] == "primary":
            self._primary = document["uid"]
        elif name.name == "event" and document["descriptor"] == self._primary:
            self._marks.append((time.perf_counter(), time.process_time(), self._in_callbacks_s))


@contextmanager
def stock_scan() -> Iterator[Callable[[], Any]]:
    """Ophyd's own motors, and detectors with a trigger, on an untuned IOC."""
    with simulator_environment() as environment, ExitStack() as cleanup:
        from ophyd import Component, Device, EpicsMotor, EpicsSignal, EpicsSignalRO

        class Detector(Device):
            acquire = Component(EpicsSignal, "Acquire", trigger_value=1, kind="omitted")
            volts = Component(EpicsSignalRO, "Volts")

        script = Path(__file__).with_name("stock_ioc.py")
        command = [sys.executable, str(script), "STOCK:", str(MOVES), str(READINGS)]
        ioc = subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL)
        cleanup.enter_context(ioc)
        cleanup.callback(ioc.terminate)
        motors = [EpicsMotor(f"STOCK:motor{n}", name=f"motor{n}") for n in range(MOVES)]
        detectors = [Detector(f"STOCK:detector{n}:", name=f"detector{n}") for n in range(READINGS)]
        for device in *motors, *detectors:
            device.wait_for_connection(timeout=60)
            cleanup.callback(device.destroy)
        yield lambda: scan(detectors, *(each for m in motors for each in (m, 1, 2)), num=POINTS)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--out", default=".")
    arguments = parser.parse_args()
    with (
        tempfile.TemporaryDirectory(dir=arguments.out) as out,
        Session(dry_run=True, out=out) as session,
        stock_scan() as stock_plan,
    ):
        ours, stock = Stopwatch(session.RE), Stopwatch(RunEngine())
        rounds = [
            ours.per_point_ms(responsivity_scan(session.lab, **SCAN))
            + stock.per_point_ms(stock_plan())
            for _ in range(arguments.rounds)
        ]
    ms, busy_ms, callbacks_ms, stock_ms, stock_busy_ms, _ = map(median, zip(*rounds, strict=True))
    print(
        f"Stock scan: {stock_ms:.1f} ms a point ({stock_busy_ms:.1f} ms of the client's processor)"
    )
    print(f"Our scan: {ms:.1f} ms a point ({busy_ms:.1f} ms), {stock_ms / ms:.1f} times less")
    print(f"Journal and callbacks: {callbacks_ms:.2f} ms, {callbacks_ms / ms:.1%} of a point")
    return int(stock_ms < 3 * ms or callbacks_ms >= 0.1 * ms)


if __name__ == "__main__":
    sys.exit(main())
