"""Interference fringes on a band that was measured with a laser."""

from dataclasses import dataclass

import numpy as np
import scipy

from radtherm.analysis.arrays import Floats
from radtherm.analysis.errors import InputError

_TOP = 0.3
_KNOT_SPACING_NM, _DEGREE = 1.0, 5
# Slower ripple is the band's own shape; faster fringes wash out within a laser's line.
_PERIODS_NM = (0.02, 1.0)
# A wave of which the smooth curve takes all but this share is out of the search's sight.
_LEAST_SEEN = 0.05
_FEWEST_SPARE_POINTS = 15
_SIGNIFICANT, _NEGLIGIBLE = 6.0, 5e-5


@dataclass(frozen=True)
class Fringes:
    """Relative amplitude. Where none is `detected` it is 0, and `u` says what could hide."""

    detected: bool
    amplitude: float
    u: float
    period_nm: float
    #: The periods, in nm, at which the points could not have shown any.
    blind: tuple[float, ...] = ()

    @property
    def blind_periods(self) -> str:
        periods = list(dict.fromkeys(f"{period_nm:.2g}" for period_nm in self.blind))
        return f"{', '.join(periods[:3])} nm" + " and shorter ones" * (len(periods) > 3)


def find_fringes(wavelength_nm: Floats, responsivity: Floats) -> Fringes:
    """The sinusoid that best explains what a smooth curve leaves of ln R on the band's top."""
    top = responsivity > _TOP * responsivity.max()
    x, y = wavelength_nm[top], np.log(responsivity[top])
    pieces = max(1, round(float(np.ptp(x)) / _KNOT_SPACING_NM))
    knots = np.pad(np.linspace(x[0], x[-1], pieces + 1), _DEGREE, mode="edge")
    if (dof := x.size - pieces - _DEGREE - 3) < _FEWEST_SPARE_POINTS:
        raise InputError(f"{x.size} points on the band's top cannot show fringes; take finer steps")
    smooth, _ = np.linalg.qr(scipy.interpolate.BSpline.design_matrix(x, knots, _DEGREE).toarray())

    def unexplained(values: Floats) -> Floats:
        return np.asarray(values - values @ smooth @ smooth.T)

    left = unexplained(y)
    frequencies = np.arange(1 / _PERIODS_NM[1], 1 / _PERIODS_NM[0], 0.02 / np.ptp(x))
    phases = 2 * np.pi * frequencies[:, None] * (x - x.mean())
    waves = unexplained(np.stack([np.sin(phases), np.cos(phases)], axis=1))
    normal = waves @ waves.transpose(0, 2, 1)
    unseen = np.linalg.eigvalsh(normal)[:, 0] < _LEAST_SEEN * x.size / 2
    inverse = np.linalg.pinv(normal)
    coefficients = np.einsum("fij,fj->fi", inverse, waves @ left)
    explained = np.sum(coefficients * (waves @ left), axis=1) * ~unseen
    blind = tuple((1 / frequencies[unseen]).tolist())
    best = int(explained.argmax())
    variance = max(float(left @ left - explained[best]), 0.0) / dof
    amplitude = float(np.hypot(*coefficients[best]))
    u = float(np.sqrt(variance * np.trace(inverse[best]) / 2))
    period_nm = float(1 / frequencies[best])
    if amplitude > max(_SIGNIFICANT * u, _NEGLIGIBLE):
        return Fringes(True, amplitude, u, period_nm, blind)
    # Where the points see least, the most can hide.
    hidden = np.hypot(*coefficients[~unseen].T).max(initial=amplitude)
    return Fringes(False, 0.0, float(hidden), period_nm, blind)
