"""Melts and freezes in generated records: how many are found or invented, and how honest u is.

python benchmarks/plateau_records.py [--records 2000] [--first 20000]
The exit status is 1 if a goal is missed. The analysis was developed on seeds below 20,000.
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "analysis" / "plateaus"))
from generator import generate, generate_empty
from scoring import Outcome, outcomes

LEAST_FOUND, MOST_INVENTED = 0.99, 0.002
HONEST, MOST_BIAS_K = (0.7, 1.3), 0.002
NOISY_K, LOPSIDED = 0.01, 0.2


def errors(title: str, records: list[list[Outcome]], kind: str) -> tuple[float, float]:
    """Print and give the bias and the RMS of error over u."""
    found = [[o for o in each if (o.kind, o.verdict) == (kind, "found")] for each in records]
    error_K, u_K = np.transpose([(o.error_K, o.u_K) for each in found for o in each])
    bias_K, score = float(error_K.mean()), float(np.sqrt(np.mean((error_K / u_K) ** 2)))
    # A record's cycles share their shape, so records are what is independent.
    u_bias_K = np.linalg.norm([sum(o.error_K - bias_K for o in each) for each in found]) / u_K.size
    print(
        f"{title:34}{u_K.size:6}{1e3 * bias_K:8.1f} ± {1e3 * u_bias_K:.1f}"
        f"{1e3 * np.median(u_K):9.1f}{score:9.2f}"
    )
    return bias_K, score


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=2000)
    parser.add_argument("--first", type=int, default=20_000, help="the first record's seed")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.records)
    results = [(record.traits, outcomes(record)) for record in map(generate, seeds)]

    met = True
    for kind in "melt", "freeze":
        count = Counter(o.verdict for _, each in results for o in each if o.kind == kind)
        whole = count.total() - count["invented"]
        print(f"{whole} whole {kind}s:", *(f"{n} {v} ({n / whole:.2%})" for v, n in count.items()))
        met &= count["found"] >= LEAST_FOUND * whole and count["invented"] < MOST_INVENTED * whole
    empty = [outcomes(generate_empty(seed)) for seed in seeds[: len(seeds) // 5]]
    print(f"{sum(map(bool, empty))} of {len(empty)} furnaces without a cell gave a plateau")

    print(f"\n{'':34}{'n':>6}{'bias/mK':>14}{'u/mK':>9}{'error/u':>9}")
    bias_K, score = errors("All melts", [each for _, each in results], "melt")
    noisy = [(t, each) for t, each in results if t["eutectic"] and t["noise_K"] > NOISY_K]
    for title, records, kind in (
        ("Kinked melts", [e for t, e in results if t["kink"]], "melt"),
        ("Pure metals' melts", [e for t, e in results if not t["eutectic"]], "melt"),
        (
            "Noisy melts with a long start",
            [e for t, e in noisy if t["lopsidedness"] > LOPSIDED],
            "melt",
        ),
        (
            "Noisy melts with a long end",
            [e for t, e in noisy if t["lopsidedness"] < -LOPSIDED],
            "melt",
        ),
        ("Eutectics' freezes", [e for t, e in results if t["eutectic"]], "freeze"),
        ("Pure metals' freezes", [e for t, e in results if not t["eutectic"]], "freeze"),
    ):
        errors(title, records, kind)
    return int(not (met and abs(bias_K) < MOST_BIAS_K and HONEST[0] < score < HONEST[1]))


if __name__ == "__main__":
    sys.exit(main())
