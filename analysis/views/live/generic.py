"""The picture of any stream: its signals against what was scanned, or against time."""

import numpy as np

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.runs.machinery.run import Document, Row
from radtherm.analysis.views.live import columns
from radtherm.analysis.views.live.panels import Background, Curve, Panel, View
from radtherm.analysis.views.live.series import Series

_TIME = _RATIO = ""  # no column's name
_MOST_AXES, _ENOUGH_VALUES = 4, 64
_LOG_SPAN = 1e3


class GenericView(View):
    def __init__(self, start: Document, descriptor: Document, background: Background) -> None:
        super().__init__(start, descriptor, background)
        keys = descriptor["data_keys"]
        self._labels = {
            key: columns.label(key, descriptor) for key in columns.signals(start, descriptor)
        }
        self._bracketed = columns.bracketed(descriptor)
        if self._bracketed:
            detector, reference = self._bracketed
            over = "its reference" if reference == detector else reference
            self._labels = {_RATIO: f"{detector} over {over}", **self._labels}
        self._scanned = [
            key for key in columns.scanned(start, descriptor) if columns.is_number(keys[key])
        ]
        set_by_plan = [
            key
            for key, about in keys.items()
            if (about.get("source"), about.get("dtype")) == ("plan", "number")
        ]
        # Which of a plan's labels it steps through shows only as it goes.
        axes = (self._scanned[-1:] or set_by_plan)[:_MOST_AXES]
        self._values: dict[str, set[float]] = {axis: set() for axis in axes}
        self._series = {(x, y): Series() for x in (_TIME, *axes) for y in self._labels}
        self._first_s: float | None = None

    def add(self, row: Row, time_s: float) -> None:
        if row.get("accepted") is False:
            return
        if self._first_s is None:
            bursts = [row[key][0] for key in row if key.endswith("_burst_time_s")]
            self._first_s = min([time_s, *bursts])
        for axis, seen in self._values.items():
            if len(seen) < _ENOUGH_VALUES:
                seen.add(row[axis])
        values = dict(row)
        if self._bracketed:
            values[_RATIO] = self.background.ratio(row, *self._bracketed)
        for (axis, key), series in self._series.items():
            detector = key.removesuffix("_current_A")
            if axis == _TIME and f"{detector}_burst_volts" in row:
                series.extend(
                    floats(row[f"{detector}_burst_time_s"]) - self._first_s,
                    floats(row[f"{detector}_burst_volts"]) / row[f"{detector}_gain"],
                )
            elif (value := values[key]) is not None:
                series.add(row[axis] if axis else time_s - self._first_s, value)

    def panels(self) -> list[Panel]:
        stepped = [key for key, seen in self._values.items() if len(seen) > 1 or self._scanned]
        axis = max(stepped, key=lambda key: len(self._values[key]), default=_TIME)
        panels = []
        for key, y_label in self._labels.items():
            x, y = self._series[axis, key].extremes()
            x, x_label = (x, columns.label(axis, self.descriptor)) if axis else lab_time(x)
            steps = np.diff(x)
            in_order = (steps >= 0).all() or (steps <= 0).all()
            panels.append(
                Panel(
                    x_label=x_label,
                    y_label=y_label,
                    curves=[Curve(x, y, "joined" if in_order else "dots")],
                    log_x=bool(axis) and not self._scanned and _spans_decades(x),
                    log_y=_spans_decades(y),
                )
            )
        return panels


def lab_time(time_s: Floats) -> tuple[Floats, str]:
    """In a unit that suits its span, with the axis' label."""
    span_s = time_s.max(initial=0)
    seconds, unit = (3600, "h") if span_s > 10_800 else (60, "min") if span_s > 600 else (1, "s")
    return time_s / seconds, f"Lab time / {unit}"


def _spans_decades(values: Floats) -> bool:
    return bool(values.size and values.min() > 0 and values.max() > _LOG_SPAN * values.min())
