"""Planck's integral over a band that is shifted and widened differently in every trial."""

import numpy as np

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.constants import C1L
from radtherm.analysis.errors import InputError
from radtherm.analysis.radiometry.band import Band

_CHECK_AT_K = (500.0, 1500.0, 6000.0)
_CHECK_TOLERANCE = 1e-11
_ORDERS = (4, 5, 6, 8, 12, 16, 24, 32, 48)


class Response:
    """The band as the fewest Gauss nodes that give its full integral to 1e-11.

    Five or six do for an interference filter, whatever the number of points in its curve.
    """

    def __init__(self, band: Band, c2_nm_K: float) -> None:
        self._c2, self._index = c2_nm_K, band.mean_air_index
        self._band, self._mean_nm = band, band.mean_nm * self._index
        # In vacuum wavelength, the index leaves the exponent and joins the weights.
        full = band.wavelength_nm * band.air_index, C1L * band.weights * band.air_index**3
        self._nodes_nm, self._weights = full
        exact = band.signal(_CHECK_AT_K, c2_nm_K=c2_nm_K)
        for order in _ORDERS:
            nodes, weights = _gauss_rule(*full, order)
            found = weights / nodes**5 @ (1 / np.expm1(c2_nm_K / np.outer(nodes, _CHECK_AT_K)))
            if np.abs(found / exact - 1).max() < _CHECK_TOLERANCE:
                self._nodes_nm, self._weights = nodes, weights
                break

    def signal(self, temperature_K: Floats, shift_nm: Floats, widening_nm: Floats) -> Floats:
        exponent_K, amplitude = self._terms(shift_nm, widening_nm)
        return floats((amplitude / np.expm1(exponent_K / temperature_K)).sum(axis=0))

    def temperature_K(self, signal: Floats, shift_nm: Floats, widening_nm: Floats) -> Floats:
        """Newton's method on ln S against 1/T, from the monochromatic solution."""
        exponent_K, amplitude = self._terms(shift_nm, widening_nm)
        centre = self._mean_nm + self._index * shift_nm
        if (signal > 0).all():
            inverse = np.log1p(self._weights.sum() / self._mean_nm**5 / signal) * centre / self._c2
            for _ in range(50):
                occupation = 1 / np.expm1(exponent_K * inverse)
                parts = amplitude * occupation
                total = parts.sum(axis=0)
                if (total <= 0).any():
                    break
                slope = np.einsum("ij,ij,ij->j", parts, exponent_K, occupation + 1)
                step = np.log(total / signal) * total / slope
                inverse = np.maximum(inverse + step, inverse / 2)
                # Convergence is quadratic: what remains is below the square of this.
                if np.abs(step / inverse).max() < 3e-7:
                    return floats(1 / inverse)
        raise InputError("the uncertainties are so large that some trials have no temperature")

    def _terms(self, shift_nm: Floats, widening_nm: Floats) -> tuple[Floats, Floats]:
        nodes = self._nodes_nm[:, None] + self._index * shift_nm
        if widening_nm.any():  # a band with negative wings may have no σ
            nodes += np.outer(self._nodes_nm - self._mean_nm, widening_nm / self._band.sigma_nm)
        per_nm = 1 / nodes
        if (per_nm <= 0).any():
            raise InputError("the uncertainty of the band's wavelength or width is too large")
        squared = per_nm * per_nm
        return self._c2 * per_nm, self._weights[:, None] * squared * squared * per_nm


def _gauss_rule(nodes: Floats, weights: Floats, order: int) -> tuple[Floats, Floats]:
    """Noise makes some weights negative, so each sign gets a rule of its own."""
    positive = _positive_rule(nodes[weights > 0], weights[weights > 0], order)
    negative = _positive_rule(nodes[weights < 0], -weights[weights < 0], order)
    return np.append(positive[0], negative[0]), np.append(positive[1], -negative[1])


def _positive_rule(nodes: Floats, weights: Floats, order: int) -> tuple[Floats, Floats]:
    """Golub and Welsch's rule, with the Jacobi matrix from Lanczos's process."""
    if nodes.size <= order:
        return nodes, weights
    basis = np.sqrt(weights / weights.sum())[None]
    for _ in range(order - 1):
        vector = (nodes - nodes.mean()) * basis[-1]
        for _ in range(2):  # once is not enough to stay orthogonal
            vector -= basis @ vector @ basis
        basis = np.vstack([basis, vector / np.linalg.norm(vector)])
    values, vectors = np.linalg.eigh(basis * nodes @ basis.T)
    return floats(values), floats(weights.sum() * vectors[0] ** 2)
