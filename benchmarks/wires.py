"""The radiance method through the emulated wires, against the direct simulation.

    python benchmarks/wires.py [SEEDS]

Each seed has the same hidden truth both ways, and noise of its own. One link is cut in each scan.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from radtherm.bench.network import confine_to_loopback

WIRED = Path(__file__).parent.parent / "tests" / "iocs" / "wired.toml"
SCAN = {"radiometer": "fira2", "start_nm": 628, "stop_nm": 673, "step_nm": 0.75, "repeats": 1}


def measure(profile: str | Path, seed: int) -> tuple[float, float, float]:
    """The error of a Co-C melt, its standard uncertainty from noise, and the seconds taken."""
    from radtherm import Session
    from radtherm.plans import absolute_tie, fixed_point, responsivity_scan

    started = time.monotonic()
    with (
        tempfile.TemporaryDirectory() as folder,
        Session(profile, dry_run=True, seed=seed, out=folder, progress=False) as session,
    ):
        lab, simulator = session.lab, session.simulator
        assert simulator
        if profile == WIRED:
            simulator.inject("link_cut", target="meter", at_s=600, duration_s=60)
        session.RE(responsivity_scan(lab, **SCAN))
        session.RE(absolute_tie(lab, radiometer="fira2", repeats=3))
        session.RE(fixed_point(lab, radiometer="fira2", cell="Co-C", steps_K=[20, 20]))
        (result,) = session.results.as_json()["results"]
        error_K = result["temperature_K"] - simulator.true_temperature_K("Co-C")
    random = ("responsivity scan", "absolute tie", "repeatability", "noise")
    terms = [row for row in result["budget"] if any(word in row["component"] for word in random)]
    noise_K = float(np.linalg.norm([row["contribution_K"] for row in terms]))
    return error_K, noise_K, time.monotonic() - started


def main() -> None:
    confine_to_loopback()
    print("seed   error: direct, wires (mK)   difference ± noise (mK)   time, wires / direct")
    scores = []
    for seed in range(int(sys.argv[1]) if sys.argv[1:] else 5):
        direct, wired = measure("sim", seed), measure(WIRED, seed)
        difference_K, noise_K = wired[0] - direct[0], float(np.hypot(direct[1], wired[1]))
        scores.append(difference_K / noise_K)
        print(
            f"{seed:4}   {1e3 * direct[0]:13.1f} {1e3 * wired[0]:6.1f}"
            f"{1e3 * difference_K:18.1f} ± {1e3 * noise_K:4.1f}{wired[2] / direct[2]:20.1f}",
            flush=True,
        )
    print(f"rms of difference / noise: {np.sqrt(np.mean(np.square(scores))):.2f}")


if __name__ == "__main__":
    main()
