"""An adaptive scan's band, with the tie wavelength that it was made for."""

from dataclasses import replace

from radtherm.analysis.runs.characterisation.responsivity_scan import ScanAnalysis
from radtherm.analysis.runs.characterisation.scan_design import ScanDesign
from radtherm.analysis.runs.machinery.findings import Findings
from radtherm.analysis.runs.machinery.run import Row


class AdaptiveScanAnalysis(ScanAnalysis):
    def milestone(self, row: Row) -> str:
        if row["sweep"] == 1:
            return ""
        return f"sweep {row['sweep']}: noise costs {ScanDesign(self.run).u_K * 1e3:.1f} mK"

    def finish(self) -> Findings:
        findings, design, settings = super().finish(), ScanDesign(self.run), self.run.settings
        scan, *others = findings.calibrations
        details = {"tie_vacuum_wavelength_nm": design.tie_vacuum_nm, "u_K": design.u_K}
        note = (
            f"it stopped at {design.u_K:.4f} K, short of its target of {settings['target_u_K']:g} K"
        )
        return Findings(
            calibrations=(replace(scan, details={**scan.details, **details}), *others),
            notes=findings.notes + (note,) * (design.u_K > settings["target_u_K"]),
        )
