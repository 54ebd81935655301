"""Time and memory of reading large files, each in a process of its own.

Goals: memory over the start-up's is at most 10 times the file's size; four times the rows take
at most five times as long; what is past a limit is refused sooner than the smaller files are read.
"""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

ROWS = 100_000
PROGRAM = """
import resource, sys, time
from radtherm.analysis import InputError, read_corrections, read_curve, read_record
def peak(): return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
start_up, start, outcome = peak(), time.process_time(), "read"
try: eval(sys.argv[1], globals() | {"path": sys.argv[2]})
except InputError as error: outcome = "refused" if "limit" in str(error) else "failed"
print(time.process_time() - start, peak() - start_up, outcome)
"""


def stamp(n: int) -> str:
    return f"2025-03-{1 + n // 86_400:02} {n // 3600 % 24:02}:{n // 60 % 60:02}:{n % 60:02}"


KINDS: dict[str, tuple[str, str, Callable[[int], str]]] = {
    "short rows": ("read_record(path)", "t (s),T", lambda n: f"{n},{n % 7}"),
    "readings alone": ("read_record(path, interval_s=1)", "T", lambda n: f"{1400 + n % 97}.5"),
    "logger": (
        "read_record(path)",
        '"Time","Scan","T (°C)"',
        lambda n: f'"{stamp(n)}",{n},{1400 + n % 997 / 8:.4f}',
    ),
    "spectrum": ("read_curve(path)", "nm T", lambda n: f"{400 + n / 1000:.3f} {n % 89}"),
}
PAST_LIMITS = {
    "96 MB of short rows": ("read_record(path)", "1,2\n", 24_000_000, ""),
    "40 kB of dotted keys": ("read_corrections(path)", "a.", 20_000, "b = 1"),
}


def measure(call: str, path: Path) -> tuple[float, float, str]:
    """Seconds of CPU, memory as a multiple of the file's size, and the outcome."""
    command = [sys.executable, "-P", "-c", PROGRAM, call, str(path)]
    seconds, memory, outcome = subprocess.check_output(command, text=True).split()
    return float(seconds), int(memory) / path.stat().st_size, outcome


def main() -> int:
    missed, slowest = False, 0.0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "file.txt"
        for name, (call, header, row) in KINDS.items():
            runs = []
            for count in ROWS, 4 * ROWS:
                with path.open("w", encoding="utf-8") as file:
                    file.write(f"{header}\n")
                    file.writelines(f"{row(n)}\n" for n in range(count))
                runs.append(measure(call, path))
            (small_s, _, _), (seconds, memory, outcome) = runs
            slowest = max(slowest, small_s)
            missed |= outcome != "read" or memory > 10 or seconds > 5 * small_s
            print(
                f"{name}: {4 * ROWS} rows {outcome} in {seconds:.2f} s, {seconds / small_s:.1f} "
                f"times as long as a quarter of them; memory {memory:.1f} times the file"
            )
        for name, (call, piece, count, end) in PAST_LIMITS.items():
            with path.open("w") as file:
                file.writelines([piece * (count // 100)] * 100 + [end])
            seconds, memory, outcome = measure(call, path)
            missed |= outcome != "refused" or seconds > slowest
            print(f"{name}: {outcome} in {seconds:.2f} s; memory {memory:.1f} times the file")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
