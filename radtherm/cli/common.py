"""Options that commands share, and how they are read."""

import argparse
import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from radtherm.analysis.errors import InputError
from radtherm.analysis.files.tables.units import EXAMPLES, Quantity, conversion

if TYPE_CHECKING:
    from radtherm.analysis.files.tables.reader import TableOptions
    from radtherm.analysis.radiometry.air import Air
    from radtherm.analysis.radiometry.band import Band

#: What a command module's `register` receives.
Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def finite_number(text: str) -> float:
    """An argparse type that refuses nan and inf."""
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise argparse.ArgumentTypeError(f"{text!r} is not a finite number with a decimal point")
    return number


def positive_number(text: str) -> float:
    """An argparse type."""
    if (number := finite_number(text)) <= 0:
        raise argparse.ArgumentTypeError(f"must be positive, not {text}")
    return number


def add_table_options(parser: argparse.ArgumentParser, *, units: Sequence[Quantity] = ()) -> None:
    """The options of `read_table`, and --QUANTITY-unit for each quantity in `units`."""
    group = parser.add_argument_group("reading files (detected unless given)")
    group.add_argument("--sheet", help="a workbook's sheet: its name, or a number from 1")
    group.add_argument("--encoding", help="such as utf-8, cp1252 or shift_jis")
    group.add_argument("--separator", help="tab, semicolon, comma, bar, aligned or space")
    group.add_argument("--decimal", metavar="MARK", help="point or comma")
    for quantity in units:
        group.add_argument(f"--{quantity}-unit", metavar="UNIT", help=EXAMPLES[quantity])


def table_options(arguments: argparse.Namespace) -> "TableOptions":
    """Use as `read_table(path, **table_options(arguments))`."""
    return {
        "sheet": arguments.sheet,
        "encoding": arguments.encoding,
        "separator": arguments.separator,
        "decimal": arguments.decimal,
    }


def add_column_option(
    parser: argparse._ActionsContainer, what: str, flag: str = "--column"
) -> None:
    parser.add_argument(flag, metavar="C", help=f"{what}: a header name, or a number from 1")


def add_medium_options(parser: argparse.ArgumentParser) -> None:
    """--air-index and --vacuum, which `medium` reads."""
    group = parser.add_mutually_exclusive_group()
    group.add_argument(
        "--air-index",
        type=_air_index,
        metavar="N",
        help="the index of the air that wavelengths are in (default: Ciddor's, at 20 °C)",
    )
    group.add_argument("--vacuum", action="store_true", help="wavelengths are in vacuum")


def medium(arguments: argparse.Namespace) -> "Air | float":
    """From the options, or else from the wavelengths' header once the command's file is read."""
    from radtherm.analysis.files.medium import medium_of
    from radtherm.analysis.files.usage import used_header

    file = str(getattr(arguments, "file", ""))
    return medium_of(file, used_header(file, "wavelength"), _given_medium(arguments))


def _given_medium(arguments: argparse.Namespace) -> float | None:
    return 1.0 if arguments.vacuum else arguments.air_index


def add_band_options(parser: argparse.ArgumentParser, *, units: Sequence[Quantity] = ()) -> None:
    """All that `band_from` needs: the columns, the medium and the table options."""
    add_column_option(parser, "the responsivity")
    add_column_option(parser, "the wavelength", "--wavelength-column")
    add_medium_options(parser)
    add_table_options(parser, units=("wavelength", *units))


def band_from(path: Path | str, arguments: argparse.Namespace, *, absolute: bool = False) -> "Band":
    from radtherm.analysis.files.band import read_band

    return read_band(
        path,
        column=arguments.column,
        wavelength_column=arguments.wavelength_column,
        medium=_given_medium(arguments),
        absolute=absolute,
        wavelength_unit=arguments.wavelength_unit,
        **table_options(arguments),
    )


def add_repeated(parser: argparse.ArgumentParser, flag: str, unit: str, what: str) -> None:
    parser.add_argument(
        flag,
        type=positive_number,
        action="append",
        default=[],
        metavar=unit,
        help=f"{what}; may be repeated",
    )


def in_base_unit(
    arguments: argparse.Namespace, quantity: Quantity, values: Sequence[float]
) -> list[float]:
    """Numbers of the command line in K or A, where --QUANTITY-unit names another unit."""
    unit = getattr(arguments, f"{quantity}_unit")
    if (scale := conversion(unit, quantity) if unit else (1.0, 0.0)) is None:
        raise InputError(f"{unit!r} is not a unit of {quantity}: {EXAMPLES[quantity]}")
    return [value * scale[0] + scale[1] for value in values]


def temperatures_K(arguments: argparse.Namespace) -> list[float]:
    from radtherm.analysis.scales.points import check_kelvin

    kelvins = in_base_unit(arguments, "temperature", arguments.temperature)
    for kelvin in kelvins:
        check_kelvin(kelvin, "--temperature")
    return kelvins


def second_band(arguments: argparse.Namespace) -> "Band":
    """The --responsivity of a command whose --sheet, --decimal and so on describe another file."""
    detected = vars(arguments) | dict.fromkeys(table_options(arguments))
    return band_from(arguments.responsivity, argparse.Namespace(**detected))


def add_gaussian_band_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--wavelength", type=positive_number, metavar="NM", help="band's mean")
    parser.add_argument("--width", type=positive_number, metavar="NM", help="band's sigma")


def show(text: str) -> None:
    """Print, even where the terminal's encoding lacks a character."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding))


def _air_index(text: str) -> float:
    if not 1 <= (index := finite_number(text)) <= 1.001:
        raise argparse.ArgumentTypeError(f"{text} is no index of air, which lies near 1.00027")
    return index
