"""The centres of a spectral lamp's lines in a scan or a spectrum."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.polynomial import polyvander
from numpy.typing import ArrayLike

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.errors import InputError
from radtherm.analysis.radiometry.air import LABORATORY_AIR, STANDARD_AIR, Air

# Ne I and Ar I in standard air, as in the NIST Atomic Spectra Database.
# fmt: off
LAMP_LINES_NM = {
    "Ne": (
        585.24878, 588.18950, 594.48340, 602.99968, 607.43376, 609.61630, 614.30627, 616.35937,
        621.72812, 626.64952, 630.47893, 633.44276, 638.29914, 640.2248, 650.65277, 653.28824,
        659.89528, 667.82766, 671.70430, 692.94672, 703.24128, 717.39380, 724.51665, 743.88981,
        747.24383, 748.88712, 753.57739, 754.40439, 794.31805, 808.24576, 813.64061, 830.03248,
        837.76070, 841.84265, 849.53591, 859.12583, 863.46472, 865.43828, 878.06223, 878.37539,
        885.38669, 891.95007, 914.86720, 920.17588, 930.08532, 932.65072, 942.53797, 953.41640,
        966.54200, 1056.24089, 1079.80430, 1084.44774,
    ),
    "Ar": (
        696.5431, 706.7218, 714.7042, 727.2936, 738.3980, 750.3869, 751.4652, 763.5106, 772.3761,
        772.4207, 794.8176, 800.6157, 801.4786, 810.3693, 811.5311, 826.4522, 840.8210, 842.4648,
        852.1442, 866.7944, 912.2967, 922.4499, 935.4220, 965.7786, 978.4503, 1047.0054, 1067.3565,
    ),
}
# fmt: on

_SMALLEST_SIGNAL_TO_NOISE = 15.0
_WINDOW_FWHM = 2.0  # to each side
_BLEND_FWHM = 2.5
# A blend is wider than its neighbours by a share between these, as their own scatter allows.
_BLEND_WIDENING = (0.1, 0.4)
_OUTLIER_SIGMAS = 5.0
_SMALLEST_SCATTER_FWHM = 0.01
_CONVERTER_CEILINGS = (2**12 - 1, 2**14 - 1, 2**16 - 1)


@dataclass(frozen=True)
class SpectralLine:
    """A listed line, at `reference_nm` in the spectrum's medium. `left_out` says why, if it is."""

    standard_air_nm: float
    reference_nm: float
    centroid_nm: float | None = None
    u_nm: float | None = None
    fwhm_nm: float | None = None
    left_out: str | None = None


def find_lines(
    wavelength_nm: ArrayLike,
    signal: ArrayLike,
    standard_air_nm: Sequence[float],
    *,
    medium: Air | float = LABORATORY_AIR,
    search_nm: float = 1.0,
    saturation: float | None = None,
) -> list[SpectralLine]:
    """The centroid of each listed line that the spectrum covers.

    `search_nm` bounds the scale's error. Lines that reach `saturation` are left out; by default
    that is found from a flat top, or from a maximum just under a 12, 14 or 16-bit ceiling.
    """
    spectrum = _Spectrum(floats(wavelength_nm), floats(signal), saturation)
    if not 0 < search_nm < np.inf:
        raise InputError(f"the search range is {search_nm:g} nm; it must be positive")
    listed = np.unique(floats(standard_air_nm))
    if not (listed.size and (listed > 200).all() and np.isfinite(listed).all()):
        raise InputError("give the lines' wavelengths in standard air, in nm")
    vacuum = listed * STANDARD_AIR.index_at_air_wavelength(listed)
    references = vacuum / (medium.index(vacuum) if isinstance(medium, Air) else medium)
    peaks = [(nm, spectrum.peak(nm, search_nm)) for nm in references]
    seen = [(spectrum.x[peak] - nm, spectrum.fwhm(peak)) for nm, peak in peaks if peak is not None]
    if not seen:
        raise InputError(
            f"no listed line ({listed[0]:g} to {listed[-1]:g} nm) is within {search_nm:g} nm of a "
            "peak; check the lamp, the columns and the search range"
        )
    # With the common error known, a narrower search cannot stray to a brighter neighbour.
    offset, width = np.median(seen, axis=0)
    reach = min(search_nm, max(width, search_nm / 2))
    lines = []
    for standard, reference in zip(listed.tolist(), references.tolist(), strict=True):
        if np.abs(spectrum.x - reference - offset).min() <= reach:
            line = SpectralLine(standard, reference)
            if np.sum(np.abs(references - reference) < _BLEND_FWHM * width) > 1:
                lines.append(replace(line, left_out="blended"))
            else:
                lines.append(spectrum.measured(line, spectrum.peak(reference + offset, reach)))
    return _without_outliers(_without_wide_lines(lines, spectrum.step))


class _Spectrum:
    def __init__(self, x: Floats, y: Floats, saturation: float | None) -> None:
        if x.size < 7 or x.shape != y.shape or not np.isfinite([x, y]).all():
            raise InputError("a spectrum needs seven or more wavelengths, each with a signal")
        if not (np.diff(x) > 0).all():
            raise InputError("a spectrum's wavelengths must be ascending and distinct")
        self.x, self.y, self.step = x, y, float(np.median(np.diff(x)))
        # The median of second differences ignores both the lines and the background.
        self.noise = float(np.median(np.abs(np.diff(y, 2)))) / (0.6745 * 6**0.5)
        self.ceiling = _ceiling(y) if saturation is None else saturation

    def peak(self, near_nm: float, reach_nm: float) -> int | None:
        y = self.y
        near = np.flatnonzero(np.abs(self.x[1:-1] - near_nm) <= reach_nm) + 1
        near = near[(y[near] >= y[near - 1]) & (y[near] >= y[near + 1])]
        if not near.size:
            return None
        peak = int(near[y[near].argmax()])
        around = y[np.abs(self.x - self.x[peak]) <= max(10 * reach_nm, 20 * self.step)]
        least = max(_SMALLEST_SIGNAL_TO_NOISE * self.noise, 1e-4 * np.ptp(y))
        return peak if y[peak] - np.quantile(around, 0.1) > least else None

    def fwhm(self, peak: int) -> float:
        around = self.y[np.abs(self.x - self.x[peak]) <= max(10, 20 * self.step)]
        half, edges = (self.y[peak] + np.quantile(around, 0.1)) / 2, []
        for side in (-1, 1):
            outer = peak
            while 0 < outer < self.y.size - 1 and self.y[outer] >= half:
                outer += side
            pair = [outer, outer - side]
            edges.append(np.interp(half, self.y[pair], self.x[pair]))
        return float(edges[1] - edges[0])

    def measured(self, line: SpectralLine, peak: int | None) -> SpectralLine:
        if peak is None:
            return replace(line, left_out="not seen")
        if self.y[peak] >= self.ceiling:
            return replace(line, left_out="saturated")
        fwhm, centre = self.fwhm(peak), float(self.x[peak])
        # A scan may be a short stretch around each line.
        breaks = np.flatnonzero(np.diff(self.x) > max(fwhm, 3 * self.step)) + 1
        rows = np.split(np.arange(self.x.size), breaks)[int(np.searchsorted(breaks, peak, "right"))]
        x, y = self.x[rows], self.y[rows]
        reach = min(_WINDOW_FWHM * fwhm, centre - x[0], x[-1] - centre)
        if reach < 0.9 * fwhm or x.size < 5:
            return replace(line, left_out="cut off")
        distance, cell = np.abs(x - centre), np.gradient(x)
        flanks = y[(distance > reach) & (distance <= 2 * reach)]
        height = y - (np.median(flanks) if flanks.size > 1 else y.min())
        if self._has_second_peak(height[distance <= reach]):
            return replace(line, left_out="blended")
        for _ in range(10):
            weights = cell * np.clip((reach - np.abs(x - centre)) / cell + 0.5, 0, 1)
            if (area := weights @ height) <= 0:
                return replace(line, left_out="not seen")
            centre = float(weights @ (height * x) / area)
        u = self.noise * float(np.linalg.norm(weights * (x - centre)) / area)
        return replace(line, centroid_nm=centre, u_nm=u, fwhm_nm=fwhm)

    def _has_second_peak(self, height: Floats) -> bool:
        top = int(height.argmax())
        rise = max((s - np.minimum.accumulate(s)).max() for s in (height[top:], height[top::-1]))
        return bool(rise > max(0.02 * height[top], 6 * self.noise))


def _ceiling(signal: Floats) -> float:
    top = signal == signal.max()
    flat = top.sum() > 2 and (top[1:] & top[:-1]).any()
    # Subtracting the dark leaves clipped pixels a little under the ceiling, and unequal.
    full = any(0.95 * ceiling <= signal.max() <= ceiling + 1 for ceiling in _CONVERTER_CEILINGS)
    return 0.98 * float(signal.max()) if flat or full else np.inf


def _without_wide_lines(lines: list[SpectralLine], step_nm: float) -> list[SpectralLine]:
    """A line much wider than its neighbours hides another, or has a clipped top."""
    widths = {line.reference_nm: line.fwhm_nm for line in lines if line.fwhm_nm}
    usual = {
        nm: float(np.median([widths[n] for n in sorted(widths, key=lambda n: abs(n - nm))[:5]]))
        for nm in widths
    }
    excess = [abs(widths[nm] / usual[nm] - 1) for nm in widths]
    scatter = float(np.quantile(excess, 0.75)) if len(widths) > 4 else np.inf
    allowed = 1 + float(np.clip(5 * scatter, *_BLEND_WIDENING))
    wide = {nm for nm in widths if widths[nm] > allowed * usual[nm] + step_nm / 2}
    return [
        replace(each, left_out="blended") if each.reference_nm in wide else each for each in lines
    ]


def _without_outliers(lines: list[SpectralLine]) -> list[SpectralLine]:
    """A line far from the curve through the others is a blend, or another element's.

    Up to a third are set aside in turn, as in Rosner's test, so that two cannot hide each other.
    """
    kept = [line for line in lines if not line.left_out]
    aside, outliers = list[SpectralLine](), list[SpectralLine]()
    while len(kept) > 3 and 2 * (len(aside) + 1) <= len(kept):
        scores = [_departure(line, [each for each in kept if each is not line]) for line in kept]
        aside.append(kept.pop(int(np.argmax(scores))))
        if max(scores) > 1:
            outliers = list(aside)
    # One that was set aside only on the way to a real outlier comes back.
    rest = [line for line in lines if not line.left_out and line not in outliers]
    outliers = [line for line in outliers if _departure(line, rest) > 1]
    return [replace(line, left_out="outlying") if line in outliers else line for line in lines]


def _departure(line: SpectralLine, others: list[SpectralLine]) -> float:
    """From the others' polynomial, as a share of the largest that their scatter would explain."""
    rows = [(each.reference_nm, each.centroid_nm, each.fwhm_nm) for each in others]
    reference, centroid, fwhm = np.array(rows, dtype=float).T
    degree = min(2, len(others) - 2)
    design = polyvander((reference - line.reference_nm) / np.ptp(reference), degree)
    solver, errors = np.linalg.pinv(design), centroid - reference
    dof = len(others) - degree - 1
    scatter = np.sqrt(np.sum((errors - design @ solver @ errors) ** 2) / dof)
    scatter = max(scatter, _SMALLEST_SCATTER_FWHM * np.median(fwhm))
    u = np.hypot(scatter * np.sqrt(1 + solver[0] @ solver[0]), line.u_nm or 0)
    off = (line.centroid_nm or 0) - line.reference_nm - solver[0] @ errors
    # Few lines know their scatter poorly.
    return float(abs(off) / u / (_OUTLIER_SIGMAS * (1 + 2 / dof)))
