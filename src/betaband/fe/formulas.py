"""Expressions that are built from those of a model file."""

from collections.abc import Mapping
from functools import cache

from betaband.study.expressions import Expression

_parsed = cache(Expression)


def formula(text: str, **terms: Expression) -> Expression:
    return written_in(_parsed(text), terms)


def written_in(expression: Expression, terms: Mapping[str, Expression]) -> Expression:
    """The expression with these names replaced, and its text as it was. One that is left without names is a constant.

    Raises ValueError if that constant is not finite.
    """
    if expression.names.isdisjoint(terms):
        return expression
    found = expression.substituted(terms)
    if not found.names:
        found = Expression(float(found({})))
        found.text = expression.text
    return found


def setting(name: str) -> Expression:
    """A number that the solver sets for each analysis, such as the factor of a load case. No variable has its name."""
    return Expression.of_steps(name, [name])


def is_setting(name: str) -> bool:
    return name.startswith("#")
