"""Names that are defined by other names: the steps of `let`, constants from constants, and conditional laws."""

from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter

from betaband.study import limits
from betaband.study.expressions import Expression
from betaband.study.options import Misfit


def in_order(reads: Mapping[str, Collection[str]]) -> list[str]:
    """Return the names so that each follows those that it reads. Raises `Misfit` if some read one another."""
    graph = {name: sorted(other for other in others if other in reads) for name, others in reads.items()}
    try:
        return list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        message = f"'{circle[0]}' is defined by itself ({' reads '.join(circle)}). Define one of these without another."
        raise Misfit([circle[0]], message) from None


def written_out(steps: Mapping[str, Expression]) -> dict[str, Expression]:
    """Return each step in terms of variables and responses alone. Raises `Misfit`."""
    done: dict[str, Expression] = {}
    for name in in_order({name: step.names for name, step in steps.items()}):
        done[name] = expand(name, steps[name], done)
    return {name: done[name] for name in steps}


def expand(name: str, expression: Expression, steps: Mapping[str, Expression]) -> Expression:
    """Return the expression called `name` with the steps put in. Steps that double one another grow past any memory."""
    sizes = {step: steps[step].canonical.count(" ") + 1 for step in expression.names if step in steps}
    if sum(sizes.get(term, 1) for term in expression.canonical.split()) > limits.EXPANDED_TERMS:
        size = f"with the steps of `let` written out, this has more than the limit of {limits.EXPANDED_TERMS:,} terms."
        raise Misfit([name], f"{size} Move the calculation into a model with backend: python.")
    return expression.substituted(steps)
