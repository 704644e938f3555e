"""Numbers of a template that have a value for each element. Each is written as a mark, to be replaced later."""

import builtins
import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from betaband.columns import Array

MARK = re.compile(r"@FIELD(\d+)@")
_AS_IN_NUMPY = "sqrt exp log10 sin cos tan radians degrees floor ceil abs"
_FUNCTIONS: dict[str, Any] = {
    **{name: getattr(np, name) for name in _AS_IN_NUMPY.split()},
    **{name: getattr(np, f"arc{name[1:]}") for name in ("asin", "acos", "atan", "atan2")},
    "log": lambda value, base=np.e: np.log(value) / np.log(base),
    "min": lambda *values: np.min(np.broadcast_arrays(*values), axis=0),
    "max": lambda *values: np.max(np.broadcast_arrays(*values), axis=0),
}


class Spread(np.lib.mixins.NDArrayOperatorsMixin):
    """A number of the template that has a value for each element. Writing it adds it to `written`."""

    def __init__(self, values: Array, fields: frozenset[str], written: list["Spread"]) -> None:
        self.values, self.fields, self.written = values, fields, written

    def __array_ufunc__(self, function: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        return _spreading(function)(*operands)

    def __str__(self) -> str:
        self.written.append(self)
        return f"@FIELD{len(self.written) - 1}@"

    def __float__(self) -> float:
        """Jinja's filters `float` and `int` would turn a TypeError or ValueError into zero."""
        name = min(self.fields)
        raise RuntimeError(
            f"{name} differs between elements, so it takes arithmetic and functions, but no filter or `if`"
        )

    __bool__ = __int__ = __float__


def _spreading(function: Callable[..., Any]) -> Callable[..., Any]:
    def spread(*operands: Any) -> Spread:
        own = [each for each in operands if isinstance(each, Spread)]
        with np.errstate(all="ignore"):
            values = function(*(each.values if isinstance(each, Spread) else each for each in operands))
        return Spread(values, frozenset().union(*(each.fields for each in own)), own[0].written)

    return spread


def _helper(name: str) -> Callable[..., Any]:
    spread, plain = _spreading(_FUNCTIONS[name]), getattr(math, name, None) or getattr(builtins, name)
    return lambda *values: (spread if any(isinstance(each, Spread) for each in values) else plain)(*values)


HELPERS: dict[str, Any] = {name: _helper(name) for name in _FUNCTIONS}
"""The functions of templates, which here take a `Spread` too."""
