"""A radiometer's band, as a lamp or laser scan takes it."""

import numpy as np

from radtherm.analysis.arrays import floats
from radtherm.analysis.runs.machinery.run import Document, Row
from radtherm.analysis.views.live.panels import Background, Curve, Panel, View
from radtherm.analysis.views.live.series import Series

# The newest points stay as they were read, so that the darks which follow still apply to them.
_RECENT_POINTS = 64
_AXES = {"dial_nm": "Monochromator's dial / nm", "target_nm": "Wavelength in vacuum / nm"}


def shows_band(start: Document, descriptor: Document) -> bool:
    keys, settings = descriptor["data_keys"], start.get("settings", {})
    return (
        "start_nm" in settings
        and f"{settings.get('radiometer')}_volts" in keys
        and any(key in keys for key in _AXES)
        and ("trap_monitor_volts" in keys or "before_trap_volts" in keys)
    )


class BandView(View):
    """Radiometer over trap, less darks, times λ: a trap's responsivity grows as the wavelength."""

    def __init__(self, start: Document, descriptor: Document, background: Background) -> None:
        super().__init__(start, descriptor, background)
        self._name = start["settings"]["radiometer"]
        self._axis = next(key for key in _AXES if key in descriptor["data_keys"])
        self._earlier, self._current = Series(2048), Series(2048)
        self._recent: list[Row] = []
        self._sweep = 1

    def add(self, row: Row, time_s: float) -> None:
        if row.get("accepted") is False:
            return
        if (sweep := row.get("sweep", 1)) != self._sweep:
            self._settle(len(self._recent))
            self._earlier.extend(*self._current.extremes())
            self._current, self._sweep = Series(2048), sweep
        self._recent.append(row)
        self._settle(len(self._recent) - _RECENT_POINTS)

    def panels(self) -> list[Panel]:
        old_nm, old = self._earlier.extremes()
        new_nm, new = self._current.extremes()
        new_nm = np.append(new_nm, [row[self._axis] for row in self._recent])
        new = np.append(new, [self._response(row) for row in self._recent])
        peak = np.nanmax(np.abs([*old, *new, 0.0])) or 1.0
        curves = [
            Curve(old_nm, old / peak, "faint", "Earlier sweeps"),
            Curve(new_nm, floats(new / peak), "joined", f"Sweep {self._sweep}" * bool(old.size)),
        ]
        x_label, y_label = _AXES[self._axis], "Over the highest so far"
        title = f"Responsivity of {self._name}, before corrections"
        sizes = [Curve(curve.x, np.abs(curve.y), curve.style) for curve in curves]
        return [
            Panel(title=title, x_label=x_label, y_label=y_label, curves=curves),
            Panel(x_label=x_label, y_label="Its absolute value", curves=sizes, log_y=True),
        ]

    def _settle(self, count: int) -> None:
        for _ in range(count):
            row = self._recent.pop(0)
            self._current.add(row[self._axis], self._response(row))

    def _response(self, row: Row) -> float:
        name, current_A, nm = self._name, self.background.current_A, row[self._axis]
        if "before_trap_volts" in row:
            return float(nm * self.background.ratio(row, name, "trap"))
        signal = current_A(row, name) * current_A(row, "monitor", "trap_")
        reference = current_A(row, "trap") * current_A(row, "monitor", f"{name}_")
        return float(nm * signal / reference) if reference else np.nan
