"""Runs `ccx` on a deck template, and reads responses from what it writes."""

import copy
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field

from betaband.backends.base import Backend, Context, Former, NotKept, Series, Value
from betaband.backends.calculix import meshing, vtu
from betaband.backends.calculix.deck.deck import Deck
from betaband.backends.calculix.deck.fields import FieldDeck
from betaband.backends.calculix.deck.source import Source, with_made_files
from betaband.backends.calculix.deck.spelling import with_real_stiffnesses
from betaband.backends.calculix.deck.steps import Step
from betaband.backends.calculix.describe import describe_deck
from betaband.backends.calculix.responses import checks, release
from betaband.backends.calculix.responses.options import EIGENVALUES, OF_STEPS, DeckResponse
from betaband.backends.calculix.responses.quantities import Reader, reader_for
from betaband.backends.calculix.responses.reduction import value_of
from betaband.backends.calculix.responses.review import review_records
from betaband.backends.calculix.results.log import read_log
from betaband.backends.calculix.results.modes import eigenvalue
from betaband.backends.calculix.results.record import JOB, RECORD, RunRecord
from betaband.backends.calculix.results.results import Results
from betaband.backends.calculix.solving.job import Job, read_text, thread_limits
from betaband.backends.calculix.solving.requests import Request, add_whole_model
from betaband.backends.chain.before import Before
from betaband.backends.chain.options import ChainOptions
from betaband.backends.external.executables import find_program, setup_folder
from betaband.backends.external.failures import RunFailed, last_words, one_line
from betaband.backends.programs import ProgramBackend
from betaband.columns import Notice
from betaband.errors import InputError
from betaband.study.options import Misfit
from betaband.uncertainty.inputs import Inputs

REVISION = 2
_REVIEWED_RUNS = 200


class Calculix(ChainOptions):
    """A CalculiX deck with {{ variables }} in it. Its requests for output are replaced."""

    deck: str = Field(description="The deck. Files that it includes are found, and may hold variables too.")
    responses: dict[str, DeckResponse] = Field(min_length=1, description="What is read for each response.")
    executable: str = Field("ccx", description="The program's name or path.")
    allow_warnings: list[str] = Field([], description="A warning of the solver is accepted if it holds such a text.")

    def open(self, context: Context) -> Backend:
        return CalculixBackend(self, context)


class CalculixBackend(ProgramBackend):
    takes_fields = True
    shows = frozenset({"results", "places"})
    kept_files = (RECORD, meshing.MADE, f"{JOB}.dat", f"{JOB}.frd")

    def __init__(self, options: Calculix, context: Context) -> None:
        super().__init__(options, context)
        self._context, self._allowed = context, options.allow_warnings
        self._environment, self._before = options.environment, Before(options, context)
        self.steps, self.timeouts = self._before.store, {"": options.timeout} | self._before.timeouts
        self._source = self._open_source(options.deck)
        if self._environment.setup:
            self.places.add_loaded(self._environment)
        self._program = str(find_program(options.executable, context, ["executable"], self._environment, self.places))
        self._vtu: Path | None = None
        self.inputs = context.inputs({*self._source.names, *self._before.names}, ["deck"])
        self.responses = context.responses(options.responses)
        self._field_deck = self._open_fields()
        self.sites = self._field_deck.sites if self._field_deck else {}
        self._asked = {name: options.responses[name] for name in self.responses}
        self.digits = min(response.digits for response in self._asked.values())
        self.readings = {name: response.reading() for name, response in self._asked.items()}
        if self._before.names:  # the places of an extreme are those of the nominal mesh
            mesh = {name: value for name, value in self._nominal().items() if name in self._before.names}
            self.readings = {name: {**reading, "mesh": mesh} for name, reading in self.readings.items()}
        self._solver_and_files = [self._version(), [self._source.digests, self.places.digests]]
        if self._before or self._environment.identity:
            self._solver_and_files.append([self._before.identity, self._environment.identity, self.places.loaded])
        # An increment is made to end at each time that is asked for, which changes the analysis a little.
        times = {(each.step or 0, each.quantity == "temperature", str(each.time)) for each in self._asked.values()}
        timed = sorted(times) if any(isinstance(each.time, float) for each in self._asked.values()) else []
        timed = [time for time in timed if time[2] != "None"]
        self.identity = ["calculix", REVISION, *self._solver_and_files, sorted(self._allowed), timed]

    @property
    def label(self) -> str:
        return f"calculix {self._source.path.name}"

    def check(self, nominal: dict[str, float]) -> None:
        for step in self._before.steps:
            step.check(nominal)
        self._check_deck(self._checked_deck(nominal))

    def _check_deck(self, deck: Deck) -> None:
        if len(dropped := deck.loose(deck.loaded)):
            fault = f"node {dropped[0]} is loaded but belongs to no element, so CalculiX would drop its load"
            raise InputError(f"{self._source.path}: {fault}. Move the load or connect the node.")
        for name, response in self._asked.items():
            try:
                checks.check_response(response, deck)
            except Misfit as misfit:
                raise self._context.error(["responses", name, *misfit.keys], str(misfit)) from None

    def describe(self, nominal: dict[str, float]) -> list[str]:
        return describe_deck(self._source.path.name, self._checked_deck(nominal))

    def cautions(self, nominal: dict[str, float]) -> list[Notice]:
        deck = self._checked_deck(nominal)
        return [notice for name, each in self._asked.items() for notice in checks.response_cautions(name, each, deck)]

    def review(self, outputs: Iterable[Mapping[str, bytes]]) -> list[Notice]:
        records, meshes = [], []
        for output in islice(outputs, _REVIEWED_RUNS):
            meshes.append({name: output[name] for name in output.keys() & {meshing.MADE}})
            with suppress(NotKept):
                records.append(RunRecord.load(output.get(RECORD)))
        deck = self._nominal_deck
        records = [record for record in records if len(record.eigenvalues) == len(deck.steps)]
        asked = {name: (each, _step(each, deck).number) for name, each in self._asked.items()}
        return review_records(records, asked) + meshing.numbering_cautions(meshes, self._asked)

    def former(self) -> Sequence[Former]:
        return self._former

    def solve(self, point: dict[str, float], folder: Path, threads: int) -> Mapping[str, Value]:
        deck = self._meshed_deck(point, folder, threads) if self._before else self._deck(point, folder)
        readers = self._readers(deck, self.responses)
        requests = {step.number: Request() for step in deck.steps}
        for reader in readers.values():
            reader.ask_in_time(requests[reader.step.number])
        for step in deck.steps:
            add_whole_model(requests[step.number], deck, step)
        if self._vtu:
            vtu.ask(requests, deck)

        def execute(name: str) -> None:
            self.execute([self._program, "-i", name], folder, threads, thread_limits(threads))

        asked = self._asked.values()
        record = Job(deck, folder, execute, self._allowed).run(
            requests,
            factors=[_step(each, deck).number for each in asked if each.quantity == "buckling_factor"],
            may_diverge=any(each.quantity == "limit_factor" for each in asked),
        )
        results = Results(deck, folder, record)
        try:
            values = {name: self._value(name, readers, results) for name in self.responses}
            if self._vtu:
                vtu.write_results(results, self._vtu)
        except NotKept as missing:
            raise RunFailed(f"CalculiX wrote no {missing}") from None
        return values

    def read(self, point: dict[str, float], folder: Path, names: Sequence[str]) -> Mapping[str, Value]:
        record = RunRecord.load(read_text(folder / RECORD).encode())
        if self._before:
            meshing.restore_mesh(self._before, point, folder)
        results = Results(deck := self._deck(point, folder), folder, record)
        if record.completed < len(deck.steps) and all(each.quantity != "limit_factor" for each in self._asked.values()):
            raise RunFailed(f"the analysis diverged at {record.share:.4g} of step {record.completed + 1}")
        readers = self._readers(deck, names)
        return {name: self._value(name, readers, results) for name in names}

    def exporting(self, path: Path) -> Self:
        """This model, which also writes the results of a run as a VTU file."""
        twin = copy.copy(self)
        twin._vtu = path.absolute()
        return twin

    def export_places(self, point: dict[str, float], fields: Mapping[str, Mapping[str, float]], path: Path) -> None:
        """Write values by the names of places, such as shares of failures, on the deck's mesh. This takes no run."""
        vtu.write_places(self._nominal_deck if self._before else self._checked_deck(point), fields, path)

    def execute(
        self, command: Sequence[str], folder: Path, threads: int, environment: dict[str, str] | None = None
    ) -> None:
        variables = (environment or {}) | self._environment.variables
        super().execute(self._environment.wrap(command), folder, threads, variables)

    def complaint(self, log: Path) -> str:
        return read_log(read_text(log), self._allowed).complaint or last_words(log)

    def _open_source(self, name: str) -> Source:
        if self._before.makes(name):
            return Source(self._context.folder / name, self._context, (), self._before.makes, f"*INCLUDE, INPUT={name}")
        return Source(self._context.path(name, ["deck"]), self._context, (), self._before.makes)

    def _open_fields(self) -> FieldDeck | None:
        fields = [name for name, count in self._context.fields.items() if name in self.inputs and count is None]
        if fields and self._before:
            remedy = "Give the field `points` of its own, or mesh once and include that file."
            raise self._context.error(["before"], f"the field {fields[0]} lies on elements that a step makes. {remedy}")
        try:
            return FieldDeck(self._source, fields, self._nominal()) if fields else None
        except RunFailed as failure:
            raise self._context.error(["deck"], f"{failure}. Mend the deck.") from None

    def _nominal(self) -> dict[str, Any]:
        """A field with points of its own has its nominal value at each."""
        nominal = Inputs(self._context.study).nominal()
        counts = self._context.fields
        return nominal | {name: Series([nominal[name]] * count) for name, count in counts.items() if count}

    def _meshed_deck(self, point: Mapping[str, Any], folder: Path, threads: int) -> Deck:
        """Every new mesh is checked as the nominal one was."""
        made = self._before.make(point, folder, threads)
        deck = self._deck(point, folder)
        try:
            self._check_deck(deck)
        except InputError as error:
            raise RunFailed(f"with this run's mesh, {error}") from None
        meshing.note_mesh(folder, made, self._is_renumbered(deck))
        return deck

    def _is_renumbered(self, deck: Deck) -> bool:
        return bool(self._before.names) and meshing.is_renumbered(deck.mesh, self._nominal_deck.mesh)

    def _text(self, point: Mapping[str, Any], folder: Path) -> str:
        text = self._source.render(point)
        return with_real_stiffnesses(with_made_files(text, folder) if self._before else text)

    def _deck(self, point: Mapping[str, Any], folder: Path) -> Deck:
        if self._field_deck:
            return Deck(self._field_deck.text(point))
        return Deck(self._text(point, folder))

    def _checked_deck(self, point: Mapping[str, Any]) -> Deck:
        """With its sections as they were written, so each field over the elements has one value."""
        try:
            uniform = {name: float(np.mean(point[name])) for name in self.sites}
            with meshing.made_at(self._before, point) if self._before else nullcontext(Path()) as folder:
                return Deck(self._text({**point, **uniform}, folder))
        except RunFailed as failure:
            raise self._context.error(["deck"], f"{failure}. Mend the deck.") from None

    @cached_property
    def _nominal_deck(self) -> Deck:
        return self._checked_deck(self._nominal())

    @cached_property
    def _former(self) -> list[Former]:
        if self._before or (reads := release.former_reads(self._asked)) is None:
            return []
        try:
            corrected = [name for name, each in self._asked.items() if release.is_corrected(each, self._nominal_deck)]
        except (InputError, Misfit):
            return []
        return [Former(["calculix", 1, *self._solver_and_files, reads, sorted(self._allowed)], corrected)]

    def _readers(self, deck: Deck, names: Iterable[str]) -> dict[str, Reader]:
        asked = {name: self._asked[name] for name in names if self._asked[name].quantity not in OF_STEPS}
        return {name: reader_for(each, deck, _step(each, deck)) for name, each in asked.items()}

    def _value(self, name: str, readers: Mapping[str, Reader], results: Results) -> Value:
        if name in readers:
            value = value_of(readers[name], results)
            if not self._is_renumbered(results.deck):
                return value
            return meshing.on_nominal_mesh(value, self._asked[name], results.deck.mesh, self._nominal_deck.mesh)
        response = self._asked[name]
        step = _step(response, results.deck)
        if response.quantity in EIGENVALUES:
            return eigenvalue(results.record, step, response.mode or 1)
        return results.record.carried(step.number)

    def _version(self) -> str:
        """`ccx -v` prints it, and exits with status 201."""
        try:
            with setup_folder(self._environment, self.places) as folder:
                said = one_line(self._environment.ask([self._program, "-v"], folder)[1])
        except ValueError as error:
            said = str(error)
        if not (version := re.search(r"Version (\S+)", said)):
            message = (
                f"'{self._program} -v' gave no version ({said[:300]}). Check that it is a working CalculiX solver."
            )
            raise self._context.error(["executable"], message)
        return version[1]


def _step(response: DeckResponse, deck: Deck) -> Step:
    try:
        return checks.step_of(response, deck)
    except Misfit as misfit:
        raise RunFailed(str(misfit)) from None
