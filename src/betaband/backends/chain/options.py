"""The keys of a tool chain."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from betaband.backends.external.environment import Environment
from betaband.backends.programs import ProgramOptions
from betaband.study.options import Misfit, Options, Positive, Word

_SHELL_SIGNS = ("<", ">", ">>", "|", "&&", "2>&1")


def _inside(name: str) -> str:
    path = Path(name.replace("\\", "/"))
    if path.anchor or ".." in path.parts or not path.parts or "\0" in name:
        raise ValueError("name a file in the run's folder. Runs would share any other, and read each other's.")
    return path.as_posix()


RunFile = Annotated[str, AfterValidator(_inside)]
Text = Annotated[str, Field(min_length=1)]


class CommandLine(Options):
    command: list[Word] | str = Field(description="The program and its arguments; with `shell`, one line of text.")
    shell: bool = Field(False, description="Whether /bin/sh runs the command, or on Windows cmd.exe.")
    templates: list[str] = Field([], description="Files in which {{ name }} is replaced by the variable's value.")
    version: str = Field("", description="Text to change when the solver behind a launcher or a shell changes.")

    @field_validator("command", mode="before")
    @classmethod
    def _words(cls, command: Any) -> Any:
        for index, word in enumerate(command if isinstance(command, list) else ()):
            if not isinstance(word, str | int) or isinstance(word, bool):
                raise Misfit([index], f"this argument was read as {word!r}, and may not be spelt so. Put it in quotes.")
        return command

    @model_validator(mode="after")
    def _shell_on_request(self) -> Self:
        if not self.command or "\0" in "".join(self.command):
            raise Misfit(["command"], "name the program to run, as in [solver, input.txt].")
        if self.shell and not isinstance(self.command, str):
            raise Misfit(["command"], "with `shell: true`, write the command as one line of text and not as a list.")
        if not self.shell and (isinstance(self.command, str) or set(self.command) & set(_SHELL_SIGNS)):
            message = "no shell is used. Write a list such as [solver, input.txt], or one line with `shell: true`."
            raise Misfit(["command"], message)
        return self


class StepOptions(CommandLine):
    """A program that runs before or after the solver."""

    files: list[str] = Field([], description="Files, folders and patterns that are copied to where the step runs.")
    makes: list[RunFile] | None = Field(None, description="The files, folders and patterns that it hands on.")
    reads: list[RunFile] | None = Field(None, description="What it needs of earlier steps' files; by default all.")
    timeout: Positive | None = Field(None, description="Seconds after which the step is ended and the run fails.")
    environment: Environment | None = Field(None, description="Its own environment; by default the model's.")


class ChainOptions(ProgramOptions):
    """The keys of a solver that has an environment, and steps before it."""

    before: list[StepOptions] = Field([], description="Steps that make files for the solver, such as a mesher.")
    environment: Environment = Field(default_factory=Environment)

    @field_validator("before")
    @classmethod
    def _hand_something_on(cls, steps: list[StepOptions]) -> list[StepOptions]:
        for index, step in enumerate(steps):
            if not step.makes:
                raise Misfit([index], "say which files this step hands on, as in makes: [mesh.inp].")
        return steps
