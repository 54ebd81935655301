"""`radtherm temperature` and `radtherm its90`; registers `fit` and `compare` too."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import cast

from radtherm.cli import common, compare, fit
from radtherm.cli.file_command import Report, add_command
from radtherm.cli.scale_output import add_signal_options, corrected_scale, scale_report


def register(commands: common.Commands) -> None:
    parser = add_command(
        commands, "temperature", "thermodynamic temperature from an absolute band", _temperature
    )
    parser.add_argument(
        "--responsivity", type=Path, required=True, metavar="FILE", help="in A/(W m-2 sr-1)"
    )
    parser.add_argument("--method", choices=("integral", "sakuma-hattori"), default="integral")
    add_signal_options(parser)

    parser = add_command(commands, "its90", "T90 from the ratio to Ag, Au or Cu", _its90)
    parser.add_argument(
        "--responsivity", type=Path, required=True, metavar="FILE", help="relative or absolute"
    )
    parser.add_argument(
        "--reference", required=True, type=str.capitalize, choices=("Ag", "Au", "Cu")
    )
    parser.add_argument(
        "--reference-signal", required=True, type=common.positive_number, metavar="A"
    )
    add_signal_options(parser)
    fit.register(commands)
    compare.register(commands)


def _temperature(arguments: argparse.Namespace) -> Report:
    from radtherm.analysis.files.columns import at
    from radtherm.analysis.scales.integral import AbsoluteScale
    from radtherm.analysis.scales.sakuma_hattori import SakumaHattoriScale

    band = common.band_from(arguments.responsivity, arguments, absolute=True)
    with at(arguments.responsivity):
        integral = arguments.method == "integral"
        scale = AbsoluteScale(band) if integral else SakumaHattoriScale.from_band(band)
    return scale_report(arguments, corrected_scale(arguments, lambda _: scale, [], band))


def _its90(arguments: argparse.Namespace) -> Report:
    from radtherm.analysis.scales.integral import Its90Scale
    from radtherm.analysis.scales.points import CalibrationPoint

    band = common.band_from(arguments.responsivity, arguments)
    (signal,) = common.in_base_unit(arguments, "signal", [arguments.reference_signal])

    def build(points: Sequence[CalibrationPoint]) -> Its90Scale:
        return Its90Scale.from_cavity(band, points[0])

    read = Its90Scale(band, arguments.reference, signal).points
    corrected = corrected_scale(arguments, build, read, band)
    scale = cast(Its90Scale, corrected.scale)
    columns = {
        "mean_effective_wavelength_nm": scale.mean_effective_wavelength_nm,
        "limiting_effective_wavelength_nm": scale.limiting_effective_wavelength_nm,
    }
    return scale_report(arguments, corrected, columns=columns)
