import numpy as np
import pytest

from betaband.study.expressions import Expression
from betaband.study.steps import evaluate

RNG = np.random.default_rng(0)
KNOWN = {"y": RNG.normal(size=(50, 4)), "c": RNG.normal(size=(50, 4)), "x": RNG.normal(size=50)}
UNKNOWN = {"R": RNG.normal(size=50)}


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("R - max(abs(y))", ["max(abs(y))"]),
        ("min(c - y^2 * x) + y[-1] * R", ["min(c - ((y ** 2) * x))", "y[-1]"]),
        ("min(1 - abs(y) / R)", ["max(abs(y))", "min(abs(y))"]),
        ("max(-y * R + R)", ["max(-y)", "min(-y)"]),
        ("R - max(y - mean(y))", ["mean(y)", "max(y - mean(y))"]),
    ],
)
def test_the_learnt_reductions_stand_in_for_the_arrays(text, names):
    expression = Expression(text)
    reductions, values = expression.reductions({"y", "c"}, {*KNOWN, *names}), dict(KNOWN)
    assert [each.name for each in reductions] == names
    for each in reductions:
        values[each.name] = evaluate(each.steps, values)
    del values["y"], values["c"]
    assert expression(values | UNKNOWN) == pytest.approx(expression(KNOWN | UNKNOWN))


@pytest.mark.parametrize("text", ["max(R / y)", "sum(y * R)", "max(abs(y - R))", "max(y * R + c)"])
def test_a_reduction_that_needs_every_place_is_left_alone(text):
    assert not Expression(text).reductions({"y", "c"}, KNOWN)
