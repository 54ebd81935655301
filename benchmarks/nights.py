"""Nights with random faults, SIGKILL among them. Each must end well, or safely and with its cause.

Every night has a standing simulator and a `radtherm run` in a process of its own. The world has
drift but no noise, and true certificates, so a doubtful reading that slips through shows.
Each night is classed beforehand, from its faults alone, and a survivable one must give its result.

python benchmarks/nights.py [--nights 100] [--first 0]
"""

import argparse
import json
import math
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from caproto.sync.client import read

import radtherm
from radtherm.bench.network import confine_to_loopback

TOLERANCE_K = 0.02
HANG_S = 240
GOAL = 0.95
# The laboratory allows one restart after a trip whose cause lasted no longer than this.
RESTART_WITHIN_S = 30
TRIPS = ("gas_loss", "water_loss", "sensor_break")
CAMPAIGN = """
steps = [
  { plan = "responsivity_scan", radiometer = "fira2", start_nm = 628, stop_nm = 673, step_nm = 0.75, repeats = 1 },
  { plan = "absolute_tie", radiometer = "fira2", repeats = 3 },
  { plan = "fixed_point", radiometer = "fira2", cell = "Pt-C", steps_K = [20, 20] },
]
"""  # noqa: E501
# When, in lab seconds, the campaign does what.
SCAN, TIE, HEATING, CYCLES = (30, 900), (900, 1200), (1900, 7300), (7300, 12_500)
FAULTS: list[tuple[str, str | None, list[tuple[int, int]]]] = [
    ("ioc_restart", None, [SCAN, TIE, HEATING, CYCLES]),
    ("hang", "monitor", [SCAN]),
    ("hang", "trap_arm", [SCAN, TIE]),
    ("hang", "fira2", [SCAN, CYCLES]),
    ("refused_write", "monochromator", [SCAN]),
    ("refused_write", "furnace", [CYCLES]),
    ("frozen", "trap", [SCAN, TIE]),
    ("frozen", "fira2", [SCAN, CYCLES]),
    ("invalid", "fira2", [SCAN, TIE, CYCLES]),
    ("nan", "fira2", [SCAN, TIE, CYCLES]),
    ("overload", "fira2", [SCAN, CYCLES]),
    ("stall", "monochromator", [SCAN]),
    ("stall", "trap_arm", [SCAN, TIE]),
    ("mode_hop", None, [TIE]),
    ("power_sag", None, [TIE]),
    ("lamp_failure", None, [SCAN]),
    ("warm_bath", None, [SCAN, TIE, CYCLES]),
    ("gas_loss", "argon", [HEATING, CYCLES]),
    ("gas_loss", "helium", [CYCLES]),
    ("water_loss", None, [HEATING, CYCLES]),
    ("sensor_break", None, [HEATING, CYCLES]),
    ("runaway", None, [CYCLES]),
    ("broken_cell", "Pt-C", [CYCLES]),
    ("no_nucleation", None, [CYCLES]),
    ("full_disk", None, [SCAN, CYCLES]),
]


def draw_faults(choice: random.Random) -> list[dict[str, Any]]:
    faults = []
    for kind, target, windows in choice.sample(FAULTS, choice.choice([1, 1, 2, 3])):
        duration_s = choice.choice([5, 20, 60, 200, 600, 1500, None])
        at_s = round(choice.uniform(*choice.choice(windows)))
        faults.append({"kind": kind, "target": target, "at_s": at_s, "duration_s": duration_s})
    return faults


def is_survivable(faults: list[dict[str, Any]]) -> bool:
    """Whether an operator who keeps the laboratory's rules could be sure to finish the night.

    A fault that the night happens to miss counts all the same: only the faults are looked at.
    """
    trips = [fault for fault in faults if fault["kind"] in TRIPS]
    if len(trips) > 1 or any((trip["duration_s"] or math.inf) > RESTART_WITHIN_S for trip in trips):
        return False
    for fault in faults:
        # Within six seconds a runaway takes the molten cell past its limit, and that trip stands.
        overheats = fault["kind"] == "runaway" and (fault["duration_s"] or math.inf) > 5
        if overheats or fault["kind"] == "broken_cell":
            return False
    # These have a remedy even if they stay: reconnect, tune again, cool further.
    mendable = "ioc_restart", "mode_hop", "no_nucleation"
    return all(fault["duration_s"] or fault["kind"] in mendable for fault in faults)


def journal_lines(out: Path) -> dict[str, list[bytes]]:
    return {path.name: path.read_bytes().split(b"\n")[:-1] for path in out.glob("journal/*.jsonl")}


def run(command: list[str], out: Path, kill_after_lines: float) -> subprocess.CompletedProcess[str]:
    with tempfile.TemporaryFile("w+") as stdout, tempfile.TemporaryFile("w+") as stderr:
        process = subprocess.Popen(command, stdout=stdout, stderr=stderr)
        deadline = time.monotonic() + HANG_S
        while process.poll() is None:
            lines = sum(map(len, journal_lines(out).values())) if kill_after_lines < 1e9 else 0
            if (hung := time.monotonic() > deadline) or lines >= kill_after_lines:
                process.kill()
                process.wait()
                assert not hung, "it hung"
            time.sleep(0.05)
        texts = [(file.seek(0), file.read())[1] for file in (stdout, stderr)]
    return subprocess.CompletedProcess(command, process.returncode, *texts)


def require_cooling(simulator: radtherm.Simulator, patience_s: float) -> None:
    deadline = time.monotonic() + patience_s
    name = f"{simulator.prefix}furnace:Setpoint"
    while read(name, repeater=False, timeout=10).data[0] > 300:
        assert time.monotonic() < deadline, "the furnace was left hot"
        time.sleep(0.2)


def night(seed: int, folder: Path, faults: list[dict[str, Any]], kill_after_lines: float) -> str:
    # libca waits some ten seconds before it looks for a restarted IOC.
    heartbeat_s = 30 if any(fault["kind"] == "ioc_restart" for fault in faults) else 4
    (profile := folder / "lab.toml").write_text(
        'extends = "sim-exact"\n[simulation]\ndrift = true\nlaser_power_step = 0\n'
        f"[watchdog]\nheartbeat_timeout_s = {heartbeat_s}\n"
        f"[furnace]\nrestart_within_s = {RESTART_WITHIN_S}\n"
    )
    (campaign := folder / "night.toml").write_text(CAMPAIGN)
    out = folder / "out"
    with radtherm.Simulator(profile, seed=seed) as simulator:
        for fault in faults:
            simulator.inject(**fault)
        standing = simulator.write_profile(folder / "standing.toml")
        command = [sys.executable, "-P", "-m", "radtherm", "run", str(campaign), "--json"]
        command += ["--profile", str(standing), "--out", str(out)]
        done, kept = run(command, out, kill_after_lines), journal_lines(out)
        if killed := done.returncode < 0:
            require_cooling(simulator, heartbeat_s + 5)
            done = run([*command, "--resume"], out, 1e9)
        require_cooling(simulator, 2)
        true_K = simulator.true_temperature_K("Pt-C")

    for name, lines in journal_lines(out).items():
        assert lines[: len(kept.get(name, []))] == kept.get(name, []), "the journal changed"
        numbers: dict[str, list[int]] = {}
        for kind, document in map(json.loads, lines):
            if kind == "event":
                numbers.setdefault(document["descriptor"], []).append(document["seq_num"])
        assert all(each == list(range(1, len(each) + 1)) for each in numbers.values()), (
            "lost events"
        )
    assert "Traceback" not in done.stderr, done.stderr[-6000:]
    report = json.loads(done.stdout or '{"results": [], "incidents": []}')
    for result in report["results"]:
        error_K = result["temperature_K"] - true_K
        flagged = done.returncode and any("first melt" in note for note in report["notes"])
        assert abs(error_K) < TOLERANCE_K or flagged, f"wrong by {error_K:+.3f} K"
    if done.returncode:
        assert done.returncode in (1, 2), f"exit status {done.returncode}"
        cause = done.stderr.rpartition("radtherm: ")[2].strip()
        assert len(cause) > 20, "it stopped without a cause"
        return f"safe stop{', after SIGKILL' * killed}: {cause[:170]}"
    assert report["results"], "it ended well without a result"
    outcome = "correct" + ", after SIGKILL" * killed
    return f"{outcome}: {error_K * 1e3:+.1f} mK, {len(report['incidents'])} incidents"


def try_night(seed: int) -> tuple[str, str]:
    """Its class, and how it ended."""
    choice = random.Random(seed)
    faults = draw_faults(choice)
    kill_after_lines = choice.randrange(2, 190) if choice.random() < 0.3 else 1e9
    kind = "survivable" if is_survivable(faults) else "not survivable"
    with tempfile.TemporaryDirectory() as folder:
        try:
            outcome = night(seed, Path(folder), faults, kill_after_lines)
        except AssertionError as failure:
            outcome = f"FAILED: {failure}"
    shown = " ".join("/".join(str(part) for part in fault.values() if part) for fault in faults)
    print(f"{seed:3} {shown} ({kind})\n      {outcome}", flush=True)
    return kind, outcome.partition(":")[0]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="the first night's seed")
    parser.add_argument("--jobs", type=int, default=3, choices=[1, 2, 3, 4])
    arguments = parser.parse_args()
    confine_to_loopback()
    with ThreadPoolExecutor(arguments.jobs) as pool:
        seeds = range(arguments.first, arguments.first + arguments.nights)
        outcomes = Counter(pool.map(try_night, seeds))
    for (kind, outcome), count in sorted(outcomes.items()):
        print(f"{kind}, {outcome}: {count}")
    survivable = [outcome for kind, outcome in outcomes.elements() if kind == "survivable"]
    right = sum(outcome.startswith("correct") for outcome in survivable)
    print(f"{right} of {len(survivable)} survivable nights gave the right temperature")
    return int(right < GOAL * len(survivable) or any(each == "FAILED" for _, each in outcomes))


if __name__ == "__main__":
    sys.exit(main())
