import numpy as np
import pytest

from betaband.surrogates.network.perceptron import random_network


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
