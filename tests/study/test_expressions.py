import math
import random

import numpy as np
import pytest

from betaband.errors import InputError
from betaband.study.expressions import Expression


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2*x^2", 19),
        ("-x^2", -9),
        ("2^x^2", 512),
        ("x^-1", 1 / 3),
        ("12/x/2", 2),
        ("1 - x - 1", -3),
        ("010 + x", 13),
        ("max(1, x, 2) + min(x, 1e1)", 6),
        ("where(x > 2 and x <= 3, 1, -1)", 1),
        ("SQRT(x*x) * cos(pi)", -3),
        ("5 \u2212 2\u00d7x", -1),
    ],
)
def test_arithmetic_follows_the_usual_rules(text, value):
    assert Expression(text)({"x": 3}) == pytest.approx(value)


def test_any_identifier_is_an_ordinary_name():
    values = {"E": 2, "I": 3, "N": 5, "S": 7, "lambda": 11, "höhe": 13, "max": 17}
    assert Expression("*".join(values))(values) == math.prod(values.values())


@pytest.mark.parametrize("text", ["min(x, 1)", "max(1, x)", "where(x > 0, 1, 2)", "(x < 1) + 1", "0*x"])
def test_an_unknown_value_never_becomes_a_known_one(text):
    assert np.isnan(Expression(text)({"x": np.nan}))


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("x.__class__", "__class__"),
        ("__import__('os')", "__import__"),
        ("x[0.5]", "whole number"),
        ("x[i]", "whole number"),
        ("x[0:2]", "whole number"),
        ("sqr(x)", "sqrt"),
        ("min(2)", "single number"),
        ("sum(x, x)", "takes 1"),
        ("1,5*x", "decimal comma"),
        ("2 x", "'x'"),
        ("(x", "missing"),
        ("", "missing"),
        ("0 < x < 1", "chained"),
        ("9**9**9", "too large"),
        ("(" * 5000 + "x" + ")" * 5000, "limit"),
        ("-" * 5000 + "x", "limit"),
        ("x+" * 30000 + "x", "limit"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_not_arithmetic_is_refused_with_its_cause(text, named):
    with pytest.raises(ValueError, match=named):
        Expression(text)


def test_a_long_sum_does_not_overflow_the_stack():
    assert Expression("+".join(["x"] * 20000))({"x": 1}) == 20000


def test_spelling_does_not_change_the_canonical_form():
    assert Expression("(a)^2 +1.0") == Expression("a**2+1") != Expression("a**2-1")


def test_random_formulas_agree_with_python():
    rng = random.Random(1)

    def formula(depth):
        if not depth:
            return rng.choice(["a", "b", "2.5", "-a", "a**2", "-b**-2"])
        text = f"{formula(depth - 1)} {rng.choice('+-*')} {formula(rng.randrange(depth))} / {formula(0)}"
        return rng.choice([text, f"({text})", f"abs({text})", f"max({text}, b)"])

    values = {"a": 1.3, "b": 0.7}
    for text in (formula(4) for _ in range(300)):
        assert Expression(text)(values) == pytest.approx(eval(text, {}, values), rel=1e-9, abs=1e-9), text


def test_fuzzed_text_is_evaluated_or_refused_cleanly():
    rng = random.Random(2)
    pieces = [*"x()+-*/^,.<>=! \n\0é²٣", "1", "1e999", "min", "where", "and", "pi", "9**9", "1e", "**"]
    accepted = 0
    for _ in range(20000):
        try:
            expression = Expression("".join(rng.choices(pieces, k=rng.randrange(8))))
        except ValueError as error:
            assert str(error).endswith((".", "?"))
            continue
        accepted += expression(dict.fromkeys(expression.names, 2.0)).shape == ()
    assert accepted > 200


ARRAYS = {"y": np.array([[1.0, -4.0], [3.0, 2.0]]), "x": np.array([10.0, 20.0]), "three": np.ones((2, 3))}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x * y", [[10, -40], [60, 40]]),
        ("max(y, 2)", [[2, 2], [3, 2]]),
        ("max(abs(y)) + min(y)", [0, 5]),
        ("sum(y * x) + mean(y)", [-31.5, 102.5]),
        ("-y[0]^2 + (y + x)[-1]", [5, 13]),
        ("sum(where(y > 1, x, 0)) + sum(three)", [3, 43]),
    ],
)
def test_arrays_work_place_by_place(text, value):
    assert Expression(text)(ARRAYS).tolist() == value
    assert Expression(text).is_scalar({"y", "three"}) == (np.ndim(value) == 1)


@pytest.mark.parametrize(("text", "named"), [("y[2]", "2 place"), ("x[1]", "1 place"), ("y + three", "2 and 3")])
def test_a_place_that_an_array_lacks_is_refused(text, named):
    with pytest.raises(InputError, match=named):
        Expression(text)(ARRAYS)


def test_a_reduction_of_a_single_number_is_found():
    assert "two or more" in Expression("min(x) - max(y)").reduces_scalar({"y"})
    assert Expression("min(x - y)").reduces_scalar({"y"}) is None
