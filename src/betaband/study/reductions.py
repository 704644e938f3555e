"""The parts of an expression that make one number of an array, such as max(abs(stress)).

A surrogate learns each of them as a response of its own, named by its text. It then need not predict every place of a
mesh for every sample, and the expression takes that response in place of the array.

A reduction can be learnt only if all that it reads is known at the runs. In max(y / R) the strength R may not be. But
y / R is monotone in y, so its extreme is at the greatest or the least y, and those two can be learnt.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass

from betaband.columns import Extreme
from betaband.study.functions import FUNCTIONS, REDUCTIONS
from betaband.study.steps import Apply, Step, names_in, places_in, spelled, start_of

_Steps = list[Step]
_EXTREMES = ("max", "min")


@dataclass(frozen=True)
class Reduction:
    steps: tuple[Step, ...]

    @property
    def name(self) -> str:
        return spelled(self.steps)

    @property
    def parts(self) -> tuple[Sequence[Step], Extreme] | None:
        """The array of which it is an extreme, if it is one. The magnitude is taken afterwards too."""
        *inner, last = self.steps
        if _named(last, "max") and _named(inner[-1], "abs"):
            return inner[:-1], "max_abs"
        return (inner, "max") if _named(last, "max") else (inner, "min") if _named(last, "min") else None


def learnable(steps: Sequence[Step], arrays: Collection[str], known: Collection[str]) -> list[Reduction]:
    """The reductions that read some of `arrays`, and only names that are `known`."""
    found = []

    def accept(candidate: _Steps) -> bool:
        names = names_in(candidate)
        if fits := bool(names.intersection(arrays) and names.issubset(known)):
            found.append(Reduction(tuple(candidate)))
        return fits

    _replaced(steps, arrays, accept)
    return found


def with_learnt(steps: Sequence[Step], offered: Collection[str]) -> _Steps:
    """The steps with each reduction that is among `offered` replaced by its name. Absent names are the arrays."""
    return _replaced(steps, names_in(steps).difference(offered), lambda candidate: spelled(candidate) in offered)


def _replaced(steps: Sequence[Step], arrays: Collection[str], accept: Callable[[_Steps], bool]) -> _Steps:
    done: _Steps = []
    for step in steps:
        done.append(step)
        if not (isinstance(step, Apply) and step.reduces):
            continue
        start = start_of(done, len(done) - 1)
        whole = done[start:]
        if accept(whole):
            done[start:] = [spelled(whole)]
        elif step.name in _EXTREMES:
            done[start:] = _at_both_ends(whole, arrays, accept) or whole
    return done


def _at_both_ends(whole: _Steps, arrays: Collection[str], accept: Callable[[_Steps], bool]) -> _Steps | None:
    """max(f(y)) as max(f(max(y)), f(min(y))), for a monotone f."""
    *inner, last = whole
    assert isinstance(last, Apply)
    for start, stop in _monotone_operands(inner, arrays):
        ends = [[*inner[start:stop], Apply(name, 1, REDUCTIONS[name])] for name in _EXTREMES]
        if all(map(accept, ends)):
            both = [step for end in ends for step in (*inner[:start], spelled(end), *inner[stop:])]
            return [*both, Apply(last.name, 2, FUNCTIONS[last.name][1])]
    return None


def _monotone_operands(steps: _Steps, arrays: Collection[str]) -> Iterator[tuple[int, int]]:
    """The spans of ever smaller operands that hold every array, and of which the whole is an affine function."""
    start, stop = 0, len(steps)
    while isinstance(last := steps[stop - 1], Apply) and last.name in ("+", "-", "*", "/"):
        middle = start_of(steps, stop - 2)
        left, right = (
            bool(names_in(part).intersection(arrays) or places_in(part))
            for part in (steps[start:middle], steps[middle : stop - 1])
        )
        if left == right or (right and last.name == "/"):
            return
        start, stop = (start, middle) if left else (middle, stop - 1)
        yield start, stop


def _named(step: Step, name: str) -> bool:
    return isinstance(step, Apply) and step.name == name
