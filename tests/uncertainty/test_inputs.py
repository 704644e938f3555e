import math

import numpy as np
import pytest
from scipy import stats

from betaband.errors import InputError
from betaband.study.load import build_study
from betaband.uncertainty.inputs import Inputs
from betaband.uncertainty.sample import Sample

LOGNORMAL = {"distribution": "lognormal", "mean": 1, "cov": 1}


def normal(mean, std, **more):
    return {"distribution": "normal", "mean": mean, "std": std, **more}


def inputs(variables, **more):
    return Inputs(build_study({"variables": variables, "limit_states": {"g": next(iter(variables))}, **more}))


def test_every_kind_has_a_nominal_value_and_a_box():
    found = inputs(
        {
            "a": normal(10, 1, truncate=[7, 13]),
            "half": normal(0, 1, truncate=[0, math.inf]),
            "box": normal([9, 11], [1, 2]),
            "made": normal("2*d + k", 1),
            "given": normal(0, 1, sample_range=[-2, 3]),
            "d": {"design": [1, 3]},
            "f": {"fuzzy": [1, 2, 4, 9]},
            "i": {"interval": [4, 6]},
            "k": 5,
        },
        sweep={"i": [0, 6]},
    )
    nominal = {
        "a": 10,
        "half": math.sqrt(2 / math.pi),
        "box": 10,
        "made": 9,
        "given": 0,
        "d": 2,
        "f": 3,
        "i": 5,
        "k": 5,
    }
    assert found.nominal() == pytest.approx(nominal)
    assert found.box() == {
        "a": (7, 13),
        "half": (0, pytest.approx(stats.halfnorm.isf(stats.norm.sf(4.5)))),
        "box": (0, 20),
        "made": (2.5, 15.5),
        "given": (-2, 3),
        "d": (1, 3),
        "f": (1, 9),
        "i": (2, 8),
    }
    assert found.ranges(0.5) == {"f": (1.5, 6.5), "i": (4, 6)}
    points = found.points(np.ones((2, 5)), {"d": np.array([1.0, 3.0]), "box.std": 2.0})
    assert points["made"].tolist() == [8, 12] and points["box"].tolist() == [12, 12]


def test_keywords_may_be_in_any_case():
    assert inputs({"x": {"distribution": "Gumbel-Min", "Mean": 3, "COV": 0.1}}).marginal("x").std == pytest.approx(0.3)


@pytest.mark.parametrize(
    "variable, said",
    [
        ({"distribution": "normal", "mean": 1, "stdev": 1}, "Did you mean 'std'"),
        ({"distribution": "normall", "mean": 1, "std": 1}, "Did you mean 'normal'"),
        ({"distribution": "poisson", "mu": 1}, "continuous"),
        ({"distribution": "normal", "mean": 1}, "needs mean, std or cov"),
        ({"distribution": "normal", "mean": 0, "cov": 0.1}, "give std instead"),
        (normal(1, 1, cov=0.1), "either std or cov"),
        (normal(1, -1), "std must be above zero"),
        (normal(1, [-0.5, 1]), "std must be above zero, but is -0.5"),
        (normal(1, "d - 1.5"), "every value"),
        (LOGNORMAL | {"mean": -1}, "mean must be above zero"),
        (LOGNORMAL | {"truncate": [-2, -1]}, "leaves nothing"),
        ({"distribution": "lognormal", "log_mean": 2.1e5, "log_std": 1e4}, "describe the logarithm"),
        ({"distribution": "gamma", "shape": 2, "scale": 1, "truncate": [5000, 6000]}, "too little probability"),
        ({"distribution": "beta", "mean": 0.5, "std": 0.6}, "std must be less"),
        ({"distribution": "triangular", "lower": 0, "mode": 3, "upper": 2}, "mode must lie"),
        ({"distribution": "t", "df": -1}, "not defined"),
        ({"distribution": "cauchy", "mean": 0, "std": 1}, "no finite std"),
    ],
)
def test_a_law_that_cannot_exist_is_refused_by_name(variable, said):
    with pytest.raises(InputError, match=said) as caught:
        inputs({"Load": variable, "d": {"design": [1, 2]}})
    assert "Load" in str(caught.value)


def test_nataf_matches_the_closed_form_at_each_parameter_value():
    found = inputs({"a": LOGNORMAL | {"cov": [0.2, 1]}, "b": LOGNORMAL}, correlation=[["a", "b", 0.5]])
    cov = np.array([0.2, 1.0, 0.2])
    expected = np.log1p(0.5 * cov) / np.sqrt(np.log1p(cov**2) * math.log(2))
    assert found.transform.normal_factor({"a.cov": cov})[:, 1, 0] == pytest.approx(expected)
    assert found.transform.normal_factor({"a.cov": 1.0})[1, 0] == pytest.approx(expected[1])


def test_samples_have_the_stated_correlation_and_marginals():
    variables = {
        "a": normal(0, 1, truncate=[0.5, 2]),
        "b": {"distribution": "gumbel", "mean": 5, "std": 2, "truncate": [3, math.inf]},
        "c": {"distribution": "uniform", "lower": 0, "upper": 1},
        "e": normal(0, 1, truncate=[-1, 2]),
    }
    found = inputs(variables, correlation=[["b", "a", 0.7], ["a", "c", -0.4]])
    sample = Sample.draw(found, 200_000, np.random.default_rng(1))
    x = sample.points({})
    expected = [[1, 0.7, -0.4], [0.7, 1, 0], [-0.4, 0, 1]]
    assert np.corrcoef([x["a"], x["b"], x["c"]]) == pytest.approx(np.array(expected), abs=0.007)
    assert stats.kstest(x["e"], stats.truncnorm(-1, 2).cdf).pvalue > 0.01
    assert found.points(sample.u[:50])["e"] == pytest.approx(x["e"][:50])


@pytest.mark.parametrize(
    "pairs, said",
    [
        ([["a", "b", -0.6]], "between -0.500 and 1.000"),
        ([["a", "b", -0.4], ["a", "c", -0.4], ["b", "c", -0.4]], "unattainable together"),
        ([["a", "b", 0.9], ["a", "c", 0.9]], "contradict"),
        ([["a", "heavy", 0.2]], "no finite variance"),
    ],
)
def test_unattainable_correlation_is_refused_with_the_reason(pairs, said):
    with pytest.raises(InputError, match=said):
        inputs(dict.fromkeys("abc", LOGNORMAL) | {"heavy": {"distribution": "cauchy"}}, correlation=pairs)
