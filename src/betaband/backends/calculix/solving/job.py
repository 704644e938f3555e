"""One run of a deck: the jobs that it takes, and the checks on how they ended. CalculiX's exit status proves little."""

import copy
import math
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from betaband.backends.base import NotKept
from betaband.backends.calculix.deck.deck import SECTIONS, Deck, layer_materials
from betaband.backends.calculix.deck.steps import Step
from betaband.backends.calculix.results.dat import Dat
from betaband.backends.calculix.results.log import Increment, read_increments, read_log
from betaband.backends.calculix.results.modes import read_modes, whole_shapes
from betaband.backends.calculix.results.record import BUCKLING_JOB, JOB, LIMIT_JOB, RECORD, RunRecord
from betaband.backends.calculix.results.tables import Table
from betaband.backends.calculix.solving import buckling, limit_points
from betaband.backends.calculix.solving.requests import Request, with_requests
from betaband.backends.external.failures import RunFailed, SolverFailed, last_words
from betaband.backends.programs import LOG

_SINGULAR = 1e3  # displacement over the size of the model; round-off lets a mechanism move some 1e11 times too far
_SAME_TIME = 1e-5  # the .sta file has six digits
_SINGULAR_MATRIX = "exit status 255"  # how the equation solver ends, as it may past a limit load
_MOST_RESCALINGS = 4


class Job:
    """`execute` runs CalculiX in `folder` on the job of a given name. `allowed` are the warnings to pass over."""

    def __init__(self, deck: Deck, folder: Path, execute: Callable[[str], None], allowed: Sequence[str]) -> None:
        self._deck, self._folder, self._execute, self._allowed = deck, folder, execute, allowed
        # Steps at the end that give no response are not solved.
        self._steps = deck.steps[: max((step.number for step in deck.steps if step.kind != "other"), default=1)]
        self._scalable = [s for s in deck.steps if s.kind == "buckling" and not buckling.why_unscalable(deck, s)]

    def run(self, requests: Mapping[int, Request], *, factors: Collection[int], limits: Collection[int]) -> RunRecord:
        """`factors` and `limits` are the steps whose buckling or limit factors are asked for. Raises RunFailed."""
        steps = self._deck.steps
        # The steps after a *BUCKLE step inherit its loads, so those may be scaled only if it is among the last.
        last = [step for step in self._scalable if all(each.kind == "buckling" for each in self._steps[step.number :])]
        scales = {step.number: buckling.FIRST_SCALE for step in last}
        record = self._solve(JOB, requests, self._scaled(scales), bool(limits))
        self._find_limits(record, limits)
        record.every_increment = [requests[s.number].is_history(s) or bool(s.time_points) for s in steps]
        dat = Dat(self._folder / f"{JOB}.dat")
        for step in steps[: record.completed]:
            if step.kind in ("frequency", "buckling"):
                record.eigenvalues[step.number - 1], record.shapes[step.number - 1] = read_modes(dat, step)
            elif step.kind == "static":
                self._refuse_mechanism(dat, step)
            if step in self._scalable:
                self._scale_back(
                    record, step, scales.get(step.number, 1.0), step.number in factors, requests[step.number]
                )
        (self._folder / RECORD).write_text(record.dump(), encoding="utf-8")
        return record

    def mode_shapes(self) -> dict[int, Table]:
        """Solve the deck for the displacements of all nodes in each mode of its last step. Raises RunFailed."""
        step, requests = self._deck.steps[-1], {each.number: Request() for each in self._deck.steps}
        requests[step.number].add("U", self._deck.mesh.nodes)
        self.run(requests, factors=[step.number], limits=())
        again = self._folder / f"{BUCKLING_JOB}.dat"
        return whole_shapes(Dat(again if again.exists() else self._folder / f"{JOB}.dat"), step)

    def _scaled(self, scales: Mapping[int, float]) -> dict[int, str]:
        cards = (buckling.scaled_cards(self._deck, self._deck.steps[n - 1], scale) for n, scale in scales.items())
        return {position: text for each in cards for position, text in each.items()}

    def _find_limits(self, record: RunRecord, asked: Collection[int]) -> None:
        record.limits = []
        for step in self._steps[: record.completed + 1]:
            if step.number in asked and limit_points.may_snap(step):
                share, settled = limit_points.first_limit(self._path(JOB, step), partial(self._path_through, step))
                record.limits.append((step.number, record.carried(step.number) if share is None else share, settled))

    def _path(self, name: str, step: Step) -> limit_points.LoadPath:
        increments = read_increments(read_text(self._folder / f"{name}.sta"))
        try:
            return limit_points.read_path(Dat(self._folder / f"{name}.dat"), increments, self._deck, step)
        except NotKept as missing:
            raise RunFailed(f"CalculiX wrote no {missing}") from None

    def _path_through(self, step: Step, shares: list[float]) -> limit_points.LoadPath:
        """The step solved again, with increments that end at these shares of it."""
        requests = {each.number: Request() for each in self._deck.steps}
        requests[step.number].times = {min(share, 1.0) * step.period for share in shares}
        limit_points.ask(requests, self._deck, step)
        job, (finer, changes) = copy.copy(self), limit_points.refined(step, shares)
        job._steps = [*self._steps[: step.number - 1], finer]
        job._solve(LIMIT_JOB, requests, changes, may_diverge=True)
        return self._path(LIMIT_JOB, step)

    def _scale_back(self, record: RunRecord, step: Step, scale: float, asked: bool, request: Request) -> None:
        """Solve the step again until its factors are sound. If they are not asked for, they are dropped instead."""
        index = step.number - 1
        modes, shapes = record.eigenvalues[index], record.shapes[index]
        for left in range(_MOST_RESCALINGS, -1, -1):
            if not modes or (better := buckling.better_scale(scale, modes[0][1])) is None:
                break
            if not asked:
                modes, shapes = [], []
            elif not left:
                raise RunFailed(
                    "the buckling factor does not follow the loads when they are scaled. The model has a mechanism, "
                    "or hourglass modes, as S8R and C3D20R do in a single row; use S8 or C3D20 there"
                )
            else:
                scale, requests = better, {each.number: Request() for each in self._deck.steps} | {step.number: request}
                self._solve(BUCKLING_JOB, requests, self._scaled({step.number: scale}), last=step.number)
                modes, shapes = read_modes(Dat(self._folder / f"{BUCKLING_JOB}.dat"), step)
        record.eigenvalues[index], record.shapes[index] = [(number, scale * value) for number, value in modes], shapes

    def _solve(
        self,
        name: str,
        requests: Mapping[int, Request],
        changes: Mapping[int, str],
        may_diverge: bool = False,
        last: int | None = None,
    ) -> RunRecord:
        deck, log = self._deck, self._folder / LOG
        steps = self._steps[:last]
        (self._folder / f"{name}.inp").write_text(with_requests(deck, steps, requests, changes), encoding="utf-8")
        log.unlink(missing_ok=True)
        failure = None
        try:
            self._execute(name)
        except SolverFailed as error:
            failure = error
        text = read_text(log)
        used = {material for card in deck.named(*SECTIONS) for material in layer_materials(card)}
        remarks = read_log(text, self._allowed, used)
        increments = read_increments(read_text(self._folder / f"{name}.sta"))
        count = len(deck.steps)
        record = RunRecord([False] * count, [[]] * count, [[]] * count, count, doubts=remarks.doubts)
        if failure is not None:
            if not remarks.diverged and not (str(failure).startswith(_SINGULAR_MATRIX) and increments):
                raise failure
            if not may_diverge or not self._note_divergence(record, increments, text):
                raise RunFailed(str(failure))  # not a crash: it would serve a study that asks for limit_factor
        elif remarks.errors:
            raise RunFailed(f"CalculiX skipped part of its work: {remarks.complaint}")
        if remarks.skipped:
            remedy = "if that does no harm, name it under allow_warnings"
            raise RunFailed(f"CalculiX skipped part of its work: {remarks.skipped[0]}; {remedy}")
        if failure is None:
            if "Job finished" not in text:
                raise RunFailed(f"CalculiX did not finish: {last_words(log)}")
            _refuse_early_end(steps, increments)
        return record

    def _note_divergence(self, record: RunRecord, increments: list[Increment], log: str) -> bool:
        """Whether it counts as a limit load. A model in which nothing converged may be wrong in any way."""
        started = log.count("\n STEP ")
        if not 0 < started <= len(self._deck.steps) or not any(each.converged for each in increments):
            return False
        step = self._deck.steps[started - 1]
        own = [each for each in increments if each.step == step.number]
        record.completed = step.number - 1
        record.share = max((each.time for each in own if each.converged), default=0.0) / step.period
        record.last_increment = own[-1].size / step.period if own else 1.0
        return step.procedure.name == "STATIC"

    def _refuse_mechanism(self, dat: Dat, step: Step) -> None:
        """CalculiX solves a singular system without a word. A model whose nodes coincide has no size to judge by."""
        size = self._deck.mesh.size
        for output in dat.outputs.get(step.number, [])[-1:]:
            with suppress(NotKept):
                moved = dat.table(output, "watched U")
                distances = np.abs(moved.values).max(axis=1)
                if size and distances.max() > _SINGULAR * size:
                    raise RunFailed(
                        f"the model is singular (a mechanism, or too few supports): node "
                        f"{moved.numbers[distances.argmax()]} moves {distances.max():.3g} in a model of size {size:.3g}"
                    )


def _refuse_early_end(steps: Sequence[Step], increments: list[Increment]) -> None:
    reached = {each.step: each.time for each in increments if each.converged}
    for step in steps:
        time = reached.get(step.number, step.period)
        if step.has_states and not step.explicit and not math.isclose(time, step.period, rel_tol=_SAME_TIME):
            raise RunFailed(f"the analysis stopped at time {time:g} of step {step.number}, before time {step.period:g}")


def thread_limits(threads: int) -> dict[str, str]:
    """CalculiX prefers variables of its own to OMP_NUM_THREADS."""
    return {name: str(threads) for name in os.environ if name.startswith("CCX_NPROC_") or name == "NUMBER_OF_CPUS"}


def read_text(path: Path) -> str:
    return path.read_text(encoding="latin-1") if path.exists() else ""
