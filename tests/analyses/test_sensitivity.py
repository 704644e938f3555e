import math
from types import SimpleNamespace

import pytest
from scipy.stats import norm

U = {"distribution": "normal", "mean": 0, "std": 1}


@pytest.fixture
def influence(answer):
    def run(variables, g, **more):
        found = answer(variables=variables, limit_states={"g": g}, sensitivity="sobol", **more)
        indices, drivers, widths = (found.fields[key] for key in ("sensitivity", "failure_drivers", "bound_drivers"))
        return SimpleNamespace(indices=indices, drivers=drivers, widths=widths, notices=found.notices)

    return run


def test_the_ishigami_function(influence):
    angle = {"distribution": "uniform", "lower": -math.pi, "upper": math.pi}
    found = influence(dict.fromkeys("abc", angle), "10 - sin(a) - 7*sin(b)^2 - 0.1*c^4*sin(a)").indices
    assert [each.first_order for each in found] == pytest.approx([0.3139, 0.4424, 0], abs=0.01)
    assert [each.total for each in found] == pytest.approx([0.5576, 0.4424, 0.2437], abs=0.01)


def test_correlated_variables_have_one_index(influence):
    found = influence(dict.fromkeys("abc", U), "5 - a - b - c", correlation=[["a", "c", 0.5]])
    assert {each.variable: each.total for each in found.indices} == pytest.approx({"a + c": 0.75, "b": 0.25}, abs=0.01)
    assert [notice.code for notice in found.notices] == ["correlated_sensitivity"]


@pytest.mark.parametrize("method", ["auto", "monte_carlo", "subset", "form", "sorm", "hdmr_fft"])
def test_failure_drivers_of_a_plane_are_its_direction_cosines(influence, method):
    found = influence({"a": U, "b": U}, "2.5 - 0.6*a - 0.8*b", reliability=method).drivers
    assert {each.variable: each.share for each in found} == pytest.approx({"a": 0.36, "b": 0.64}, abs=0.06)


def test_pinching_ranks_the_imprecise_inputs(influence):
    variables = {"u": U | {"mean": [-0.2, 0.2]}, "wide": {"interval": [-0.5, 0.5]}, "soft": {"fuzzy": [-0.1, 0, 0.1]}}
    found = influence(variables, "2 + wide + soft - u", reliability={"alpha_levels": [0, 1]}).widths

    def share(left):
        return 1 - (norm.sf(2 - left) - norm.sf(2 + left)) / (norm.sf(1.2) - norm.sf(2.8))

    expected = {"wide": share(0.3), "u": share(0.6), "soft": share(0.7)}
    assert {each.variable: each.share for each in found} == pytest.approx(expected, abs=0.04)


@pytest.mark.parametrize(("size", "widest"), [(16, 1), (256, 0.25)])
def test_indices_carry_the_error_of_the_surrogate(summary, size, widest):
    angle = {"distribution": "uniform", "lower": -math.pi, "upper": math.pi}
    model = {"backend": "formula", "responses": {"y": "sin(a) + 7*sin(b)^2 + 0.1*c^4*sin(a)"}}
    keys = {"model": model, "sampling": {"size": size}, "surrogate": "pce", "sensitivity": {"samples": 2048}}
    found = summary(variables=dict.fromkeys("abc", angle), limit_states={"g": "10 - y"}, **keys)
    for each, first, total in zip(found["sensitivity"], [0.3139, 0.4424, 0], [0.5576, 0.4424, 0.2437], strict=True):
        assert each["first_order_ci"][0] <= first <= each["first_order_ci"][1]
        assert each["total_ci"][0] <= total <= each["total_ci"][1] <= each["total_ci"][0] + widest
    assert ("rough_sensitivity" in found["codes"]) == (size == 16)
