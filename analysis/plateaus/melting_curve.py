"""The melting curves that a plateau's readings allow, and where they climb least.

A melt only climbs, and its slope changes a hundredfold between its middle and its ends. So it is
the slope's logarithm that is fitted, as a Gaussian process in Laplace's approximation: steep at
both ends by unknown powers, and between them smooth, bent or kinked.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.plateaus.trace import Trace

_CELLS, _MOST_BINS, _DRAWS = 160, 120, 128
_EDGES = np.arange(_CELLS) / _CELLS
_PLACES = _EDGES + 0.5 / _CELLS
# A furnace that is still ramping can make an end of a melt its flattest part.
_SOUGHT = slice(_CELLS // 10, -_CELLS // 10)
#: How far the logarithm strays from a plain bowl, over what share of the melt, and the log odds.
_KINDS = ((0.12, 0.35, 0.0), (0.3, 0.14, -2.5), (0.6, 0.06, -5.0))
# The slope goes as (distance from an end + _CORNER) ** -_POWER, and is freer within _RIM of one.
_POWER, _POWER_SD, _CORNER = 1.1, 0.4, 0.03
_RIM, _RIM_SD, _LEVEL_SD = 0.05, 1.5, 2.0
_RIDGE, _AS_FLAT = 1.5, 1.5
_MOST_STEPS, _MOST_CORRELATED, _FINEST_OF_CLIMB = 30, 10.0, 2e-4


@dataclass(frozen=True)
class Flattest:
    """The point of least slope. Each `u` is its spread over the curves that the readings allow."""

    value: float
    u: float
    time_s: float
    u_time_s: float
    slope_per_s: float
    #: How far away in value lies a second ledge that is about as flat, or 0.
    rival: float = 0.0


@dataclass(frozen=True, eq=False)
class _Bins:
    """Means of readings, as `design @ slopes` would give them but for noise of one reading."""

    design: Floats
    values: Floats
    #: The plateau's mean is `centre @ slopes` above its start.
    centre: Floats


@dataclass(frozen=True, eq=False)
class _Fit:
    log_slopes: Floats
    #: Times independent normal numbers, this gives the other log slopes that would do.
    freedom: Floats
    log_evidence: float
    residuals: Floats
    fitted_terms: float


def flattest_point(plateau: Trace, noise: float) -> Flattest:
    """`noise` is the least that one reading has. Misfit, and correlated noise, are added to it."""
    start_s, span_s = float(plateau.time_s[0]), float(np.ptp(plateau.time_s))
    level, places = float(plateau.values.mean()), (plateau.time_s - start_s) / span_s
    low, high = np.quantile(plateau.values, [0.2, 0.8])
    climb = max(float(high - low), noise) / 0.6
    bins = _binned(places, (plateau.values - level) / climb)
    per_bin = math.sqrt(len(plateau) / len(bins.values))
    sigma, start = _noise(bins, max(noise / climb, _FINEST_OF_CLIMB * per_bin), per_bin)
    fits = [_fit(bins, sigma, _basis(size, length), start) for size, length, _ in _KINDS]
    odds = floats([fit.log_evidence + kind[2] for fit, kind in zip(fits, _KINDS, strict=True)])
    weights = np.repeat(np.exp(odds - odds.max()), _DRAWS)
    draws = np.hstack([_draws(fit, bins) for fit in fits])
    value, place, slope = means = np.average(draws, axis=1, weights=weights)
    variances = np.average((draws - means[:, None]) ** 2, axis=1, weights=weights)
    return Flattest(
        value=level + climb * float(value),
        u=climb * math.sqrt(variances[0] + sigma**2 / len(plateau)),
        time_s=start_s + span_s * float(place),
        u_time_s=span_s * math.sqrt(variances[1]),
        slope_per_s=climb * float(slope) / span_s,
        rival=climb * _rival(fits[int(np.argmax(odds))], min(int(place * _CELLS), _CELLS - 1)),
    )


def _rival(fit: _Fit, cell: int) -> float:
    slopes = np.exp(fit.log_slopes)
    ridges = np.append(
        np.maximum.accumulate(slopes[cell::-1])[:0:-1], np.maximum.accumulate(slopes[cell:])
    )
    rivals = (ridges > _RIDGE * slopes) & (slopes < _AS_FLAT * slopes[cell])
    curve = np.cumsum(slopes) / _CELLS
    return float(np.abs(curve[rivals] - curve[cell]).max(initial=0))


def _binned(places: Floats, values: Floats) -> _Bins:
    numbers = np.minimum((places * _MOST_BINS).astype(np.intp), _MOST_BINS - 1)
    filled = np.bincount(numbers) > 0
    counts = np.bincount(numbers)[filled]
    at, means = (np.bincount(numbers, each)[filled] / counts for each in (places, values))
    risen = np.clip(at[:, None] - _EDGES, 0, 1 / _CELLS)
    centre, weights = counts @ risen / counts.sum(), np.sqrt(counts)
    return _Bins((risen - centre) * weights[:, None], floats(means * weights), centre)


def _noise(bins: _Bins, least: float, per_bin: float) -> tuple[float, Floats]:
    """What the freest curve leaves over, and that curve as a start for the others."""
    basis = _basis(*_KINDS[-1][:2])
    # Loosely at first, which keeps the steps from overshooting.
    fit, sigma = _fit(bins, max(least, 0.03 * per_bin), basis, _bowl()), least
    for _ in range(2):
        fit = _fit(bins, sigma, basis, fit.log_slopes)
        squares = float(fit.residuals @ fit.residuals) + 1e-30
        linked = max(0.0, float(fit.residuals[1:] @ fit.residuals[:-1]) / squares)
        variance = (squares + 3) / (max(len(bins.values) - 1 - fit.fitted_terms, 0) + 3)
        variance *= min((1 + linked) / (1 - linked), _MOST_CORRELATED)
        sigma = max(least, sigma * math.sqrt(variance))
    return sigma, fit.log_slopes


def _fit(bins: _Bins, sigma: float, basis: Floats, start: Floats) -> _Fit:
    """Gauss and Newton's method, halving any step that does not help."""

    def tried(weights: Floats) -> tuple[float, Floats, Floats]:
        slopes = np.exp(np.minimum(_bowl() + basis @ weights, 12))
        residuals = (bins.values - bins.design @ slopes) / sigma
        return float(residuals @ residuals + weights @ weights), residuals, slopes

    weights = basis.T @ (start - _bowl()) / ((basis**2).sum(axis=0) + 0.01)
    cost, residuals, slopes = tried(weights)
    for _ in range(_MOST_STEPS):
        jacobian = bins.design @ (slopes[:, None] * basis) / sigma
        hessian = jacobian.T @ jacobian
        hessian += np.eye(len(weights)) * (1 + 1e-14 * hessian.trace())
        step = np.linalg.solve(hessian, jacobian.T @ residuals - weights)
        halvings = next((n for n in range(12) if tried(weights + step / 2**n)[0] < cost), None)
        if halvings is None:
            break
        weights, before = weights + step / 2**halvings, cost
        cost, residuals, slopes = tried(weights)
        if before - cost < 0.02 and not halvings:
            break
    root = np.linalg.inv(np.linalg.cholesky(hessian))
    evidence = float(np.log(np.diag(root)).sum()) - cost / 2
    terms = len(weights) - float((root**2).sum())
    return _Fit(_bowl() + basis @ weights, floats(root @ basis.T), evidence, residuals, terms)


def _draws(fit: _Fit, bins: _Bins) -> Floats:
    """The value, place and slope of the flattest point, for each of many likely curves."""
    changes, fitted = _normals()[:, : len(fit.freedom)] @ fit.freedom, np.exp(fit.log_slopes)
    cells = _SOUGHT.start + np.argmin((fit.log_slopes + changes)[:, _SOUGHT], axis=1)
    # To first order, as the fit's covariance is: only then do these curves keep to the readings.
    slopes = fitted * (1 + changes)
    curves = (np.cumsum(slopes, axis=1) - slopes / 2) / _CELLS - (slopes @ bins.centre)[:, None]
    return floats([curves[np.arange(_DRAWS), cells], _PLACES[cells], fitted[cells]])


@cache
def _ends() -> Floats:
    ends = -np.log(np.array([_PLACES, 1 - _PLACES]) + _CORNER)
    return floats(ends - ends.mean(axis=1, keepdims=True))


@cache
def _bowl() -> Floats:
    return floats(_POWER * _ends().sum(axis=0))


@cache
def _basis(size: float, length: float) -> Floats:
    """Departures from the bowl whose weights are independent, with a standard deviation of 1."""
    apart = (_PLACES[:, None] - _PLACES) ** 2 / 2
    rims = _RIM_SD * np.exp(-np.array([_PLACES, 1 - _PLACES]) / _RIM)
    covariance = _LEVEL_SD**2 + _POWER_SD**2 * _ends().T @ _ends()
    covariance += size**2 * np.exp(-apart / length**2) + rims.T @ rims * np.exp(-apart / _CORNER**2)
    variances, vectors = np.linalg.eigh(covariance)
    kept = variances > 1e-7 * variances[-1]
    # The sign of an eigenvector is the library's whim, and would change the draws.
    signs = np.sign(_PLACES**2 @ vectors + vectors[0])
    return floats((vectors * signs * np.sqrt(np.abs(variances)))[:, kept][:, ::-1])


@cache
def _normals() -> Floats:
    """Always the same, so that a record has one result; in opposite pairs, so they have no bias."""
    half = np.random.RandomState(0).standard_normal((_DRAWS // 2, _CELLS))
    return floats(np.vstack([half, -half]))
