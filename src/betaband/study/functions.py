"""The operators and functions that an expression may use. Each passes NaN on, so that unknown stays unknown."""

from collections.abc import Callable
from functools import reduce
from importlib import import_module
from typing import Any

import numpy as np

from betaband.errors import InputError

Operation = Callable[..., Any]


def _truth(test: Operation) -> Operation:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


def _where(condition: Any, a: Any, b: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, a, b))


def _folded(pair: Operation) -> Operation:
    return lambda *values: reduce(pair, values)


def _special(name: str) -> Operation:
    """A function of scipy.special, which is loaded only when an expression calls it."""
    return lambda value: getattr(import_module("scipy.special"), name)(value)


def _over_places(reduction: Operation) -> Operation:
    """A column of single numbers counts as an array with one place."""
    return lambda value: reduction(value, axis=1) if np.ndim(value) == 2 else value


def at_place(index: int) -> Operation:
    def pick(value: Any) -> Any:
        if np.ndim(value) < 2 and not np.isfinite(value).any():  # runs that all failed show no length
            return value
        places = value.shape[1] if np.ndim(value) == 2 else 1
        if not -places <= index < places:
            raise InputError(f"[{index}] is beyond an array of {places} place(s). Places are numbered from 0.")
        return value[:, index] if np.ndim(value) == 2 else value

    return pick


def aligned(operands: list[Any]) -> list[Any]:
    """Where one operand is an array, with a row for each point, a column of single numbers serves all its places."""
    lengths = {each.shape[1] for each in operands if np.ndim(each) == 2}
    if len(lengths - {1}) > 1:
        sizes = " and ".join(map(str, sorted(lengths)))
        raise InputError(
            f"Arrays of {sizes} places cannot be combined place by place. Reduce each first, as in max(y)."
        )
    return [each[:, None] if np.ndim(each) == 1 else each for each in operands] if lengths else operands


def _power(base: Any, exponent: Any) -> Any:
    return np.square(base) if np.ndim(exponent) == 0 and exponent == 2 else np.power(base, exponent)


COMPARISON, SIGN, POWER = 3, 6, 7
OPERATORS: dict[str, tuple[int, Operation]] = {  # precedence and meaning
    "or": (1, _truth(np.logical_or)),
    "and": (2, _truth(np.logical_and)),
    "<": (COMPARISON, _truth(np.less)),
    "<=": (COMPARISON, _truth(np.less_equal)),
    ">": (COMPARISON, _truth(np.greater)),
    ">=": (COMPARISON, _truth(np.greater_equal)),
    "==": (COMPARISON, _truth(np.equal)),
    "!=": (COMPARISON, _truth(np.not_equal)),
    "+": (4, np.add),
    "-": (4, np.subtract),
    "*": (5, np.multiply),
    "/": (5, np.divide),
    "**": (POWER, _power),
}

_SAME_NAME = "sqrt cbrt exp log log2 log10 sin cos tan sinh cosh tanh abs sign floor ceil radians degrees"
FUNCTIONS: dict[str, tuple[int | None, Operation]] = {  # number of arguments (None: two or more) and meaning
    **{name: (1, getattr(np, name)) for name in _SAME_NAME.split()},
    "ln": (1, np.log),
    "phi": (1, _special("ndtr")),
    "phi_inv": (1, _special("ndtri")),
    "erf": (1, _special("erf")),
    "gamma": (1, _special("gamma")),
    "asin": (1, np.arcsin),
    "acos": (1, np.arccos),
    "atan": (1, np.arctan),
    "atan2": (2, np.arctan2),
    "hypot": (None, _folded(np.hypot)),
    "min": (None, _folded(np.minimum)),
    "max": (None, _folded(np.maximum)),
    "where": (3, _where),
}
REDUCTIONS: dict[str, Operation] = {  # of one argument, over the places of an array
    name: _over_places(getattr(np, name)) for name in ("max", "min", "sum", "mean")
}
