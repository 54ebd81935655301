"""Live panels on one figure. Lines are updated in place, so a zoom outlasts a redraw."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from radtherm.analysis.views.live.panels import Panel

SIZE_IN = (11.0, 7.0)
_STYLES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 1},
    "joined": {"linewidth": 0.8, "marker": "o", "markersize": 3},
    "dots": {"linestyle": "", "marker": "o", "markersize": 2.5},
    "faint": {"linestyle": "", "marker": "o", "markersize": 4, "color": "0.75"},
    "mark": {"linestyle": "", "marker": "o", "markersize": 9, "color": "tab:red", "mec": "black"},
}
_MAP_SIDE_PT = 330.0


class LiveFigure:
    """Draws into `figure`, or into a new one that needs no display."""

    def __init__(self, figure: Figure | None = None) -> None:
        self.figure = figure or Figure(figsize=SIZE_IN)
        self.figure.set_layout_engine("constrained")
        self._layout: object = None
        self._axes: list[Axes] = []

    def clear(self) -> None:
        """Forget any zoom, as for another run."""
        self._layout = None

    def update(self, title: str, panels: Sequence[Panel], footer: str = "") -> None:
        layout = [(each.colour_label, each.y_label) for each in panels]
        if layout != self._layout:
            self._layout = layout
            self._arrange(panels)
        self.figure.suptitle(title, parse_math=False)
        self.figure.supxlabel(footer, parse_math=False, fontsize="small", color="0.3")
        for axes, panel in zip(self._axes, panels, strict=True):
            axes.set_title(panel.title, parse_math=False, fontsize="medium")
            if axes.get_xlabel() != panel.x_label:  # minutes have become hours, say
                axes.set_autoscale_on(True)
            axes.set_xlabel(panel.x_label, parse_math=False)
            (_draw_curves if panel.colours is None else _draw_map)(axes, panel)

    def _arrange(self, panels: Sequence[Panel]) -> None:
        self.figure.clear()
        names = [str(number) for number in range(len(panels))]
        rows: Any = [[name] for name in names]
        if len({panel.x_label for panel in panels}) > 1:  # an overview, with details below it
            rows = [names[:1] * len(names[1:]), names[1:]]
        self._axes = list(self.figure.subplot_mosaic(rows).values()) if panels else []
        if not panels:
            self.figure.text(0.5, 0.5, "No readings to draw", ha="center", color="0.5")
        for axes, panel in zip(self._axes, panels, strict=True):
            axes.set_ylabel(panel.y_label, parse_math=False)
            axes.grid(alpha=0.3)
            axes.set_axisbelow(True)
            axes.ticklabel_format(useOffset=False, scilimits=(-3, 6))
            if panel.colours is not None:
                points = axes.scatter([], [], c=[], marker="s", linewidths=0)
                self.figure.colorbar(points).set_label(panel.colour_label, parse_math=False)
                axes.set_box_aspect(1)


def _draw_curves(axes: Axes, panel: Panel) -> None:
    if [line.get_gid() for line in axes.lines] != [curve.style for curve in panel.curves]:
        for line in list(axes.lines):
            line.remove()
        for number, curve in enumerate(panel.curves):
            style = {"color": f"C{number}", **_STYLES[curve.style]}
            axes.add_line(Line2D([], [], gid=curve.style, **style))
    for line, curve in zip(axes.lines, panel.curves, strict=True):
        line.set_data(curve.x, curve.y)
        line.set_label(curve.label if curve.x.size else "")
    drawn = any(curve.x.size for curve in panel.curves)
    positive = any((curve.y > 0).any() for curve in panel.curves)
    for axis, log in ("x", panel.log_x), ("y", panel.log_y and positive):
        if log != (getattr(axes, f"get_{axis}scale")() == "log"):
            getattr(axes, f"set_{axis}scale")("log" if log else "linear")
    if panel.x_label == "Cycle":
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    axes.tick_params(labelleft=drawn, labelbottom=drawn)
    if named := [line for line in axes.lines if line.get_label()]:
        axes.legend(handles=named, fontsize="small")
    elif legend := axes.get_legend():
        legend.remove()
    axes.relim()
    axes.autoscale_view()  # which leaves alone an axis that has been zoomed


def _draw_map(axes: Axes, panel: Panel) -> None:
    points, (curve,) = axes.collections[0], panel.curves
    assert isinstance(points, PathCollection)
    if panel.colours is None or not panel.colours.size:
        return
    places = np.column_stack([curve.x, curve.y])
    points.set_offsets(places)
    points.set_array(panel.colours)
    points.set_clim(panel.colours.min(), panel.colours.max())
    points.set_sizes([min(30.0, _MAP_SIDE_PT / len(places) ** 0.5) ** 2])
    axes.ignore_existing_data_limits = True
    axes.update_datalim(places)
    axes.autoscale_view()
