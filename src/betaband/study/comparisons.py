"""Comparisons such as `h <= 3*b`, as margins."""

import re

from betaband.study.expressions import Expression
from betaband.study.text import plain_signs

_SIGN = re.compile(r"<=|>=|==|!=|<|>")


def excess(comparison: str) -> Expression:
    """Return an expression that is below zero where the comparison holds. Raises ValueError."""
    text, depth, found = plain_signs(comparison), 0, []
    for token in re.finditer(rf"[()]|\b(?:and|or)\b|{_SIGN.pattern}", text):
        depth += {"(": 1, ")": -1}.get(token[0], 0)
        if depth == 0 and token[0] not in "()":
            found.append(token)
    if len(found) != 1 or found[0][0] not in ("<", "<=", ">", ">="):
        raise ValueError(f"'{comparison}' is not one inequality. Write each as an entry of its own, as in 'a <= 3*b'.")
    left, right = Expression(text[: found[0].start()]), Expression(text[found[0].end() :])
    lesser, greater = (left, right) if found[0][0].startswith("<") else (right, left)
    return Expression(f"({lesser.text}) - ({greater.text})")
