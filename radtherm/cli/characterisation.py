"""`radtherm band`, `curve`, `sse` and `linearity`; registers `lines` too."""

import argparse
from pathlib import Path

from radtherm.analysis.errors import InputError
from radtherm.analysis.text import text_table
from radtherm.cli import common, lines
from radtherm.cli.common import add_repeated, in_base_unit, temperatures_K
from radtherm.cli.file_command import Report, Row, add_command, later, table_of

_SOURCES = ("calibration", "measured")


def register(commands: common.Commands) -> None:
    parser = add_command(commands, "band", "a band's moments and out-of-band share", _band)
    parser.add_argument("file", type=Path, metavar="FILE", help="wavelength and responsivity")
    add_repeated(parser, "--temperature", "K", "of the out-of-band share (default: Cu and Re-C)")
    parser.add_argument(
        "--in-band",
        type=common.positive_number,
        nargs=2,
        metavar="NM",
        help="its limits (default: two FWHM to each side of the centre)",
    )
    parser.add_argument(
        "--slit", type=common.positive_number, metavar="NM", help="remove a slit of this FWHM"
    )
    common.add_band_options(parser, units=("temperature",))

    parser = add_command(
        commands, "curve", "a certificate or transmittance at a wavelength", _curve
    )
    parser.add_argument("file", type=Path, metavar="FILE", help="wavelength, value, uncertainty")
    add_repeated(parser, "--wavelength", "NM", "where to look it up (default: every row)")
    common.add_column_option(parser, "the values")
    common.add_column_option(parser, "the wavelength", "--wavelength-column")
    common.add_column_option(parser, "the uncertainty", "--uncertainty-column")
    parser.add_argument("--uncertainty-in", choices=("percent", "unit"), help="of the value")
    parser.add_argument(
        "--coverage", type=common.positive_number, metavar="K", help="of that column"
    )
    common.add_table_options(parser, units=("wavelength",))

    _register_sse(commands)

    parser = add_command(commands, "linearity", "non-linearity by flux addition", _linearity)
    parser.add_argument("file", type=Path, metavar="FILE", help="first beam, second, both, dark")
    parser.add_argument("--columns", nargs="+", metavar="C", help="those three or four columns")
    add_repeated(parser, "--signal", "A", "a signal to give the correction factor for")
    parser.add_argument(
        "--reference-signal",
        type=common.positive_number,
        metavar="A",
        help="where the factor is 1 (default: the lowest single beam)",
    )
    common.add_table_options(parser, units=("signal",))
    lines.register(commands)


def _register_sse(commands: common.Commands) -> None:
    parser = add_command(commands, "sse", "the size-of-source curve and correction", _sse)
    parser.add_argument("file", type=Path, metavar="FILE", help="diameter in mm, effect or signal")
    common.add_column_option(parser, "the effect or signal")
    parser.add_argument(
        "--method",
        choices=("curve", "direct", "indirect"),
        default="curve",
        help="the file holds the curve (default), or signals of this method",
    )
    parser.add_argument(
        "--open-signal", type=common.positive_number, metavar="V", help="without the black spot"
    )
    for name in _SOURCES:
        source = parser.add_mutually_exclusive_group()
        source.add_argument(
            f"--{name}-diameter",
            type=common.positive_number,
            metavar="MM",
            help=f"the {name} source is a uniform disc",
        )
        source.add_argument(
            f"--{name}-profile",
            type=Path,
            metavar="FILE",
            help="or radiance against mm from centre",
        )
    common.add_table_options(parser)


def _band(arguments: argparse.Namespace) -> Report:
    from radtherm.analysis.corrections import spectral
    from radtherm.analysis.corrections.slit import without_slit
    from radtherm.analysis.files.columns import at
    from radtherm.analysis.radiometry.fixed_points import FIXED_POINTS

    band = common.band_from(arguments.file, arguments)
    kelvins = temperatures_K(arguments) or [FIXED_POINTS[n].temperature_K for n in ("Cu", "Re-C")]
    with at(arguments.file):
        band = without_slit(band, arguments.slit) if arguments.slit else band
        low, high = spectral.half_maximum_nm(band)
        first, last = arguments.in_band or spectral.passband_nm(band)
        shares = [spectral.out_of_band_share(band, k, in_band_nm=(first, last)) for k in kelvins]
        inside = spectral.in_band_part(band, (first, last))
        moments = {
            "mean_nm": band.mean_nm,
            "sigma_nm": band.sigma_nm,
            "in_band_mean_nm": inside.mean_nm,
            "in_band_sigma_nm": inside.sigma_nm,
            "fwhm_nm": high - low,
            "centre_nm": (low + high) / 2,
            "peak": float(band.responsivity.max()),
            "area": band.area,
            "air_index": band.mean_air_index,
        }
    listed = [[key, f"{value:.8g}"] for key, value in moments.items()]
    listed += [
        [f"out of band at {k:g} K", f"{s:.3e}"] for k, s in zip(kelvins, shares, strict=True)
    ]
    text = text_table(["in band", f"{first:.1f} to {last:.1f} nm"], listed)
    data = {**moments, "in_band_nm": [first, last], "temperature_K": kelvins, "out_of_band": shares}
    curve = zip(band.wavelength_nm, band.responsivity, strict=True)
    rows = ({"wavelength_nm": nm, "responsivity": value} for nm, value in curve)
    return Report(data, text, rows, later("characterisation", "band_figure", band, (first, last)))


def _curve(arguments: argparse.Namespace) -> Report:
    from radtherm.analysis.arrays import floats
    from radtherm.analysis.files.columns import at
    from radtherm.analysis.files.curve import read_curve

    curve = read_curve(
        arguments.file,
        column=arguments.column,
        wavelength_column=arguments.wavelength_column,
        wavelength_unit=arguments.wavelength_unit,
        uncertainty_column=arguments.uncertainty_column,
        uncertainty_in=arguments.uncertainty_in,
        coverage=arguments.coverage,
        **common.table_options(arguments),
    )
    wanted = floats(arguments.wavelength or curve.wavelength_nm)
    with at(arguments.file):
        values, errors = curve.at(wanted).tolist(), curve.u_at(wanted)
    rows: list[Row] = []
    for number, (nm, value) in enumerate(zip(wanted.tolist(), values, strict=True)):
        u = None if errors is None else float(errors[number])
        percent = None if u is None or not value else 100 * curve.k * u / abs(value)
        row = {"wavelength_nm": nm, "value": value, "u": u, "U_percent": percent}
        rows.append({**row, "k": None if u is None else curve.k, "unit": curve.unit})
    formats = {"wavelength_nm": "g", "value": ".9g", "u": ".3g", "U_percent": ".3g"}
    data = {key: [row[key] for row in rows] for key in formats}
    return Report(
        {**data, "k": rows[0]["k"], "unit": curve.unit},
        table_of(rows, formats | {"k": "g", "unit": ""}),
        rows,
        later("characterisation", "curve_figure", curve, floats(arguments.wavelength)),
    )


def _sse(arguments: argparse.Namespace) -> Report:
    from radtherm.analysis.files.characterisation import read_radiance_profile, read_size_of_source
    from radtherm.analysis.files.columns import at

    curve = read_size_of_source(
        arguments.file,
        column=arguments.column,
        method=arguments.method,
        open_signal=arguments.open_signal,
        **common.table_options(arguments),
    )
    sources = {}
    for name in _SOURCES:
        if profile := getattr(arguments, f"{name}_profile"):
            sources[name] = read_radiance_profile(profile)
        elif diameter := getattr(arguments, f"{name}_diameter"):
            sources[name] = diameter
    with at(arguments.file):
        found = {f"{n}_sse": curve.effect(sources[n]) if n in sources else None for n in _SOURCES}
        found["factor"] = curve.factor(**sources) if len(sources) == 2 else None
    rows = [{"diameter_mm": d, "sse": s} for d, s in zip(curve.diameter_mm, curve.sse, strict=True)]
    notes = [f"{key} = {value:.8g}" for key, value in found.items() if value is not None]
    return Report(
        {"diameter_mm": curve.diameter_mm, "sse": curve.sse, **found},
        "\n".join([table_of(rows, {"diameter_mm": "g", "sse": ".4e"}), *notes]),
        [*rows, found] if sources else rows,
        later("characterisation", "size_of_source_figure", curve, sources),
    )


def _linearity(arguments: argparse.Namespace) -> Report:
    from radtherm.analysis.arrays import floats
    from radtherm.analysis.files.characterisation import read_linearity

    if arguments.columns and len(set(arguments.columns)) < len(arguments.columns):
        raise InputError("--columns names a column twice")
    linearity = read_linearity(
        arguments.file,
        columns=arguments.columns,
        signal_unit=arguments.signal_unit,
        **common.table_options(arguments),
    )
    levels, signals = list(linearity.signal), in_base_unit(arguments, "signal", arguments.signal)
    reference = min(levels) / 2
    if arguments.reference_signal:
        (reference,) = in_base_unit(arguments, "signal", [arguments.reference_signal])
    at_levels = [linearity.factor(level, reference_signal=reference) for level in levels]
    factors = [linearity.factor(signal, reference_signal=reference) for signal in signals]
    every = [*linearity.nonlinearity, *[None] * len(signals)]
    rows = [
        {"signal": signal, "nonlinearity": value, "factor": factor}
        for signal, value, factor in zip(levels + signals, every, at_levels + factors, strict=True)
    ]
    data = {"level": levels, "nonlinearity": linearity.nonlinearity, "level_factor": at_levels}
    text = table_of(rows, {"signal": ".5e", "nonlinearity": ".3e", "factor": ".6f"})
    return Report(
        {**data, "reference_signal": reference, "signal": signals, "factor": factors},
        f"{text}\nMultiply a signal by its factor, which is 1 at {reference:.5e}",
        rows,
        later("characterisation", "linearity_figure", linearity, floats(at_levels)),
    )
