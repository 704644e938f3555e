"""Finding CalculiX, whose program is often named after its version."""

import os
import re
import shutil
from contextlib import suppress

from betaband.backends.base import Context
from betaband.backends.external.environment import Environment
from betaband.backends.external.executables import find_program, setup_folder
from betaband.backends.external.failures import one_line
from betaband.backends.external.places import Places
from betaband.errors import InputError

DEFAULT = "ccx"
_VERSIONED = re.compile(r"ccx_(\d+)\.(\d+)(_MT)?(\.exe)?", re.IGNORECASE)


def find(given: str, context: Context, environment: Environment, places: Places) -> tuple[str, str]:
    """The program's path and version. `ccx -v` prints that, and exits with status 201."""
    try:
        path = str(
            find_program(
                given if environment.setup or "PATH" in environment.variables else _name(given),
                context,
                ["executable"],
                environment,
                places,
            )
        )
    except InputError as error:
        raise InputError(f"{error} If CalculiX has another name here, give that under model.executable.") from None
    try:
        with setup_folder(environment, places) as folder:
            said = one_line(environment.ask([path, "-v"], folder)[1])
    except ValueError as error:
        said = str(error)
    if not (version := re.search(r"Version (\S+)", said)):
        message = f"'{path} -v' gave no version ({said[:300]}). Check that it is a working CalculiX solver."
        raise context.error(["executable"], message)
    return path, version[1]


def _name(given: str) -> str:
    """Where there is no plain `ccx`, the newest of the programs on PATH that are named as `ccx_2.23` is."""
    if given != DEFAULT or shutil.which(given):
        return given
    found = []
    for folder in os.get_exec_path():
        with suppress(OSError):
            matches = filter(None, map(_VERSIONED.fullmatch, os.listdir(folder)))
            found += [(int(match[1]), int(match[2]), match[0]) for match in matches if shutil.which(match[0])]
    return max(found)[2] if found else given
