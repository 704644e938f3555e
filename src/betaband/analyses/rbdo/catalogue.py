"""The search for the cheapest design where some variables come from catalogues.

Rounding a continuous optimum may break a target or miss a cheaper combination, and a model may exist only at the listed
values. So only listed values are tried: in order of cost where the combinations are few, and otherwise by neighbourhood
search. At each combination, the other design variables are optimised as usual.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import combinations, product

import numpy as np

from betaband.analyses.rbdo.search import DesignSearch
from betaband.columns import Array

_MOST_COMBINATIONS = 5_000  # that are tried in order of cost; each takes about a millisecond on a formula


class CatalogueSearch(DesignSearch):
    """The entries of a catalogue lie evenly spaced on its side of the unit cube."""

    @cached_property
    def _gaps(self) -> Array:
        """For each design variable, the number of gaps between its entries. A range has none."""
        return np.array([len(self._inputs.catalogues.get(name, [0])) - 1 for name in self._inputs.design])

    def design(self, point: Array) -> dict[str, float]:
        entries = dict(zip(self._inputs.design, self._entries(point).tolist(), strict=True))
        return super().design(point) | {name: listed[entries[name]] for name, listed in self._inputs.catalogues.items()}

    def local_minimum(self, start: Array) -> Array:
        """Move to a better neighbour for as long as there is one."""
        best = self._with_ranges_optimised(start)
        rank, tried = self._rank(best), {tuple(self._entries(best))}
        while True:
            for neighbour in sorted(self._neighbours(best), key=self.cost):
                if (entries := tuple(self._entries(neighbour))) in tried:
                    continue
                tried.add(entries)
                found = self._with_ranges_optimised(neighbour)
                if (rank[0] > 0 or self.cost(found) < rank[1]) and (better := self._rank(found)) < rank:
                    best, rank = found, better
                    break
            else:
                return best

    def _entries(self, point: Array) -> Array:
        return np.asarray(np.rint(np.clip(point, 0, 1) * self._gaps).astype(int))

    def _placed(self, entries: Array, point: Array) -> Array:
        return np.where(self._gaps > 0, entries / np.maximum(self._gaps, 1), point)

    def _with_ranges_optimised(self, point: Array) -> Array:
        point = self._placed(self._entries(point), point)
        return point if self._gaps.all() else super().local_minimum(point)

    def _bounds(self, start: Array) -> list[tuple[float, float]]:
        return [(share, share) if gaps else (0, 1) for share, gaps in zip(start, self._gaps, strict=True)]

    def _neighbours(self, point: Array) -> Iterator[Array]:
        """One entry up or down in one catalogue, or in two at once, which trades one size against another."""
        axes = np.eye(len(point), dtype=int)[self._gaps > 0]
        steps = [*axes, *-axes]
        for step in [*steps, *(first + second for first, second in combinations(steps, 2))]:
            yield self._placed(np.clip(self._entries(point) + step, 0, self._gaps), point)

    def _valleys(self) -> list[Array]:
        if not self._gaps.all() or math.prod(int(gaps) + 1 for gaps in self._gaps) > _MOST_COMBINATIONS:
            return super()._valleys()
        every = np.array(list(product(*(np.linspace(0, 1, gaps + 1) for gaps in self._gaps))))
        costs = np.nan_to_num([self.cost(point) for point in every], nan=np.inf)
        allowed = (point for point in every[np.argsort(costs, kind="stable")] if self.keeps_rules(point))
        cheapest = next(filter(self.feasible, allowed), None)
        return super()._valleys() if cheapest is None else [cheapest]
