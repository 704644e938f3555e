from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from betaband.surrogates.network.perceptron import random_network
from betaband.surrogates.network.single_precision import in_single_precision


def ridges(x):
    return np.tanh(x @ [2, -1, 0.5]) - 0.5 * np.tanh(x @ [0, 1, 2] + 0.3)


@pytest.mark.parametrize("activation", ["tanh", "logistic"])
def test_it_recovers_a_function_that_is_a_network(bench, activation):
    case = bench(ridges, 3)
    assert case.error(case.train("neural_network", 150, hidden=4, activation=activation)) < 1e-3


def test_it_holds_up_with_fewer_runs_than_weights(bench):
    case = bench(lambda x: (2 + x[:, 0]) / (4 + x[:, 1:].sum(axis=1) / 2), 5)
    network = case.train("neural_network", 40, hidden=30)  # 211 weights
    assert case.error(network) < 0.05 and case.coverage(network) > 0.9


def test_it_does_not_learn_the_noise(bench):
    noisy = bench(lambda x: x[:, 0] + 0.1 * np.sin(1e6 * x @ [1, 2.3]), 2)
    surrogate = noisy.train("neural_network", 50, hidden=20)
    assert bench(lambda x: x[:, 0], 2).error(surrogate) < 0.12 * 2 / 3  # a fit through every run is 0.12 off or more


def test_validation_takes_more_units_where_they_are_needed(bench):
    case = bench(lambda x: np.sin(4 * x[:, 0]) * np.cos(3 * x[:, 1]), 2)
    assert case.error(case.train("neural_network", 300)) < case.error(case.train("neural_network", 300, hidden=3)) / 10


@pytest.mark.parametrize("activation", ["tanh", "logistic"])
def test_momentum_learns_too(bench, activation):
    case = bench(ridges, 3)
    surrogate = case.train("neural_network", 500, hidden=5, trainer="momentum", activation=activation)
    assert case.error(surrogate) < 0.1 and case.coverage(surrogate) > 0.88


@pytest.mark.parametrize("activation", ["tanh", "logistic"])
def test_the_jacobian_matches_differences(activation):
    rng = np.random.default_rng(0)
    network, z = random_network(activation, 3, 4, rng), rng.normal(size=(6, 3))
    step = 1e-6 * rng.normal(size=len(network.weights))
    ahead, behind = (network.with_weights(network.weights + sign * step).predict(z) for sign in (1, -1))
    assert network.jacobian(z) @ step == pytest.approx((ahead - behind) / 2, rel=1e-6)


@pytest.mark.parametrize("activation", ["tanh", "logistic"])
def test_the_activations_are_what_their_names_say_however_far_out(activation):
    network, z = (
        random_network(activation, 1, 3, np.random.default_rng(0)),
        np.array([[-1e5], [-2], [1e-9], [3], [1e5]]),
    )
    sums = network.hidden[:, :1] * z.T + network.hidden[:, 1:]
    assert network.activations(z) == pytest.approx(np.tanh(sums) if activation == "tanh" else expit(sums), abs=1e-15)


@pytest.mark.parametrize("activation", ["tanh", "logistic"])
def test_single_precision_is_used_only_where_the_network_s_own_error_hides_it(bench, activation):
    case = bench(lambda x: 1e6 + np.sin(2 * x[:, 0]) * x[:, 1], 2)
    surrogate, points = case.train("neural_network", 60, hidden=4, activation=activation), case.draw(500)
    points["x0"][0] = 1e300
    rounding = in_single_precision(surrogate).predict(points)["y"] - surrogate.predict(points)["y"]
    assert 0 < np.abs(rounding[1:]).max() < 0.01 * surrogate.spread(case.draw(500))["y"].min() and abs(rounding[0]) < 1

    fit = surrogate.fits["y"]
    flawless = replace(surrogate, fits={"y": replace(fit, regression=replace(fit.regression, noise=1e-9))})
    assert in_single_precision(flawless) is flawless
