"""What a laboratory has, and its limits: the part of a profile that plans work from."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from radtherm.analysis.radiometry.fixed_points import FIXED_POINTS
from radtherm.analysis.runs.machinery.plausibility import FURNACE_WITHIN_PERCENT
from radtherm.plans.own_device import OwnDevice
from radtherm.plans.settings import CHOICE, NAME, Positive, Settings, Span

NO_CELL = "none"
_DIAL_RESERVE_NM = 1.0
_FIXED_NAMES = ["clock", "room", "monochromator", "grating", "laser", "furnace", "cell", "trap"]
_FIXED_NAMES += ["monitor", "sphere", "source", "cryogenic", "bath", "bench"]
_FIXED_NAMES += ["sim", "lab", "db", "session"]

# A device's name becomes a Python name and part of PV names; a choice must fit an EPICS string.
Name = Annotated[str, Field(pattern=NAME)]
Choice = Annotated[str, Field(pattern=CHOICE)]
Choices = Annotated[tuple[Choice, ...], Field(min_length=1)]
Gains = Annotated[
    tuple[Annotated[float, Field(ge=1)], ...],
    Field(min_length=1),
    AfterValidator(lambda gains: tuple(sorted(set(gains)))),
]
Kelvin = Annotated[float, Field(ge=273, le=3600)]
Wavelength = Annotated[float, Field(ge=200, le=3000)]


class Axis(Settings):
    unit: str
    range: Span
    speed_per_s: Positive
    tolerance: Positive = 0.005


class Selector(Settings):
    choices: Choices


class Monochromator(Settings):
    range_nm: Span
    speed_nm_per_s: Positive
    gratings: Choices
    repeatability_nm: Annotated[float, Field(ge=0, le=1)]
    stray_reach_nm: Positive = 40.0


class Laser(Settings):
    range_nm: Span
    speed_nm_per_s: Positive
    max_power_mW: Positive


class Detector(Settings):
    gains_V_per_A: Gains
    #: For a coarse voltmeter, whose equal readings do not mean that it has frozen.
    may_read_constant: bool = False
    #: For the trap and the monitor: well above the dark current, well below any signal.
    lit_above_A: Positive = 1e-10


class Trap(Detector):
    parked_deg: float


class Indication(Settings):
    """The Sakuma-Hattori coefficients by which a thermometer shows T90."""

    A_nm: Wavelength
    B_nm_K: float
    C_A: Positive


class Radiometer(Detector):
    wavelength_nm: Wavelength
    offset_mm: float = 0.0
    has_filter: bool = False
    #: False for a filter radiometer with an aperture and no lens.
    imaging: bool = True
    #: The stage that tunes a spectroradiometer.
    dial: Name | None = None
    indication: Indication | None = None


class Bench(Settings):
    position_mm: float
    trap_angle_deg: float | None = None


class Furnace(Settings):
    idle_K: Kelvin
    max_K: Kelvin
    max_ramp_K_per_min: Annotated[float, Field(gt=0, le=200)]
    load_below_K: Kelvin
    helium_above_K: Kelvin = 2000.0
    trip_margin_K: Positive = 5.0
    stable_within_K: Positive = 0.3
    stable_for_s: Annotated[float, Field(gt=0, le=1500)] = 300.0
    #: Allows a campaign one restart after a trip whose cause lasted no longer.
    restart_within_s: Annotated[float, Field(gt=0, le=60)] | None = None
    #: The width of its cavity without a cell, if that serves as a variable blackbody.
    blackbody_diameter_mm: Positive | None = None
    #: How far its own thermometer can be trusted, as a share of the temperature in kelvin.
    thermometer_within_percent: Annotated[float, Field(gt=0, le=10)] = FURNACE_WITHIN_PERCENT

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.idle_K < self.load_below_K < self.max_K:
            raise ValueError("idle_K must be below load_below_K, and that below max_K")
        return self


class Cell(Settings):
    """`temperature_K` and `U_K` are the reference value. They steer the furnace, not the result."""

    kind: Literal["pure", "eutectic"]
    temperature_K: Annotated[float, Field(ge=900, le=3600)]
    U_K: Annotated[float, Field(ge=0)]
    max_K: Kelvin
    max_ramp_K_per_min: Positive | None = None
    cavity_diameter_mm: Positive = 3.0
    point: str | None = None
    #: Two cells' reference values are correlated by the root of the product of theirs.
    correlation: Annotated[float, Field(ge=0, le=1)] = 0.0

    @model_validator(mode="after")
    def _can_melt(self) -> Self:
        if self.max_K <= self.temperature_K:
            raise ValueError(f"max_K is below the cell's {self.temperature_K:g} K; is it in °C?")
        return self


class Bath(Settings):
    setpoint_K: Annotated[float, Field(ge=274, le=330)]
    tolerance_K: Positive = 0.05


class Watchdog(Settings):
    """In real time, also in a dry run."""

    heartbeat_timeout_s: Annotated[float, Field(ge=1, le=3600)] = 30.0
    reconnect_timeout_s: Annotated[float, Field(ge=1, le=3600)] = 60.0


class Allowance(Settings):
    """That a laboratory means a value which would be refused as a slip, and why."""

    value: float
    reason: str

    @field_validator("reason")
    @classmethod
    def _given(cls, reason: str) -> str:
        if len(reason.split()) < 2:
            raise ValueError("must say in some words why the value is meant; the report shows it")
        return reason


class Equipment(Settings):
    stages: dict[Name, Axis] = Field(default_factory=dict)
    shutters: tuple[Name, ...] = ()
    selectors: dict[Name, Selector] = Field(default_factory=dict)
    benches: dict[Name, Bench] = Field(default_factory=dict)
    monochromator: Monochromator | None = None
    laser: Laser | None = None
    trap: Trap | None = None
    monitor: Detector | None = None
    radiometers: dict[Name, Radiometer] = Field(default_factory=dict)
    furnace: Furnace | None = None
    bath: Bath | None = None
    watchdog: Watchdog = Watchdog()
    cells: dict[Choice, Cell] = Field(default_factory=dict)
    devices: dict[Name, OwnDevice] = Field(default_factory=dict)
    #: Stages and selectors that an operator sets by hand.
    manual: tuple[Name, ...] = ()
    #: By the setting's whole key, such as "furnace.idle_K".
    allow: dict[str, Allowance] = Field(default_factory=dict)

    @field_validator("allow", mode="before")
    @classmethod
    def _with_whole_keys(cls, allow: Any) -> Any:
        return dict(_flattened(allow)) if isinstance(allow, dict) else allow

    @field_validator("cells", mode="before")
    @classmethod
    def _with_published_values(cls, cells: Any) -> Any:
        if not isinstance(cells, dict):
            return cells
        return {name: _published(name, cell) for name, cell in cells.items()}

    @model_validator(mode="after")
    def _names_are_sound(self) -> Self:
        filters = [f"{name}_filter" for name in self.radiometers]
        names = [*self.stages, *self.shutters, *self.selectors, *self.radiometers, *self.cells]
        names += [*self.devices, *filters, *_FIXED_NAMES, NO_CELL]
        if taken := sorted({name for name in names if names.count(name) > 1}):
            raise ValueError(f"the name {taken[0]} is used twice, or is one of radtherm's own")
        for name, radiometer in self.radiometers.items():
            stage = self.stages.get(radiometer.dial or "")
            if radiometer.dial and not (stage and stage.unit == "nm"):
                raise ValueError(f"the dial of {name} must be one of [stages], with the unit nm")
        for name, unit in ("strip_lamp_current", "A"), ("strip_lamp_base", "K"):
            stage = self.stages.get(name)
            if "strip_lamp" in self.benches and stage and stage.unit != unit:
                raise ValueError(f"the stage {name} must have the unit {unit}")
        movable = sorted({*self.axes, *self.choices} - {*self.shutters, "laser:dial"})
        for name in self.manual:
            if name not in movable:
                raise ValueError(f"manual names {name}, but can name only {', '.join(movable)}")
        return self

    @cached_property
    def axes(self) -> dict[str, Axis]:
        """Every motor record."""
        axes = dict(self.stages)
        if drive := self.monochromator:
            axes["monochromator"] = Axis(
                unit="nm", range=drive.range_nm, speed_per_s=drive.speed_nm_per_s
            )
        if laser := self.laser:
            travel = laser.range_nm[0] - _DIAL_RESERVE_NM, laser.range_nm[1] + _DIAL_RESERVE_NM
            axes["laser:dial"] = Axis(unit="nm", range=travel, speed_per_s=laser.speed_nm_per_s)
        return axes

    @cached_property
    def choices(self) -> dict[str, tuple[str, ...]]:
        """Everything with named positions."""
        choices = {name: selector.choices for name, selector in self.selectors.items()}
        choices |= dict.fromkeys(self.shutters, ("closed", "open"))
        for name, radiometer in self.radiometers.items():
            if radiometer.has_filter:
                choices[f"{name}_filter"] = "out", "in"
        if self.monochromator:
            choices["grating"] = self.monochromator.gratings
        if self.furnace:
            choices["cell"] = NO_CELL, *self.cells
        return choices

    @cached_property
    def detectors(self) -> dict[str, Detector]:
        fixed = {"trap": self.trap, "monitor": self.monitor}
        return {**{name: each for name, each in fixed.items() if each}, **self.radiometers}

    def objection(self, device: str, target: float | str | None) -> str | None:
        """Why a device cannot go to a target. With no target, it only has to exist."""
        ranges = {name: (*axis.range, axis.unit) for name, axis in self.axes.items()}
        if self.laser:
            ranges["laser"] = *self.laser.range_nm, "nm"
        if self.furnace:
            ranges["furnace"] = self.furnace.idle_K, self.furnace.max_K, "K"
        if device not in {
            *ranges,
            *self.choices,
            *self.detectors,
            *self.devices,
            *{"cryogenic"} & {*self.benches},
        }:
            return f"the profile has no {device}"
        if target is None:
            return None
        if device in self.choices:
            choices = self.choices[device]
            return None if target in choices else f"{device} has {', '.join(choices)}, not {target}"
        low, high, unit = ranges[device]
        if isinstance(target, str) or not low <= target <= high:
            shown = target if isinstance(target, str) else f"{target:g}"
            return f"{shown} {unit} is beyond the limits of {device}, {low:g} to {high:g} {unit}"
        return None

    def as_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json", include=set(Equipment.model_fields))


def _flattened(tables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML makes tables of a dotted key."""
    for key, entry in tables.items():
        if isinstance(entry, dict) and entry.keys().isdisjoint(Allowance.model_fields):
            yield from _flattened(entry, f"{prefix}{key}.")
        else:
            yield prefix + key, entry


def _published(name: str, cell: Any) -> Any:
    """A cell of a known fixed point need not repeat its published values."""
    if not isinstance(cell, dict) or not (point := FIXED_POINTS.get(str(cell.get("point", name)))):
        return cell
    published = {"kind": point.kind, "temperature_K": point.temperature_K, "U_K": point.U_K}
    return {key: value for key, value in published.items() if value is not None} | cell
