"""`radtherm plateau`: the melts and freezes in users' own records."""

import argparse
import warnings
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.cli import common
from radtherm.cli.file_output import add_output_options, emit
from radtherm.cli.plateau_text import record_text, statistics_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from radtherm.analysis.files.record import Record
    from radtherm.analysis.plateaus.results import Plateaus
    from radtherm.analysis.plateaus.statistics import CycleStatistics

_MOST_FILES_DRAWN = 12
_Row = dict[str, object]


@dataclass(frozen=True)
class _File:
    path: Path
    record: "Record"
    plateaus: "Plateaus"


def register(commands: common.Commands) -> None:
    parser = commands.add_parser(
        "plateau",
        help="find the melts and freezes in a record",
        description="Find and measure the melts and freezes of a fixed-point cell. "
        "Results are in the unit of the column.",
    )
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="records of one cell")
    common.add_column_option(parser, "the readings (default: the column after the time)")
    common.add_column_option(parser, "the time (default: 1)", "--time-column")
    parser.add_argument("--date-order", choices=("dmy", "mdy", "ymd"), help="for 01/02/03")
    parser.add_argument(
        "--between",
        nargs=2,
        type=common.finite_number,
        metavar=("LOW", "HIGH"),
        help="values that enclose the transition and no furnace hold",
    )
    parser.add_argument(
        "--keep-first", action="store_true", help="count each day's first melt in the statistics"
    )
    common.add_table_options(parser, units=("time",))
    add_output_options(parser)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    if len({path.resolve() for path in arguments.files}) < len(arguments.files):
        raise InputError("a file is named twice, so its cycles would count twice")
    files = [_analyse(path, arguments) for path in arguments.files]
    statistics = _statistics(files, keep_first=arguments.keep_first)
    melts, freezes, ignored = (_rows(files, kind) for kind in ("melts", "freezes", "ignored"))
    summary = None
    if statistics:
        summary = asdict(statistics)
        for key, rows, name in (
            ("melt_days", melts, "day"),
            ("counted", melts, "counted"),
            ("freeze_days", freezes, "day"),
        ):
            for row, value in zip(rows, summary.pop(key), strict=True):
                row[name] = value
    texts = [record_text(file.path, file.record, file.plateaus) for file in files]
    return emit(
        arguments,
        data={
            "melts": melts,
            "freezes": freezes,
            "ignored": ignored,
            "statistics": summary,
            "unit": files[0].record.unit,
            "spikes_removed": sum(file.plateaus.spikes_removed for file in files),
        },
        text="\n\n".join([*texts, *statistics_text(statistics)]),
        rows=[
            {"kind": kind, "unit": files[0].record.unit, **row}
            for kind, rows in (("melt", melts), ("freeze", freezes))
            for row in rows
        ],
        figure=lambda: _figure(files),
    )


def _analyse(path: Path, arguments: argparse.Namespace) -> _File:
    from radtherm.analysis.files.columns import at
    from radtherm.analysis.files.record import read_record
    from radtherm.analysis.plateaus.record import find_plateaus

    record = read_record(
        path,
        column=arguments.column,
        time_column=arguments.time_column or 1,
        time_unit=arguments.time_unit,
        date_order=arguments.date_order,
        **common.table_options(arguments),
    )
    with at(f"{path}, {record.name}"):
        plateaus = find_plateaus(record.time_s, record.values, between=arguments.between)
    for melt in plateaus.melts:
        if not melt.confirmed:
            _warn(
                f"{path}: no freeze confirms the melt at {melt.poi:.6g}; only its shape tells it "
                "from a furnace hold, so check it with --plot"
            )
    return _File(path, record, plateaus)


def _warn(message: str) -> None:
    warnings.warn(message, AnalysisWarning, stacklevel=2)


def _statistics(files: list[_File], *, keep_first: bool) -> "CycleStatistics | None":
    from radtherm.analysis.plateaus.statistics import cycle_statistics

    if len({file.record.unit for file in files}) > 1:
        units = ", ".join(f"{file.path} in {file.record.unit or 'no unit'}" for file in files)
        raise InputError(f"the files' units differ ({units}); analyse them one at a time")
    origins = [file.record.origin for file in files if file.record.origin]
    offsets_s = [(origin - origins[0]).total_seconds() for origin in origins]
    try:
        return cycle_statistics(
            [file.plateaus for file in files],
            offsets_s=offsets_s if len(origins) == len(files) else None,
            keep_first=keep_first,
        )
    except InputError as error:
        _warn(str(error))
        return None


def _rows(files: list[_File], kind: str) -> list[_Row]:
    return [
        {**asdict(each), "file": str(file.path)}
        for file in files
        for each in getattr(file.plateaus, kind)
    ]


def _figure(files: list[_File]) -> "Figure":
    from matplotlib.figure import Figure

    from radtherm.analysis.views.plots.plateaus import draw_plateaus

    if len(files) > _MOST_FILES_DRAWN:
        _warn(f"the plot shows only the first {_MOST_FILES_DRAWN} files")
    drawn = files[:_MOST_FILES_DRAWN]
    figure = Figure(figsize=(10, 7 * len(drawn)), layout="constrained")
    grid = figure.add_gridspec(len(drawn), 1)
    for place, file in enumerate(drawn):
        record = file.record
        draw_plateaus(
            figure.add_subfigure(grid[place]),
            record.time_s,
            record.values,
            file.plateaus,
            value_label=f"{record.name} / {record.unit}" if record.unit else record.name,
            title=file.path.name,
        )
    return figure
