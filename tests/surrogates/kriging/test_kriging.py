from dataclasses import replace

import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from betaband.columns import join, matrix
from betaband.surrogates.kriging.gaussian_process import GaussianProcess
from betaband.surrogates.kriging.likelihood import deviance
from betaband.surrogates.polynomials.least_squares import basis

SMOOTHNESS = {"gaussian": np.inf, "matern52": 2.5, "matern32": 1.5}


def process(kernel):
    rng = np.random.default_rng(0)
    z = rng.normal(size=(25, 2))
    return GaussianProcess(kernel, basis(2, 1, 1), np.eye(2), np.log([0.8, 1.5]), np.log(1e-4), z, np.sin(z @ [1, 2]))


@pytest.mark.parametrize("kernel", SMOOTHNESS)
def test_predictions_match_scikit_learn(kernel):
    """A linear kernel of huge variance is a linear trend with unknown coefficients."""
    ours, z = process(kernel), np.random.default_rng(1).normal(size=(10, 2))
    covariance = kernels.Matern([1 / 0.8, 1 / 1.5], nu=SMOOTHNESS[kernel]) + 1e6 * kernels.DotProduct(1.0)
    theirs = GaussianProcessRegressor(covariance, alpha=1e-4, optimizer=None).fit(ours.z, ours.y)
    (centre, share), (mean, std) = ours.predict_with_share(z), theirs.predict(z, return_std=True)
    assert centre == pytest.approx(mean, abs=1e-4) and share == pytest.approx(std**2 + 1e-4, rel=1e-3)
    shared = theirs.predict(z, return_cov=True)[1] + 1e-4 * np.eye(10)
    assert ours.error_correlation(z) == pytest.approx(shared / np.sqrt(np.outer(share, share)), abs=1e-3)


def test_leave_one_out_equals_refitting():
    whole = process("matern52")
    errors, shares = whole.leave_one_out
    for i in (0, 7):
        rest = replace(whole, z=np.delete(whole.z, i, 0), y=np.delete(whole.y, i))
        centre, share = rest.predict_with_share(whole.z[[i]])
        assert (errors[i], shares[i]) == pytest.approx((whole.y[i] - centre[0], share[0]))


@pytest.mark.parametrize("kernel", SMOOTHNESS)
def test_the_likelihood_gradient_matches_differences(kernel):
    at = replace(process(kernel), axes=np.array([[1, 0.3], [-0.2, 1]]))
    data = (at.z, at.trend(at.z), at.y)
    rates, nugget, axes = np.array([1, -2]), 3, np.array([[0, 1.5], [0.7, 0]])

    def moved(h):
        changes = {"log_rates": at.log_rates + h * rates, "log_nugget": at.log_nugget + h * nugget}
        return deviance(replace(at, axes=at.axes + h * axes, **changes), *data)[0]

    _, by_rates, by_nugget, by_axes = deviance(at, *data)
    slope = by_rates @ rates + by_nugget * nugget + np.sum(by_axes * axes)
    assert slope == pytest.approx((moved(1e-5) - moved(-1e-5)) / 2e-5, rel=1e-4)


def test_idle_variables_cost_little(bench):
    case = bench(lambda x: np.sin(5 * x[:, 2]), 6)
    assert case.error(case.train("kriging", 30, trend="constant")) < 0.01


def test_a_kink_across_the_axes_is_followed(bench):
    case = bench(lambda x: np.abs(x @ [1, -1, 0.5, 1, -0.7] - 0.3), 5)
    points, fresh = case.draw(80, seed=80), case.draw(2000)
    surrogate, y = case.train("auto", points), case.truth(fresh)
    on_axes = GaussianProcessRegressor(kernels.Matern(np.ones(5), nu=1.5), normalize_y=True)
    missed = on_axes.fit(matrix(points, case.names), case.truth(points)).predict(matrix(fresh, case.names)) - y
    assert case.error(surrogate) < missed.std() / y.std() / 3 and case.coverage(surrogate) > 0.9


def test_the_band_is_wide_beside_a_kink_and_narrow_away_from_it(bench):
    case = bench(lambda x: np.abs(x[:, 0] - 0.5) + np.sin(x[:, 0]), 1)
    surrogate = case.train("kriging", {"x0": np.linspace(-1, 1, 30)}, trend="linear", kernel="matern52")
    at_kink, away = surrogate.spread({"x0": np.array([14, -14]) * 2 / 29 / 2})["y"]
    assert at_kink > 2 * away


def test_a_trend_does_not_explain_away_a_lone_hint_of_another_mode(bench):
    """Two runs of thirty touch the second plane, and terms of high degree would fit just those two."""
    normal = {"distribution": "normal", "mean": 0, "std": 1}
    case = bench(lambda x: np.minimum(4 - x.sum(axis=1) / 2, 10 - 2 * (x[:, 0] - x[:, 1])), [normal] * 4)
    star = dict(zip(case.names, 4.2 * np.vstack([np.eye(4), -np.eye(4)]).T, strict=True))
    inner = {name: values / 2 for name, values in case.draw(24).items()}
    between = {"x0": np.array([2.6]), "x1": np.array([-2.6]), "x2": np.zeros(1), "x3": np.zeros(1)}
    assert case.train("auto", join([inner, star])).spread(between)["y"] > 0.3


def test_a_logarithm_does_not_rule_out_a_change_of_sign(bench):
    case = bench(lambda x: np.exp(-2 * x[:, 0] + np.abs(x[:, 1]) / 3), 2)
    surrogate = case.train("auto", 25)
    assert "log of the response" in surrogate.validation["y"]["kind"]
    assert surrogate.band({"x0": np.array([3.0]), "x1": np.zeros(1)})[1]["y"] < 0


def test_auto_passes_over_kriging_for_many_runs(bench):
    case = bench(lambda x: x[:, 0] * x[:, 1] - x[:, 2] ** 3, 3)
    assert case.error(case.train("auto", 5000)) < 1e-9


def test_one_direction_among_forty_variables_is_found(bench):
    direction = np.random.default_rng(0).normal(size=40) / 40**0.5
    ridge = bench(
        lambda x: x @ direction + 0.5 * np.sin(1.5 * x @ direction),
        [{"distribution": "normal", "mean": 0, "std": 1}] * 40,
    )
    surrogate = ridge.train("auto", 80)
    assert ridge.error(surrogate) < ridge.error(ridge.train("kriging", 80, trend="linear")) / 3
    assert ridge.coverage(surrogate) > 0.9
