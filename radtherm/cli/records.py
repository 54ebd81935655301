"""The commands that read an output folder: analyse, trace, status and publish."""

import argparse
import json
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

from radtherm.analysis.errors import InputError
from radtherm.cli.common import Commands, show
from radtherm.cli.exit_status import FAILED

if TYPE_CHECKING:
    from radtherm.analysis.runs.machinery.findings import Truths
    from radtherm.analysis.runs.results import Results


def register(commands: Commands) -> None:
    analyse = commands.add_parser("analyse", help="compute the results again from a journal")
    trace = commands.add_parser("trace", help="list a temperature's chain of calibrations")
    trace.add_argument("--cell", help="this cell's alone")
    status = commands.add_parser("status", help="show a running or finished campaign's state")
    status.add_argument("folder", metavar="DIR", nargs="?", help="default: the latest run's")
    publish = commands.add_parser("publish", help="send a journal's runs to a Tiled server")
    publish.add_argument("--url", required=True, help="its key is read from TILED_API_KEY")
    for parser in analyse, trace, publish:
        parser.add_argument("folder", metavar="DIR", help="a run's output folder")
    for parser in analyse, trace:
        parser.add_argument("--certificates", metavar="FILE", help="corrected ones, in TOML")
    for parser, run in (analyse, _analyse), (trace, _trace), (status, _status), (publish, _publish):
        parser.add_argument("--json", action="store_true", help="print one JSON object")
        parser.set_defaults(run=run)


def print_results(
    arguments: argparse.Namespace,
    results: "Results",
    truths_K: "Truths",
    extra: Mapping[str, str],
) -> None:
    from radtherm.campaign.summary import results_json, results_text

    if arguments.json:
        print(json.dumps(results_json(results, truths_K) | dict(extra), allow_nan=False))
    else:
        where = f"\nJournal and plots: {extra['folder']}" if extra else ""
        show(results_text(results, truths_K) + where)


def _replayed(arguments: argparse.Namespace) -> "Results":
    from radtherm.store.replay import analyse

    corrected = []
    if arguments.certificates:
        from radtherm.profiles.certificates import load_certificates

        corrected = load_certificates(arguments.certificates)
    return analyse(arguments.folder, corrected=corrected)


def _analyse(arguments: argparse.Namespace) -> int:
    results = _replayed(arguments)
    print_results(arguments, results, lambda _result: None, {})
    return FAILED if results.problems else 0


def _trace(arguments: argparse.Namespace) -> int:
    from radtherm.analysis.calibration.chain import chain_json, chain_text

    everything = _replayed(arguments).temperatures
    temperatures = [each for each in everything if arguments.cell in (None, each.name)]
    if not temperatures:
        held = ", ".join(each.name for each in everything) or "no cell"
        raise InputError(f"{arguments.folder}: it holds the temperature of {held}")
    if arguments.json:
        chains = [{"name": t.name, "chain": chain_json(t.calibrations)} for t in temperatures]
        print(json.dumps({"results": chains}, allow_nan=False))
    else:
        show("\n\n".join(f"{t}\n{chain_text(t.calibrations)}" for t in temperatures))
    return 0


def _status(arguments: argparse.Namespace) -> int:
    from radtherm.store.output import latest_folder
    from radtherm.store.status import read_status, status_text

    status = read_status(arguments.folder or latest_folder())
    show(json.dumps(status) if arguments.json else status_text(status))
    return 0


def _publish(arguments: argparse.Namespace) -> int:
    from radtherm.store.publishing import publish

    sent = publish(arguments.folder, arguments.url, api_key=os.environ.get("TILED_API_KEY"))
    show(json.dumps({"sent": sent}) if arguments.json else f"{sent} runs sent; none is missing now")
    return 0
