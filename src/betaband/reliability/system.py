"""Which failures of limit states make the system fail."""

import itertools
from dataclasses import dataclass
from typing import Literal

import numpy as np

from betaband.columns import Array
from betaband.study.types import System


@dataclass(frozen=True)
class SystemRule:
    modes: tuple[str, ...]
    """The names of the limit states, in the order of the columns of margins."""
    rule: Literal["series", "parallel"] | System = "series"

    def margin(self, margins: Array) -> Array:
        """Return min over the cut sets of max over their modes, which is at most zero where the system fails."""
        if not isinstance(self.rule, System):
            return np.asarray(margins.min(axis=-1) if self.rule == "series" else margins.max(axis=-1))
        if self.rule.k_of_n is not None:
            return np.sort(margins, axis=-1)[..., self.rule.k_of_n - 1]
        columns = [[self.modes.index(mode) for mode in modes] for modes in self.rule.cut_sets or []]
        return np.asarray(np.min([margins[..., each].max(axis=-1) for each in columns], axis=0))

    def governing(self, margins: Array) -> list[int]:
        """Return the columns of the cut set whose margin is least, given the margins at one point."""
        if isinstance(self.rule, System) and self.rule.cut_sets:
            columns = [[self.modes.index(mode) for mode in modes] for modes in self.cut_sets(1)]
            return min(columns, key=lambda each: margins[each].max())
        return list(np.argsort(margins)[: len(self.cut_sets(1)[0])])

    def cut_sets(self, most: int) -> list[tuple[str, ...]]:
        """Return the sets of modes whose joint failure fails the system. Of k out of n, at most `most` are made."""
        if isinstance(self.rule, System) and self.rule.cut_sets:
            return [tuple(dict.fromkeys(modes)) for modes in self.rule.cut_sets]
        if isinstance(self.rule, System):
            size = self.rule.k_of_n or 1
        else:
            size = 1 if self.rule == "series" else len(self.modes)
        return list(itertools.islice(itertools.combinations(self.modes, size), most if size > 1 else None))
