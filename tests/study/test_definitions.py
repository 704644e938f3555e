"""Shared steps, and constants that follow from constants."""

import pytest

from betaband.errors import InputError
from betaband.study.expressions import Expression
from betaband.study.load import build_study, check_limit_states

U = {"distribution": "normal", "mean": 0, "std": 1}


def study(**keys):
    return build_study({"variables": {"u": U, "L": 4}, "limit_states": {"g": "3 - u"}} | keys)


def test_steps_may_stand_in_any_order_and_keep_their_brackets():
    found = study(let={"M": "2 * w", "w": "u + L"}, limit_states={"g": "20 - M"})
    assert found.limit_states["g"]({"u": 1, "L": 4}) == 10
    assert found.limit_states["g"].text == "20 - M"
    assert found.expanded(Expression("M / w")).names == {"u", "L"}


@pytest.mark.parametrize(
    ("steps", "said"),
    [
        ({"a": "b + 1", "b": "a"}, r"let.[ab]: '[ab]' is defined by itself"),
        ({"a": "b", "b": "uu"}, "let.b: unknown name 'uu'. Did you mean 'u'"),
        ({"L": "2 * u"}, "let.L: 'L' is a variable too"),
        ({"2a": "u"}, "cannot stand in an expression"),
        ({"s0": "u"} | {f"s{i + 1}": f"s{i} * s{i}" for i in range(40)}, "more than the limit"),
    ],
)
def test_a_faulty_step_is_named(steps, said):
    with pytest.raises(InputError, match=said):
        study(let=steps)


def test_a_step_may_read_a_response_but_not_hide_one():
    found = study(model={}, let={"ratio": "y / L"}, limit_states={"g": "1 - ratio"})
    check_limit_states(found, ["y"])
    with pytest.raises(InputError, match="'ratio' is a response too"):
        check_limit_states(found, ["y", "ratio"])


def test_a_study_must_ask_something():
    with pytest.raises(InputError, match="'limit_states' is missing"):
        build_study({"variables": {"u": U}})


def test_constants_follow_from_constants_and_keep_their_units():
    found = study(variables={"u": U, "W": "L^2 / 8", "L": {"value": "2 * half", "unit": "m"}, "half": 2})
    assert (found.variables["W"], found.variables["L"]) == (2.0, 4.0)
    assert (found.described("L").unit, found.described("W").unit) == ("m", "")


@pytest.mark.parametrize(
    ("formula", "said"),
    [
        ("2 * u", "'u' is not a constant.*under `let`"),
        ("W + 1", "by itself"),
        ("1 / (L - 4)", "undefined"),
        ("LL", "'L'"),
    ],
)
def test_a_faulty_constant_is_named(formula, said):
    with pytest.raises(InputError, match=f"variables.W: .*{said}"):
        study(variables={"u": U, "L": 4, "W": formula})


def test_words_about_a_variable_are_no_part_of_what_is_computed():
    described = study(variables={"u": U | {"unit": "kN", "description": "Load", "source": "Tests"}, "L": 4})
    assert described.model_dump() == study().model_dump()
