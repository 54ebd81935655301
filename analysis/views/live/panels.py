"""What there is to draw, apart from how it is drawn, and the base of the views that give it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from radtherm.analysis.arrays import Floats
from radtherm.analysis.radiometry.air import LABORATORY_AIR, Air
from radtherm.analysis.runs.machinery.run import ROOM_KEYS, Document, Row

Style = Literal["line", "joined", "dots", "faint", "mark"]


@dataclass(frozen=True, eq=False)
class Curve:
    x: Floats
    y: Floats
    style: Style = "dots"
    label: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Panel:
    """Curves, or with `colours` a map: its one curve's points, each with a value."""

    x_label: str
    y_label: str
    curves: Sequence[Curve]
    title: str = ""
    log_x: bool = False
    log_y: bool = False
    colours: Floats | None = None
    colour_label: str = ""


class Background:
    """The room's latest air, and each detector's latest dark reading on each gain range."""

    def __init__(self) -> None:
        self._volts: dict[tuple[str, float], float] = {}
        self.air = LABORATORY_AIR

    def add_conditions(self, row: Row) -> None:
        if all(key in row for key in ROOM_KEYS):
            self.air = Air(*(row[key] for key in ROOM_KEYS))

    def add_dark(self, detector: str, row: Row) -> None:
        self._volts[detector, row[f"{detector}_gain"]] = row[f"{detector}_volts"]

    def volts(self, detector: str, gain: float) -> float:
        return self._volts.get((detector, gain), 0.0)

    def current_A(self, row: Row, detector: str, prefix: str = "") -> float:
        gain = row[f"{prefix}{detector}_gain"]
        return float((row[f"{prefix}{detector}_volts"] - self.volts(detector, gain)) / gain)

    def ratio(self, row: Row, detector: str, reference: str) -> float:
        """A bracketed reading over the mean of the reference's two about it."""
        mean_A = sum(self.current_A(row, reference, when) for when in ("before_", "after_")) / 2
        return self.current_A(row, detector) / mean_A if mean_A else math.nan


class View:
    """One stream's picture. `add` takes constant time, and `panels` a bounded one."""

    def __init__(self, start: Document, descriptor: Document, background: Background) -> None:
        self.start, self.descriptor, self.background = start, descriptor, background

    def add(self, row: Row, time_s: float) -> None:
        raise NotImplementedError

    def milestone(self, row: Row) -> None:
        """A sweep or a cycle has ended undisturbed."""

    def panels(self) -> list[Panel]:
        raise NotImplementedError
