"""Any program that reads files and writes files."""

import glob
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from betaband.backends.base import Backend, Context, Former, NotKept, Value
from betaband.backends.calculix.for_command import DeckTemplate, template_for
from betaband.backends.external.failures import RunFailed
from betaband.backends.external.outputs import Output
from betaband.backends.external.templates import Template
from betaband.backends.programs import LOG, ProgramBackend, ProgramOptions, find_program
from betaband.errors import InputError
from betaband.study.files import file_digest
from betaband.study.options import Misfit, Word

REVISION = 1
_RANKS = "ranks"
_SHELL = "/bin/sh"
_SHELL_SIGNS = ("<", ">", ">>", "|", "&&", "2>&1")


class Command(ProgramOptions):
    """A program, the templates of its input, and where to find the responses in its output."""

    command: list[Word] | str = Field(description="The program and its arguments; with `shell`, one line of text.")
    shell: bool = Field(False, description="Whether /bin/sh runs the command.")
    templates: list[str] = Field([], description="Files in which {{ name }} is replaced by the variable's value.")
    responses: dict[str, Output] = Field(min_length=1, description="Where each response is read.")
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

    def open(self, context: Context) -> Backend:
        return CommandBackend(self, context)


class CommandBackend(ProgramBackend):
    takes_fields = True

    def __init__(self, options: Command, context: Context) -> None:
        super().__init__(options, context)
        self._study, self._templates = context.study, {}
        self._settings = {} if _RANKS in context.variables else {_RANKS: context.study.execution.ranks}
        names = [*context.variables, *self._settings]
        for index, name in enumerate(options.templates):
            path = context.path(name, ["templates", index])
            template = template_for(options.command, path, context.files.get(path).read_bytes(), names)
            self._templates[self.places.claim(name, ["templates", index])] = template
        program, *words = [_SHELL, "-c", options.command] if isinstance(options.command, str) else options.command
        self._arguments = [_argument(word, names, context) for word in words]
        self._name = "shell" if options.shell else Path(program).name
        if place := self.places.find(program):
            self._program, solver = f"./{place}", place
        elif options.shell:
            self._program = solver = _SHELL
        else:
            found = find_program(program, context, ["command"])
            self._program, solver = str(found), f"{found.name} {_digest(found)}"
        self._outputs = options.responses
        used = [*self._templates.values(), *(word for word in self._arguments if isinstance(word, Template))]
        read = {name for template in used for name in template.names}.difference(self._settings)
        self.inputs = context.inputs(read, ["templates"])
        self.responses = context.responses(options.responses)
        self.readings = {name: output.model_dump(exclude_none=True) for name, output in options.responses.items()}
        files = [self.places.digests, sorted(self._templates)]
        self.identity = ["command", REVISION, solver, options.version, words, files]
        sources = [glob.escape(os.path.normpath(output.file)) for output in options.responses.values()]
        self.kept_files = [*sources, LOG]

    @property
    def label(self) -> str:
        return " ".join(["command", self._name, *self._templates])

    def check(self, nominal: dict[str, float]) -> None:
        try:
            self._fill(nominal, 1)
        except RunFailed as failure:
            raise InputError(f"{failure} at the nominal point. Mend the template.") from None

    def former(self) -> Sequence[Former]:
        decks = [template for template in self._templates.values() if isinstance(template, DeckTemplate)]
        cut = any(deck.was_cut(self._study, self._settings) for deck in decks)
        return [Former([*self.identity, self.readings], self.responses if cut else ())]

    def solve(self, point: dict[str, float], folder: Path, threads: int) -> Mapping[str, Value]:
        files, arguments = self._fill(point, threads)
        for place, content in files.items():
            self.places.put(folder, place, content)
        self.execute([self._program, *arguments], folder, threads)
        return {name: output.read(folder) for name, output in self._outputs.items()}

    def read(self, point: dict[str, float], folder: Path, names: Sequence[str]) -> Mapping[str, Value]:
        if not all((folder / self._outputs[name].file).is_file() for name in names):
            raise NotKept
        return {name: self._outputs[name].read(folder) for name in names}

    def _fill(self, point: dict[str, float], threads: int) -> tuple[dict[str, bytes], list[str]]:
        point = point | self._settings
        files = {place: template.render(point, threads) for place, template in self._templates.items()}
        words = [w if isinstance(w, str) else os.fsdecode(w.render(point, threads)) for w in self._arguments]
        return files, words


def _argument(word: str, names: list[str], context: Context) -> Template | str:
    """Only `{{` makes an argument a template, since shells and awk have their own uses for `{#` and `{%`."""
    if "{{" not in word:
        return word
    try:
        return Template(os.fsencode(word), "the command", names)
    except InputError as error:
        raise context.error(["command"], str(error).partition(": ")[2]) from None


def _digest(program: Path) -> str:
    """The content of a program stands for its version. Some may be run but not read; then the size must do."""
    try:
        return file_digest(program)
    except PermissionError:
        return str(program.stat().st_size)
