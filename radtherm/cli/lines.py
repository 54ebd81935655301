"""`radtherm lines`: a wavelength correction from a spectral lamp."""

import argparse
import warnings
from dataclasses import asdict
from pathlib import Path

from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.cli import common
from radtherm.cli.common import add_repeated
from radtherm.cli.file_command import Report, add_command, later, table_of

_FORMATS = dict.fromkeys(
    ("standard_air_nm", "reference_nm", "centroid_nm", "correction_nm", "u_nm", "fwhm_nm"), ".4f"
)


def register(commands: common.Commands) -> None:
    parser = add_command(commands, "lines", "a wavelength correction from a lamp's lines", _lines)
    parser.add_argument("file", type=Path, metavar="FILE", help="indicated wavelength and signal")
    parser.add_argument(
        "--lamp", action="append", type=str.capitalize, choices=("Ne", "Ar"), help="default: Ne"
    )
    add_repeated(parser, "--line", "NM", "a line in standard air, in place of the default lamp")
    add_repeated(parser, "--wavelength", "NM", "an indicated wavelength to give the correction at")
    parser.add_argument("--degree", type=int, metavar="N", help="of the polynomial (default: to 2)")
    parser.add_argument(
        "--search",
        type=common.positive_number,
        default=1.0,
        metavar="NM",
        help="the largest error of the scale (default: 1)",
    )
    parser.add_argument(
        "--saturation", type=common.positive_number, metavar="S", help="where the signal clips"
    )
    parser.add_argument("--standard-air", action="store_true", help="correct to standard air")
    common.add_medium_options(parser)
    common.add_column_option(parser, "the signal")
    common.add_column_option(parser, "the wavelength", "--wavelength-column")
    common.add_table_options(parser, units=("wavelength",))


def _lines(arguments: argparse.Namespace) -> Report:
    from radtherm.analysis.files.characterisation import read_spectrum
    from radtherm.analysis.files.columns import at
    from radtherm.analysis.radiometry.air import STANDARD_AIR
    from radtherm.analysis.radiometry.lines import LAMP_LINES_NM, find_lines
    from radtherm.analysis.radiometry.wavelength_correction import fit_wavelength_correction

    if arguments.standard_air and (arguments.vacuum or arguments.air_index):
        raise InputError("give only one of --standard-air, --vacuum and --air-index")
    spectrum = read_spectrum(
        arguments.file,
        column=arguments.column,
        wavelength_column=arguments.wavelength_column,
        wavelength_unit=arguments.wavelength_unit,
        **common.table_options(arguments),
    )
    lamps = arguments.lamp or ([] if arguments.line else ["Ne"])
    with at(arguments.file):
        lines = find_lines(
            *spectrum,
            [*arguments.line, *(nm for lamp in lamps for nm in LAMP_LINES_NM[lamp])],
            medium=STANDARD_AIR if arguments.standard_air else common.medium(arguments),
            search_nm=arguments.search,
            saturation=arguments.saturation,
        )
        if not (used := [asdict(line) for line in lines if not line.left_out]):
            why = ", ".join(f"{line.standard_air_nm:.2f} {line.left_out}" for line in lines)
            raise InputError(f"no line can be used: {why}")
        fit = fit_wavelength_correction(
            [line["centroid_nm"] for line in used],
            [line["reference_nm"] for line in used],
            u_nm=[line["u_nm"] for line in used],
            degree=arguments.degree,
        )
    if doubted := [line for line in lines if line.left_out in ("blended", "outlying")]:
        named = ", ".join(f"{line.standard_air_nm:.4f} nm ({line.left_out})" for line in doubted)
        warnings.warn(f"{arguments.file}: left out {named}", AnalysisWarning, stacklevel=2)
    unseen = sum(line.left_out == "not seen" for line in lines)
    if unseen > len(used) or abs(fit.residuals_nm).max() > used[0]["fwhm_nm"] / 2:
        note = "many lines are missing or off the fit, so some may be mistaken; check the lamp"
        warnings.warn(f"{arguments.file}: {note} and --search", AnalysisWarning, stacklevel=2)
    rows = [
        {**asdict(line), "correction_nm": line.centroid_nm and line.reference_nm - line.centroid_nm}
        for line in lines
    ]
    wanted = arguments.wavelength
    corrections, errors = fit.correction_nm(wanted), fit.u_nm(wanted)
    terms = " ".join(f"{c:+.5e} x^{power}" for power, c in enumerate(fit.coefficients))
    text = [
        table_of(rows, _FORMATS | {"left_out": ""}),
        f"Add {terms} nm, where x = indicated - {fit.centre_nm:.4f} nm",
        *(
            f"At {nm:g} nm: {correction:+.4f} nm, u = {u:.4f} nm"
            for nm, correction, u in zip(wanted, corrections, errors, strict=True)
        ),
    ]
    at_wanted = {"wavelength_nm": wanted, "correction_nm": corrections, "u_nm": errors}
    figure = later("characterisation", "lines_figure", *spectrum, lines, fit)
    return Report({"lines": rows, **asdict(fit), **at_wanted}, "\n".join(text), rows, figure)
