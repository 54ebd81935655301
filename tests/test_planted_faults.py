"""The script that plants faults, on a list of its own. The real list takes too long for here."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FILE, TEST = "analysis/constants.py", "def test_year():\n    assert YEAR_S == 365.25 * 86_400\n"


@pytest.mark.slow
def test_it_tells_caught_from_missed_and_stale_and_writes_to_no_source(write, tmp_path):
    test = tmp_path / "test_year.py"
    test.write_text(f"from radtherm.analysis.constants import YEAR_S\n\n{TEST}")
    faults = {
        "short": ("365.25", "365.00"),
        "same": ("YEAR_S =", "YEAR_S = 1 *"),
        "gone": ("DECADE_S =", "DECADE_S = 2 *"),
    }
    listed = "".join(
        f"[[faults]]\nname = '{name}'\nfile = '{FILE}'\nold = '{old}'\nnew = '{new}'\n"
        f"tests = ['{test}']\n"
        for name, (old, new) in faults.items()
    )
    written_ns = (ROOT / FILE).stat().st_mtime_ns
    script = [sys.executable, ROOT / "benchmarks" / "planted_faults.py", "--list", write(listed)]
    done = subprocess.run(script, capture_output=True, encoding="utf-8", check=False)
    *verdicts, total = done.stdout.splitlines()
    assert [line.split()[:2] for line in verdicts] == [
        ["STALE", "gone"],
        ["caught", "short"],
        ["MISSED", "same"],
    ]
    assert (done.returncode, total) == (1, "1 of 3 faults were caught.")
    assert (ROOT / FILE).stat().st_mtime_ns == written_ns
