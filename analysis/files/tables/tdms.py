"""National Instruments' TDMS files, through npTDMS."""

import io
import warnings
from collections.abc import Iterable, Iterator
from itertools import chain, count, islice, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.files.tables.grid import Grid, check_size
from radtherm.analysis.files.tables.header import with_unit
from radtherm.analysis.files.tables.layout import Layout
from radtherm.analysis.files.tables.parts import chosen_part

TDMS_MARK = b"TDSm"
_VALUES_AT_ONCE = 100


def read_tdms(content: bytes, path: Path, sheet: str | int | None) -> Layout:
    """The channels of one group as columns, with a waveform's x before those that share it."""
    from nptdms import TdmsFile  # slow to import

    try:
        with TdmsFile.open(io.BytesIO(content)) as file:
            if file.file_status.incomplete_final_segment:
                note = f"{path}: the file is cut short, so its last readings may be missing"
                warnings.warn(note, AnalysisWarning, stacklevel=2)
            groups = [group for group in file.groups() if any(map(len, group.channels()))]
            group = groups[chosen_part([group.name for group in groups], sheet, path, "group")]
            return _layout([channel for channel in group.channels() if len(channel)], path)
    except (InputError, AnalysisWarning):
        raise
    except Exception as error:  # npTDMS raises whatever a damaged file leads it to
        raise InputError(f"{path}: not a readable TDMS file ({error!r:.200})") from None


def _layout(channels: list[Any], path: Path) -> Layout:
    lengths = [len(channel) for channel in channels]
    check_size(path, rows=max(lengths), columns=len(channels), cells=max(lengths) * len(channels))
    headers: list[str] = []
    columns: list[Iterable[str]] = []
    axis = None
    # Some writers make a waveform of every channel, even beside a channel of times.
    timed = any(each.dtype.kind == "M" or "time" in each.name.lower() for each in channels)
    for channel in channels:
        stated = channel.properties
        if "wf_increment" in stated and not timed:
            own = float(stated.get("wf_start_offset", 0)), float(stated["wf_increment"])
            if own != axis:
                axis = own
                name = _text(stated.get("wf_xname", "")) or "Time"
                unit = _text(stated.get("wf_xunit_string", "")) or "s" * (name == "Time")
                headers.append(with_unit(name, unit))
                columns.append(islice(_axis(*own), max(lengths)))
        unit = stated.get("unit_string") or stated.get("NI_UnitDescription", "")
        headers.append(with_unit(_text(channel.name), _text(unit)))
        columns.append(_cells(channel[:]))
    rows = Grid.of(enumerate(zip_longest(*columns, fillvalue=""), 1), path)
    if not len(rows):
        raise InputError(f"{path}: no table found: its channels are blank")
    return Layout(tuple(headers), rows, decimal=".")


def _text(value: object) -> str:
    return " ".join(str(value).split())


def _axis(start: float, step: float) -> Iterator[str]:
    return (f"{start + n * step:.15g}" for n in count())


def _cells(values: Any) -> Iterator[str]:
    spell = _text if values.dtype.kind in "OU" else str
    parts = (values[n : n + _VALUES_AT_ONCE] for n in range(0, len(values), _VALUES_AT_ONCE))
    return map(spell, chain.from_iterable(np.asarray(part).astype(str).tolist() for part in parts))
