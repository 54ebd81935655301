"""Polynomial fits over a stretch of a record, and the noise that their uncertainties rest on."""

from dataclasses import dataclass

import numpy as np

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.plateaus.trace import Trace, running_median, scatter

FEWEST_FITTED = 7
_NOISE_BLOCKS = 30
_SMOOTH_DEGREE = 9
_RIDGE = 1e-14
_JUMP_IN_NOISE, _ABOUT_JUMP = 7.5, 25


@dataclass(frozen=True, eq=False)
class Fit:
    """A polynomial in x = (t − centre_s) / half_s, with its covariance for unit noise."""

    centre_s: float
    half_s: float
    coefficients: Floats
    covariance: Floats
    residuals: Floats

    def value(self, x: float) -> float:
        return float(self.powers(x) @ self.coefficients)

    def slope_per_s(self, x: float) -> float:
        terms = enumerate(self.coefficients.tolist()[1:])
        return float(sum((power + 1) * factor * x**power for power, factor in terms)) / self.half_s

    def time_s(self, x: float) -> float:
        return self.centre_s + x * self.half_s

    def powers(self, x: float) -> Floats:
        """The gradient of `value(x)` with respect to the coefficients."""
        return np.power(x, np.arange(len(self.coefficients), dtype=np.float64))

    def spread(self, gradient: Floats) -> float:
        """The standard deviation, for unit noise, of a quantity with this gradient."""
        return float(np.sqrt(abs(gradient @ self.covariance @ gradient)))

    def coefficient_spread(self, power: int) -> float:
        return float(np.sqrt(abs(self.covariance[power, power])))

    @property
    def squares(self) -> float:
        return float(self.residuals @ self.residuals)


def fit_polynomial(trace: Trace, degree: int) -> Fit:
    first_s, last_s = trace.time_s[[0, -1]]
    centre_s, half_s = float(first_s + last_s) / 2, float(last_s - first_s) / 2
    design = np.vander((trace.time_s - centre_s) / half_s, degree + 1, increasing=True)
    # Fitting differences from one reading keeps microkelvins on top of kilokelvins.
    offset = trace.values[len(trace) // 2]
    gram = design.T @ design
    # Readings bunched at two times leave a high degree undetermined; the ridge keeps it solvable.
    covariance = floats(np.linalg.inv(gram + _RIDGE * len(trace) * np.eye(degree + 1)))
    coefficients = covariance @ (design.T @ (trace.values - offset))
    residuals = trace.values - offset - design @ coefficients
    coefficients[0] += offset
    return Fit(centre_s, half_s, coefficients, covariance, residuals)


def effective_noise(trace: Trace) -> float:
    """The white noise per reading that would disturb a fit as much as this stretch's noise does.

    A filtered or wandering signal scatters little from reading to reading, yet averages down
    slowly. That shows in the means of blocks of residuals about a smooth curve.
    """
    terms = min(_SMOOTH_DEGREE, len(trace) // 4) + 1
    fit = fit_polynomial(trace, terms - 1)
    noise = float(np.sqrt(fit.squares / (len(trace) - terms)))
    size = len(trace) // _NOISE_BLOCKS
    if size > 1:
        means = fit.residuals[: size * _NOISE_BLOCKS].reshape(-1, size).mean(axis=1)
        slow = float(np.sqrt(size * (means @ means) / (_NOISE_BLOCKS - terms)))
        # White noise passes 1.25 by chance in one stretch of twenty.
        if slow > 1.25 * noise:
            # Noise that outlasts a block shows in the correlation of neighbouring readings.
            linked = float(fit.residuals[1:] @ fit.residuals[:-1]) / fit.squares
            noise = max(slow, noise * min((1 + linked) / (1 - linked), 3 * size) ** 0.5)
    return max(noise, trace.resolution / 12**0.5, 1e-11 * float(np.abs(trace.values).max()), 1e-150)


@dataclass(frozen=True)
class Jump:
    """A sudden, lasting change of the readings, as when a meter changes its range."""

    time_s: float = 0.0
    size: float = 0.0

    def at(self, time_s: float) -> float:
        return self.size * (time_s >= self.time_s)

    @property
    def u(self) -> float:
        """Nothing says which range reads true."""
        return abs(self.size) / 2


def without_spikes(plateau: Trace) -> Trace:
    """Near a plateau's corners, a spike shows only once the flanks are out of sight."""
    course = running_median(plateau.values, 5)
    moves = np.pad(np.abs(np.diff(course)), 1, mode="edge")
    calm = np.maximum.reduce([moves[1:], moves[:-1], np.full(len(course), scatter(plateau))])
    kept = np.abs(plateau.values - course) < _JUMP_IN_NOISE * calm
    return Trace(plateau.time_s[kept], plateau.values[kept], plateau.resolution)


def without_jump(plateau: Trace) -> tuple[Trace, Jump]:
    """The plateau as the range that it began in would have shown it, if it has one jump."""
    intervals_s, changes = np.diff(plateau.time_s), np.diff(plateau.values)
    usual = running_median(changes / intervals_s, 5) * intervals_s
    place = int(np.argmax(np.abs(changes - usual)))
    size = float(changes[place] - usual[place])
    others = np.delete(np.abs(changes - usual), place)
    # Across a gap, and at a kink, the neighbouring changes are large too.
    least = max(_JUMP_IN_NOISE * scatter(plateau), 2 * abs(usual[place]), 1.5 * others.max())
    if abs(size) < least or intervals_s[place] > 2 * plateau.interval_s:
        return plateau, Jump()
    reach = min(_ABOUT_JUMP, max(3, len(plateau) // 12))
    near = slice(max(0, place + 1 - reach), place + 1 + reach)
    since_s = plateau.time_s[near] - plateau.time_s[place + 1]
    design = np.column_stack([since_s >= 0, np.vander(since_s / np.ptp(since_s), 3)])
    size = float(
        np.linalg.lstsq(design, plateau.values[near] - plateau.values[place], rcond=None)[0][0]
    )
    jump = Jump(float(plateau.time_s[place + 1]), size)
    values = plateau.values - size * (plateau.time_s >= jump.time_s)
    return Trace(plateau.time_s, values, plateau.resolution), jump


def rounding_uncertainty(trace: Trace) -> float:
    """What a quantised display hides when too few of its steps are crossed to average it out."""
    return trace.resolution / 12**0.5 if np.ptp(trace.values) < 1.5 * trace.resolution else 0.0
