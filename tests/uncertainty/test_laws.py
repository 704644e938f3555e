"""Laws as codes and test reports state them, against SciPy's laws and against their definitions."""

import json
import math

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import ndtr, ndtri

from betaband.errors import InputError
from betaband.uncertainty import marginal_from_state

U = np.array([-7.0, -3, -0.4, 0, 1, 4, 7])
RESULTS = [31.2, 35.8, 28.9, 33.5, 34.0]
GUMBEL = {"distribution": "gumbel", "location": 2, "scale": 0.8}


def quantiles(law, u=U):
    return np.where(u < 0, law.ppf(ndtr(u)), law.isf(ndtr(-u)))


@pytest.fixture
def law(declare):
    return lambda **keys: declare({"x": keys}).marginal("x")


@pytest.mark.parametrize(
    ("keys", "peer"),
    [
        ({"distribution": "frechet", "shape": 4, "scale": 2, "location": 1}, stats.invweibull(4, 1, 2)),
        ({"distribution": "Fréchet", "mean": 1.2254167, "std": 0.5203919}, stats.invweibull(4)),
        ({"distribution": "gev", "location": 1, "scale": 2, "xi": 0.1}, stats.genextreme(-0.1, 1, 2)),
        ({"distribution": "gev", "location": 1, "scale": 2, "xi": -0.2}, stats.genextreme(0.2, 1, 2)),
        ({"distribution": "gev", "location": 1, "scale": 2, "xi": 0}, stats.gumbel_r(1, 2)),
        ({"distribution": "student_t", "df": 5, "location": 1, "scale": 2}, stats.t(5, 1, 2)),
        ({"distribution": "student_t", "df": 4, "mean": 1, "std": 2**0.5}, stats.t(4, 1)),
        ({"distribution": "lognormal", "median": 10, "log_std": 0.2}, stats.lognorm(0.2, scale=10)),
        (GUMBEL | {"maximum_of": 50}, stats.gumbel_r(2 + 0.8 * math.log(50), 0.8)),
        (GUMBEL | {"maximum_of": 0.02}, stats.gumbel_r(2 - 0.8 * math.log(50), 0.8)),
        ({"distribution": "weibull", "shape": 3, "scale": 2, "minimum_of": 8}, stats.weibull_min(3)),
        (
            {"distribution": "normal", "data": RESULTS},
            stats.t(4, np.mean(RESULTS), np.std(RESULTS, ddof=1) * 1.2**0.5),
        ),
        ({"distribution": "normal", "data": [30, 34], "cov": 0.1}, stats.norm(32, 3.2 * 1.5**0.5)),
        ({"distribution": "lognormal", "data": [30], "log_std": 0.1}, stats.lognorm(0.1 * 2**0.5, scale=30)),
    ],
)
def test_a_law_is_the_one_that_it_names(law, keys, peer):
    found = law(**keys)
    assert found.from_normal(U) == pytest.approx(quantiles(peer), rel=1e-5)
    assert found.to_normal(found.from_normal(U)) == pytest.approx(U, abs=1e-6)
    assert (found.mean, found.std) == pytest.approx((peer.mean(), peer.std()), rel=1e-5)
    again = marginal_from_state(json.loads(json.dumps(found.state(), allow_nan=False)))
    assert again.from_normal(U) == pytest.approx(found.from_normal(U))


@pytest.mark.parametrize(
    "family",
    [
        *(
            {"distribution": name}
            for name in ["normal", "lognormal", "gumbel", "gumbel_min", "weibull", "gamma", "frechet"]
        ),
        *({"distribution": name} for name in ["uniform", "triangular", "exponential", "logistic"]),
        {"distribution": "lognormal", "location": 2},
        {"distribution": "gev", "xi": 0.1},
        {"distribution": "student_t", "df": 6},
    ],
)
@pytest.mark.parametrize("probability", [0.05, 0.98])
def test_a_fractile_or_median_stands_in_for_the_mean_or_the_scatter(law, family, probability):
    truth = law(**family, mean=10, std=2)
    fractile = {"fractile": [probability, float(truth.from_normal(ndtri(probability)))]}
    median = {"median": float(truth.from_normal(0.0))}
    for keys in (
        fractile | {"cov": 0.2},
        fractile | {"std": 2},
        fractile | {"mean": 10},
        fractile | median,
        median | {"cov": 0.2},
    ):
        assert law(**family, **keys).moments == pytest.approx((10, 2), rel=1e-7), keys


@pytest.mark.parametrize(
    "keys",
    [
        {"distribution": "weibull", "shape": 3},
        {"distribution": "gumbel", "scale": 0.8},
        {"distribution": "gumbel", "location": 4},
        {"distribution": "gev", "scale": 1, "xi": 0.1},
        {"distribution": "student_t", "df": 3, "scale": 2},
        {"distribution": "exponential"},
        {"distribution": "lognormal", "median": 5},
        {"distribution": "lognormal", "log_mean": 1},
    ],
)
def test_a_fractile_stands_in_for_a_native_parameter(law, keys):
    assert law(**keys, fractile=[0.98, 9]).from_normal(ndtri(0.98)) == pytest.approx(9)


def test_the_characteristic_value_is_that_of_one_period_and_follows_the_design(declare):
    load = {"distribution": "gumbel", "fractile": [0.98, "2 * k"], "cov": 0.4, "characteristic": 0.98}
    inputs = declare({"q": load | {"maximum_of": "years", "present": [0.2, 0.4]}, "k": {"design": [1, 5]}, "years": 50})
    assert inputs.variables["q"].characteristic({"k": 4.5}) == pytest.approx((0.98, 9))
    assert inputs.parameter_ranges == {"q.present": (0.2, 0.4)}


@pytest.mark.parametrize("mean", [3, 0.5, -3])
@pytest.mark.parametrize("periods", [1, 5])
def test_a_load_that_is_mostly_absent_against_brute_force(law, mean, periods):
    rng = np.random.default_rng(0)
    drawn = (rng.normal(mean, 1, (periods, 200_000)) * (rng.random((periods, 200_000)) < 0.3)).max(axis=0)
    found = law(
        distribution="normal", mean=mean, std=1, present=0.3, **({"maximum_of": periods} if periods > 1 else {})
    )
    x = found.from_normal(np.sort(rng.normal(size=200_000)))
    assert np.all(np.diff(x) >= 0)
    assert stats.ks_2samp(x, drawn).pvalue > 0.001
    assert np.mean(x == 0) == pytest.approx(np.mean(drawn == 0), abs=0.005)
    assert found.mean == pytest.approx(drawn.mean(), abs=0.02)
    assert found.from_normal(found.to_normal(x[::1000])) == pytest.approx(x[::1000])


def test_the_far_tail_of_a_load_that_is_mostly_absent(law):
    assert law(**GUMBEL, present=0.01).from_normal(7.0) == pytest.approx(stats.gumbel_r(2, 0.8).isf(ndtr(-7) / 0.01))
    assert law(**GUMBEL, present=1).from_normal(U) == pytest.approx(quantiles(stats.gumbel_r(2, 0.8)))


def test_the_box_holds_what_a_variable_is_likely_to_be_and_little_more(declare):
    tested = {"distribution": "lognormal", "data": [21, 25, 19]}
    rare = {"distribution": "normal", "mean": -5, "std": 1, "present": 1e-7}
    inputs = declare(
        {"f": tested, "given_f": GUMBEL | {"location": "f"}, "most": tested | {"maximum_of": 3}, "rare": rare}
    )
    box, x = inputs.box(), inputs.points(np.random.default_rng(0).normal(size=(20_000, 4)))
    for name, (lower, upper) in box.items():
        assert np.mean((lower <= x[name]) & (x[name] <= upper)) > 0.98 and upper < 300
    assert box["rare"] == (-7.5, 0)


def test_listed_values(declare):
    inputs = declare(
        {"n": {"values": [5, 3, 4, 9], "probabilities": [0.9, 1e-9, 0.1, 0]}, "q": GUMBEL | {"present": 0.5}}
    )
    edges = ndtri([0.99e-9, 1.01e-9, 0.099, 0.101])
    assert inputs.marginal("n").from_normal(edges).tolist() == [3, 4, 4, 5]
    assert (inputs.nominal()["n"], inputs.box()["n"], inputs.discrete) == (5, (3, 5), ("n", "q"))
    moved = inputs.admissible({"n": np.array([0, 3.6, 7]), "q": np.array([0.1, 0.2, 0.3])})
    assert (moved["n"].tolist(), moved["q"].tolist()) == ([3, 4, 5], [0.1, 0.2, 0.3])


def test_five_results_give_the_fractile_factor_of_annex_d(declare):
    inputs = declare({"f": {"distribution": "lognormal", "data": RESULTS, "characteristic": 0.05}})
    logs = np.log(RESULTS)
    _, value = inputs.variables["f"].characteristic({})
    assert (logs.mean() - math.log(value)) / logs.std(ddof=1) == pytest.approx(stats.t.ppf(0.95, 4) * 1.2**0.5)
    assert inputs.nominal()["f"] == pytest.approx(math.exp(logs.mean()))
    assert 15 < inputs.box()["f"][0] < inputs.box()["f"][1] < 70


@pytest.mark.parametrize(
    ("family", "straightened", "sign"),
    [("gumbel", float, 1), ("gumbel_min", float, -1), ("frechet", math.log, 1), ("weibull", math.log, -1)],
)
def test_the_predictive_law_of_extremes_against_a_double_integral(law, family, straightened, sign):
    y = sign * np.array([straightened(x) for x in RESULTS])
    log_scale, shift = np.meshgrid(np.linspace(-4, 6, 300), np.linspace(-12, 6, 300))
    scale = y.std() * np.exp(log_scale)
    location = y.mean() + shift * np.maximum(scale, y.std())
    weights = np.maximum(scale, y.std()) * np.exp(stats.gumbel_r.logpdf(y[:, None, None], location, scale).sum(axis=0))
    found = law(distribution=family, data=RESULTS)
    for u in (-3.0, 0.0, 3.0):
        x = found.from_normal(sign * u)
        below = np.average(stats.gumbel_r.cdf(sign * straightened(x), location, scale), weights=weights)
        assert ndtri(below) == pytest.approx(u, abs=2e-3)
        assert found.to_normal(x) == pytest.approx(sign * u, abs=1e-5)


def test_the_predictive_law_of_an_exponential_variable(law):
    x = float(law(distribution="exponential", data=[1, 4, 2]).from_normal(2.0))
    exceeded = integrate.quad(lambda rate: stats.gamma.pdf(rate, 3, scale=1 / 7) * math.exp(-rate * x), 0, 20)[0]
    assert exceeded == pytest.approx(ndtr(-2))


@pytest.mark.parametrize("family", ["normal", "lognormal", "gumbel", "weibull"])
@pytest.mark.parametrize("count", [3, 2000])
def test_any_number_of_results_gives_finite_ordered_values(law, family, count):
    found = law(distribution=family, data=np.random.default_rng(1).lognormal(3, 0.1, count).tolist())
    x = found.from_normal(np.linspace(-40, 40, 801))
    assert np.isfinite(x).all() and np.all(np.diff(x) >= 0)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"distribution": "lognormal", "data": [3, 4]}, "too few test results: there are 2.*by cov"),
        ({"distribution": "normal", "data": []}, "too few"),
        ({"distribution": "normal", "data": [3, 3, 3]}, "all equal"),
        ({"distribution": "lognormal", "data": [3, -4, 5]}, "-4 is zero or negative"),
        ({"distribution": "gamma", "data": RESULTS}, "Use one of normal, lognormal"),
        ({"distribution": "normal", "data": RESULTS, "mean": 3}, "x.mean: 'mean' does not go with 'data'"),
        ({"distribution": "normal", "data": "tests.csv"}, "file: tests.csv"),
        ({"distribution": "normal", "values": RESULTS}, "For test results write 'data'"),
        ({"distribution": "normal", "fractile": [98, 9], "std": 1}, "0.05 for 5%"),
        ({"distribution": "normal", "fractile": 0.98, "std": 1}, "a probability and its value"),
        ({"distribution": "normal", "fractile": [0.98, 9], "mean": 10}, "no law of this family"),
        ({"distribution": "lognormal", "fractile": [0.05, 12], "mean": 10}, "no law of this family"),
        ({"distribution": "lognormal", "median": -1, "cov": 0.1}, "no law of this family"),
        ({"distribution": "normal", "mean": 9, "median": 9}, "no law of this family"),
        ({"distribution": "lognormal", "mean": 9, "median": 8, "cov": 0.1}, "needs mean, std or cov"),
        ({"distribution": "weibull", "shape": 2, "scale": 3, "median": 8}, "needs mean, std or cov"),
        ({"distribution": "beta", "median": 0.4, "std": 0.1}, "needs mean, std or cov"),
        ({"distribution": "normal", "mean": 9, "variance": 4}, "square root of the variance"),
        ({"distribution": "lognormal", "mu": 1, "sigma": 0.1}, "log_mean and log_std"),
        ({"distribution": "normal", "log_mean": 1, "std": 0.1}, "Choose from"),
        ({"distribution": "gev", "location": 0, "scale": 1, "shape": 0.1}, "are -xi"),
        ({"distribution": "poisson", "mean": 2}, "values: "),
        (GUMBEL | {"units": "kN/m²"}, "x.units: unknown key 'units'. Did you mean 'unit'"),
        (GUMBEL | {"descripton": "Snow on the roof"}, "Did you mean 'description'"),
        (GUMBEL | {"present": 30}, "0.3 for 30%"),
        (GUMBEL | {"maximum_of": 0}, "x.maximum_of: maximum_of must be above zero"),
        (GUMBEL | {"maximum_of": 2, "minimum_of": 2}, "maximum_of or minimum_of"),
        (GUMBEL | {"maximum": 50}, "truncate: .* maximum_of"),
        ({"values": [1, 2], "probabilities": [0.5, 0.4]}, "add up to 0.9"),
        ({"values": [1, 2], "probabilities": [1]}, "2 values and 1 probabilities"),
        ({"values": [1, 2], "probabilities": [1.5, -0.5]}, "from 0 to 1"),
        ({"values": [1, 1]}, "listed twice"),
        ({"values": [1, 2], "probability": [0.5, 0.5]}, "Did you mean 'probabilities'"),
        ({"values": [1, 2], "truncate": [0, 1]}, "does not go with 'values'"),
    ],
)
def test_a_faulty_law_is_refused_with_its_cause(law, keys, said):
    with pytest.raises(InputError, match=said):
        law(**keys)
