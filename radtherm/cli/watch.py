"""The commands beside the shell: watch and ipython-profile."""

import argparse
from pathlib import Path

from radtherm.cli.common import Commands, positive_number, show

_WINDOW_INTERVAL_S, _FILE_INTERVAL_S = 1.0, 5.0


def register(commands: Commands) -> None:
    watch = commands.add_parser("watch", help="show live plots of a run, or save them")
    watch.add_argument("folder", metavar="DIR", nargs="?", help="default: the latest run's")
    watch.add_argument("--save", action="store_true", help="save them even if there is a display")
    watch.add_argument("--out", type=Path, metavar="DIR", help="save them here, not in DIR/live")
    watch.add_argument("--once", action="store_true", help="save them as they stand, and end")
    watch.add_argument(
        "--interval",
        type=positive_number,
        metavar="S",
        help="the least seconds between redraws (default: 1 in a window, 5 to a file)",
    )
    watch.set_defaults(run=_watch)

    ipython = commands.add_parser("ipython-profile", help="set up `ipython --profile NAME`")
    ipython.add_argument("name", nargs="?", default="radtherm", help="default: radtherm")
    ipython.add_argument("--profile", default="sim", help="a TOML file or a shipped name")
    ipython.add_argument("--dry-run", action="store_true", help="use a private simulator")
    ipython.add_argument(
        "--calibrations",
        action="append",
        default=[],
        metavar="DIR",
        help="use the calibration records of an earlier run; may be repeated",
    )
    ipython.set_defaults(run=_ipython_profile)


def _watch(arguments: argparse.Namespace) -> int:
    from radtherm.cli.watch_window import new_window, show_window
    from radtherm.store.live_plots import LiveFiles
    from radtherm.store.output import latest_folder
    from radtherm.store.tail import require_output_folder

    folder = Path(arguments.folder or latest_folder())
    require_output_folder(folder)
    saving = arguments.save or arguments.out or arguments.once
    if not saving and (figure := new_window(folder)):
        _announce(f"A window shows {folder}; closing it leaves the run alone")
        show_window(folder, figure, arguments.interval or _WINDOW_INTERVAL_S)
        return 0
    files = LiveFiles(folder, arguments.out, arguments.interval or _FILE_INTERVAL_S)
    why = "Live" if saving else "No window can be opened, so live"
    _announce(f"{why} plots are saved in {files.out}")
    files.follow(once=arguments.once)
    return 0


def _announce(line: str) -> None:
    """The only line on standard output: `radtherm.watch` waits for it, then stops listening."""
    show(line)
    print(end="", flush=True)


def _ipython_profile(arguments: argparse.Namespace) -> int:
    from radtherm.interactive.ipython_profile import write_ipython_profile

    name = arguments.name
    startup = write_ipython_profile(
        name,
        profile=arguments.profile,
        dry_run=arguments.dry_run,
        calibrations=arguments.calibrations,
    )
    show(
        f"{startup} opens the laboratory.\n"
        f"In a terminal:  ipython --profile {name}\n"
        f"For Jupyter:    ipython kernel install --user --name {name} --profile {name}"
    )
    return 0
