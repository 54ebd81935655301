"""Plant each fault of planted_faults.toml in turn, and see whether the tests notice.

    python benchmarks/planted_faults.py            # all of them
    python benchmarks/planted_faults.py sheets En  # those with a word in their name or file
    python benchmarks/planted_faults.py --check    # only say which no longer apply

The faults go into a temporary copy of the package, so the checkout is never written to, however
this ends. The exit status is 0 only if every fault applies and is caught.
"""

import argparse
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import tomllib
from collections import Counter
from dataclasses import dataclass
from importlib.util import cache_from_source
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PASSED, FAILED = 0, 1


@dataclass(frozen=True)
class Fault:
    name: str
    file: str
    old: str
    new: str
    tests: list[str]

    def objection(self) -> str:
        """Why it cannot be planted; "" if it can."""
        if not (path := ROOT / self.file).is_file():
            return f"there is no {self.file}"
        source = path.read_text(encoding="utf-8")
        if (count := source.count(self.old)) != 1:
            return f"its old text is {count} times in {self.file}"
        try:
            compile(source.replace(self.old, self.new), self.file, "exec")
        except SyntaxError as error:
            return f"its new text does not compile: {error.msg}"
        for file, _, name in (test.partition("::") for test in self.tests):
            if not (ROOT / file).exists():
                return f"there is no {file}"
            if name and f"def {name.partition('[')[0]}(" not in (ROOT / file).read_text("utf-8"):
                return f"{file} has no {name}"
        return ""


def load(path: Path) -> list[Fault]:
    content = tomllib.loads(path.read_text(encoding="utf-8"))
    groups = content.get("groups", {})
    return [
        Fault(**each | {"tests": [t for name in each["tests"] for t in groups.get(name, [name])]})
        for each in content["faults"]
    ]


class Copy:
    """The package as a wheel would install it, ahead of the installed one on the tests' path."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
        self._places = {
            source: folder.joinpath("site", *package.split("."))
            for package, source in settings["tool"]["setuptools"]["package-dir"].items()
        }
        for source, place in self._places.items():
            ignored = shutil.ignore_patterns("__pycache__")
            shutil.copytree(ROOT / source, place, ignore=ignored, dirs_exist_ok=True)

    def run(self, tests: list[str]) -> tuple[int, str]:
        """pytest's exit status, and the first test that failed or else its last line."""
        command = [sys.executable, "-m", "pytest", "-x", "-n0", "-q", "--tb=no"]
        command += ["-p", "no:cacheprovider", f"--basetemp={self._folder / 'tmp'}", *tests]
        # The safe path keeps the checkout's own radtherm/ from a test's child processes.
        environment = os.environ | {"PYTHONPATH": str(self._folder / "site"), "PYTHONSAFEPATH": "1"}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with subprocess.Popen(command, cwd=ROOT, env=environment, **pipes) as process:
            try:
                output = process.communicate()[0].decode(errors="replace")
            except KeyboardInterrupt:
                process.terminate()
                process.wait()
                raise
        failure = re.search(r"^(?:FAILED|ERROR) ([^\s\[]+)", output, re.MULTILINE)
        return process.returncode, failure[1] if failure else output.strip().rpartition("\n")[2]

    def run_with(self, fault: Fault) -> tuple[int, str]:
        top, *rest = Path(fault.file).parts
        path = self._places[top].joinpath(*rest)
        sound = path.read_text(encoding="utf-8")
        try:
            _write(path, sound.replace(fault.old, fault.new))
            return self.run(fault.tests)
        finally:
            _write(path, sound)


def _write(path: Path, source: str) -> None:
    path.write_text(source, encoding="utf-8")
    # Python would take a cached module for a source of the same size and second.
    Path(cache_from_source(str(path))).unlink(missing_ok=True)


def plant(faults: list[Fault], verdicts: Counter[str], *, baseline: bool) -> None:
    with tempfile.TemporaryDirectory(prefix="radtherm-faults-") as folder:
        copy = Copy(Path(folder))
        if baseline:
            status, last = copy.run(list(dict.fromkeys(t for each in faults for t in each.tests)))
            if status != PASSED:
                sys.exit(f"The tests fail without any fault, so they would prove nothing: {last}")
        for fault in faults:
            status, last = copy.run_with(fault)
            verdict = {PASSED: "MISSED", FAILED: "caught"}.get(status, "NOT RUN")
            verdicts[verdict] += 1
            print(f"{verdict:8}{fault.name} ({last})", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("words", nargs="*", help="take the faults that have any of these")
    parser.add_argument("--list", type=Path, default=Path(__file__).with_suffix(".toml"))
    parser.add_argument("--check", action="store_true", help="run no tests")
    parser.add_argument(
        "--no-baseline", action="store_true", help="do not first run the tests without a fault"
    )
    options = parser.parse_args()
    words = options.words or [""]
    faults = [f for f in load(options.list) if any(w in f"{f.name} {f.file}" for w in words)]
    if not faults:
        parser.error("no fault has any of these words")
    verdicts: Counter[str] = Counter()
    stale = [fault for fault in faults if fault.objection()]
    for fault in stale:
        print(f"STALE   {fault.name} no longer applies: {fault.objection()}", flush=True)
    if options.check:
        print(f"{len(faults) - len(stale)} of {len(faults)} faults apply.")
        return bool(stale)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        if sound := [fault for fault in faults if fault not in stale]:
            plant(sound, verdicts, baseline=not options.no_baseline)
    except KeyboardInterrupt:
        print("Interrupted; the checkout is as it was.")
        return 130
    print(f"{verdicts['caught']} of {len(faults)} faults were caught.")
    return verdicts["caught"] < len(faults)


if __name__ == "__main__":
    sys.exit(int(main()))
