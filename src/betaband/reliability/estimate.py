"""What an estimator finds out about one event."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from betaband.columns import Array, Notice
from betaband.reliability.errors.budget import Error, Errors, Source, added, interval, lacking


@dataclass(frozen=True, eq=False)
class FailurePoints:
    """Points of standard normal space, one a row, that stand for an event's failures in proportion to their weights."""

    u: Array
    weights: Array
    most_probable: bool = False
    """Whether each is the most probable point of a region, and not a sample."""


def converged(notices: Iterable[Notice]) -> bool:
    return not any(notice.invalidates for notice in notices)


@dataclass(frozen=True)
class Estimate:
    method: str
    pf: float | None
    errors: Errors = field(default_factory=dict)
    """Without a term for sampling, nothing has measured the method's own error, and there is no interval."""
    notices: tuple[Notice, ...] = ()
    """Each message completes a sentence that begins with the rows to which it applies."""
    attained: dict[str, float] = field(default_factory=dict)
    importance: dict[str, float] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    """Result fields of the method's own."""
    rests_on_unknown: bool | None = None
    """Whether samples with an unknown response make up a part of `pf`; None until that is looked at."""
    failures: FailurePoints | None = field(default=None, compare=False, repr=False)

    @staticmethod
    def sampled(method: str, pf: float, ends: tuple[float, float], **others: Any) -> "Estimate":
        """Return an estimate with the 95% interval of its sampling."""
        return Estimate(method, pf, {"sampling": Error(max(pf - ends[0], 0.0), max(ends[1] - pf, 0.0))}, **others)

    @property
    def interval(self) -> tuple[float, float] | None:
        return interval(self.pf, self.errors) if self.pf is not None and "sampling" in self.errors else None

    @property
    def converged(self) -> bool:
        return converged(self.notices)

    def warn(self, code: str, message: str, *, invalidates: bool = False) -> "Estimate":
        return replace(self, notices=(*self.notices, Notice(code, message, invalidates)))

    def with_error(self, source: Source, below: float, above: float) -> "Estimate":
        return replace(self, errors=added(self.errors, source, Error(below, above)))

    def without_errors(self, sources: Collection[str]) -> "Estimate":
        return replace(self, errors={source: each for source, each in self.errors.items() if source not in sources})

    def unbounded(self, source: Source) -> "Estimate":
        """Return the estimate with an interval from 0 to 1."""
        return self.with_error("sampling", 0.0, 0.0).with_error(source, 1.0, 1.0)

    def scaled(self, factor: float) -> "Estimate":
        errors = {source: Error(below * factor, above * factor) for source, (below, above) in self.errors.items()}
        return replace(self, pf=None if self.pf is None else min(self.pf * factor, 1.0), errors=errors)

    def reaching(self, ends: tuple[float, float] | None, source: Source) -> "Estimate":
        """Return the estimate with an interval that contains `ends`. What it lacked is put down to `source`."""
        if ends is None or self.pf is None:
            return self
        return self.with_error(source, *lacking(self.errors, source, Error(self.pf - ends[0], ends[1] - self.pf)))

    def moved_to(self, pf: float, source: Source) -> "Estimate":
        """Return another Pf with the same interval, as far as that contains it."""
        if (ends := self.interval) is None or self.pf is None:
            return replace(self, pf=pf)
        down, up = (float(np.clip((end - pf) / (end - self.pf), 0, 1)) if end != self.pf else 1.0 for end in ends)
        errors = {source: Error(below * down, above * up) for source, (below, above) in self.errors.items()}
        return replace(self, pf=pf, errors=errors).reaching(ends, source)
