"""A random field over space: the values at its places, as a function of single variables.

Those are the terms of its expansion, such as E#3, which are ordinary standard normal variables to everything else, and
whatever its law depends on.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from betaband.columns import Array
from betaband.study.expressions import Expression
from betaband.study.fields import TERM, RandomField
from betaband.study.steps import Apply
from betaband.uncertainty.karhunen_loeve import Expansion
from betaband.uncertainty.random_variable import RandomVariable


@dataclass(frozen=True)
class Sites:
    """The places at which a field is taken."""

    points: Array
    """A row of coordinates for each."""
    kind: str = "point"
    names: Sequence[str] = ()
    """Of members or elements."""
    extents: Array | None = None
    """Of members or elements, along each axis."""

    def __len__(self) -> int:
        return len(self.points)

    def name(self, index: int) -> str:
        return f"{self.kind} {self.names[index] if self.names else index}"


@dataclass(frozen=True, eq=False)
class Field:
    variable: RandomVariable
    """The law at each place."""
    sites: Sites
    lengths: Array
    """The correlation length along each axis of the sites."""
    expansion: Expansion

    @property
    def name(self) -> str:
        return self.variable.name

    @property
    def options(self) -> RandomField:
        assert self.variable.declared.field is not None
        return self.variable.declared.field

    @cached_property
    def terms(self) -> tuple[str, ...]:
        return tuple(f"{self.name}{TERM}{number + 1}" for number in range(self.expansion.terms))

    @property
    def seed(self) -> str | None:
        """The constant that picks a draw of the remainder, if there is one. At zero, the remainder is left out."""
        return None if self.expansion.is_whole else f"{self.name}{TERM}rest"

    @cached_property
    def reads(self) -> tuple[str, ...]:
        return (*self.terms, *filter(None, [self.seed]), *self.variable.depends_on, *self.variable.conditions)

    @property
    def identity(self) -> list[Any]:
        """JSON data of all that decides the values, beside the variables that it `reads`."""
        return [self.expansion.identity, self.variable.identity]

    @cached_property
    def expression(self) -> Expression:
        """What stands for the field in an expression."""
        digest = hashlib.sha256(json.dumps(self.identity, sort_keys=True).encode()).hexdigest()[:16]

        def values(*columns: Array) -> Array:
            return self.values(dict(zip(self.reads, columns, strict=True)))

        step = Apply(f"{self.name}{TERM}{digest}", len(self.reads), values, len(self.sites))
        return Expression.of_steps(self.name, [*self.reads, step])

    def scores(self, points: Mapping[str, Any]) -> Array:
        """Return the normal scores, with a row for each sample and a column for each place."""
        terms = np.array([points[name] for name in self.terms], dtype=float).reshape(len(self.terms), -1)
        scores = terms.T @ self.expansion.basis.T
        seeds = np.broadcast_to(points[self.seed] if self.seed else 0, len(scores))
        for row in np.flatnonzero(seeds):
            scores[row] += self.expansion.remainder(int(seeds[row]))
        return scores

    def values(self, points: Mapping[str, Any]) -> Array:
        """Return the values, in the same shape."""
        law = self.variable.marginal({name: points[name] for name in self.reads[len(self.terms) :]})
        return law.from_normal(self.scores(points).T).T  # a law's parameters have one value for each sample
