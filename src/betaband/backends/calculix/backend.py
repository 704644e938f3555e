"""Runs `ccx` on a deck template, and reads responses from what it writes."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field

from betaband.backends.base import Backend, Context, Former, NotKept, Series, Value, digest
from betaband.backends.calculix import meshing, vtu
from betaband.backends.calculix.deck.deck import Deck
from betaband.backends.calculix.deck.fields import FieldDeck
from betaband.backends.calculix.deck.preparing import is_repaired, prepared
from betaband.backends.calculix.deck.source import Source, with_made_files
from betaband.backends.calculix.deck.steps import Step
from betaband.backends.calculix.describe import describe_deck
from betaband.backends.calculix.imperfections import Imperfect, Imperfection
from betaband.backends.calculix.responses import checks, release
from betaband.backends.calculix.responses.options import EIGENVALUES, OF_STEPS, DeckResponse
from betaband.backends.calculix.responses.quantities import Reader, reader_for
from betaband.backends.calculix.responses.reduction import value_of
from betaband.backends.calculix.responses.review import review_records
from betaband.backends.calculix.responses.solver_faults import solver_faults
from betaband.backends.calculix.results.log import read_log
from betaband.backends.calculix.results.modes import eigenvalue
from betaband.backends.calculix.results.record import JOB, RECORD, RunRecord
from betaband.backends.calculix.results.results import Results
from betaband.backends.calculix.solving import limit_points, program
from betaband.backends.calculix.solving.job import Job, read_text, thread_limits
from betaband.backends.calculix.solving.requests import Request, add_whole_model
from betaband.backends.chain.before import Before
from betaband.backends.chain.options import ChainOptions
from betaband.backends.external.failures import RunFailed, last_words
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
    imperfection: Imperfection | None = Field(None, description="How the nodes are moved before each run.")
    executable: str = Field(program.DEFAULT, description="The program's name or path.")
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
        self._program, self._version = program.find(options.executable, context, self._environment, self.places)
        self._vtu: Path | None = None
        self.sites, self._imperfect = {}, None
        if options.imperfection:
            if self._before:
                raise context.error(
                    ["imperfection"], "a mesh that a step makes cannot be moved. Mesh once, and include it."
                )
            self._imperfect = Imperfect(options.imperfection, context, self._nominal(), self._perfect_deck)
        names = {*self._source.names, *self._before.names, *(self._imperfect.names if self._imperfect else ())}
        self.inputs = context.inputs(names, ["deck"])
        self.responses = context.responses(options.responses)
        self._field_deck = self._open_fields()
        self.sites = {
            name: sites for each in (self._field_deck, self._imperfect) if each for name, sites in each.sites.items()
        }
        self._asked = {name: options.responses[name] for name in self.responses}
        self.digits = min(response.digits for response in self._asked.values())
        self.readings = {name: response.reading() for name, response in self._asked.items()}
        if self._before.names:  # the places of an extreme are those of the nominal mesh
            mesh = {name: value for name, value in self._nominal().items() if name in self._before.names}
            self.readings = {name: {**reading, "mesh": mesh} for name, reading in self.readings.items()}
        self._solver_and_files = [self._version, [self._source.digests, self.places.digests]]
        if self._before or self._environment.identity:
            self._solver_and_files.append([self._before.identity, self._environment.identity, self.places.loaded])
        # An increment is made to end at each time that is asked for, which changes the analysis a little.
        times = {(each.step or 0, each.quantity == "temperature", str(each.time)) for each in self._asked.values()}
        timed = sorted(times) if any(isinstance(each.time, float) for each in self._asked.values()) else []
        timed = [time for time in timed if time[2] != "None"]
        self.identity = ["calculix", REVISION, *self._solver_and_files, sorted(self._allowed), timed, *self._changes()]
        self._modes = digest([self._version, self._imperfect.modes_digest]) if self._imperfect else ""
        self.steps.fingerprints += [self._modes] * bool(options.imperfection and options.imperfection.modes)

    @property
    def label(self) -> str:
        return f"calculix {self._source.path.name}"

    def check(self, nominal: dict[str, float]) -> None:
        for step in self._before.steps:
            step.check(nominal)
        self._check_deck(self._checked_deck(nominal))
        if self._imperfect:
            self._imperfect.check()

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
        lines = describe_deck(self._source.path.name, self._checked_deck(nominal))
        return lines + (self._imperfect.describe() if self._imperfect else [])

    def cautions(self, nominal: dict[str, float]) -> list[Notice]:
        deck = self._checked_deck(nominal)
        own = [notice for name, each in self._asked.items() for notice in checks.response_cautions(name, each, deck)]
        return own + solver_faults(deck, self._asked, self._version)

    def review(self, outputs: Iterable[Mapping[str, bytes]]) -> list[Notice]:
        records, meshes = [], []
        for output in islice(outputs, _REVIEWED_RUNS):
            meshes.append({name: output[name] for name in output.keys() & {meshing.MADE}})
            with suppress(NotKept):
                records.append(RunRecord.load(output.get(RECORD)))
        deck = self._nominal_deck
        records = [record for record in records if len(record.eigenvalues) == len(deck.steps)]
        asked = {name: (each, _step(each, deck)) for name, each in self._asked.items()}
        return review_records(records, asked) + meshing.numbering_cautions(meshes, self._asked)

    def former(self) -> Sequence[Former]:
        return self._former

    def solve(self, point: dict[str, float], folder: Path, threads: int) -> Mapping[str, Value]:
        if self._imperfect:
            self._imperfect.load_modes(
                self._before.store, self._modes, lambda deck, at: self._job(deck, at, 1).mode_shapes()
            )
        deck = self._meshed_deck(point, folder, threads) if self._before else self._deck(point, folder)
        readers = self._readers(deck, self.responses)
        requests = {step.number: Request() for step in deck.steps}
        for reader in readers.values():
            reader.ask_in_time(requests[reader.step.number])
        limits = _limit_steps(self._asked.values(), deck)
        for step in (step for step in deck.steps if step.number in limits and limit_points.may_snap(step)):
            limit_points.ask(requests, deck, step)
        for step in deck.steps:
            add_whole_model(requests[step.number], deck, step)
        if self._vtu:
            vtu.ask(requests, deck)
        asked = self._asked.values()
        record = self._job(deck, folder, threads).run(
            requests,
            factors=[_step(each, deck).number for each in asked if each.quantity == "buckling_factor"],
            limits=limits,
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
        if self._imperfect and not self._imperfect.load_modes(self._before.store, self._modes, None):
            raise NotKept
        if self._before:
            meshing.restore_mesh(self._before, point, folder)
        results = Results(deck := self._deck(point, folder), folder, record)
        if record.completed < len(deck.steps) and all(each.quantity != "limit_factor" for each in self._asked.values()):
            raise RunFailed(f"the analysis diverged at {record.share:.4g} of step {record.completed + 1}")
        searched = {number for number, _, _ in record.limits or ()}
        for number in _limit_steps([self._asked[name] for name in names], deck) if record.limits is not None else ():
            if (
                limit_points.may_snap(deck.steps[number - 1])
                and number <= record.completed + 1
                and number not in searched
            ):
                raise NotKept("search for a limit point")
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

    def _job(self, deck: Deck, folder: Path, threads: int) -> Job:
        def execute(name: str) -> None:
            self.execute([self._program, "-i", name], folder, threads, thread_limits(threads))

        return Job(deck, folder, execute, self._allowed)

    def _changes(self) -> list[Any]:
        """What sets the deck that is solved apart from the one that was written, for the fingerprint."""
        changes: list[Any] = [self._imperfect.identity] if self._imperfect else []
        with suppress(RunFailed):
            changes += ["clamps kept"] * is_repaired(self._source.render(self._nominal()))
        return changes

    def _open_source(self, name: str) -> Source:
        if self._before.makes(name):
            return Source(self._context.folder / name, self._context, (), self._before.makes, f"*INCLUDE, INPUT={name}")
        return Source(self._context.path(name, ["deck"]), self._context, (), self._before.makes)

    def _open_fields(self) -> FieldDeck | None:
        fields = [name for name, count in self._context.fields.items() if name in self.inputs and count is None]
        for name in self._imperfect.sites if self._imperfect else ():
            if name in self._source.names:
                remedy = "Give the deck a field of its own."
                raise self._context.error(["deck"], f"the field {name} lies on the nodes, as an imperfection. {remedy}")
            fields.remove(name)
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
        return with_made_files(text, folder) if self._before else text

    def _deck(self, point: Mapping[str, Any], folder: Path) -> Deck:
        deck = Deck(self._field_deck.text(point)) if self._field_deck else prepared(self._text(point, folder))
        return self._imperfect.applied(deck, point) if self._imperfect else deck

    def _perfect_deck(self) -> Deck:
        return self._nominal_deck

    def _checked_deck(self, point: Mapping[str, Any]) -> Deck:
        """With its sections as they were written, so each field over the elements has one value."""
        try:
            uniform = {name: float(np.mean(point[name])) for name in self.sites}
            with meshing.made_at(self._before, point) if self._before else nullcontext(Path()) as folder:
                return prepared(self._text({**point, **uniform}, folder))
        except RunFailed as failure:
            raise self._context.error(["deck"], f"{failure}. Mend the deck.") from None

    @cached_property
    def _nominal_deck(self) -> Deck:
        return self._checked_deck(self._nominal())

    @cached_property
    def _former(self) -> list[Former]:
        if self._before or self._changes() or (reads := release.former_reads(self._asked)) is None:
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


def _limit_steps(asked: Iterable[DeckResponse], deck: Deck) -> set[int]:
    return {_step(each, deck).number for each in asked if each.quantity == "limit_factor"}


def _step(response: DeckResponse, deck: Deck) -> Step:
    try:
        return checks.step_of(response, deck)
    except Misfit as misfit:
        raise RunFailed(str(misfit)) from None
