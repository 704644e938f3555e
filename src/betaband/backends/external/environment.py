"""The variables and the shell's set-up with which a solver starts."""

import os
import re
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, WithJsonSchema, field_validator

from betaband.backends.external.failures import one_line
from betaband.study.options import Misfit, Options

SETUP_LOG = "betaband-setup.log"
_SETUP_SECONDS = 300

_Value = Annotated[str, WithJsonSchema({"type": ["string", "number"]})]


class Environment(Options):
    """What a program finds set when it starts. It is part of the fingerprint."""

    variables: dict[str, _Value] = Field({}, description="Environment variables, set to exactly these values.")
    setup: str | None = Field(None, description="A line that bash runs first, such as `module load solver`.")

    @field_validator("variables", mode="before")
    @classmethod
    def _settable(cls, variables: Any) -> Any:
        for name, value in variables.items() if isinstance(variables, dict) else ():
            if not re.fullmatch(r"[^=\0]+", str(name)) or "\0" in str(value):
                raise Misfit([name], "no environment variable can have this name or value. Write NAME: value.")
            if isinstance(value, bool) or value is None:
                raise Misfit([name], f"this value was read as {value!r}, and may not be spelt so. Put it in quotes.")
            if "{{" in str(value):
                raise Misfit([name], "a value is not filled in. Pass the variable in `command` or in a template.")
        return variables

    @field_validator("setup")
    @classmethod
    def _runnable(cls, setup: str | None) -> str | None:
        if setup and "\0" in setup:
            raise ValueError("a shell cannot run a line with a null character. Remove it.")
        return setup

    @property
    def identity(self) -> dict[str, Any]:
        """Empty if nothing is set, so that a model without the key keeps its fingerprint."""
        return {key: value for key, value in self.model_dump().items() if value}

    def wrap(self, command: Sequence[str]) -> list[str]:
        """A set-up that fails exits as a missing program does. What it prints is kept out of the solver's log."""
        if not self.setup:
            return list(command)
        failed = f'echo "environment.setup failed: $(tail -n 3 {SETUP_LOG})"; exit 127'
        script = f'betaband_command=("$@"); set --; {{ {self.setup}\n}} >{SETUP_LOG} 2>&1 || {{ {failed}; }}'
        return [shutil.which("bash") or "bash", "-c", f'{script}; exec "${{betaband_command[@]}}"', "bash", *command]

    def search_path(self, folder: Path) -> str:
        """PATH as the program will see it, with the set-up run in `folder`. Raises ValueError if that fails."""
        if not self.setup:
            return self.variables.get("PATH", os.environ.get("PATH", os.defpath))
        status, said = self.ask([shutil.which("printenv") or "printenv", "PATH"], folder)
        if status:
            raise ValueError(one_line(said)[-300:] or f"exit status {status}")
        return said.strip()

    def ask(self, command: Sequence[str], folder: Path) -> tuple[int, str]:
        """The exit status and the output of a short command. Raises ValueError if it gives none."""
        try:
            done = subprocess.run(
                self.wrap(command),
                cwd=folder,
                env=os.environ | self.variables,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_SETUP_SECONDS,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise ValueError(str(error)) from None
        return done.returncode, os.fsdecode(done.stdout + done.stderr if done.returncode else done.stdout)
