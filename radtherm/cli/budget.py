"""`radtherm budget`: a file of components, in kelvin at any temperature."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from radtherm.analysis.errors import InputError
from radtherm.cli import common
from radtherm.cli.budget_output import Uncertainties, add_propagation_options
from radtherm.cli.common import add_repeated, second_band, temperatures_K
from radtherm.cli.file_command import Report, add_command, later
from radtherm.cli.scale_output import heading

if TYPE_CHECKING:
    from radtherm.analysis.radiometry.band import Band


def register(commands: common.Commands) -> None:
    parser = add_command(commands, "budget", "an uncertainty budget in kelvin", _budget)
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="rows of component, quantity, value, distribution"
    )
    add_repeated(parser, "--temperature", "K", "where to evaluate it")
    common.add_gaussian_band_options(parser)
    parser.add_argument("--responsivity", type=Path, metavar="FILE", help="the band, instead")
    parser.add_argument(
        "--reference",
        type=str.capitalize,
        choices=("Ag", "Au", "Cu"),
        help="the budget is of the ITS-90 from this point (default: of an absolute measurement)",
    )
    add_propagation_options(parser)
    common.add_band_options(parser, units=("temperature",))


def _budget(arguments: argparse.Namespace) -> Report:
    from radtherm.analysis.files.budget import read_budget
    from radtherm.analysis.files.columns import at
    from radtherm.analysis.scales.integral import AbsoluteScale, Its90Scale

    if not (kelvins := temperatures_K(arguments)):
        raise InputError("give one or more --temperature")
    influences = read_budget(arguments.file, **common.table_options(arguments))
    band = _band(arguments)
    # A budget depends on the band's shape alone, so any absolute size will do.
    band = band.scaled(1e-10 / band.responsivity.max())
    scale = (
        Its90Scale(band, arguments.reference, 1.0) if arguments.reference else AbsoluteScale(band)
    )
    with at(arguments.file):
        known = Uncertainties(arguments, scale, [(kelvin, influences) for kelvin in kelvins])
    return Report(
        {"scale": scale.kind, "method": scale.method, "temperature_K": kelvins, **known.data()},
        f"{heading(scale)}\n\n{known.text()}",
        [{"scale": scale.kind, **row} for row in known.rows()],
        later("budgets", "budget_figure", known.budgets, [t for t in known.trials if t.linear.u]),
    )


def _band(arguments: argparse.Namespace) -> "Band":
    from radtherm.analysis.radiometry.band import Band

    moments = arguments.wavelength, arguments.width
    if arguments.responsivity and not any(moments):
        return second_band(arguments)
    if arguments.responsivity or not all(moments):
        raise InputError("give either --wavelength and --width, or --responsivity")
    return Band.gaussian(*moments, common.medium(arguments))
