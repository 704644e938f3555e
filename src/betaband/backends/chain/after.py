"""A solver and the steps after it, which share the run's folder. What each wrote is stored as soon as it ends.

A file that no later step or response asks for is put aside, so that a step sees the same files after a new solve as
after one from the cache.
"""

import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from betaband.backends.base import Context, NotKept
from betaband.backends.chain.before import Before, Made
from betaband.backends.chain.folders import ASIDE, file_states, fitting, listed, move, snapshot, written_since
from betaband.backends.chain.options import ChainOptions, StepOptions
from betaband.backends.chain.step import Step, matching, unmatched
from betaband.backends.external.failures import RunFailed
from betaband.backends.external.places import LOG
from betaband.store.steps import Record


@dataclass(frozen=True)
class _Link:
    """A step, and what is asked of its files."""

    step: Step
    options: StepOptions | None
    """None for the solver."""
    promised: Sequence[str]
    """Patterns of the files that are kept whatever their size."""
    wanted: Sequence[str]
    """Those, and the ones that are kept where they fit."""


@dataclass
class Passage:
    """One run on its way through the steps."""

    point: Mapping[str, Any]
    folder: Path
    threads: int
    may_solve: bool
    records: list[Record] = field(default_factory=list)
    fresh: list[tuple[Step, str, Record]] = field(default_factory=list)
    """The steps that were run and not restored, with their keys."""

    @property
    def written(self) -> list[str]:
        return sorted({name for record in self.records for name in record.written})


class After:
    """`results` are patterns of the files from which responses are read."""

    def __init__(
        self,
        solver: Step,
        steps: Sequence[StepOptions],
        results: Sequence[str],
        before: Before,
        options: ChainOptions,
        context: Context,
    ) -> None:
        self._before, self._keep, self._retry_on = before, context.study.execution.keep, options.retry_on
        self.steps = [Step.of(each, options.environment, context, ["after", n]) for n, each in enumerate(steps)]
        self.names = {name for step in self.steps for name in step.names}
        self.identity = [[step.identity, each.reads, each.makes] for step, each in zip(self.steps, steps, strict=True)]
        self.timeouts = {step.title: step.timeout for step in self.steps}
        self._links = []
        for number, (step, own) in enumerate(zip([solver, *self.steps], [None, *steps], strict=True)):
            later = steps[number:]
            promised = [name for each in later for name in each.reads or ()] + ((own.makes or []) if own else [])
            everything = own.makes is None if own else any(each.reads is None for each in later)
            wanted = ["*"] if everything else [*promised, *results, step.log]
            self._links.append(_Link(step, own, [*promised, step.log], wanted))
        if before or steps:
            before.store.fingerprints += [link.step.fingerprint for link in self._links]

    def is_solved(self, point: Mapping[str, Any]) -> bool:
        """Whether the cache has what the later steps need of the solver."""
        made, link = self._before.known(point), self._links[0]
        return made is not None and self._serving(link, link.step.key(point, made), False) is not None

    def adopt(self, point: Mapping[str, Any], folder: Path, written: list[str]) -> None:
        """Take the output that was kept in `folder`, when the model had no steps yet, for the solver's record."""
        link, kept = self._links[0], list(file_states(folder))
        if set(kept) >= set(matching(written, link.wanted)) and not unmatched(kept, link.promised):
            self._before.opened_store().save(link.step.fingerprint, link.step.key(point, {}), folder, written, kept)

    def advance(self, run: Passage, made: Made, solve: Callable[[], None], accept: Callable[[str], None]) -> None:
        """Take all steps. `accept` is given each one's log, and raises RunFailed if that tells of a failure."""
        inputs: Any = made
        for link in self._links:
            step = link.step
            try:
                if link.options is not None:
                    self._prepare(step, link.options, run)
                inputs = [inputs, link.options and [link.options.reads, link.options.makes]]
                key = step.key(run.point, inputs if link.options else made)
                record = self._serving(link, key, run.may_solve)
                if record is None or not record.restore(matching(record.written, link.wanted), run.folder):
                    if link.options is None and not run.may_solve:
                        raise NotKept
                    record = self._run(link, key, run, solve)
                run.records.append(record)
                self._accept(link, record, run, accept)
            except RunFailed as failure:
                if link.options is None:
                    raise
                if not run.may_solve:  # a run proper tries it again, and keeps its log
                    raise NotKept from None
                reason = step.blamed(failure, run.folder, self._retry_on)
                unread = [name for name in file_states(run.folder / ASIDE) if name in str(failure)]
                raise RunFailed(reason + (f". List {unread[0]} under its `reads`" if unread else "")) from None
            inputs = record.stamp

    def keep_everything(self, run: Passage) -> None:
        """After a failure, also store the files that nobody asked for, in case a name was mistyped."""
        for step, key, record in run.fresh:
            aside = [name for name in record.written if (run.folder / ASIDE / name).is_file()]
            if more := fitting(run.folder / ASIDE, aside, self._keep):
                was_doubted, folder = record.doubted, run.folder / ASIDE
                if record.restore(record.kept, folder):
                    kept = sorted({*record.kept, *more})
                    self._before.store.save(step.fingerprint, key, folder, record.written, kept, record.stamp)
                    for name in record.kept.keys() - set(aside):
                        (folder / name).unlink()
                    if was_doubted:
                        record.doubt()

    def doubt(self, run: Passage, name: str) -> None:
        """A response could not be read from this file, so a new try makes the step that wrote it again."""
        writers = [record for record in run.records if name in record.written and name != LOG]
        (writers or run.records)[-1].doubt()

    def _serving(self, link: _Link, key: str, is_new_try: bool) -> Record | None:
        record = self._before.opened_store().find(link.step.fingerprint, key)
        if record is None or (is_new_try and record.doubted):
            return None
        return record if record.kept.keys() >= set(matching(record.written, link.wanted)) else None

    def _prepare(self, step: Step, options: StepOptions, run: Passage) -> None:
        if lacking := unmatched(list(file_states(run.folder)), options.reads or []):
            run.records[-1].doubt()
            raise RunFailed(f"there is no {lacking[0]} to read. Earlier steps wrote {listed(run.written, lacking[0])}")
        step.places.fill(run.folder)
        step.write_templates(run.point, run.folder, run.threads)

    def _run(self, link: _Link, key: str, run: Passage, solve: Callable[[], None]) -> Record:
        step, folder = link.step, run.folder
        before = snapshot(folder)
        if link.options is None:
            solve()
        else:
            step.run(run.point, folder, run.threads)
        written = written_since(before, folder)
        wanted, promised = matching(written, link.wanted), matching(written, link.promised)
        optional = {*wanted, *matching(written, self._keep.include)}.difference(promised)
        kept = sorted([*promised, *fitting(folder, optional, self._keep)])
        record = self._before.opened_store().save(step.fingerprint, key, folder, written, kept)
        run.fresh.append((step, key, record))
        move(sorted(set(written).difference(wanted, before)), folder, folder / ASIDE)
        return record

    def _accept(self, link: _Link, record: Record, run: Passage, accept: Callable[[str], None]) -> None:
        try:
            accept(link.step.log)
            if link.options and (lacking := unmatched(record.written, link.options.makes or [])):
                raise RunFailed(f"it did not make {lacking[0]}. It wrote {listed(record.written, lacking[0])}")
        except RunFailed:
            record.doubt()
            raise
        if link.options:  # a response without a file is read from all that the solver and these steps print
            with (run.folder / link.step.log).open("rb") as own, (run.folder / LOG).open("ab") as whole:
                shutil.copyfileobj(own, whole)
