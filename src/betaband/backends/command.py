"""Any program that reads files and writes files."""

import glob
import json
import os
import shutil
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import mkdtemp

from pydantic import Field

from betaband.backends.base import Backend, Context, Former, NotKept, Value, digest
from betaband.backends.calculix.for_command import DeckTemplate
from betaband.backends.chain import silent_failures
from betaband.backends.chain.after import After, Passage
from betaband.backends.chain.before import Before
from betaband.backends.chain.folders import ASIDE, file_states, fitting, listed
from betaband.backends.chain.options import ChainOptions, CommandLine, RunFile, StepOptions, Text
from betaband.backends.chain.silent_failures import SIGN, USUAL_TEXTS, line_in, logs_in
from betaband.backends.chain.step import Step
from betaband.backends.external.failures import RunFailed, last_words
from betaband.backends.external.interruptions import Interrupted
from betaband.backends.external.kept_output import collect
from betaband.backends.external.outputs import Output
from betaband.backends.external.places import LOG
from betaband.backends.programs import ProgramBackend
from betaband.backends.readers.meshes import MeshShelf
from betaband.columns import Notice

REVISION = 1
_LISTING = "betaband-files.json"  # the piece of kept output that names all files which the run wrote
_CAUTIONS = "betaband-cautions.json"


class Command(CommandLine, ChainOptions):
    """A program, the templates of its input, and where to find the responses in its output."""

    responses: dict[str, Output] = Field(min_length=1, description="Where each response is read.")
    after: list[StepOptions] = Field([], description="Steps that run last, such as a script that extracts results.")
    wait_for: RunFile | None = Field(None, description="The command only submits; the run ends when this file appears.")
    fail_on: list[Text] | None = Field(None, description="Texts in the log that make a failed run.")

    def open(self, context: Context) -> Backend:
        return CommandBackend(self, context)


class CommandBackend(ProgramBackend):
    """The identity covers all up to the solver's end. The steps after it belong to how a response is read."""

    takes_fields = True

    def __init__(self, options: Command, context: Context) -> None:
        super().__init__(options, context)
        self._study, self._outputs = context.study, options.responses
        self._wait_for, self._fail_on = options.wait_for, options.fail_on
        self._solver = solver = Step(options, self.places, options.environment, options.timeout, context)
        if options.wait_for and self.places.find(options.wait_for):
            raise context.error(["wait_for"], "this file is there before the run. Name one that the job writes last.")
        self._sources = {name: Path(os.path.normpath(each.file)).as_posix() for name, each in self._outputs.items()}
        self.kept_files = [*map(glob.escape, self._sources.values()), LOG, "*.[fF]06"]
        self._before = before = Before(options, context)
        self._after = after = After(solver, options.after, self.kept_files, before, options, context)
        self._is_chain = bool(options.before or options.after)
        self.steps = before.store
        self.timeouts = {"": options.timeout} | before.timeouts | after.timeouts
        self.inputs = context.inputs({*solver.names, *before.names, *after.names}, ["templates"])
        self.responses = context.responses(options.responses)
        shared = _given(after=after.identity, fail_on=options.fail_on)
        self._asked = {name: each.model_dump(exclude_none=True) | shared for name, each in self._outputs.items()}
        # Earlier releases looked for a column's number as a title in every row, so such values are read again.
        self.readings = {
            name: self._asked[name] | _given(by_position=bool(each.position and not each.between))
            for name, each in self._outputs.items()
        }
        further = _given(before=before.identity, environment=options.environment.identity, wait_for=options.wait_for)
        self._listed = ["command", REVISION, *solver.listed, *[further] * bool(further)]
        self.identity = [*self._listed, *[solver.loaded] * bool(solver.loaded)]
        self._meshes = MeshShelf(before, digest([self.identity, after.identity]), self._outputs)
        self.shows = frozenset({"places"} if self._meshes else ())
        if options.wait_for and not self._is_chain:
            self.steps.fingerprints.append(solver.fingerprint)
        self._remarks: dict[str, bytes] = {}
        """What the run in hand adds to its kept output."""

    @property
    def label(self) -> str:
        return " ".join(["command", self._solver.name, *self._solver.templates])

    def check(self, nominal: dict[str, float]) -> None:
        for step in (*self._before.steps, self._solver, *self._after.steps):
            step.check(nominal)

    def review(self, outputs: Iterable[Mapping[str, bytes]]) -> list[Notice]:
        signs, cautions = [], {}
        for output in outputs:
            signs.append({SIGN: output[SIGN]} if SIGN in output else {name: output[name] for name in logs_in(output)})
            noted = json.loads(output.get(_CAUTIONS, b"{}"))
            for name, each in self._outputs.items():
                source = output.get(self._sources[name]) if not self._is_chain else None
                if said := noted.get(digest(each.model_dump(exclude_none=True))) or (source and each.caution(source)):
                    cautions[name] = Notice("column_title", f"The response {name}: {said}")
        return [
            *(silent_failures.review(signs) if self._fail_on is None else ()),
            *cautions.values(),
            *self._meshes.cautions(),
        ]

    def former(self) -> Sequence[Former]:
        decks = [template for template in self._solver.templates.values() if isinstance(template, DeckTemplate)]
        cut = any(deck.was_cut(self._study, self._solver.settings) for deck in decks)
        unseen = self._solver.loaded_files
        first = Former([*self._listed, self._asked], self.responses if cut else (), unseen=unseen)
        return [first, Former(self._listed, has_readings=True, unseen=unseen)] if unseen else [first]

    def is_solved(self, point: dict[str, float]) -> bool:
        return self._is_chain and self._after.is_solved(point)

    def export_places(self, point: dict[str, float], fields: Mapping[str, Mapping[str, float]], path: Path) -> None:
        self._meshes.write(fields, path)

    def run_folder(self) -> Path:
        """A queue's machines see the cache, but not this machine's TMPDIR."""
        if self._wait_for:
            with suppress(OSError):
                (home := self._before.opened_store().folder(self._solver.fingerprint)).mkdir(
                    parents=True, exist_ok=True
                )
                (folder := Path(mkdtemp(prefix="submitted-", dir=home))).chmod(home.stat().st_mode)
                return folder
        return super().run_folder()

    def solve(self, point: dict[str, float], folder: Path, threads: int) -> Mapping[str, Value]:
        self._remarks = {}
        if self._is_chain:
            return self._pass_through(Passage(point, folder, threads, may_solve=True), self.responses)
        self._solver.write_templates(point, folder, threads)
        given = file_states(folder)
        self._solver.run(point, folder, threads, self._wait_for)
        self._note_files(folder, written := sorted(file_states(folder).keys() - given.keys()))
        self._accept(folder, LOG)
        return {name: self._value(name, folder, written) for name in self.responses}

    def kept(self, folder: Path, *, failed: bool) -> dict[str, bytes]:
        """A file that was not found may only be misnamed, so then all that the solver wrote is kept."""
        if self._is_chain:
            return self._remarks
        patterns = list(self.kept_files)
        if failed and not all((folder / name).is_file() for name in self._sources.values()):
            written = [name for name in json.loads(self._remarks.get(_LISTING, b"[]")) if (folder / name).is_file()]
            patterns += map(glob.escape, fitting(folder, written, self._keep))
        output = collect(folder, patterns, self._keep)
        return output | {name: each for name, each in self._remarks.items() if output or (name != _LISTING and each)}

    def read(self, point: dict[str, float], folder: Path, names: Sequence[str]) -> Mapping[str, Value]:
        written = json.loads((folder / _LISTING).read_bytes()) if (folder / _LISTING).exists() else None
        for name in (_LISTING, SIGN, _CAUTIONS):
            (folder / name).unlink(missing_ok=True)
        if self._is_chain:
            return self._read_through(point, folder, names, written)
        needed = [self._sources[name] for name in names] + (logs_in([LOG, *(written or ())]) if self._fail_on else [])
        for name in needed:
            if not (folder / name).is_file() and (written is None or name in written or self.places.find(name)):
                raise NotKept
        self._accept(folder, LOG)
        return {name: self._value(name, folder, written or []) for name in names}

    def _read_through(
        self, point: dict[str, float], folder: Path, names: Sequence[str], written: list[str] | None
    ) -> Mapping[str, Value]:
        if not self._before and (folder / LOG).exists() and not self._after.is_solved(point):
            self._after.adopt(point, folder, written or list(file_states(folder)))
        shutil.rmtree(folder)
        folder.mkdir()
        self.places.fill(folder)
        try:
            return self._pass_through(Passage(point, folder, self._study.execution.threads, may_solve=False), names)
        except Interrupted:
            raise NotKept from None

    def _pass_through(self, run: Passage, names: Sequence[str]) -> dict[str, Value]:
        point, folder, values = run.point, run.folder, {}

        def accept(log: str) -> None:
            if log == LOG:
                self._note_files(folder, run.written)
            self._accept(folder, log)

        self._solver.write_templates(point, folder, run.threads)
        made = self._before.make(point, folder, run.threads, may_run=run.may_solve)
        try:
            self._after.advance(run, made, lambda: self._solver.run(point, folder, run.threads, self._wait_for), accept)
            for name in names:
                try:
                    values[name] = self._value(name, folder, run.written)
                except RunFailed:
                    if run.may_solve:
                        self._after.doubt(run, self._sources[name])
                    raise
        except RunFailed:
            self._after.keep_everything(run)
            raise
        return values

    def _note_files(self, folder: Path, written: list[str]) -> None:
        logs = [place + name for name in logs_in(written) for place in ("", f"{ASIDE}/")]
        sign = line_in(USUAL_TEXTS, folder, logs) or ""
        self._remarks |= {_LISTING: json.dumps(written).encode(), SIGN: sign.encode()}

    def _accept(self, folder: Path, log: str) -> None:
        if self._fail_on and (line := line_in(self._fail_on, folder, logs_in(file_states(folder), log))):
            raise RunFailed(f"the log has a text of fail_on: {line}")

    def _value(self, name: str, folder: Path, written: Sequence[str]) -> Value:
        output, source = self._outputs[name], self._sources[name]
        if not (folder / source).is_file():
            fault = f"{source} cannot be read, as there is no such file. The run wrote {listed(written, source)}"
            words = last_words(folder / LOG)
            raise RunFailed(f"{fault}; the program said: {words}" if words else fault)
        value = output.read(folder, self._meshes.keep)
        if output.position and (said := output.caution((folder / source).read_bytes())):
            noted = json.loads(self._remarks.get(_CAUTIONS, b"{}"))
            self._remarks[_CAUTIONS] = json.dumps(noted | {digest(output.model_dump(exclude_none=True)): said}).encode()
        return value


def _given(**parts: object) -> dict[str, object]:
    """Without the parts that a model does not have, so that it keeps the fingerprint which earlier releases gave it."""
    return {name: part for name, part in parts.items() if part}
