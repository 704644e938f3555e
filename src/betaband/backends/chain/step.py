"""One program of a chain, with its files, its templates and its environment."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from betaband.backends.base import Context, digest
from betaband.backends.calculix.for_command import template_for
from betaband.backends.chain.options import CommandLine, StepOptions
from betaband.backends.external.environment import Environment
from betaband.backends.external.executables import Executable, find_program
from betaband.backends.external.failures import RunFailed, last_lines
from betaband.backends.external.interruptions import LAST_LINES, Interrupted, refuse_words
from betaband.backends.external.places import LOG, Keys, Places
from betaband.backends.external.templates import Template
from betaband.backends.programs import execute
from betaband.errors import AnalysisError, InputError
from betaband.portable import system

REVISION = 1
_RANKS = "ranks"
_SCRIPTS = (".py", ".sh", ".bash", ".tcl", ".awk", ".pl", ".m", ".jl", ".r")


class Step:
    """`keys` lead to it in the study, and are empty for the solver. `places` has its files already."""

    def __init__(
        self,
        options: CommandLine,
        places: Places,
        environment: Environment,
        timeout: float | None,
        context: Context,
        keys: Keys = (),
    ) -> None:
        self.places, self.timeout, self._environment = places, timeout, environment
        self.settings = {} if _RANKS in context.variables else {_RANKS: context.study.execution.ranks}
        names = [*context.variables, *self.settings]
        self.templates: dict[str, Template] = {}
        for index, name in enumerate(options.templates):
            path = context.path(name, [*keys, "templates", index])
            template = template_for(options.command, path, context.files.get(path).read_bytes(), names)
            self.templates[places.claim(name, [*keys, "templates", index])] = template
        places.add_loaded(environment)
        program, *words = [system.SHELL, "-c", options.command] if isinstance(options.command, str) else options.command
        self._arguments = [_argument(word, names, context, keys) for word in words]
        self.name = "shell" if options.shell else Path(program).name
        self._executable: Executable | None = None
        if place := places.find(program):
            self._program, version = f"./{place}", place
        elif options.shell:
            self._program, version = system.SHELL, system.SHELL
        else:
            found = find_program(program, context, [*keys, "command"], environment, places)
            self._executable = Executable(found, context)
            version = self._executable.version
        self._scripts = _scripts_among(words, context)
        used = [*self.templates.values(), *(word for word in self._arguments if isinstance(word, Template))]
        self.names = sorted({name for template in used for name in template.names}.difference(self.settings))
        """The variables that it reads."""
        self.listed = [version, options.version, words, [places.digests, sorted(self.templates)]]
        """JSON data of what the study says of it."""
        further: dict[str, Any] = {"loaded": places.loaded, "beside": self._executable and self._executable.loaded}
        further |= {name: [each.version, each.loaded] for name, each in self._scripts.items()}
        self.loaded = {key: value for key, value in further.items() if value}
        self.loaded_files = [*places.loaded_files, *(self._executable.loaded_files if self._executable else ())]
        self.loaded_files += [path for each in self._scripts.values() for path in (each.path, *each.loaded_files)]
        self.identity = [REVISION, self.listed, self.loaded, environment.identity]
        self.fingerprint = digest(self.identity)
        number = int(keys[1]) + 1 if keys else 0
        self.title = f"step {number} {keys[0]} the solver ({self.name})" if keys else ""
        self.log = f"betaband-{keys[0]}-{number}.log" if keys else LOG

    @staticmethod
    def of(options: StepOptions, environment: Environment, context: Context, keys: Keys) -> "Step":
        """`environment` is the model's."""
        places = Places(context)
        places.add_files(options.files, [*keys, "files"])
        own = environment if options.environment is None else options.environment
        return Step(options, places, own, options.timeout, context, keys)

    def key(self, point: Mapping[str, Any], inputs: Any) -> str:
        """What tells its executions apart: the variables that it reads, and `inputs` for what it gets from others."""
        return digest(
            [[point[name] if isinstance(point[name], tuple) else point[name] + 0.0 for name in self.names], inputs]
        )

    def check(self, nominal: Mapping[str, Any]) -> None:
        try:
            self._words(nominal, 1)
            for template in self.templates.values():
                template.render({**nominal, **self.settings})
        except RunFailed as failure:
            raise InputError(f"{failure} at the nominal point. Mend the template.") from None

    def write_templates(self, point: Mapping[str, Any], folder: Path, threads: int) -> None:
        for place, template in self.templates.items():
            self.places.put(folder, place, template.render({**point, **self.settings}, threads))

    def run(self, point: Mapping[str, Any], folder: Path, threads: int, wait_for: str | None = None) -> None:
        """Raises SolverFailed unless it exits with status 0."""
        words, variables = self._words(point, threads), dict(self._environment.variables)
        if self.loaded:  # bytecode is told from its source by size and whole seconds alone, and would hide a quick edit
            variables.setdefault("PYTHONDONTWRITEBYTECODE", "1")

        with ExitStack() as stack:
            program = str(stack.enter_context(self._executable.unchanged())) if self._executable else self._program
            for name, script in self._scripts.items():
                if (path := stack.enter_context(script.unchanged())) != script.path:
                    words = [word.replace(name, str(path)) for word in words]
            command = self._environment.wrap([program, *words])
            try:
                execute(command, folder, folder / self.log, threads, self.timeout, variables, wait_for=wait_for)
            except AnalysisError as error:
                if not self.title or isinstance(error, Interrupted):
                    raise
                raise AnalysisError(f"In {self.title}: {error}") from None

    def blamed(self, failure: Exception, folder: Path, retry_on: Sequence[str] | None) -> str:
        """The reason for a failure, with this step and its log named. Raises Interrupted if the machine is at fault."""
        refuse_words(str(failure), last_lines(folder / self.log, LAST_LINES), folder, retry_on)
        return f"{self.title}: {str(failure).rstrip('.')}; see {self.log}"

    def _words(self, point: Mapping[str, Any], threads: int) -> list[str]:
        point = {**point, **self.settings}
        return [w if isinstance(w, str) else os.fsdecode(w.render(point, threads)) for w in self._arguments]


def _argument(word: str, names: list[str], context: Context, keys: Keys) -> Template | str:
    """Only `{{` makes an argument a template, since shells and awk have their own uses for `{#` and `{%`."""
    if "{{" not in word:
        return word
    try:
        return Template(os.fsencode(word), "the command", names)
    except InputError as error:
        raise context.error([*keys, "command"], str(error).partition(": ")[2]) from None


def _scripts_among(words: Sequence[str], context: Context) -> dict[str, Executable]:
    """The scripts that a command names by their full paths, as in [python, /home/tools/extract.py]."""
    names = [name for word in words for name in (word, *re.split(r"""[\s;&|()'"]+""", word))]
    scripts = {}
    for name in names:
        with suppress(OSError, ValueError):
            if os.path.isabs(name) and name.lower().endswith(_SCRIPTS) and context.files.exists(Path(name)):
                scripts[name] = Executable(Path(name), context, is_script=True)
    return scripts


def matching(names: Iterable[str], patterns: Sequence[str]) -> list[str]:
    """The files that are named, match a pattern, or lie in a folder that is named."""
    return [n for n in names if any(n == p or n.startswith(f"{p}/") or fnmatchcase(n, p) for p in patterns)]


def unmatched(names: Sequence[str], patterns: Sequence[str]) -> list[str]:
    return [pattern for pattern in patterns if not matching(names, [pattern])]
