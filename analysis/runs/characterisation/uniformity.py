"""How far a mean over an aperture, or over the trap's cone, is from the value at its centre."""

from collections.abc import Callable

import numpy as np

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.calibration.propagation import Known, differentiate, nominal_values
from radtherm.analysis.errors import InputError
from radtherm.analysis.runs.machinery.findings import Findings, RunAnalysis
from radtherm.analysis.runs.machinery.fits import checked_fit
from radtherm.analysis.runs.machinery.ratios import Ratios

_OFF_THE_APERTURE = 0.05
# Of the signal: 0.1 K at the copper point.
_GROSS = 1e-3


class _MapAnalysis(RunAnalysis):
    def _fit(
        self,
        key: tuple[str, str],
        ratios: Ratios,
        terms: list[Floats],
        means: Callable[[Known], Floats],
    ) -> Findings:
        """Fit the map with `terms`, whose averages over the aperture or cone are `means`."""
        run, nominal = self.run, nominal_values(self.run.calibrations)
        departures = ratios.values(nominal) - 1
        if (worst := np.abs(departures).max()) > _OFF_THE_APERTURE:
            raise InputError(
                f"a point is {worst:.0%} from the centre's value: the spot or the beam has left "
                "the aperture; check the alignment, or map less of it"
            )
        variance = np.full_like(departures, ratios.variance.mean())
        solver, covariance = checked_fit(
            run,
            np.transpose(terms),
            departures,
            variance,
            what=f"the map of the {key[0]}",
            gross=_GROSS,
        )
        values, parents = differentiate(
            lambda known: means(known) @ solver @ (ratios.values(known) - 1), run.calibrations
        )
        record = run.record(
            *key,
            values=values,
            own_covariance=floats([[means(nominal) @ covariance @ means(nominal)]]),
            parents=parents,
            details={"peak_to_peak": float(np.ptp([0.0, *departures]))},
        )
        return Findings(calibrations=(record,))


class AreaAnalysis(_MapAnalysis):
    def finish(self) -> Findings:
        radiometer = self.run.settings.get("radiometer")
        instrument, ratios = (
            "sphere" if radiometer else "trap",
            Ratios(self.run, radiometer or "trap"),
        )
        x, y = ratios.label("x_mm"), ratios.label("y_mm")

        def means(known: Known) -> Floats:
            mean_square = known(instrument, "aperture_diameter_mm").value ** 2 / 16
            return floats([0, 0, 0, mean_square, mean_square])

        return self._fit((instrument, "uniformity"), ratios, [x, y, x * y, x**2, y**2], means)


class AngleAnalysis(_MapAnalysis):
    def finish(self) -> Findings:
        ratios = Ratios(self.run, self.run.settings["radiometer"])
        angle = np.radians(ratios.label("angle_deg"))

        def means(known: Known) -> Floats:
            """The mean square angle of the rays that join two discs."""
            discs = sum(
                known(each, "aperture_diameter_mm").value ** 2 for each in ("sphere", "trap")
            )
            return floats([0, discs / (8 * known("sphere", "distance_mm").value ** 2)])

        return self._fit(("sphere", "angular_uniformity"), ratios, [angle, angle**2], means)
