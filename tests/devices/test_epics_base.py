"""The devices against records of real EPICS base, so that nothing rests on caproto's habits."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ONLY_LOOPBACK = "import socket; assert [n for _, n in socket.if_nameindex()] == ['lo']"


def isolation():
    """The command that runs another in a namespace with loopback alone, or why there is none."""
    if sys.platform != "linux" or not shutil.which("unshare"):
        return None, "a network namespace needs Linux and unshare"
    if not find_spec("softioc"):
        return None, "softioc is not installed"
    command = ["unshare", "--net", *["--map-root-user"] * bool(os.geteuid())]
    trial = subprocess.run(
        [*command, sys.executable, "-c", ONLY_LOOPBACK], capture_output=True, text=True, check=False
    )
    if trial.returncode:
        return None, f"no network namespace with loopback alone can be made: {trial.stderr}"
    return command, ""


def test_mapped_devices_against_epics_base():
    command, obstacle = isolation()
    if not command:
        is_root = sys.platform == "linux" and os.geteuid() == 0
        (pytest.fail if is_root and os.environ.get("RADTHERM_NEEDS_SERVERS") else pytest.skip)(
            obstacle
        )
    script = Path(__file__).parent / "epics_base" / "isolated.py"
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PYTEST_")}
    run = subprocess.run(
        [*command, sys.executable, script, "check"],
        env=environment,
        capture_output=True,
        text=True,
        check=False,
    )
    assert run.returncode == 0, run.stdout + run.stderr
