"""A laboratory's own budget lines and corrections, and which of them bear on a result.

A line belongs to an instrument, a cell or a plan. It acts once on each result that uses its owner,
directly or through a calibration.
"""

from collections.abc import Iterable, Iterator

from radtherm.analysis.calibration.propagation import Known
from radtherm.analysis.calibration.record import Calibration
from radtherm.analysis.runs.machinery.findings import Temperature
from radtherm.analysis.runs.machinery.run import Run

# What a cell's run measures is kept as a signal, and their lines are already in that.
_SIGNAL_PLANS = {"cell_signal", "its90_reference"}


class OwnLines:
    """Those of a run's lines that belong to these owners."""

    def __init__(self, run: Run, owners: Iterable[str]) -> None:
        owned = set(owners)
        self._lines = [e for e in run.calibrations.values() if e.acts_on and e.instrument in owned]

    def signal_factor(self, known: Known) -> float:
        factor = 1.0
        for value in self._values(known, "signal"):
            factor *= 1 + value
        return factor

    def added_nm(self, known: Known) -> float:
        return sum(self._values(known, "wavelength_nm"))

    def added_K(self, known: Known) -> float:
        return sum(self._values(known, "temperature_K"))

    def _values(self, known: Known, acts_on: str) -> Iterator[float]:
        return (known(*line.key).value for line in self._lines if line.acts_on == acts_on)


def in_the_run(run: Run, radiometer: str) -> set[str]:
    """The owners that a radiometer's reading in this run involves."""
    owners = {*run.start.get("instruments", ()), run.start["plan_name"], radiometer}
    owners |= {record.instrument for record in run.calibrations.values() if not record.acts_on}
    if run.settings.get("standard", radiometer) != radiometer:  # or it would cancel between them
        owners.remove(run.start["plan_name"])
    return owners - ({*run.equipment["radiometers"]} - {radiometer})


def of_the_cell(run: Run) -> set[str]:
    """The owners whose lines in temperature go with a cell's own temperature drop."""
    return {run.settings["cell"], run.start["plan_name"]} if "cell" in run.settings else set()


def behind(run: Run, record: Calibration) -> set[str]:
    """The instruments and plans that a record rests on, but for cells and their signals."""
    chain = [each for each, _ in record.sensitivities.values() if not each.acts_on]
    owners = {each.instrument for each in chain} | {each.source for each in chain if each.runs}
    return owners - {*run.equipment["cells"]} - _SIGNAL_PLANS


def unused_lines(run: Run, temperatures: Iterable[Temperature]) -> Iterator[str]:
    """A line that was meant for this run must not vanish without a word."""
    for found in temperatures:
        chain = {each.key for top in found.calibrations for each, _ in top.sensitivities.values()}
        meant = {found.radiometer, found.name, run.start["plan_name"]}
        for line in run.calibrations.values():
            if line.acts_on and line.instrument in meant and line.key not in chain:
                yield f"the line {line.name} has no effect on {found.name} by this method"
