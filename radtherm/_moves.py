"""Module paths of earlier releases keep importing, through this one table."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

#: Below `radtherm`: the old path and the new one, or the new ones of a module that was split.
#: A package takes its modules along, unless they have an entry of their own.
MOVES: dict[str, str | tuple[str, ...]] = {
    "analysis.air": "analysis.radiometry.air",
    "analysis.band": "analysis.radiometry.band",
    "analysis.callbacks": "analysis.runs.callbacks",
    "analysis.corrections.applied": "analysis.scales.corrected",
    "analysis.display": "analysis.views.prompt",
    "analysis.fixed_points": "analysis.radiometry.fixed_points",
    "analysis.lines": "analysis.radiometry.lines",
    "analysis.live": "analysis.views.live",
    "analysis.planck": "analysis.radiometry.planck",
    "analysis.plots": "analysis.views.plots",
    "analysis.plots.report": "analysis.views.report.figures",
    "analysis.propagation": "analysis.scales.monte_carlo",
    "analysis.radiance": "analysis.radiometry.radiance",
    "analysis.report": "analysis.views.report",
    "analysis.report.references": "analysis.runs.machinery.references",
    "analysis.results": "analysis.runs.results",
    "analysis.runs.absolute_tie": "analysis.runs.characterisation.absolute_tie",
    "analysis.runs.adaptive_scan": "analysis.runs.characterisation.adaptive_scan",
    "analysis.runs.blackbody_comparison": "analysis.runs.transfer.blackbody_comparison",
    "analysis.runs.cavity": "analysis.runs.characterisation.cavity",
    "analysis.runs.cell_position": "analysis.runs.characterisation.cell_position",
    "analysis.runs.cell_signal": "analysis.runs.temperature.cell_signal",
    "analysis.runs.certificate": "analysis.runs.transfer.certificate",
    "analysis.runs.comparison": "analysis.runs.characterisation.lamp_comparison",
    "analysis.runs.cycles": "analysis.runs.machinery.cycles",
    "analysis.runs.drift": "analysis.runs.characterisation.drift",
    "analysis.runs.filter_radiometer": "analysis.runs.characterisation.filter_radiometer",
    "analysis.runs.findings": "analysis.runs.machinery.findings",
    "analysis.runs.fitting": "analysis.uncertainty.fitting",
    "analysis.runs.fixed_point": "analysis.runs.temperature.fixed_point",
    "analysis.runs.fringes": "analysis.runs.characterisation.fringes",
    "analysis.runs.its90_reference": "analysis.runs.temperature.its90_reference",
    "analysis.runs.its90_tables": "analysis.runs.temperature.its90_tables",
    "analysis.runs.laser_scan": "analysis.runs.characterisation.laser_scan",
    "analysis.runs.linearity": "analysis.runs.characterisation.linearity",
    "analysis.runs.methods": "analysis.runs.machinery.methods",
    "analysis.runs.out_of_band": "analysis.runs.characterisation.out_of_band",
    "analysis.runs.passband": "analysis.runs.machinery.passband",
    "analysis.runs.point_fit": "analysis.runs.machinery.point_fit",
    "analysis.runs.ratios": "analysis.runs.machinery.ratios",
    "analysis.runs.relative_scale": "analysis.runs.temperature.relative_scale",
    "analysis.runs.responsivity_scan": "analysis.runs.characterisation.responsivity_scan",
    "analysis.runs.run": "analysis.runs.machinery.run",
    "analysis.runs.scan_design": "analysis.runs.characterisation.scan_design",
    "analysis.runs.sdwt": "analysis.runs.temperature.sdwt",
    "analysis.runs.signals": "analysis.runs.machinery.signals",
    "analysis.runs.size_of_source": "analysis.runs.characterisation.size_of_source",
    "analysis.runs.spectrum": "analysis.runs.machinery.spectrum",
    "analysis.runs.stability": "analysis.runs.characterisation.stability",
    "analysis.runs.standards": (
        "analysis.runs.characterisation.gains",
        "analysis.runs.characterisation.trap_calibration",
    ),
    "analysis.runs.strip_lamp": "analysis.runs.transfer.strip_lamp",
    "analysis.runs.thermometer": "analysis.runs.machinery.thermometer",
    "analysis.runs.uniformity": "analysis.runs.characterisation.uniformity",
    "analysis.runs.view": "analysis.runs.machinery.view",
    "analysis.runs.wavelength_scale": "analysis.runs.characterisation.wavelength_scale",
    "analysis.slit_study": "analysis.runs.characterisation.slit_study",
    "analysis.stream": "analysis.runs.stream",
    "analysis.strip_lamp": "analysis.radiometry.strip_lamp",
    "analysis.tables": "analysis.files.tables",
    "analysis.tables.band_file": "analysis.files.band",
    "analysis.tables.budget_rows": "analysis.views.budget_rows",
    "analysis.tables.export": "analysis.files.export",
    "analysis.tables.record_file": "analysis.files.record",
    "analysis.thesis_tables": "analysis.views.thesis_tables",
    "analysis.two_blackbodies": "analysis.scales.double_wavelength",
    "analysis.two_blackbodies.reader": "analysis.files.sdwt_scans",
    "analysis.wavelength_correction": "analysis.radiometry.wavelength_correction",
    "bench_state": "bench.state",
    "catalog": "store.catalog",
    "checking": "campaign.laboratory_check",
    "child": "bench.child",
    "console": "bench.operator",
    "following": "store.tail",
    "interrupts": "campaign.interrupts",
    "ipython_profile": "interactive.ipython_profile",
    "journal": "store.journal",
    "laboratory": "bench.laboratory",
    "leaving": "interactive.leaving",
    "live_files": "store.live_plots",
    "logbook": "store.status",
    "manifest": "store.manifest",
    "network": "bench.network",
    "notify": "campaign.notify",
    "output": "store.output",
    "plans.absolute_tie": "plans.characterisation.absolute_tie",
    "plans.adaptive_scan": "plans.characterisation.adaptive_scan",
    "plans.benches": "plans.machinery.benches",
    "plans.blackbody": "plans.machinery.blackbody",
    "plans.blackbody_comparison": "plans.transfer.blackbody_comparison",
    "plans.bracketing": "plans.machinery.bracketing",
    "plans.by_hand": "plans.machinery.by_hand",
    "plans.cell_signal": ("plans.temperature.cell_signal", "plans.temperature.its90_reference"),
    "plans.cycling": "plans.machinery.cycling",
    "plans.filter_radiometer": "plans.characterisation.filter_radiometer",
    "plans.fixed_point": "plans.temperature.fixed_point",
    "plans.furnace_step": "plans.machinery.furnace_step",
    "plans.grid": "plans.machinery.grid",
    "plans.guards": "plans.machinery.guards",
    "plans.messages": "plans.machinery.messages",
    "plans.needs": "plans.machinery.needs",
    "plans.plateau_watch": "plans.machinery.plateau_watch",
    "plans.provenance": "plans.machinery.provenance",
    "plans.recorder": "plans.machinery.recorder",
    "plans.recovery": "plans.machinery.recovery",
    "plans.responsivity_scan": "plans.characterisation.responsivity_scan",
    "plans.rows": "plans.machinery.rows",
    "plans.safety": "plans.machinery.safety",
    "plans.scale_fits": (
        "plans.machinery.scale_fit",
        "plans.temperature.relative_scale",
        "plans.transfer.certificate",
    ),
    "plans.sdwt": "plans.temperature.sdwt",
    "plans.step": "plans.machinery.step",
    "plans.strip_lamp": "plans.transfer.strip_lamp",
    "preflight": "campaign.preflight",
    "profiles.connection": "bench.connection",
    "profiles.description": "bench.description",
    "profiles.mapping": "bench.mapping",
    "progress": "campaign.progress",
    "prompt": "interactive.prompt",
    "publishing": "store.publishing",
    "repeater": "bench.repeater",
    "replay": "store.replay",
    "report": "store.report_files",
    "reporting": "campaign.announcements",
    "runner": "campaign.runner",
    "serving": "bench.ioc_process",
    "shell": "interactive.shell",
    "simulator": "bench.simulator_process",
    "summary": "campaign.summary",
    "truths": "bench.truths",
    "watching": "interactive.plot_process",
}


def _new_paths(name: str) -> tuple[str, ...]:
    package, _, old = name.partition(".")
    below = ""
    while package == "radtherm" and old:
        if new := MOVES.get(old):
            return tuple(
                f"{package}.{each}{below}" for each in ([new] if isinstance(new, str) else new)
            )
        old, _, last = old.rpartition(".")
        below = f".{last}{below}"
    return ()


class _KeepsPublicNames(ModuleType):
    """Importing the old module `plans.fixed_point` must not replace the plan of that name."""

    def __setattr__(self, name: str, value: object) -> None:
        if not (isinstance(value, ModuleType) and name in vars(self).get("__all__", ())):
            super().__setattr__(name, value)


class MovedModules:
    """An import hook. An old path gives the very module that the new path gives."""

    def find_spec(
        self, name: str, _path: Sequence[str] | None, _target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if (paths := _new_paths(name)) and find_spec(paths[0]):
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        return None

    def create_module(self, _spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        parts = [import_module(path) for path in _new_paths(module.__name__)]
        sys.modules[module.__name__.rpartition(".")[0]].__class__ = _KeepsPublicNames
        if len(parts) == 1:
            sys.modules[module.__name__] = parts[0]
            return
        for part in parts:
            vars(module).update({k: v for k, v in vars(part).items() if not k.startswith("__")})
