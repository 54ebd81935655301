"""From launching `radtherm shell` in a terminal to its first reading, beside the libraries alone.

Goal: ready in 5 s. It needs pexpect, and so a POSIX system.
"""

import os
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import pexpect

from radtherm.bench.network import confine_to_loopback

ROUNDS = 5


def seconds_to_answer(arguments: list[str], expression: str) -> float:
    """The line is typed at the first prompt, and its answer awaited."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"IPYTHONDIR": folder, "PROMPT_TOOLKIT_NO_CPR": "1"}
        started = time.perf_counter()
        with pexpect.spawn(
            sys.executable, ["-P", *arguments], cwd=Path(folder), env=environment, timeout=120
        ) as terminal:
            terminal.expect(r"In \[")
            terminal.send(f"print('ans' + 'wer', {expression})\r")
            terminal.expect(r"answer \d")
            took_s = time.perf_counter() - started
            terminal.send("exit\r")
            terminal.expect(pexpect.EOF)
    return took_s


def main() -> int:
    confine_to_loopback()
    stock = ["-m", "IPython", "-i", "-c", "import bluesky, ophyd; RE = bluesky.RunEngine()"]
    rounds = [
        (
            seconds_to_answer(stock, "1"),
            seconds_to_answer(["-m", "radtherm", "shell"], "furnace.position"),
        )
        for _ in range(ROUNDS)
    ]
    stock_s, ours_s = map(median, zip(*rounds, strict=True))
    print(f"IPython with ophyd and a RunEngine: {stock_s:.1f} s")
    print(f"radtherm shell, with its simulator: {ours_s:.1f} s, {ours_s / stock_s:.1f} times that")
    return int(ours_s > 5)


if __name__ == "__main__":
    sys.exit(main())
