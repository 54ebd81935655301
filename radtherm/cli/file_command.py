"""A command that makes one report from files, with its warnings listed in the JSON."""

import argparse
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

from radtherm.analysis.errors import AnalysisWarning
from radtherm.analysis.text import text_table
from radtherm.cli import common
from radtherm.cli.file_output import add_output_options, emit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Row = Mapping[str, object]


@dataclass(frozen=True)
class Report:
    data: Row
    text: str
    rows: Sequence[Row]
    figure: "Callable[[], Figure]"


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
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AnalysisWarning)
            made = report(arguments)
    finally:
        notes = {str(each.message): each.category for each in caught}
        for note, category in notes.items():
            warnings.warn(note, category, stacklevel=1)
    data = {**made.data, "warnings": list(notes)}
    return emit(arguments, data=data, text=made.text, rows=made.rows, figure=made.figure)
