"""A signal over two positions: a raster, rings about a centre, or Bluesky's grid_scan."""

import math

import numpy as np

from radtherm.analysis.arrays import floats
from radtherm.analysis.runs.machinery.run import Document, Row
from radtherm.analysis.views.live import columns
from radtherm.analysis.views.live.panels import Background, Curve, Panel, View

_MOST_POINTS = 4096


def map_axes(start: Document, descriptor: Document) -> list[str]:
    """The horizontal and the vertical column, if the stream is a map."""
    keys = descriptor["data_keys"]
    axes = ["x_mm", "y_mm"] if {"x_mm", "y_mm"} <= set(keys) else []
    axes = axes or columns.scanned(start, descriptor)[::-1]
    numeric = len(axes) == 2 and all(columns.is_number(keys[axis]) for axis in axes)
    return axes if numeric and columns.signals(start, descriptor) else []


class MapView(View):
    """With too many points, each cell of an ever coarser grid keeps its latest."""

    def __init__(self, start: Document, descriptor: Document, background: Background) -> None:
        super().__init__(start, descriptor, background)
        self._axes, self._bracketed = map_axes(start, descriptor), columns.bracketed(descriptor)
        self._key = columns.signals(start, descriptor)[0]
        self._points: dict[tuple[float, float], tuple[float, float, float]] = {}
        self._cell: tuple[float, float] | None = None

    def add(self, row: Row, time_s: float) -> None:
        x, y = (row[axis] for axis in self._axes)
        value = row[self._key]
        if self._bracketed:
            value = 100 * (self.background.ratio(row, *self._bracketed) - 1)
        if row.get("accepted") is False or not math.isfinite(x + y + value):
            return
        self._points[self._place(x, y)] = x, y, value
        if len(self._points) > _MOST_POINTS:
            self._coarsen()

    def panels(self) -> list[Panel]:
        x, y, values = floats(np.reshape(list(self._points.values()), (-1, 3))).T
        x_label, y_label = (columns.label(axis, self.descriptor) for axis in self._axes)
        what = columns.label(self._key, self.descriptor)
        if self._bracketed:
            what = f"{self._bracketed[0]}, from the centre / %"
        curves = [Curve(x, y)]
        return [
            Panel(
                x_label=x_label, y_label=y_label, curves=curves, colours=values, colour_label=what
            )
        ]

    def _place(self, x: float, y: float) -> tuple[float, float]:
        return (x // self._cell[0], y // self._cell[1]) if self._cell else (x, y)

    def _coarsen(self) -> None:
        """To half the room or less, so that the next time is as many points away."""
        points = list(self._points.values())
        spans = np.ptp(np.array(points)[:, :2], axis=0)
        cell = np.maximum(self._cell or 0.0, np.where(spans > 0, spans / 256, 1.0))
        while len(self._points) > _MOST_POINTS // 2:
            cell *= 1.2
            self._cell = float(cell[0]), float(cell[1])
            self._points = {self._place(x, y): (x, y, value) for x, y, value in points}
