"""Arithmetic on named columns, parsed against a whitelist.

The parser is our own because Python's would refuse `lambda` as a name and 010 as a number, give ^ the wrong
precedence, and overflow its stack on a long sum.
"""

import copy
import math
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
from pydantic_core import core_schema

from betaband.columns import Array
from betaband.errors import suggest
from betaband.study import limits
from betaband.study.functions import COMPARISON, FUNCTIONS, OPERATORS, POWER, REDUCTIONS, SIGN, at_place
from betaband.study.reductions import Reduction, learnable, with_learnt
from betaband.study.steps import Apply, Step, evaluate, names_in
from betaband.study.text import plain_signs
from betaband.study.yaml_reader import DECIMAL_COMMA

_NUMBER = re.compile(r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|\.?\w+|\*\*|[<>=!]=|\S")
RESERVED = frozenset({"pi", "and", "or"})


class Expression:
    """A parsed formula, or a plain number. Raises ValueError if it is not one. May be the type of an option."""

    def __init__(self, source: str | float) -> None:
        if isinstance(source, bool) or not isinstance(source, str | int | float):
            raise ValueError("a number or an expression is needed here.")
        self.text = source.strip() if isinstance(source, str) else repr(float(source))
        self._steps = _Parser(self.text).steps if isinstance(source, str) else [_finite(float(source), self.text)]
        self.names = names_in(self._steps)

    @staticmethod
    def of_steps(text: str, steps: list[Step]) -> "Expression":
        expression = Expression(0)
        expression.text, expression._steps, expression.names = text, steps, names_in(steps)
        return expression

    @property
    def constant(self) -> float | None:
        """The value, if it depends on no name."""
        first = self._steps[0]
        return first if len(self._steps) == 1 and isinstance(first, float) else None

    @property
    def is_comparison(self) -> bool:
        """Whether the value can only be true or false."""
        last = self._steps[-1]
        return isinstance(last, Apply) and last.name in OPERATORS and OPERATORS[last.name][0] <= COMPARISON

    @property
    def canonical(self) -> str:
        """The same text for all spellings of the same operations: postfix, with constants worked out."""
        return " ".join(f"{s.name}/{s.arguments}" if isinstance(s, Apply) else str(s) for s in self._steps)

    def __call__(self, values: Mapping[str, Any]) -> Array:
        """Evaluate on columns or numbers. The result has their broadcast shape, so a constant gives a 0-d array.

        An array has a row for each point and a column for each place. One may be absent if `values` holds its
        reductions, by the names that `reductions` gives them.
        """
        if all(name in values for name in self.names):
            return evaluate(self._steps, values)
        return evaluate(with_learnt(self._steps, values), values)

    def reductions(self, arrays: Collection[str], known: Collection[str]) -> list[Reduction]:
        """The reductions of these arrays that read only `known` names, and so can be learnt from runs."""
        return learnable(self._steps, arrays, known)

    def names_given(self, offered: Collection[str]) -> frozenset[str]:
        """The names that it reads if those on offer, which include learnt reductions, are given and no arrays."""
        return names_in(with_learnt(self._steps, offered))

    def given(self, offered: Collection[str]) -> "Expression":
        """The expression that reads the reductions on offer by their names, such as "y[0]", as if they were numbers."""
        return Expression.of_steps(self.text, with_learnt(self._steps, offered))

    @property
    def has_reduction(self) -> bool:
        return any(isinstance(step, Apply) and step.reduces for step in self._steps)

    def is_scalar(self, arrays: Collection[str]) -> bool:
        """Whether the value is one number for each point, if these names are arrays."""
        return not self._shapes(arrays)[0]

    def reduces_scalar(self, arrays: Collection[str]) -> str | None:
        """A message about the first index or reduction that is given no array, if only these names may be arrays."""
        if (step := self._shapes(arrays)[1]) is None:
            return None
        pair = ", or give it two or more arguments" if step.name in FUNCTIONS else ""
        return f"{step.name} is applied to a single number in '{self.text[:120]}'. Apply it to an array{pair}."

    def _shapes(self, arrays: Collection[str]) -> tuple[bool, Apply | None]:
        """Whether the value is an array, and the first reduction of a single number."""
        stack: list[bool] = []
        idle = None
        for step in self._steps:
            if isinstance(step, Apply):
                is_array = any(stack[-step.arguments :]) or bool(step.places)
                idle = idle or (step if step.reduces and not is_array else None)
                stack[-step.arguments :] = [is_array and not step.reduces]
            else:
                stack.append(step in arrays)
        return stack[0], idle

    def substituted(self, definitions: Mapping[str, "Expression"]) -> "Expression":
        """The expression with these names replaced by what they stand for. Its `text` stays as it was typed."""
        expanded = copy.copy(self)
        expanded._steps = [
            each
            for step in self._steps
            for each in (definitions[step]._steps if isinstance(step, str) and step in definitions else [step])
        ]
        expanded.names = names_in(expanded._steps)
        return expanded

    def unknown(self, known: Iterable[str]) -> str | None:
        """A message about the first name that is not among `known`, if there is one."""
        known = list(known)
        missing = sorted(self.names.difference(known))
        return f"unknown name '{missing[0]}'. {suggest(missing[0], known)}" if missing else None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expression) and self.canonical == other.canonical

    def __hash__(self) -> int:
        return hash(self.canonical)

    def __repr__(self) -> str:
        return f"Expression({self.text!r})"

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> core_schema.CoreSchema:
        """`model_dump` gives the canonical form, which is what digests need."""
        return core_schema.no_info_plain_validator_function(
            lambda value: value if isinstance(value, cls) else cls(value),
            json_schema_input_schema=core_schema.union_schema([core_schema.str_schema(), core_schema.float_schema()]),
            serialization=core_schema.plain_serializer_function_ser_schema(
                lambda value: value.canonical if isinstance(value, cls) else value
            ),
        )


def _finite(value: float, text: str) -> float:
    if not math.isfinite(value):
        raise ValueError(f"'{text[:80]}' holds a number that is too large or undefined. Check its constants.")
    return value


class _Parser:
    """Precedence climbing, from text to postfix steps."""

    def __init__(self, text: str) -> None:
        if len(text) > limits.EXPRESSION_CHARACTERS:
            raise ValueError(f"longer than the limit of {limits.EXPRESSION_CHARACTERS:,} characters. Split it up.")
        self.text = text
        self.tokens = ["", *reversed(_TOKEN.findall(plain_signs(text).replace("^", "**")))]
        self.steps: list[Step] = []
        self.operations(0, 0)
        self.expect("")

    def operations(self, floor: int, depth: int) -> None:
        if depth > 2 * limits.NESTING:
            raise ValueError(f"nested deeper than the limit of {2 * limits.NESTING} levels. Split it up.")
        self.operand(depth + 1)
        last = None
        while (symbol := self.tokens[-1]) in OPERATORS and OPERATORS[symbol][0] >= floor:
            precedence, operation = OPERATORS[self.tokens.pop()]
            if precedence == last == COMPARISON:
                raise ValueError("comparisons cannot be chained. Write 'a < x and x < b'.")
            self.operations(precedence + (precedence != POWER), depth + 1)
            self.apply(Apply(symbol, 2, operation))
            last = precedence

    def operand(self, depth: int) -> None:
        token = self.tokens.pop()
        if token in ("+", "-"):
            self.operations(SIGN, depth)
            if token == "-":
                self.apply(Apply("-", 1, np.negative))
        elif token == "(":
            self.operations(0, depth)
            self.expect(")")
        elif _NUMBER.fullmatch(token):
            self.steps.append(_finite(float(token), self.text))
        elif not token.isidentifier() or token in OPERATORS:
            raise self.unexpected(token)
        elif self.tokens[-1] == "(":
            self.call(token, depth)
        else:
            self.steps.append(math.pi if token == "pi" else token)
        if self.tokens[-1] == "[":
            self.index()

    def index(self) -> None:
        self.tokens.pop()
        sign = self.tokens.pop() if self.tokens[-1] == "-" else ""
        if not re.fullmatch("[0-9]{1,9}", digits := self.tokens.pop()) or self.tokens.pop() != "]":
            raise ValueError(f"a place of an array is picked by a whole number, as in y[0], in '{self.text[:120]}'.")
        self.reduce(Apply(f"[{int(sign + digits)}]", 1, at_place(int(sign + digits))))

    def reduce(self, step: Apply) -> None:
        if isinstance(self.steps[-1], float):
            raise ValueError(f"{step.name} is applied to a single number in '{self.text[:120]}'. Apply it to an array.")
        self.steps.append(step)

    def call(self, given: str, depth: int) -> None:
        name = given.lower()
        if name not in FUNCTIONS | REDUCTIONS:
            raise ValueError(f"unknown function '{given}'. {suggest(given, FUNCTIONS | REDUCTIONS)}")
        count = 0
        while not count or self.tokens[-1] == ",":
            self.tokens.pop()
            self.operations(0, depth)
            count += 1
        self.expect(")")
        if count == 1 and name in REDUCTIONS:
            self.reduce(Apply(name, 1, REDUCTIONS[name]))
            return
        wanted, operation = FUNCTIONS.get(name) or (1, REDUCTIONS[name])
        if count != (wanted or count):
            raise ValueError(f"{name} takes {wanted} argument(s), not {count}.{self.comma_hint()}")
        self.apply(Apply(name, count, operation))

    def apply(self, step: Apply) -> None:
        operands = self.steps[-step.arguments :]
        if all(isinstance(each, float) for each in operands):
            with np.errstate(all="ignore"):
                self.steps[-step.arguments :] = [_finite(float(step.operation(*operands)), self.text)]
        else:
            self.steps.append(step)

    def expect(self, wanted: str) -> None:
        if (token := self.tokens.pop()) != wanted:
            raise self.unexpected(token)

    def unexpected(self, token: str) -> ValueError:
        what = f"'{token}' is not expected in" if token else "something is missing at the end of"
        remedy = self.comma_hint() or " Use numbers, names, + - * / ^, brackets and functions such as sqrt(x)."
        return ValueError(f"{what} '{self.text[:120]}'.{remedy}")

    def comma_hint(self) -> str:
        return f" {DECIMAL_COMMA}" if re.search(r"\b\d+,\d", self.text) else ""
