"""Seeded records of fixed-point cells, far wider in kind than the simulator's, with their truth.

It shares nothing with the analysis or the simulator. A furnace with a ramp limit and a ringing
controller heats a cell through one thermal resistance; the heat that has flowed sets the molten
share, and that the temperature. The truth is read off the record before it is sampled and spoilt.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.signal import lfilter

POINTS_K = (1234.93, 1357.77, 1426.9, 1597.4, 1765.0, 2011.4, 2227.0, 2747.8, 3020.9)
PURE_BELOW_K = 1400


@dataclass(frozen=True)
class Plateau:
    kind: str
    start_s: float
    end_s: float
    #: A melt's value where it climbs least, or a freeze's highest after nucleation.
    value: float


@dataclass
class Generated:
    time_s: np.ndarray
    values: np.ndarray
    plateaus: list[Plateau]
    traits: dict[str, float] = field(repr=False)

    def is_whole(self, plateau):
        return self.time_s[0] < plateau.start_s and plateau.end_s < self.time_s[-1]


def spread(random, low, high):
    """Each decade is as likely as the next."""
    return math.exp(random.uniform(math.log(low), math.log(high)))


def draw_traits(random):
    def sometimes(chance, value):
        return value * (random.random() < chance)

    point_K = random.choice(POINTS_K)
    eutectic = point_K > PURE_BELOW_K
    interval_s = spread(random, 0.1, 30)
    # Nobody logs a plateau with fewer than some twenty readings.
    melt_s = max(spread(random, 150, 1500), 25 * interval_s)
    freeze_s = max(melt_s * random.uniform(0.25, 1.2), 20 * interval_s, 80)
    undercool_K = sometimes(0.85, spread(random, 0.3, 20))
    depression_K = eutectic * spread(random, 0.02, 2)
    sag_K = spread(random, 0.02, 1) if eutectic else spread(random, 0.001, 0.02)
    up_K = random.uniform(8, 30)
    return {
        "point_K": point_K,
        "eutectic": eutectic,
        "interval_s": interval_s,
        "melt_s": melt_s,
        "freeze_s": freeze_s,
        "range_K": spread(random, 0.04, 0.6) if eutectic else spread(random, 0.001, 0.01),
        "family": random.integers(3),
        "lopsidedness": random.uniform(-0.5, 0.8),
        "kink": eutectic * sometimes(0.35, random.uniform(0.2, 1.5)),
        "kink_at": random.uniform(0.08, 0.3),
        "kink_width": random.uniform(0.015, 0.05),
        "undercool_K": undercool_K,
        "recalescence_s": min(spread(random, 2, 300), 0.6 * freeze_s),
        "recovery": random.integers(3),
        "shoulder": random.uniform(0.25, 0.75),
        "depression_K": depression_K,
        "sag_K": sag_K,
        "up_K": up_K,
        "down_K": max(up_K * random.uniform(0.7, 1.4), undercool_K + depression_K + sag_K + 4),
        "ramp_K_per_s": spread(random, 4, 60) / 60,
        "furnace_lag_s": random.uniform(8, 30),
        "damping": random.uniform(0.4, 0.8) if random.random() < 0.5 else 1.2,
        "cell_lag_s": random.uniform(12, 45),
        "cavity_lag_s": spread(random, 0.5, 6),
        "hold_s": max(spread(random, 60, 900), 4 * interval_s),
        "cycles": random.choice([1, 1, 1, 2, 3]),
        "from_cold": sometimes(0.3, 1),
        "to_cold": sometimes(0.3, 1),
        "noise_K": spread(random, 0.0005, 0.05),
        "ripple_K": sometimes(0.5, spread(random, 0.01, 0.1)),
        "digit_K": sometimes(0.2, random.choice([0.001, 0.01, 0.1])),
        "spikes": sometimes(0.25, random.integers(1, 12)),
        "gaps": sometimes(0.2, random.integers(1, 4)),
        "range_change_K": sometimes(0.15, random.choice([-1, 1]) * spread(random, 0.01, 0.3)),
        "starts_on_plateau": sometimes(0.1, 1),
        "ends_on_plateau": sometimes(0.1, 1),
    }


def melting_K(molten, traits):
    """Against the molten share, from the melt's middle; each family has unequal ends."""
    lean, x = traits["lopsidedness"], 2 * molten - 1
    if traits["family"] == 0:  # rounded ends on a straight slope
        early, late = 0.1 * (1 + lean), 0.1 * (1 - lean)
        shape = x / 2 + 2 * np.exp((molten - 1) / late) - 3 * np.exp(-molten / early)
    elif traits["family"] == 1:  # impurities melt first, and the last solid loses its hold
        shape = 0.25 * ((1.01 - molten) ** (lean / 2 - 0.6) - (molten + 0.01) ** (-lean / 2 - 0.6))
    else:  # a polynomial between sharp corners
        shape = 0.3 * (x - lean / 3) + 0.5 * (x - lean / 3) ** 3 - 0.2 * lean * (x - lean / 3) ** 4
    kink = np.tanh((molten - traits["kink_at"]) / traits["kink_width"]) - 1
    return traits["range_K"] * (shape + traits["kink"] * kink / 2)


def unrecovered(age, traits):
    """The share of the undercool that is left, against time over the recalescence's."""

    def eased(start, end):
        part = np.clip((age - start) / (end - start), 0, 1)
        return 1 - part**2 * (3 - 2 * part)

    if traits["recovery"] == 0:
        return np.exp(-4 * age)
    if traits["recovery"] == 1:
        return eased(0, 1)
    return (1 - traits["shoulder"]) * eased(0, 0.2) + traits["shoulder"] * eased(0.55, 1)


def lagged(values, lag_s, step_s, first):
    keep = math.exp(-step_s / lag_s)
    return first + lfilter([1 - keep], [1, -keep], values - first)


class Bench:
    """Temperatures are counted from the fixed point."""

    def __init__(self, traits, random, start_K):
        self.traits, self.random, self.step_s = traits, random, min(0.5, traits["interval_s"])
        self.metal_K, self.setpoint_K, self.spans = np.array([start_K]), start_K, []

    def furnace_K(self, setpoint_K, seconds):
        traits, swing_K = self.traits, setpoint_K - self.setpoint_K
        ramp_s = abs(swing_K) / traits["ramp_K_per_s"]
        time_s = np.arange(0, ramp_s + seconds, self.step_s)
        roots = np.roots(
            [traits["furnace_lag_s"] ** 2, 2 * traits["damping"] * traits["furnace_lag_s"], 1]
        )
        poles = np.poly(np.exp(roots * self.step_s)).real
        followed = lfilter([poles.sum()], poles, np.minimum(time_s / ramp_s, 1))
        ripple = np.sin(time_s / self.random.uniform(10, 50)) * traits["ripple_K"]
        self.setpoint_K = setpoint_K
        return setpoint_K + swing_K * (followed - 1) + ripple, ramp_s

    def follow(self, furnace_K):
        return lagged(furnace_K, self.traits["cell_lag_s"], self.step_s, self.metal_K[-1])

    def add(self, metal_K):
        self.metal_K = np.append(self.metal_K, metal_K)

    def hold(self, setpoint_K, seconds):
        self.add(self.follow(self.furnace_K(setpoint_K, seconds)[0]))

    def transition(self, kind):
        traits, melts = self.traits, kind == "melt"
        drive_K, lasts_s = (traits["up_K"] if melts else -traits["down_K"]), traits[f"{kind}_s"]
        furnace_K, ramp_s = self.furnace_K(drive_K, 3 * lasts_s + traits["hold_s"] + 1500)
        free_K, level_K = self.follow(furnace_K), 0 if melts else -traits["depression_K"]
        onset_K = melting_K(0.0, traits) if melts else level_K - traits["undercool_K"]
        first = int(np.argmax(free_K >= onset_K if melts else free_K <= onset_K))
        count = int(lasts_s / self.step_s)
        heat = np.cumsum(np.abs(furnace_K[first : first + count] - level_K))
        share = heat / heat[-1]
        if melts:
            plateau_K = melting_K(share, traits)
        else:
            age = np.arange(count) * self.step_s / traits["recalescence_s"]
            tail_K = 2 * traits["range_K"] * np.exp((share - 1) / 0.07)
            plateau_K = level_K - traits["sag_K"] * share ** (1 + traits["family"] / 2) - tail_K
            plateau_K -= traits["undercool_K"] * unrecovered(age, traits)
        self.add(free_K[:first])
        self.spans.append((kind, len(self.metal_K), len(self.metal_K) + count))
        self.add(plateau_K)
        last = max(first + count, int(ramp_s / self.step_s))
        self.add(
            self.follow(
                furnace_K[first + count : last + int((traits["hold_s"] + 60) / self.step_s)]
            )
        )


def generate(seed, **changes):
    random = np.random.default_rng([14, seed])
    traits = draw_traits(random) | changes
    bench = Bench(traits, random, -traits["down_K"] - (150 if traits["from_cold"] else 3))
    bench.hold(-traits["down_K"], traits["hold_s"])
    for _ in range(traits["cycles"]):
        bench.transition("melt")
        bench.transition("freeze")
    if traits["to_cold"]:
        bench.hold(-150, 0)
    metal_K = bench.metal_K + traits["point_K"]
    kelvin = lagged(metal_K, traits["cavity_lag_s"], bench.step_s, metal_K[0])
    # The thermometer changes range at one level, sometimes within the melt.
    levels_K = (
        random.uniform(-traits["down_K"], traits["up_K"]),
        random.normal(0, traits["range_K"]),
    )
    change_at_K = traits["point_K"] + levels_K[random.random() < 0.3]

    def shown(kelvin):
        return kelvin + traits["range_change_K"] * (kelvin > change_at_K)

    plateaus = [
        Plateau(
            kind,
            first * bench.step_s,
            stop * bench.step_s,
            shown(true_value(kind, kelvin[first:stop], metal_K[first:stop])),
        )
        for kind, first, stop in bench.spans
    ]
    dense_s = bench.step_s * np.arange(len(kelvin))
    time_s = sampling_s(random, traits, plateaus, dense_s[-1])
    values = spoilt(random, traits, shown(np.interp(time_s, dense_s, kelvin)))
    return Generated(time_s, values, plateaus, traits)


def generate_empty(seed):
    """A furnace without a cell, taken through holds at random or up and down the same stairs."""
    random = np.random.default_rng([15, seed])
    traits = draw_traits(random)
    levels_K = list(np.cumsum(random.uniform(5, 30, random.integers(2, 5))))
    levels_K += levels_K[-2::-1] if seed % 2 else list(random.permutation(levels_K) - 2.5)
    bench = Bench(traits, random, 0.0)
    for level_K in [*levels_K, 0.0]:
        bench.hold(level_K, max(spread(random, 300, 1200), 20 * traits["interval_s"]))
    dense_s = bench.step_s * np.arange(len(bench.metal_K))
    time_s = np.arange(0, dense_s[-1], traits["interval_s"])
    kelvin = traits["point_K"] + np.interp(time_s, dense_s, bench.metal_K)
    return Generated(time_s, spoilt(random, traits, kelvin), [], traits)


def true_value(kind, kelvin, metal_K):
    if kind == "melt":
        # Not at its very start, where the furnace may have barely passed the melting point.
        middle = kelvin[len(kelvin) // 6 :]
        return float(middle[np.argmin(np.diff(middle))])
    # The cavity lags, so it is still falling as the metal nucleates.
    rising = np.flatnonzero(np.diff(kelvin) > 0)
    return float(kelvin[rising[0] :].max() if rising.size else metal_K.max())


def sampling_s(random, traits, plateaus, last_s):
    def within(plateau):
        return plateau.start_s + random.uniform(0.25, 0.75) * (plateau.end_s - plateau.start_s)

    # A lone cycle keeps one of its plateaus whole.
    several = len(plateaus) > 2
    first_s = within(plateaus[random.integers(1 + several)]) if traits["starts_on_plateau"] else 0
    if traits["ends_on_plateau"] and (several or not first_s):
        last_s = within(plateaus[-1 - random.integers(1 + several)])
    time_s = np.arange(first_s, last_s, traits["interval_s"])
    for _ in range(traits["gaps"]):
        from_s = random.uniform(first_s, last_s)
        length_s = random.uniform(0.02, 0.12) * min(traits["melt_s"], traits["freeze_s"])
        time_s = time_s[(time_s < from_s) | (time_s > from_s + length_s)]
    return time_s


def spoilt(random, traits, kelvin):
    kelvin += random.normal(0, traits["noise_K"], len(kelvin))
    for _ in range(traits["spikes"]):
        place = random.integers(len(kelvin))
        kelvin[place : place + random.choice([1, 1, 2])] += random.choice([-1, 1]) * spread(
            random, 0.3, 300
        )
    digit_K = traits["digit_K"]
    return np.round(kelvin / digit_K) * digit_K if digit_K else kelvin
