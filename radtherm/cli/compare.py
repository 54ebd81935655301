"""`radtherm compare`: every scale that a file of fixed points allows, side by side."""

import argparse
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.cli import common
from radtherm.cli.file_command import Report, add_command, later, table_of
from radtherm.cli.point_options import add_point_options, optional_band, points_from, used_points

if TYPE_CHECKING:
    from radtherm.analysis.radiometry.band import Band
    from radtherm.analysis.scales.influences import Influence
    from radtherm.analysis.scales.scale import Scale


def register(commands: common.Commands) -> None:
    parser = add_command(commands, "compare", "every scale that fixed points allow", _compare)
    add_point_options(parser)
    common.add_repeated(parser, "--temperature", "K", "where to compare (default: 1250 to 3300 K)")
    parser.add_argument("--budget", type=Path, metavar="FILE", help="of the scales with points")
    parser.add_argument("--absolute-budget", type=Path, metavar="FILE", help="adds the n = 0 scale")
    common.add_band_options(parser, units=("signal", "temperature"))


def _compare(arguments: argparse.Namespace) -> Report:
    from radtherm.analysis.files.budget import read_budget
    from radtherm.analysis.files.columns import at
    from radtherm.analysis.scales.comparison import compare_scales, relative_scales

    listed, band = points_from(arguments, arguments.file), optional_band(arguments)
    influences = read_budget(arguments.budget) if arguments.budget else []
    if strays := {line.point for line in influences if line.point} - {p.name for p in listed}:
        raise InputError(f"{arguments.budget}: {min(strays)!r} is no point of {arguments.file}")
    with at(arguments.file):
        scales = relative_scales(used_points(arguments, listed), band)
    cases = [(scale, _acting_on(scale, influences)) for scale in scales]
    if arguments.absolute_budget:
        cases.append((_absolute(band, scales[0]), read_budget(arguments.absolute_budget)))
    curves = compare_scales(cases, common.temperatures_K(arguments) or range(1250, 3301, 25))
    if bare := [curve.scale.method for curve in curves if not curve.u_K.any()]:
        note = f"no uncertainty is given for: {'; '.join(bare)}. Add u_K to the points, or --budget"
        warnings.warn(note, AnalysisWarning, stacklevel=2)
    keys = "temperature_K", "u_K", "difference_K", "extrapolated"
    listing = [
        {
            "method": c.scale.method,
            "scale": c.scale.kind,
            **{k: getattr(c, k).tolist() for k in keys},
        }
        for c in curves
    ]
    rows = [
        {**each, **{key: each[key][number] for key in keys}}
        for each in listing
        for number in range(curves[0].temperature_K.size)
    ]
    shown = [row for row in rows if arguments.temperature or row["temperature_K"] % 500 == 0]
    formats = {"method": "", "scale": ""} | dict(zip(keys, (".2f", ".4f", "z.4f", ""), strict=True))
    figure = later("scales", "comparison_figure", curves)
    return Report({"scales": listing}, table_of(shown, formats), rows, figure)


def _acting_on(scale: "Scale", influences: "Sequence[Influence]") -> "list[Influence]":
    names = [None, *(point.name for point in scale.points)]
    return [line for line in influences if line.point in names]


def _absolute(band: "Band | None", first: "Scale") -> "Scale":
    from radtherm.analysis.scales.integral import AbsoluteScale, is_absolute

    if band is None:
        raise InputError("--absolute-budget needs --responsivity")
    if is_absolute(band):
        return AbsoluteScale(band)
    point = min(first.points, key=lambda point: point.temperature_K)
    scale = AbsoluteScale(band.scaled(point.signal / float(band.signal(point.temperature_K))))
    scale.method += f" (curve tied to {point.name})"
    return scale
