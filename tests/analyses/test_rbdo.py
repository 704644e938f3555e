"""Optima that are known in closed form."""

import math
from types import SimpleNamespace

import pytest
from scipy.stats import norm

from betaband.errors import InputError

U = {"distribution": "normal", "mean": 0, "std": 1}
D = {"design": [0, 20]}


@pytest.fixture
def optimum(answer):
    def run(variables, limit_states, minimize, targets, **more):
        wanted = {"minimize": minimize, "subject_to": targets}
        answers = answer(variables=variables, limit_states=limit_states, optimize=wanted, **more)
        return SimpleNamespace(**vars(answers.fields["optimum"]), notices=answers.notices)

    return run


@pytest.mark.parametrize(("method", "beta"), [("auto", 1), ("auto", 5.2), ("form", 3.8), ("monte_carlo", 2)])
def test_one_target(optimum, method, beta):
    variables = {"d": D, "u": U, "v": U}
    found = optimum(variables, {"g": "d - 0.6*u - 0.8*v"}, "d", {"system": {"beta": beta}}, reliability=method)
    assert found.feasible and found.design["d"] == pytest.approx(beta, abs=0.025)


def test_two_modes_share_a_system_target_equally_by_symmetry(optimum):
    found = optimum({"a": D, "b": D, "u": U, "v": U}, {"p": "a - u", "q": "b - v"}, "a + b", {"system": {"pf": 1e-4}})
    assert found.objective == pytest.approx(2 * norm.isf(1 - math.sqrt(1 - 1e-4)), rel=0.003)


def test_each_component_meets_its_own_target(optimum):
    targets = {"p": {"beta": 2}, "q": {"beta": 4}}
    found = optimum({"a": D, "b": D, "u": U}, {"p": "1e9*(a - u)", "q": "1e-9*(b - u)"}, "a + 3*b", targets)
    assert found.design == pytest.approx({"a": 2, "b": 4}, abs=0.025)


def test_a_design_variable_may_be_a_mean(optimum):
    variables = {"m": {"design": [1, 20]}, "R": {"distribution": "normal", "mean": "m", "cov": 0.1}}
    found = optimum(variables, {"g": "R - 7"}, "m", {"g": {"beta": 3}})
    assert found.design["m"] == pytest.approx(10, rel=0.003)


@pytest.mark.parametrize(("bounds", "sides"), [("envelope", 2), ("fixed", 1)])
def test_the_target_holds_for_the_upper_bound(optimum, bounds, sides):
    variables = {"d": D, "u": U, "t": {"interval": [-1, 1]}}
    found = optimum(variables, {"g": "d - t*u"}, "d", {"system": {"pf": 1e-3}}, reliability={"bounds": bounds})
    assert found.design["d"] == pytest.approx(norm.isf(1e-3 / sides), abs=0.025)


def test_a_probability_box_is_taken_at_its_worst(optimum):
    found = optimum({"d": D, "S": U | {"mean": [0, 1], "std": [1, 2]}}, {"g": "d - S"}, "d", {"g": {"beta": 3}})
    assert found.design["d"] == pytest.approx(7, rel=0.005)


def test_the_cheaper_of_two_separate_feasible_regions_is_found(optimum):
    found = optimum({"d": D, "u": U}, {"g": "max(d - 9, 5 - 2*abs(d - 3)) - u"}, "d", {"g": {"beta": 3}})
    assert found.design["d"] == pytest.approx(2, abs=0.02)


def test_no_feasible_design_is_said_so(optimum):
    found = optimum({"d": {"design": [0, 2]}, "u": U}, {"g": "d - u"}, "d", {"system": {"beta": 3}})
    assert not found.feasible and found.design["d"] == pytest.approx(2)
    assert "infeasible" in [notice.code for notice in found.notices]


def test_a_random_objective_is_refused(optimum):
    with pytest.raises(InputError, match=r"optimize\.minimize: 'u'"):
        optimum({"d": D, "u": U}, {"g": "d - u"}, "u", {"g": {"pf": 0.1}})
