"""Each check of a cell's cycles, on both sides of its limit."""

from types import SimpleNamespace

import pytest

from radtherm.analysis.errors import InputError
from radtherm.analysis.runs.machinery import cycle_checks as checks


def pair(gap_K=0.1, *, range_K=0.2, heats=(1000, 950), deepened=False, swing_K=0):
    melt = SimpleNamespace(poi=1600, u_poi=0.002, melting_range=range_K)
    freeze = None if gap_K is None else SimpleNamespace(value=1600 - gap_K, u_value=0.002)
    return checks.CyclePlateaus(2, melt, freeze, *heats, deepened, swing_K)


def said(doubts):
    return " ".join(doubts) or "nothing"


@pytest.mark.parametrize(
    ("kind", "cycle", "expected"),
    [
        ("eutectic", pair(2.5), "nothing"),
        ("eutectic", pair(-0.1), "nothing"),
        ("eutectic", pair(3.5), "freezes 3.50 K below its melt"),
        ("eutectic", pair(-0.4), "freezes 0.40 K above its melt"),
        ("pure", pair(0.03, range_K=0.004), "nothing"),
        ("pure", pair(0.08, range_K=0.004), "freezes 0.08 K below its melt"),
        ("pure", pair(0.16, range_K=0.004, swing_K=40), "nothing"),
        ("pure", pair(0.2, range_K=0.004, swing_K=40), "freezes 0.20 K below its melt"),
    ],
)
def test_melt_against_freeze(kind, cycle, expected):
    assert expected in said(checks.melt_against_freeze("X", kind, [pair(0), cycle]))


@pytest.mark.parametrize(
    ("cycles", "expected"),
    [
        ([pair(), pair(heats=(900, 700))], "nothing"),
        ([pair(), pair(heats=(1000, 300), deepened=True)], "nothing"),
        ([pair(), pair(None)], "shows no freeze"),
        ([pair(), pair(heats=(700, 700))], "last melt lasts 70% of its longest"),
        ([pair(), pair(heats=(1000, 475))], "last freeze lasts 50% of its longest"),
        ([pair(heats=(1000, 400))], "last freeze lasts 40% of its melt"),
    ],
)
def test_loss_of_metal(cycles, expected):
    assert expected in said(checks.loss_of_metal("X", cycles))


@pytest.mark.parametrize(
    ("gap_K", "share", "expected"),
    [
        (0.7, None, "nothing"),
        (2.0, 0.002, "nothing"),
        (0.9, None, "did not get to show"),
        (0.4, 0.01, "follows 1.0% of the furnace's change"),
    ],
)
def test_a_wide_gap_is_a_doubt_until_the_spot_has_been_probed(gap_K, share, expected):
    assert expected in said(checks.spot_doubts("X", [pair(gap_K)], share))


def test_a_melt_that_follows_the_furnace_gives_no_number():
    with pytest.raises(InputError, match="sees the furnace"):
        list(checks.spot_doubts("X", [pair(1.2)], 0.03))


@pytest.mark.parametrize(("last_K", "expected"), [(0.1, "nothing"), (0.2, "differ by 0.200 K")])
def test_cycle_against_cycle(last_K, expected):
    cells = {"X": {"kind": "eutectic", "temperature_K": 1600}}
    run = SimpleNamespace(settings={"cell": "X"}, equipment={"cells": cells})
    assert expected in said(checks.cycle_against_cycle(run, [0, 0.02, last_K], 0.003))
