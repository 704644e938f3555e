"""Random samples that can be evaluated again and again at other designs and imprecise values."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from betaband.columns import Array, Columns, join, take
from betaband.uncertainty.inputs import Inputs
from betaband.uncertainty.normal_space import release
from betaband.uncertainty.random_variable import Values

_LEAST_ACCEPTANCE = 0.4  # below this, rejection is slower than the inverse transform


@dataclass(frozen=True)
class Sample:
    """`steady` holds the columns that no fixed value changes, so that they are transformed once.

    `normal` is u, except for the variables in `direct`, which hold their parent's standard normal value.
    """

    inputs: Inputs
    normal: Array
    steady: Columns
    direct: tuple[str, ...] = ()

    @classmethod
    def at(cls, inputs: Inputs, u: Array, direct: tuple[str, ...] = ()) -> "Sample":
        """Return the sample at these points of standard normal space."""
        known = {name: inputs.marginal(name).from_parent_normal(u[:, inputs.random.index(name)]) for name in direct}
        return cls(inputs, u, inputs.transform.steady_inputs(u, known), direct)

    @classmethod
    def draw(cls, inputs: Inputs, count: int, rng: Generator) -> "Sample":
        """Return independent samples. Truncated variables are drawn by rejection, which spares the quantile map."""
        normal = rng.standard_normal((len(inputs.random), count))
        direct = []
        for column, (name, variable) in zip(normal, inputs.variables.items(), strict=True):
            if (
                not variable.depends_on
                and not variable.conditions
                and name not in (*inputs.transform.correlated, *inputs.transform.coupled)
                and _LEAST_ACCEPTANCE < variable.nominal.kept < 1
            ):
                lower, upper = variable.nominal.window
                outside = np.flatnonzero((column < lower) | (column > upper))
                while len(outside):
                    column[outside] = fresh = rng.standard_normal(len(outside))
                    outside = outside[(fresh < lower) | (fresh > upper)]
                direct.append(name)
        return cls.at(inputs, normal.T, tuple(direct))

    @staticmethod
    def join(parts: list["Sample"]) -> "Sample":
        """Return the rows of samples that were made in the same way."""
        normal = np.concatenate([part.normal for part in parts])
        return Sample(parts[0].inputs, normal, join([part.steady for part in parts]), parts[0].direct)

    def __len__(self) -> int:
        return len(self.normal)

    @cached_property
    def u(self) -> Array:
        """The points in standard normal space, one a row."""
        u = self.normal.copy() if self.direct else self.normal
        for name in self.direct:
            column = self.inputs.random.index(name)
            u[:, column] = release(u[:, column], *self.inputs.marginal(name).window)
        return u

    def take(self, rows: NDArray[np.intp]) -> "Sample":
        return Sample(self.inputs, self.normal[rows], take(self.steady, rows), self.direct)

    def points(self, fixed: Values) -> Columns:
        """Return every variable's column."""
        return self.inputs.with_occasions(self._points, fixed)

    def _points(self, fixed: Values) -> Columns:
        random = self.steady
        if not random.keys().isdisjoint(fixed):  # a variable is held, and other laws may be conditional on it
            random = {n: x for n, x in random.items() if n not in fixed and not self.inputs.variables[n].conditions}
        if len(random) < len(self.inputs.random):
            random = self.inputs.transform.to_inputs(self.normal, fixed, known=random)
        return self.inputs.complete(random, len(self), fixed)
