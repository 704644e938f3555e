"""Rank correlations, copulas and conditional laws."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from betaband.errors import InputError
from betaband.uncertainty.sample import Sample

U = {"distribution": "normal", "mean": 0, "std": 1}
SKEWED = {"distribution": "lognormal", "mean": 1, "cov": 1}
WAVES = {
    "T": {"distribution": "lognormal", "log_mean": "1.6 + 0.25*sqrt(H)", "log_std": 0.12},
    "H": {"distribution": "weibull", "shape": 1.5, "scale": 2.8},
}
LINKS = [
    {"tau": -0.3},
    {"copula": "gumbel", "tau": 0.5},
    {"copula": "clayton", "tau": 0.5},
    {"copula": "frank", "tau": 0.5},
    {"copula": "frank", "tau": -0.8},
    {"copula": "student_t", "tau": 0.3, "df": 4},
]


def pair(declare, link):
    return declare({"a": U, "b": U}, correlation=[["b", "a", link]]).transform


@pytest.mark.parametrize("link", LINKS)
def test_kendalls_tau_is_met(declare, link):
    x = pair(declare, link).to_inputs(np.random.default_rng(0).normal(size=(40_000, 2)), {})
    assert stats.kendalltau(x["a"], x["b"]).statistic == pytest.approx(link["tau"], abs=0.01)
    assert stats.kstest(x["b"], "norm").pvalue > 0.001


def test_spearmans_correlation_is_met_beside_a_pearson_one(declare):
    links = [["a", "b", {"spearman": 0.7}], ["b", "c", 0.4]]
    inputs = declare({"a": {"distribution": "cauchy"}, "b": SKEWED | {"cov": 0.4}, "c": U}, correlation=links)
    x = inputs.points(np.random.default_rng(0).normal(size=(200_000, 3)))
    assert stats.spearmanr(x["a"], x["b"]).statistic == pytest.approx(0.7, abs=0.004)
    assert np.corrcoef(x["b"], x["c"])[0, 1] == pytest.approx(0.4, abs=0.006)


def frank(u, v, theta):
    return -np.log1p(np.expm1(-theta * u) * np.expm1(-theta * v) / np.expm1(-theta)) / theta


@pytest.mark.parametrize(
    ("link", "joint"),
    [
        (LINKS[1], lambda u, v: np.exp(-np.hypot(np.log(u), np.log(v)))),
        (LINKS[2], lambda u, v: (u**-2 + v**-2 - 1) ** -0.5),
        (LINKS[3], lambda u, v: frank(u, v, 5.73628)),
        (
            LINKS[5],
            lambda u, v: stats.multivariate_t(shape=[[1, 0.45399], [0.45399, 1]], df=4, seed=1).cdf(
                stats.t.ppf([u, v], 4), maxpts=200_000
            ),
        ),
    ],
)
@pytest.mark.parametrize(("a", "b"), [(-2.5, -2.0), (0.3, -0.5), (3.0, 3.2)])
def test_the_joint_distribution_is_the_copulas(declare, link, joint, a, b):
    nodes, weights = np.polynomial.legendre.leggauss(200)
    z = (a - 9) / 2 + (a + 9) / 2 * nodes
    below = ndtr(pair(declare, link).to_standard({"a": z, "b": np.full(200, b)}, {})[:, 1])
    found = (a + 9) / 2 * weights @ (stats.norm.pdf(z) * below)
    expected = joint(ndtr(a), ndtr(b))
    assert min(found, 1 - found) == pytest.approx(min(expected, 1 - expected), rel=0.01 if "df" in link else 1e-5)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("tau", [1e-4, 0.5, 0.99])
def test_both_tails_keep_their_digits(declare, link, tau):
    transform = pair(declare, link | {"tau": tau})
    u = np.stack(np.meshgrid(*[np.linspace(-10, 10, 21)] * 2), axis=-1).reshape(-1, 2)
    assert transform.to_standard(transform.to_inputs(u, {}), {}) == pytest.approx(u, abs=1e-5)
    assert np.isfinite(transform.to_inputs(5 * u, {})["b"]).all()


@pytest.mark.parametrize("link", LINKS)
def test_influence_recovers_the_gradient_by_the_scores(declare, link):
    transform, at = pair(declare, link), np.array([[1.5, -0.7]])

    def margin(u):
        x = transform.to_inputs(u, {})
        return 2 * x["a"] - 3 * x["b"]

    gradient = (margin(at + 1e-5 * np.eye(2)) - margin(at - 1e-5 * np.eye(2))) / 2e-5
    assert transform.influence(gradient[None], {}, at)[0] == pytest.approx([2, -3], rel=1e-5)
    assert transform.independent_groups() == [("a", "b")]


def test_a_conditional_law_reads_a_variable_that_stands_later(declare):
    inputs = declare({"A": WAVES["T"], "H": WAVES["H"], "w": U})
    u = np.random.default_rng(0).normal(size=(50, 3))
    x = inputs.points(u)
    assert x["A"] == pytest.approx(np.exp(1.6 + 0.25 * np.sqrt(x["H"]) + 0.12 * u[:, 0]))
    assert inputs.transform.to_standard(x, {}) == pytest.approx(u)
    assert inputs.transform.independent_groups() == [("A", "H"), ("w",)]
    assert inputs.box()["A"] == pytest.approx(inputs.points(np.outer([-4.5, 4.5], [1, 1, 0]))["A"])


def test_a_sample_follows_the_design_through_a_chain_of_conditions(declare):
    variables = {
        "a": U | {"mean": "2 * b"},
        "b": U | {"mean": "c", "truncate": [-100, 100]},
        "c": U | {"mean": "d + e"},
        "d": {"design": [0, 10]},
        "e": U | {"truncate": [-1, 2]},
        "f": U | {"truncate": [-1, 2]},
    }
    inputs = declare(variables, correlation=[["e", "f", LINKS[1]]])
    sample = Sample.draw(inputs, 20_000, np.random.default_rng(0))
    found = sample.points({"d": 8.0})
    assert found["a"].mean() == pytest.approx(2 * (8 + stats.truncnorm.mean(-1, 2)), abs=0.1)
    for name, column in inputs.points(sample.u, {"d": 8.0}).items():
        assert found[name] == pytest.approx(column)


def test_a_law_that_ends_only_in_the_farthest_tail_can_be_sampled_anywhere(declare):
    inputs = declare({"m": U | {"mean": 10}, "x": {"distribution": "lognormal", "mean": "m", "cov": 0.1}})
    assert np.all(inputs.points(np.array([[-30.0, 0], [30, 0]]))["x"] > 0)


def test_a_law_may_be_chosen_by_a_discrete_variable(declare):
    inputs = declare({"kind": {"values": [1, 2]}, "x": U | {"mean": "where(kind == 1, 10, 50)"}})
    assert inputs.points(np.array([[-1.0, 0.5], [1, 0.5]]))["x"].tolist() == [10.5, 50.5]
    assert inputs.box()["x"] == (5.5, 54.5)


@pytest.mark.parametrize(
    ("variables", "links", "said"),
    [
        ({"a": U | {"mean": "b"}, "b": U | {"mean": "a"}}, [], "is defined by itself"),
        ({"a": U | {"std": "0.1 * b"}, "b": U | {"mean": 4}}, [], "a.std: std must be above zero.*Truncate b"),
        ({"a": U | {"mean": "b"}, "b": {"interval": [0, 1]}}, [], r"write mean: \[lower, upper\]"),
        ({"a": U | {"mean": "b", "characteristic": 0.05}, "b": U}, [], "no one characteristic value"),
        (WAVES | {"c": U}, [["T", "c", 0.3]], "conditional on H.*Correlate H"),
        ({"a": U, "b": U, "c": U}, [["a", "b", LINKS[1]], ["b", "c", 0.2]], "joins two variables alone"),
        ({"a": U, "b": {"values": [1, 2]}}, [["a", "b", 0.3]], "spearman"),
        ({"a": U, "b": {"distribution": "lognormal", "data": [1, 2, 3]}}, [["a", "b", 0.3]], "spearman"),
        ({"a": U, "b": U}, [["a", "b", {"copula": "gumbel", "tau": -0.2}]], "no negative tau"),
        ({"a": U, "b": U}, [["a", "b", {"copula": "gumbel", "spearman": 0.2}]], "by tau"),
        ({"a": U, "b": U}, [["a", "b", {"copula": "student_t", "tau": 0.2}]], "degrees of freedom"),
        ({"a": U, "b": U}, [["a", "b", {"spearman": 1}]], "less than 1"),
        (
            {"a": U, "b": U, "c": U},
            [["a", "b", {"tau": 0.8}], ["b", "c", {"tau": 0.8}]],
            "contradict one another",
        ),
    ],
)
def test_faulty_dependence_is_refused_with_an_alternative(declare, variables, links, said):
    with pytest.raises(InputError, match=said):
        declare(variables, correlation=links)
