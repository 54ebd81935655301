"""Propagation of distributions through a scale's full model (JCGM 101)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.errors import InputError
from radtherm.analysis.scales.influences import Influence
from radtherm.analysis.scales.scale import Scale
from radtherm.analysis.uncertainty import (
    HALF_WIDTH_OVER_U,
    Budget,
    Component,
    Correlations,
    correlation_matrix,
)

_DRAWS_PER_BLOCK = 4096  # small enough to stay in the processor's cache
_DRAWS = (1000, 100_000_000)
# Where components cancel, what is left is rounding, which has no second digit to test.
_SMALLEST_U_K = 1e-6
_TAILS = floats([0.025, 0.975])


@dataclass(frozen=True, eq=False)
class MonteCarlo:
    """The distribution of a temperature, beside the linear result.

    `interval_K` is the probabilistically symmetric 95 % interval. `validated` is the test of
    JCGM 101, section 8: whether both ends of the linear interval lie within `tolerance_K` of it,
    half a unit in the second digit of u. It is None where more draws are needed to tell.
    """

    draws: int
    mean_K: float
    u_K: float
    interval_K: tuple[float, float]
    linear: Budget
    linear_interval_K: tuple[float, float]
    tolerance_K: float
    validated: bool | None
    bin_edges_K: Floats
    density_per_K: Floats


def monte_carlo(
    scale: Scale,
    temperature_K: float,
    influences: Sequence[Influence] = (),
    *,
    correlations: Correlations | None = None,
    draws: int = 1_000_000,
    seed: int = 0,
) -> MonteCarlo:
    """Draw every component, calibrate the scale anew and invert it, `draws` times."""
    if not _DRAWS[0] <= draws <= _DRAWS[1] or seed < 0:
        raise InputError(
            f"Monte Carlo takes {_DRAWS[0]} to {_DRAWS[1]} draws, and a seed of 0 or more"
        )
    linear = scale.budget(temperature_K, influences, correlations=correlations)
    every = [*scale.own_influences(temperature_K), *influences]
    if not any(influence.component.u for influence in every):
        raise InputError("Monte Carlo needs a component with an uncertainty; give a budget")
    sampler = _Sampler([influence.component for influence in every], correlations, seed)
    results = np.empty(draws)
    for first in range(0, draws, _DRAWS_PER_BLOCK):
        block = results[first : first + _DRAWS_PER_BLOCK]
        block[:] = scale.disturbed_K(temperature_K, every, sampler.errors(block.size))
    return _summary(results, linear)


class _Sampler:
    def __init__(
        self, components: Sequence[Component], correlations: Correlations | None, seed: int
    ) -> None:
        self._components, self._random = components, np.random.default_rng(seed)
        matrix = correlation_matrix(components, correlations)
        self._joint = np.flatnonzero(np.count_nonzero(matrix, axis=0) > 1).tolist()
        # Not Cholesky's factor, which does not exist for a correlation of 1.
        values, vectors = np.linalg.eigh(matrix[np.ix_(self._joint, self._joint)])
        self._mixing = vectors * np.sqrt(np.maximum(values, 0))

    def errors(self, count: int) -> Floats:
        joint = self._mixing @ self._random.standard_normal((len(self._joint), count))
        errors = np.empty((len(self._components), count))
        for row, component in enumerate(self._components):
            normal = joint[self._joint.index(row)] if row in self._joint else None
            errors[row] = component.u * self._standardised(component, count, normal)
        return errors

    def _standardised(self, component: Component, count: int, normal: Floats | None) -> Floats:
        if component.distribution == "normal":
            if math.isfinite(component.dof):
                return self._random.standard_t(component.dof, count)  # JCGM 101, 6.4.9
            return self._random.standard_normal(count) if normal is None else normal
        if normal is None:
            shape = self._random.uniform(-1, 1, count)
        else:
            from scipy.special import erf  # slow to import

            shape = erf(normal / math.sqrt(2))  # a Gaussian copula
        if component.distribution == "triangular":
            shape = np.sign(shape) * (1 - np.sqrt(1 - np.abs(shape)))
        elif component.distribution == "arcsine":
            shape = np.sin(np.pi / 2 * shape)
        return floats(HALF_WIDTH_OVER_U[component.distribution] * shape)


def _summary(results: Floats, linear: Budget) -> MonteCarlo:
    mean, u = float(results.mean()), float(results.std(ddof=1))
    results.sort()

    def quantile(probability: Floats) -> Floats:
        return floats(results[np.rint(probability * (results.size - 1)).astype(int)])

    ends, reach = quantile(_TAILS), linear.k95 * linear.u
    linear_ends = linear.value - reach, linear.value + reach
    # Two standard deviations of each end, from the binomial spread of its rank.
    rank_noise = 2 * math.sqrt(_TAILS.prod() / results.size)
    noise = (quantile(_TAILS + rank_noise) - quantile(_TAILS - rank_noise)) / 2
    resolved = max(linear.u, _SMALLEST_U_K)
    tolerance = 0.5 * 10.0 ** (math.floor(math.log10(float(f"{resolved:.1e}"))) - 1)
    gaps = np.abs(ends - linear_ends)
    decided = (gaps + noise <= tolerance).all() or (gaps - noise > tolerance).any()
    lowest, highest = quantile(floats([1e-4, 1 - 1e-4]))
    edges = np.linspace(min(lowest, mean - tolerance), max(highest, mean + tolerance), 81)
    return MonteCarlo(
        draws=results.size,
        mean_K=mean,
        u_K=u,
        interval_K=(float(ends[0]), float(ends[1])),
        linear=linear,
        linear_interval_K=linear_ends,
        tolerance_K=tolerance,
        validated=bool((gaps <= tolerance).all()) if decided else None,
        bin_edges_K=floats(edges),
        density_per_K=np.diff(np.searchsorted(results, edges)) / np.diff(edges) / results.size,
    )
