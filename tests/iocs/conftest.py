import asyncio
import time
from contextlib import asynccontextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest

from radtherm.bench.description import description_of
from radtherm.iocs.hardware import Hardware
from radtherm.profiles import load_profile
from radtherm.sim_iocs.clocks import SimulatedClock
from radtherm.sim_iocs.emulators.rack import Rack
from radtherm.sim_iocs.groups import simulated_backends
from radtherm.sim_iocs.world import World


@pytest.fixture(scope="session")
def wired_profile():
    return Path(__file__).with_name("wired.toml")


@pytest.fixture(scope="session")
def emulate():
    """A description's instruments as emulators. Gives their world, and where they listen."""

    @asynccontextmanager
    async def emulate(description, clock=None):
        description = description | {"seed": 1, "prefix": "T:"}
        world = World(clock or SimulatedClock(time.time(), None), description)
        parts = simulated_backends(world, description)
        rack = Rack(world, parts, description)
        description["instruments"] = await rack.listen()

        def inject(kind, target="", **more):
            world.faults.add({"kind": kind, "target": target, **more}, world.clock.now())

        emulators = {name: wire.emulator for name, wire in rack.wires.items()}
        try:
            yield SimpleNamespace(
                description=description, world=world, parts=parts, inject=inject, **emulators
            )
        finally:
            rack.close()
            await asyncio.sleep(0.01)

    return emulate


@pytest.fixture(scope="session")
def on_wires(wired_profile, emulate):
    """Runs `test(bench)` with these instruments' drivers on their emulators, and no IOC."""
    standard = description_of(load_profile(wired_profile))

    def on_wires(test, *names, profile=None, prepare=lambda bench: None):
        description = description_of(load_profile(profile)) if profile else standard
        instruments = {
            name: each | {"link": each["link"] | {"timeout_s": 0.6}}
            for name, each in description["instruments"].items()
            if name in names
        }

        async def run():
            async with emulate(description | {"instruments": instruments}) as bench:
                prepare(bench)
                bench.hardware = hardware = Hardware(bench.description, bench.world.clock)
                bench.backends = hardware.backends
                try:
                    for worker in hardware.workers.values():  # once: the tests do the polling
                        await worker.poll()
                    await test(bench)
                finally:
                    await hardware.close()

        asyncio.run(run())

    return on_wires
