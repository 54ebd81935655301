"""Corrections from a TOML file of `[[correction]]` tables."""

import math
import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, get_args

from radtherm.analysis.arrays import floats
from radtherm.analysis.corrections import factors, spectral
from radtherm.analysis.corrections.linearity import Linearity
from radtherm.analysis.corrections.slit import without_slit
from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.files.characterisation import (
    read_linearity,
    read_radiance_profile,
    read_size_of_source,
)
from radtherm.analysis.files.columns import at
from radtherm.analysis.files.curve import read_curve
from radtherm.analysis.files.toml_document import read_toml
from radtherm.analysis.radiometry.band import Band
from radtherm.analysis.scales.corrected import ALL, MEASURED, Correction, Reading
from radtherm.analysis.uncertainty import Component, Distribution

Values = Mapping[str, float]
Effect = Callable[[Values, Reading], float]

# What belongs to the thermometer acts on every signal that it reads.
_ON_ALL = ("nonlinearity", "out_of_band", "slit")


def read_corrections(path: str | os.PathLike[str], band: Band | None = None) -> list[Correction]:
    """Read corrections. Those that depend on wavelength need the thermometer's `band`."""
    file = Path(path)
    _, document, code_page = read_toml(file)
    if code_page:
        raise InputError(f"{file}: TOML must be saved as UTF-8")
    tables = document.pop("correction", None)
    if document or not isinstance(tables, list) or not all(isinstance(t, dict) for t in tables):
        raise InputError(f"{file}: expected nothing but [[correction]] tables")
    corrections: list[Correction] = []
    for number, table in enumerate(tables, 1):
        with at(place := f"{file}, correction {number}"):
            correction = _correction(_Entry(table, file.parent, band), place)
            if correction.name in [other.name for other in corrections]:
                raise InputError(f"{correction.name!r} is taken; give it a name of its own")
        corrections.append(correction)
    return corrections


class _Entry:
    """One table. Keys are removed as they are read, so that a misspelt one is left over."""

    def __init__(self, table: dict[str, Any], folder: Path, band: Band | None) -> None:
        self.table, self._folder, self._band = table, folder, band
        self.kind = self.text("kind").lower()
        self.name = self.text("name", "") or self.kind.replace("_", " ").capitalize()
        self.inputs: dict[str, Component] = {}

    @property
    def band(self) -> Band:
        if self._band is None:
            raise InputError("it depends on wavelength, so it needs the thermometer's responsivity")
        return self._band

    def take(self, key: str, default: object = None) -> Any:
        if key not in self.table and default is None:
            raise InputError(f"{key} is missing")
        return self.table.pop(key, default)

    def text(self, key: str, default: str | None = None) -> str:
        if not isinstance(value := self.take(key, default), str):
            raise InputError(f"{key} must be text in quotes")
        return value

    def path(self, key: str) -> Path:
        return self._folder / self.text(key)

    def number(self, key: str, default: float | None = None) -> float:
        return _number(key, self.take(key, default))

    def quantities(self, *keys: str, default: float | None = None) -> None:
        """Each is a number, or {value, u} with perhaps a distribution and dof."""
        for key in keys:
            given = self.take(key, default)
            parts = dict(given) if isinstance(given, dict) else {"value": given}
            value, u = _number(key, parts.pop("value", None)), _number(key, parts.pop("u", 0))
            shape = parts.pop("distribution", "normal")
            dof = _number(key, parts.pop("dof")) if "dof" in parts else math.inf
            if parts or shape not in get_args(Distribution):
                raise InputError(
                    f"{key} takes value, u, dof and a distribution: "
                    + ", ".join(get_args(Distribution))
                )
            self.inputs[key] = Component(f"{self.name}: {key}", value, u, "", shape, dof)

    def error(self, key: str, u: float, unit: str = "") -> None:
        self.inputs[key] = Component(f"{self.name}: {key}", 0.0, u, unit)


def _number(key: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise InputError(f"{key} needs a finite number, not {value!r}")
    return float(value)


def _correction(entry: _Entry, place: str) -> Correction:
    if entry.kind not in _KINDS:
        raise InputError(f"kind {entry.kind!r} is not one of {', '.join(_KINDS)}")
    on = entry.take("on", ALL if entry.kind in _ON_ALL else MEASURED)
    effect, is_drop = _KINDS[entry.kind](entry), entry.kind == "temperature_drop"
    further = 0.0 if is_drop else entry.number("u_percent", 0)
    entry.error("signal", further, "%")
    if entry.table:
        raise InputError(f"{entry.kind} takes no {min(entry.table)!r} here")
    if not any(component.u for component in entry.inputs.values()):
        warnings.warn(f"{place}: {entry.name} has no uncertainty", AnalysisWarning, stacklevel=3)

    def placed(values: Values, reading: Reading) -> float:
        with at(place):
            return effect(values, reading) * math.exp(values["signal"] / 100)

    targets = tuple(map(str, on if isinstance(on, list) else [on]))
    return Correction(entry.name, placed, entry.inputs, targets, is_drop)


def _attenuation(entry: _Entry) -> Effect:
    emits = entry.kind == "emissivity"
    key = "emissivity" if emits else "transmittance"
    factor = factors.emissivity_factor if emits else factors.transmittance_factor
    if not isinstance(entry.table.get(key), str):
        entry.quantities(key)
        return lambda values, _: factor(values[key])
    band, path = entry.band, entry.path(key)
    curve = read_curve(path, column=str(entry.take("column", "")) or None)
    with at(path):
        curve = replace(curve, unit=entry.text("unit", curve.unit)).as_fraction()
    u = 0.0 if curve.u is None else curve.u
    entry.error("curve", float(curve.u is not None))
    return lambda values, reading: factor(
        spectral.band_average(
            band, reading.temperature_K, curve.wavelength_nm, curve.values + values["curve"] * u
        )
    )


def _size_of_source(entry: _Entry) -> Effect:
    curve, profiles = read_size_of_source(entry.path("curve")), {}
    for key in ("calibration", "measured"):
        if f"{key}_profile" in entry.table:
            profiles[key] = read_radiance_profile(entry.path(f"{key}_profile"))
        else:
            entry.quantities(f"{key}_mm")
    entry.error("curve", entry.number("u_curve_percent", 0), "%")

    def effect(values: Values, _: Reading) -> float:
        sources = {k: profiles.get(k) or values[f"{k}_mm"] for k in ("calibration", "measured")}
        return float(curve.factor(**sources) ** (1 + values["curve"] / 100))

    return effect


def _nonlinearity(entry: _Entry) -> Effect:
    read, reference = read_linearity(entry.path("additions")), entry.number("reference_signal")
    entry.error("each doubling", entry.number("u_per_doubling", 0))
    return lambda values, reading: Linearity(
        read.signal, floats(read.nonlinearity) + values["each doubling"]
    ).factor(reading.signal, reference_signal=reference)


def _out_of_band(entry: _Entry) -> Effect:
    band, limits = entry.band, (entry.number("from_nm"), entry.number("to_nm"))
    entry.quantities("blocking")
    return lambda values, reading: spectral.out_of_band_factor(
        spectral.leak_ratio(
            band, reading.temperature_K, blocking=values["blocking"], range_nm=limits
        )
    )


def _slit(entry: _Entry) -> Effect:
    band = entry.band
    entry.quantities("fwhm_nm")
    sharpened = cache(partial(without_slit, band))
    return lambda values, reading: float(
        band.signal(reading.temperature_K)
        / sharpened(values["fwhm_nm"]).signal(reading.temperature_K)
    )


def _filter_temperature(entry: _Entry) -> Effect:
    band = entry.band if "shift_nm_per_K" in entry.table else None
    if band is None and "gain_per_K" not in entry.table:
        raise InputError("give gain_per_K, shift_nm_per_K or both")
    entry.quantities("warming_K")
    entry.quantities("gain_per_K", "shift_nm_per_K", default=0.0)
    return lambda values, reading: factors.filter_temperature_factor(
        values["warming_K"],
        gain_per_K=values["gain_per_K"],
        shift_nm_per_K=values["shift_nm_per_K"],
        log_slope_per_nm=band.log_slope_per_nm(reading.temperature_K) if band else 0.0,
    )


def _drift(entry: _Entry) -> Effect:
    entry.quantities("change", "elapsed_days")
    interval = entry.number("interval_days")
    return lambda values, _: factors.drift_factor(
        values["change"], values["elapsed_days"], interval
    )


def _temperature_drop(entry: _Entry) -> Effect:
    keys = "wall_mm", "conductivity_W_per_m_K", "aperture_radius_mm", "length_mm", "wall_emissivity"
    entry.quantities(*keys)
    tilt = entry.number("tilt_deg", 0)
    return lambda values, reading: factors.temperature_drop_K(
        reading.temperature_K, tilt_deg=tilt, **{key: values[key] for key in keys}
    )


_KINDS: dict[str, Callable[[_Entry], Effect]] = {
    "size_of_source": _size_of_source,
    "nonlinearity": _nonlinearity,
    "out_of_band": _out_of_band,
    "slit": _slit,
    "filter": _attenuation,
    "window": _attenuation,
    "emissivity": _attenuation,
    "temperature_drop": _temperature_drop,
    "filter_temperature": _filter_temperature,
    "drift": _drift,
}
