"""A command that makes one report from files, with its warnings listed in the JSON."""

import argparse
import re
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any

from radtherm.analysis.errors import AnalysisWarning
from radtherm.analysis.text import text_table
from radtherm.cli import common
from radtherm.cli.file_output import add_output_options, emit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from radtherm.analysis.files.usage import UsedColumn

Row = Mapping[str, object]


@dataclass(frozen=True)
class Report:
    data: Row
    text: str
    rows: Iterable[Row]
    figure: "Callable[[], Figure]"
    #: Rows for CSV files that options other than --csv name, by option.
    tables: Mapping[str, Iterable[Row]] = field(default_factory=dict)


def add_command(
    commands: common.Commands,
    name: str,
    summary: str,
    report: Callable[[argparse.Namespace], Report],
) -> argparse.ArgumentParser:
    parser = commands.add_parser(
        name, help=summary, description=f"{summary[0].upper()}{summary[1:]}."
    )
    # Before Python 3.13, argparse takes -1e-9 for an option and complains of a missing value.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    add_output_options(parser)
    parser.set_defaults(run=lambda arguments: _run(arguments, report))
    return parser


def later(module: str, function: str, *arguments: Any) -> "Callable[[], Figure]":
    """A figure of analysis.plots, whose matplotlib is imported only if it is drawn."""
    return lambda: getattr(import_module(f"radtherm.analysis.views.plots.{module}"), function)(
        *arguments
    )


def table_of(rows: Sequence[Row], formats: Mapping[str, str]) -> str:
    """The keys of `formats` that some row has a value for, as aligned text."""
    keys = [key for key in formats if any(row.get(key) is not None for row in rows)]
    cells = [
        ["" if row.get(k) is None else format(row[k], formats[k]) for k in keys] for row in rows
    ]
    return text_table(keys, cells)


def _run(arguments: argparse.Namespace, report: Callable[[argparse.Namespace], Report]) -> int:
    from radtherm.analysis.files.usage import used_columns

    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught, used_columns() as used:
            warnings.simplefilter("always", AnalysisWarning)
            made = report(arguments)
    finally:
        notes = {str(each.message): each.category for each in caught}
        for note, category in notes.items():
            warnings.warn(note, category, stacklevel=1)
    data = {**made.data, "columns": [asdict(each) for each in used], "warnings": list(notes)}
    text = "\n".join([made.text, *_columns_text(used)])
    return emit(
        arguments, data=data, text=text, rows=made.rows, figure=made.figure, tables=made.tables
    )


def _columns_text(used: "Sequence[UsedColumn]") -> list[str]:
    files: dict[str, list[str]] = {}
    for each in used:
        header = f" {each.header!r}" * bool(each.header)
        files.setdefault(each.file, []).append(f"{each.role} from column {each.number}{header}")
    return [f"Read {file}: {', '.join(columns)}" for file, columns in files.items()]
