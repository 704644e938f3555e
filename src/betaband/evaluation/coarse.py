"""The coarse version of a model, and both versions behind their caches."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from betaband.backends.base import Backend
from betaband.columns import Columns, Mask, Runs, length
from betaband.evaluation.evaluator import Evaluator
from betaband.evaluation.failing import BrokenModel
from betaband.evaluation.observations import LEVEL, by_level, run_levels, tabled
from betaband.study.execution import Execution


@dataclass(frozen=True)
class CoarseModel:
    backend: Backend
    cost: float
    """Of a run, as a share of a fine one."""
    held: dict[str, float]
    """The inputs that it does not take from the fine model's points: constants, and variables that only it reads."""

    def points(self, fine: Columns) -> Columns:
        """What it reads at points of the fine model."""
        count = length(fine)
        return {n: np.full(count, self.held[n]) if n in self.held else fine[n] for n in self.backend.inputs}

    def run(self, run: Callable[[Columns], Runs], points: Columns) -> Runs:
        """Its runs at points of the fine model. If it is broken they are failed runs, and the study goes on without."""
        try:
            return replace(run(self.points(points)), points=points)
        except BrokenModel as error:
            count, reason = length(points), str(error).partition("so the study stops. ")[2] or str(error)
            lost = {name: np.full(count, np.nan) for name in self.backend.responses}
            return Runs(points, lost, dict.fromkeys(range(count), reason))


class TwoLevelEvaluator(Evaluator):
    """The fine model's evaluator, which also takes a table of points at both levels."""

    def __init__(self, coarse: CoarseModel, backend: Backend, cache: Path, execution: Execution, **keys: Any) -> None:
        super().__init__(backend, cache, execution, **keys)
        self._model = coarse
        self._coarse = Evaluator(coarse.backend, cache, execution, remote=keys.get("remote", False))

    def known(self, points: Columns) -> tuple[Runs, Mask]:
        if LEVEL not in points:
            return super().known(points)
        fine, coarse, is_coarse = by_level(points)
        runs, missing = [], np.zeros(len(is_coarse), dtype=bool)
        for known, own, rows in (
            (super().known, fine, ~is_coarse),
            (self._coarse.known, self._model.points(coarse), is_coarse),
        ):
            found, missing[rows] = known(own) if rows.any() else (None, False)
            runs.append(found)
        return tabled(points, self.backend.responses, *runs), missing

    def run(self, points: Columns, among: Columns | None = None) -> Runs:
        if LEVEL not in points:
            return super().run(points, among)
        return run_levels(points, self.backend.responses, super().run, lambda at: self._model.run(self._coarse.run, at))

    def compact(self) -> None:
        super().compact()
        self._coarse.compact()
