"""The watches, fed in blocks with records whose truth is known."""

import numpy as np
import pytest
from scipy.signal import lsim

from radtherm.plans.machinery.plateau_watch import PlateauWatch, WayUpWatch

from ...analysis.plateaus.generator import draw_traits, generate

WHOLE = dict.fromkeys(["from_cold", "to_cold", "starts_on_plateau", "ends_on_plateau"], 0)


def signal(kelvin):
    return 1e6 * np.exp(-1.4388e7 / 650 / kelvin)


def answered_s(watch, time_s, kelvin):
    for block in np.array_split(np.arange(time_s.size), time_s.size // 30):
        watch.add(time_s[block], signal(kelvin[block]))
        if watch.over or watch.missed:
            break
    return time_s[block[-1]]


@pytest.mark.parametrize("seed", range(40))
def test_plateaus_of_every_shape_are_watched_to_their_end(seed):
    step_K = draw_traits(np.random.default_rng([14, seed]))["down_K"]
    record = generate(seed, **WHOLE, up_K=step_K, cycles=1, hold_s=400, interval_s=1)
    melt, freeze = record.plateaus
    for plateau, from_s, sign in (melt, 400, 1), (freeze, melt.end_s + 300, -1):
        watch = PlateauWatch(650, record.traits["point_K"], sign * step_K)
        part = record.time_s > from_s
        when_s = answered_s(watch, record.time_s[part], record.values[part])
        assert watch.over
        assert plateau.end_s < when_s < plateau.end_s + 200


@pytest.mark.parametrize("lag_s", [20, 200])
def test_a_slow_furnace_without_a_plateau_is_not_taken_for_one(lag_s):
    time_s, watch = np.arange(3000.0), PlateauWatch(650, 1600, -20)
    answered_s(watch, time_s, 1580 + 40 * np.exp(-time_s / lag_s))
    assert (watch.over, watch.missed) == (False, True)


def alarms(cavity_K, furnace_K, gains=(1,)):
    watch, found = WayUpWatch(650), []
    time_s = 7.5 * np.arange(cavity_K.size)
    for number, block in enumerate(np.arange(cavity_K.size).reshape(-1, 24)):
        current_A = signal(cavity_K[block]) * gains[number % len(gains)]
        if watch.stands_still(time_s[block], current_A, furnace_K[block[-1]]):
            found.append(furnace_K[block[-1]])
    return found


RAMP_K = 1050 + 2.5 * np.arange(24 * 12)


@pytest.mark.parametrize("point_K", range(1235, 1300, 9))
def test_an_arrest_on_the_way_up_is_seen_wherever_it_falls_in_a_block(point_K):
    # 150 s at 20 K/min, which is half of what the simulator's copper takes.
    cavity_K = np.where(np.abs(RAMP_K - 12 - point_K - 25) < 25, point_K, RAMP_K - 12)
    assert point_K < alarms(cavity_K, RAMP_K)[0] < point_K + 110


@pytest.mark.parametrize("lag_s", [5, 60, 400])
@pytest.mark.parametrize("course", ["steady", "stalls", "ends", "hidden"])
def test_lag_overshoot_and_gain_changes_give_no_alarm(lag_s, course):
    time_s = 7.5 * np.arange(RAMP_K.size)
    rates = np.full(time_s.size, 2.5)
    rates[{"stalls": slice(100, 112), "ends": slice(150, None)}.get(course, slice(0))] = 0
    furnace_K = 1050 + lsim(([1], [200, 14, 1]), np.cumsum(rates), time_s)[1]
    cavity_K = 1050 + lsim(([1], [lag_s, 1]), furnace_K - 1050, time_s)[1]
    if course == "hidden":
        cavity_K[120:140] = 900
    assert not alarms(cavity_K, furnace_K, gains=(1, 0.98, 1.02))
