"""What the runs of a coarse model give a surrogate: their values at the fine runs, and a fit of each response."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from betaband.columns import Array, Runs, matrix
from betaband.errors import BetabandError
from betaband.study.expressions import Expression
from betaband.surrogates.base import LEAST_RUNS, SurrogateOptions
from betaband.surrogates.fit import ResponseFit
from betaband.surrogates.responses import fit_response, with_reductions
from betaband.surrogates.scales import input_scales
from betaband.uncertainty.inputs import Inputs

MOST_RUNS = 400  # in a fit: the band of a prediction costs their square, and further runs correct Pf directly

Fits = dict[str, tuple[bytes, ResponseFit]]
"""The last fit of each response, with the data that it was made of. It saves time, and changes no number."""


class CoarseRuns:
    """A run that failed or collapsed says nothing of the fine model, and is left out."""

    def __init__(
        self,
        runs: Runs,
        options: SurrogateOptions,
        inputs: Inputs,
        seed: int,
        limit_states: Collection[Expression],
        fits: Fits | None = None,
    ) -> None:
        self._given, self._options, self._inputs, self._seed = runs, options, inputs, seed
        self._limit_states, self._fits = limit_states, {} if fits is None else fits

    @cached_property
    def runs(self) -> Runs:
        """With the reductions of its arrays, unless they are too short for an index in the limit states."""
        try:
            return with_reductions(self._given, self._limit_states, self._inputs.constants)[0]
        except BetabandError:
            return self._given

    def offers(self, name: str) -> bool:
        column = self.runs.responses.get(name)
        return column is not None and column.ndim == 1 and np.isfinite(column).sum() >= LEAST_RUNS

    def at(self, name: str, names: tuple[str, ...], x: Array) -> Array:
        """A response at the points x; NaN where the coarse model was not run."""
        values = dict(zip(map(bytes, matrix(self.runs.points, names)), self.runs.responses[name], strict=True))
        return np.array([values.get(bytes(row), np.nan) for row in np.ascontiguousarray(x)])

    def fit(self, name: str, names: tuple[str, ...], fine: Array) -> ResponseFit:
        """Those that repeat the `fine` runs are left out while others abound, so a round of these needs no new fit."""
        x, y = matrix(self.runs.points, names), self.runs.responses[name]
        rows = np.flatnonzero(np.isfinite(y))
        rows = rows[np.sort(np.unique(x[rows], axis=0, return_index=True)[1])]
        paired = set(map(bytes, np.ascontiguousarray(fine)))
        own = rows[[bytes(row) not in paired for row in x[rows]]]
        rows = own if 2 * len(own) > len(rows) and len(own) >= LEAST_RUNS else rows
        rows = rows[np.unique(np.linspace(0, len(rows) - 1, MOST_RUNS).astype(int))]
        data = x[rows].tobytes() + y[rows].tobytes()
        if name not in self._fits or self._fits[name][0] != data:
            scales = input_scales(x[rows], names, self._inputs)
            self._fits[name] = data, fit_response(self._options, self.runs, name, rows, x[rows], scales, self._seed)
        return self._fits[name][1]
