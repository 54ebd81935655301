"""An IPython profile whose start-up opens the laboratory."""

import re
from collections.abc import Iterable
from pathlib import Path

from IPython.paths import get_ipython_dir

from radtherm.analysis.calibration.storage import load_calibrations
from radtherm.analysis.errors import InputError
from radtherm.profiles.profile import load_profile

_STARTUP = '''"""Opens the laboratory. Files here run in the order of their names."""

import radtherm

radtherm.open_shell({arguments})
'''


def write_ipython_profile(
    name: str = "radtherm",
    *,
    profile: str | Path = "sim",
    dry_run: bool = False,
    calibrations: Iterable[str | Path] = (),
) -> Path:
    """Write the start-up file for `ipython --profile NAME`, and give its path.

    The rest of an existing IPython profile is left as it is, and nothing is overwritten.
    """
    if not re.fullmatch(r"\w[\w.-]*", name):
        raise InputError(f"{name!r} cannot name an IPython profile; use letters, digits, - and _")
    if name == "default":
        raise InputError("every IPython and notebook would then take the bench; give another name")
    # IPython may be started in any folder, so only a shipped profile goes by its name.
    load_profile(profile)
    arguments = [repr(str(Path(profile).absolute() if Path(profile).is_file() else profile))]
    arguments += ["dry_run=True"] * dry_run
    if records := [str(Path(each).absolute()) for each in calibrations]:
        for each in records:
            load_calibrations(each)
        arguments.append(f"calibrations={records!r}")
    text = _STARTUP.format(arguments=", ".join(arguments))
    startup = Path(get_ipython_dir(), f"profile_{name}", "startup", "00-radtherm.py")
    try:
        if not startup.exists():
            startup.parent.mkdir(parents=True, exist_ok=True)
            with startup.open("x", encoding="utf-8") as file:
                file.write(text)
        elif startup.read_text(encoding="utf-8", errors="replace") != text:
            raise InputError(f"{startup} exists, and nothing is overwritten; edit or delete it")
    except OSError as error:
        raise InputError(f"{startup}: cannot be written: {error.strerror}") from None
    return startup
