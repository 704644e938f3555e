"""The steps before a solver.

Each runs in a folder that holds only its own files and what it reads of earlier steps, and hands on only what it
`makes`. So nothing can reach it, or pass from it, without being part of a key, and a run from the cache is the same as
the first.
"""

import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from betaband.backends.base import Context, NotKept
from betaband.backends.chain.folders import file_states, fitting, listed, move, snapshot, written_since
from betaband.backends.chain.options import ChainOptions, StepOptions
from betaband.backends.chain.step import Step, matching, unmatched
from betaband.backends.external.failures import RunFailed, SolverFailed
from betaband.backends.external.processes import scratch_folder
from betaband.store.steps import Record, StepStore

Made = dict[str, str]
"""The digests of the files that steps handed on."""


class Before:
    def __init__(self, options: ChainOptions, context: Context) -> None:
        self.store = StepStore()
        self._options = [_with_model_files(each, options) for each in options.before]
        self._keep, self._retry_on = context.study.execution.keep, options.retry_on
        self.steps = [
            Step.of(each, options.environment, context, ["before", n]) for n, each in enumerate(self._options)
        ]
        self.store.fingerprints += [step.fingerprint for step in self.steps]
        self.names = {name for step in self.steps for name in step.names}
        self.identity = [[step.identity, each.makes, each.reads] for step, each in self._pairs]
        self.timeouts = {step.title: step.timeout for step in self.steps}

    def __bool__(self) -> bool:
        return bool(self.steps)

    @property
    def _pairs(self) -> list[tuple[Step, StepOptions]]:
        return list(zip(self.steps, self._options, strict=True))

    def makes(self, name: str) -> bool:
        return any(matching([Path(name).as_posix()], each.makes or []) for each in self._options)

    def opened_store(self) -> StepStore:
        """Without a cache, what is made lasts as long as this process."""
        self.store.root = self.store.root or scratch_folder()
        return self.store

    def known(self, point: Mapping[str, Any]) -> Made | None:
        """What the steps make at this point, if the cache has it all. Nothing is run or unpacked."""
        made: Made = {}
        for step, options in self._pairs:
            record = self.opened_store().find(step.fingerprint, step.key(point, _read(options, made)))
            if record is None or (names := _promised(record, options)) is None:
                return None
            made |= {name: record.kept[name] for name in names}
        return made

    def make(self, point: Mapping[str, Any], folder: Path, threads: int = 1, *, may_run: bool = True) -> Made:
        """Put what the steps make into `folder`. Raises SolverFailed, or without `may_run` NotKept."""
        made: Made = {}
        for step, options in self._pairs:
            key = step.key(point, inputs := _read(options, made))
            record = self.opened_store().find(step.fingerprint, key)
            names = _promised(record, options) if record else None
            if record is None or names is None or not self._restore(record, names, folder):
                if not may_run:
                    raise NotKept
                record, names = self._run(step, options, key, point, inputs, folder, threads)
            made |= {name: record.kept[name] for name in names}
        return made

    def _restore(self, record: Record, names: list[str], folder: Path) -> bool:
        """By way of another folder, so that a damaged record does not take the files of an earlier step with it."""
        (inner := folder / "betaband-unpacked").mkdir()
        try:
            if is_whole := record.restore(names, inner):
                move(names, inner, folder)
            return is_whole
        finally:
            shutil.rmtree(inner)

    def _run(
        self,
        step: Step,
        options: StepOptions,
        key: str,
        point: Mapping[str, Any],
        inputs: Made,
        run: Path,
        threads: int,
    ) -> tuple[Record, list[str]]:
        (folder := run / step.log.removesuffix(".log")).mkdir()
        try:
            for name in inputs:
                step.places.put(folder, name, run / name)
            step.places.fill(folder)
            step.write_templates(point, folder, threads)
            before = snapshot(folder)
            step.run(point, folder, threads)
            # A step may also hand on a file that it was given, such as its filled template.
            written = sorted({*written_since(before, folder), *matching(file_states(folder), options.makes or [])})
            names, lacking = matching(written, options.makes or []), unmatched(written, options.makes or [])
            kept = {*names, *(fitting(folder, written, self._keep) if lacking else ())}
            record = self.store.save(step.fingerprint, key, folder, written, sorted(kept))
            if lacking:
                raise RunFailed(f"it did not make {lacking[0]}. It wrote {listed(written, lacking[0])}")
            move(names, folder, run)
        except RunFailed as failure:
            raise SolverFailed(step.blamed(failure, folder, self._retry_on)) from None
        finally:
            with suppress(FileNotFoundError):
                (folder / step.log).replace(run / step.log)
        shutil.rmtree(folder, ignore_errors=True)
        return record, names


def _read(options: StepOptions, made: Made) -> Made:
    return dict(made) if options.reads is None else {name: made[name] for name in matching(made, options.reads)}


def _promised(record: Record, options: StepOptions) -> list[str] | None:
    """The files that the step hands on, or None if the record does not have them all."""
    names = matching(record.written, options.makes or [])
    return None if unmatched(names, options.makes or []) or not record.kept.keys() >= set(names) else names


def _with_model_files(step: StepOptions, model: ChainOptions) -> StepOptions:
    """A file or template of the model that the step's command or `reads` names is the step's own too."""
    words = step.command.split() if isinstance(step.command, str) else step.command
    named = {Path(word) for word in (*words, *(step.reads or ()))} - {*map(Path, (*step.files, *step.templates))}
    files = [name for name in model.files if Path(name) in named]
    templates = [name for name in getattr(model, "templates", ()) if Path(name) in named]
    return step.model_copy(update={"files": [*step.files, *files], "templates": [*step.templates, *templates]})
