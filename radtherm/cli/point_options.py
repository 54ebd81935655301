"""What `fit` and `compare` share: a file of fixed points, and perhaps a band."""

import argparse
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.cli import common

if TYPE_CHECKING:
    from radtherm.analysis.radiometry.band import Band
    from radtherm.analysis.scales.points import CalibrationPoint


def add_point_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="rows of name, kelvin, signal")
    common.add_column_option(parser, "the points' temperatures", "--temperature-column")
    common.add_column_option(parser, "the points' signals", "--signal-column")
    parser.add_argument(
        "--use", action="append", metavar="NAME", help="only this point; repeatable"
    )
    parser.add_argument("--responsivity", type=Path, metavar="FILE", help="the thermometer's band")


def points_from(arguments: argparse.Namespace, path: Path) -> "list[CalibrationPoint]":
    from radtherm.analysis.files.points import read_points
    from radtherm.analysis.radiometry.fixed_points import ITS90_FREEZING_POINTS_K

    points = read_points(
        path,
        temperature_column=arguments.temperature_column,
        signal_column=arguments.signal_column,
        temperature_unit=arguments.temperature_unit,
        signal_unit=arguments.signal_unit,
        **common.table_options(arguments),
    )
    defined = [p.name for p in points if p.temperature_K in ITS90_FREEZING_POINTS_K.values()]
    if defined and not getattr(arguments, "its90", False):
        warnings.warn(
            f"{path}: {defined[0]} has its ITS-90 value, but the temperatures are taken as "
            "thermodynamic; `fit --its90` takes them as T90",
            AnalysisWarning,
            stacklevel=2,
        )
    return points


def used_points(
    arguments: argparse.Namespace, points: "list[CalibrationPoint]"
) -> "list[CalibrationPoint]":
    names = [point.name for point in points]
    if unknown := set(arguments.use or ()) - set(names):
        raise InputError(f"{arguments.file}: no point {min(unknown)!r}; it has {', '.join(names)}")
    return [point for point in points if point.name in (arguments.use or names)]


def optional_band(arguments: argparse.Namespace) -> "Band | None":
    if not arguments.responsivity:
        if arguments.column or arguments.wavelength_column:
            raise InputError(
                "--column chooses from the --responsivity file; "
                "for the points, give --signal-column or --temperature-column"
            )
        return None
    return common.second_band(arguments)
