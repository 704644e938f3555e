"""An expression as a list of steps in postfix order."""

from typing import NamedTuple

from betaband.study.functions import REDUCTIONS, Operation


class Apply(NamedTuple):
    name: str
    arguments: int
    operation: Operation

    @property
    def reduces(self) -> bool:
        """Whether it makes one number of an array: max, min, sum or mean of one argument, or an index."""
        return self.arguments == 1 and (self.name in REDUCTIONS or self.name.startswith("["))


Step = float | str | Apply  # a number, a name, or an operation on the values before it
