"""The expression under `minimize`, which may hold failure probabilities as pf(NAME)."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic_core import core_schema

from betaband.study.expressions import Expression

_CALL = re.compile(r"\bpf\s*\(\s*([^()]*?)\s*\)", re.IGNORECASE)


class Objective:
    def __init__(self, source: str | float) -> None:
        self.limit_states = sorted(set(_CALL.findall(source))) if isinstance(source, str) else []
        """Those whose Pf it reads."""
        self._names = {name: f"_pf{number}" for number, name in enumerate(self.limit_states)}
        plain = _CALL.sub(lambda call: self._names[call[1]], source) if isinstance(source, str) else source
        self._expression = Expression(plain)
        self.text = source.strip() if isinstance(source, str) else self._expression.text

    @property
    def without_probabilities(self) -> Expression:
        return self._expression.substituted(dict.fromkeys(self._names.values(), Expression(0)))

    def __call__(self, values: Mapping[str, float], probabilities: Mapping[str, float]) -> float:
        """A Pf is kept off 0 and 1, where beta and logarithms are infinite."""
        inside = {key: np.clip(probabilities[name], 1e-300, 1 - 1e-15) for name, key in self._names.items()}
        return float(self._expression({**values, **inside}))

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> core_schema.CoreSchema:
        """`model_dump` gives a canonical form, which is what digests need."""
        return core_schema.no_info_plain_validator_function(
            cls,
            json_schema_input_schema=core_schema.union_schema([core_schema.str_schema(), core_schema.float_schema()]),
            serialization=core_schema.plain_serializer_function_ser_schema(
                lambda value: [value._expression.canonical, *value.limit_states]
            ),
        )
