"""Relative primary thermometry: a scale through cells of known temperature, read at others."""

from collections.abc import Sequence

from radtherm.analysis.arrays import floats
from radtherm.analysis.calibration.propagation import Known, Propagation, given, nominal_values
from radtherm.analysis.radiometry.air import LABORATORY_AIR
from radtherm.analysis.radiometry.band import Band
from radtherm.analysis.runs.machinery.band_shift import Moment
from radtherm.analysis.runs.machinery.findings import Findings, RunAnalysis
from radtherm.analysis.runs.machinery.own_lines import OwnLines, behind
from radtherm.analysis.runs.machinery.passband import Passband
from radtherm.analysis.runs.machinery.point_fit import (
    check_table,
    check_wavelength,
    estimates,
    points_table,
    scale_misfit_K,
)
from radtherm.analysis.runs.machinery.references import reference_temperature
from radtherm.analysis.runs.machinery.run import Run
from radtherm.analysis.runs.machinery.thermometer import drift_since
from radtherm.analysis.runs.temperature.cell_signal import signal_key
from radtherm.analysis.scales.integral import OnePointScale
from radtherm.analysis.scales.points import CalibrationPoint
from radtherm.analysis.scales.sakuma_hattori import SakumaHattoriScale
from radtherm.analysis.scales.scale import Scale
from radtherm.analysis.scales.two_point import TwoPointScale


class RelativeScaleAnalysis(RunAnalysis):
    def __init__(self, run: Run, propagation: Propagation) -> None:
        super().__init__(run, propagation)
        settings, cells = run.settings, run.equipment["cells"]
        self._name, self._known, self._unknown = (
            settings[key] for key in ("radiometer", "known_cells", "unknown_cells")
        )
        names = [*self._known, *self._unknown]
        self._references = {name: reference_temperature(name, cells[name]) for name in names}
        self._signals = {
            name: run.calibrations[signal_key(self._name, name, as_is=False)] for name in names
        }
        self._calibrations = {**run.calibrations, **{r.key: r for r in self._references.values()}}
        self._passband, self._in_band = None, {}
        owners = {self._name, run.start["plan_name"]}
        relative = run.calibrations.get((self._name, "relative_responsivity"))
        if relative and (self._name, "out_of_band") in run.calibrations:
            self._passband = passband = Passband(run, relative, self._calibrations)
            self._calibrations, owners = passband.calibrations, owners | behind(run, relative)
            for name, signal in self._signals.items():
                moment = Moment(signal.details["time_s"], signal.details.get("filter_K"))
                kelvin, lines = self._references[name].value, OwnLines(run, {*owners, name})
                self._in_band[name] = passband.in_band(LABORATORY_AIR, kelvin, moment, lines)
        self._lines, self._plans_lines = (
            OwnLines(run, owners),
            OwnLines(run, [run.start["plan_name"]]),
        )

    def finish(self) -> Findings:
        run, nominal = self.run, nominal_values(self._calibrations)
        scale = self._scale(nominal)

        def unknown_K(known: Known) -> list[float]:
            signals_A = floats([self._signal_A(known, cell) for cell in self._unknown])
            signals_A *= self._plans_lines.signal_factor(known)
            signals_A /= 1 + given(known, self._name, "instability")
            return list(self._scale(known).temperature_K(signals_A) + self._lines.added_K(known))

        check_wavelength(run, scale)
        misfit_K = scale_misfit_K(run, scale, self.propagation)
        found = [
            self.temperature(
                cell,
                self.propagation.uncertain(estimate.value, estimate.parents) + misfit_K,
                estimate.parents,
                method=f"{scale.method} ({', '.join(self._known)})",
                feature=self._signals[cell].details["feature"],
            )
            for cell, estimate in zip(
                self._unknown, estimates(unknown_K, self._calibrations), strict=True
            )
        ]
        references = [self.propagation.of_record(self._references[name]) for name in self._unknown]
        tables = check_table(found, references)
        if len(self._known) > 3:
            kelvins = floats([point.temperature_K for point in scale.points])
            title, simulated = (
                f"Residuals of {scale.method} (thermodynamic)",
                run.start["simulated"],
            )
            tables += (points_table(title, self._known, kelvins, scale.residuals_K, simulated),)
        notes = []
        if not self._passband:
            notes.append(
                f"{self._name} lacks a scan or an out-of-band table, so its leaks are left to "
                "the fit, and the budget does not cover it"
            )
        return Findings(derived=tuple(found), tables=tables, notes=tuple(notes))

    def _signal_A(self, known: Known, cell: str) -> float:
        """In the band alone, and as on the day of the first known cell."""
        record, first = self._signals[cell], self._signals[self._known[0]]
        drift = self._calibrations[self._name, "drift_per_year"]
        elapsed_s = record.details["time_s"] - first.details["time_s"]
        signal_A = known(*record.key).value * drift_since(known, drift, elapsed_s)
        return signal_A * self._in_band[cell](known) if self._passband else signal_A

    def _scale(self, known: Known) -> Scale:
        points = [
            CalibrationPoint(
                cell,
                known(*self._references[cell].key).value,
                self._signal_A(known, cell),
                # As weights, so only what is each point's own.
                u_K=float(self._references[cell].u[0]),
                u_signal_percent=float(100 * self._signals[cell].own_covariance[0, 0] ** 0.5)
                / self._signals[cell].value,
            )
            for cell in self._known
        ]
        if self.run.settings["method"] == "two-point":
            return TwoPointScale(self._band(known), points, terms=min(1, len(points) - 2))
        return self._interpolation(known, points)

    def _interpolation(self, known: Known, points: Sequence[CalibrationPoint]) -> Scale:
        if len(points) > 2:
            return SakumaHattoriScale(points)
        band = self._band(known)
        if len(points) == 1:
            return OnePointScale(band, points[0])
        return SakumaHattoriScale.from_band(band, points)

    def _band(self, known: Known) -> Band:
        assert self._passband
        return self._passband.band(LABORATORY_AIR, known)
