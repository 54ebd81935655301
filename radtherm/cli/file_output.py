"""The one way in which a file command gives its result: text or JSON, a CSV file, a plot."""

import argparse
import io
import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from radtherm.analysis.errors import InputError
from radtherm.analysis.text import plain
from radtherm.cli.common import show

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLOT_FORMATS = ("png", "svg", "pdf")


def add_output_options(parser: argparse.ArgumentParser) -> None:
    """--json, --csv, --plot and --force, which `emit` obeys."""
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print one JSON object")
    group.add_argument("--csv", type=Path, metavar="FILE", help="write the result as CSV")
    group.add_argument("--plot", type=Path, metavar="FILE", help="draw it: .png, .svg or .pdf")
    group.add_argument("--force", action="store_true", help="replace existing output files")


def emit(
    arguments: argparse.Namespace,
    *,
    data: Mapping[str, object],
    text: str,
    rows: Iterable[Mapping[str, object]],
    figure: "Callable[[], Figure]",
    tables: Mapping[str, Iterable[Mapping[str, object]]] | None = None,
) -> int:
    """Print `data` as JSON or else `text`, write `rows` as CSV, draw `figure`, and return 0.

    `data` may hold numpy values; what is not finite becomes null. `figure` is called only for
    --plot, so let it import matplotlib. `tables` has the rows for other options that name a CSV
    file. No file named by another argument is ever replaced.
    """
    from radtherm.analysis.files.export import csv_bytes

    tables = {"csv": rows, **(tables or {})}
    _check_outputs(arguments, [*tables, "plot"])
    if arguments.plot:
        image = io.BytesIO()
        figure().savefig(image, format=arguments.plot.suffix[1:].lower(), dpi=150)
        _write(arguments.plot, image.getvalue())
    for option, table in tables.items():
        if path := getattr(arguments, option):
            _write(path, csv_bytes(table))
    show(json.dumps(plain(data), allow_nan=False) if arguments.json else text)
    return 0


def _check_outputs(arguments: argparse.Namespace, options: Sequence[str]) -> None:
    """Refuse before anything is written."""
    if arguments.plot and arguments.plot.suffix[1:].lower() not in _PLOT_FORMATS:
        raise InputError(f"{arguments.plot}: a plot's name must end in .png, .svg or .pdf")
    for option in options:
        if (output := getattr(arguments, option)) is None:
            continue
        others = [value for name, value in vars(arguments).items() if name != option]
        named = [
            each for value in others for each in (value if isinstance(value, list) else [value])
        ]
        paths = [os.path.realpath(each) for each in named if isinstance(each, str | Path)]
        if os.path.realpath(output) in paths:
            raise InputError(f"{output}: this command already uses that file; choose another name")
        if not output.parent.is_dir():
            raise InputError(f"{output}: the folder {output.parent} does not exist")
        if os.path.lexists(output) and not arguments.force:
            raise InputError(f"{output} exists; choose another name, or replace it with --force")


def _write(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
