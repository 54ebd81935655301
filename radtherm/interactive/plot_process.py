"""Starting `radtherm watch` in a process of its own, which nothing ties to the run."""

import os
import subprocess
import tempfile
import threading
from dataclasses import dataclass
from pathlib import Path

from radtherm.analysis.errors import InputError
from radtherm.bench import child
from radtherm.store.tail import require_output_folder


@dataclass(frozen=True, repr=False)
class Watcher:
    """A process that draws live plots. `message` says whether it shows or saves them."""

    process: "subprocess.Popen[bytes]"
    message: str

    def __repr__(self) -> str:
        return self.message


def watch(folder: str | Path) -> Watcher:
    """Show an output folder's live plots in a window, or save them if there is no display.

    It returns once the process has started. A window stays until it is closed; saving ends with
    the session.
    """
    require_output_folder(Path(folder))
    with tempfile.TemporaryFile() as errors:
        options = {"stdin": subprocess.DEVNULL, "stderr": errors, "env": _environment()}
        process = child.detached("radtherm", "watch", str(Path(folder).absolute()), **options)
        assert process.stdout
        with process.stdout:
            message = process.stdout.readline().decode().strip()
        if not message:
            process.wait()
            errors.seek(0)
            cause = errors.read().decode(errors="replace").strip().removeprefix("radtherm: ")
            raise InputError(cause or "the live plots' process ended without a word")
    threading.Thread(target=process.wait, name="watcher", daemon=True).start()  # leaves no zombie
    return Watcher(process, message)


def _environment() -> dict[str, str]:
    environment = os.environ | {"PYTHONIOENCODING": "utf-8", "OPENBLAS_NUM_THREADS": "1"}
    if "inline" in environment.get("MPLBACKEND", ""):  # Jupyter's, which opens no window
        del environment["MPLBACKEND"]
    return environment
