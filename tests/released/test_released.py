"""Whatever a release offered is still there. Never edit a stored list; add one for a release."""

import importlib
import json
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
surface = runpy.run_path(str(HERE / "surface.py"))


@pytest.fixture(params=sorted(HERE.glob("*.json")), ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def still_takes(old, new):
    """Every call that the old parameters took is taken by the new ones."""

    def by_position(marked):
        return [each.rstrip("=") for each in marked.split() if each[0] not in ":*"]

    def optional(marked):
        return {each.strip(":="): each[-1] == "=" or each[0] == "*" for each in marked.split()}

    before, now = optional(old), optional(new)
    return (
        by_position(new)[: len(by_position(old))] == by_position(old)
        and all(name in now and now[name] >= before[name] for name in before)
        and all(now[name] for name in now.keys() - before.keys())
    )


@pytest.mark.parametrize(
    ("new", "kept"),
    [
        ("a b= :c=", True),
        ("a= b= c= :d=", True),
        ("a b=", False),
        ("b= a :c=", False),
        ("a :b= :c=", False),
        ("a b :c=", False),
        ("a b= :c= :d", False),
    ],
)
def test_a_break_of_parameters_is_recognised(new, kept):
    assert still_takes("a b= :c=", new) == kept


def test_public_names_take_what_they_took(released):
    now = surface["names"]()
    assert released["names"].keys() - now.keys() == set()
    changed = [name for name, old in released["names"].items() if not still_takes(old, now[name])]
    assert changed == []


def test_commands_keep_their_flags(released):
    now = surface["commands"]()
    for command, flags in released["commands"].items():
        assert set(flags.split()) <= set(now[command].split()), command


def test_old_module_paths_import_and_hide_no_public_name(released):
    for name in released["modules"]:
        importlib.import_module(name)
    assert callable(importlib.import_module("radtherm.plans").fixed_point)
    split = importlib.import_module("radtherm.plans.scale_fits")
    assert split.relative_scale is importlib.import_module("radtherm.plans").relative_scale
    assert split.ThermometerCertificate.plan_name == "thermometer_certificate"
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("radtherm.analysis.tables.never_there")


def test_an_old_path_is_the_new_module_even_when_it_is_imported_first():
    program = (
        "import radtherm.analysis.tables.reader as old, radtherm.journal\n"
        "import radtherm.analysis.files.tables.reader as new\n"
        "from radtherm.store import journal\n"
        "assert old is new and radtherm.journal is journal"
    )
    subprocess.run([sys.executable, "-W", "error", "-P", "-c", program], check=True)
