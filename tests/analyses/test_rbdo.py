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


SECTION = {"b": {"design": [1, 6]}, "h": {"design": [1, 12]}, "u": U}


@pytest.mark.parametrize("as_limit_state", [False, True])
@pytest.mark.parametrize("method", ["auto", "form"])
def test_a_rule_without_scatter(summary, as_limit_state, method):
    """The least b h with b h^2 >= 32 and h <= 2 b is at b = 2 and h = 4."""
    optimize = {"minimize": "b*h", "subject_to": {"system": {"beta": 3}}}
    limit_states = {"bending": "b*h^2 - 29 - u"} | ({"shape": "2*b - h"} if as_limit_state else {})
    optimize |= {} if as_limit_state else {"constraints": ["h <= 2*b"]}
    found = summary(variables=SECTION, limit_states=limit_states, optimize=optimize, reliability=method)
    design = found["optimum"]["design"]
    assert design == pytest.approx({"b": 2, "h": 4}, rel=2e-3) and design["h"] < 2 * design["b"]
    assert found["optimum"]["feasible"] and found["verdict"]["target"] == "met"


def test_rules_that_cannot_be_kept_are_infeasible(summary):
    optimize = {"minimize": "b*h", "subject_to": {"g": {"beta": 1}}, "constraints": ["h >= 20"]}
    found = summary(variables=SECTION, limit_states={"g": "b*h - u"}, optimize=optimize)
    assert not found["optimum"]["feasible"] and "infeasible" in found["codes"]


@pytest.mark.parametrize("rule", ["h", "h == b", "h < u", "1 < h < 2"])
def test_a_bad_rule_is_refused(summary, rule):
    optimize = {"minimize": "b*h", "subject_to": {"g": {"beta": 1}}, "constraints": [rule]}
    with pytest.raises(InputError, match=r"optimize\.constraints\.0"):
        summary(variables=SECTION, limit_states={"g": "b*h - u"}, optimize=optimize)


@pytest.mark.parametrize("loss", [100, 1e6])
def test_the_least_expected_cost(summary, loss):
    """d + L Phi(-d) is least where L phi(d) = 1."""
    found = summary(variables={"d": D, "u": U}, limit_states={"g": "d - u"}, optimize={"minimize": f"d + {loss}*pf(g)"})
    best = math.sqrt(2 * math.log(loss / math.sqrt(2 * math.pi)))
    lower, upper = found["optimum"]["objective_ci"]
    assert found["optimum"]["design"]["d"] == pytest.approx(best, rel=0.015)
    assert found["optimum"]["objective"] == pytest.approx(best + loss * norm.sf(best), rel=0.003) and lower < upper


def test_the_optimum_carries_the_error_of_the_surrogate(summary):
    model = {"backend": "formula", "responses": {"y": "u + 0.3*sin(2*v)"}}
    optimize = {"minimize": "d", "subject_to": {"system": {"pf": 1e-3}}}
    keys = {"model": model, "limit_states": {"g": "d - y"}, "surrogate": "quadratic", "sampling": {"size": 16}}
    found = summary(variables={"d": D, "u": U, "v": U}, optimize=optimize, **keys)
    lower, upper = found["optimum"]["objective_ci"]
    assert lower < 3.157 < upper and upper - lower > 0.3  # 3.157 by quadrature
    assert found["verdict"]["target"] == "unproven" and "optimum_uncertain" in found["codes"]
